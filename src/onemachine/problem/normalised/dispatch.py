"""A schedule and a bound that are always at hand: no solver, no compilation."""

import math
import time
from collections.abc import Callable, Iterator
from heapq import heappop, heappush

import numpy as np

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.problem.precedence import successors
from onemachine.problem.rationals import total
from onemachine.problem.ticks.timing import NOTHING_MOUNTED, PLAIN_MACHINE

MOST_JOBS_TO_DISPATCH = 100_000  # beyond this, a Python loop would outlast a short time limit
MOST_JOBS_FOR_SEVERAL_RULES = 10_000
MOST_TRIES_TO_FIT = 6


def dispatch(problem: Problem, priority: Numbers, *, in_batches: bool = False, hurry_from: float = math.inf) -> Ints:
    """Whenever the machine falls free, start the available job with the lowest `priority`.

    With `in_batches`, stay with a family while it has jobs waiting. Where jobs must run whole, prefer one that still
    fits before the next break. Once `time.monotonic` passes `hurry_from`, go on as if the machine were plain.
    """
    size, arcs, machine = len(problem), problem.precedences, problem.machine
    duration, release, family = problem.duration.tolist(), problem.release.tolist(), problem.family.tolist()
    changeover, following = machine.changeover.tolist(), successors(size, arcs)
    blockers = np.bincount(arcs[:, 1], minlength=size).tolist()
    unreleased = sorted((release[job], job) for job in range(size) if not blockers[job])
    waiting = _Waiting(priority.tolist(), family if in_batches else None)
    order, now, mounted = [], 0, NOTHING_MOUNTED

    def fits(job: int) -> bool:
        step = changeover[mounted][family[job]], release[job]
        return machine.step(now, *step, duration[job])[0] == machine.step(now, *step, min(1, duration[job]))[0]

    for position in range(size):
        if position % 1000 == 999 and time.monotonic() > hurry_from:
            machine = PLAIN_MACHINE
        until = machine.work(now, 1)[0] if machine.has_breaks else now  # what arrives during a break counts too
        if not waiting.count:
            until = max(until, unreleased[0][0])
        while unreleased and unreleased[0][0] <= until:
            waiting.add(heappop(unreleased)[1])
        nearness = changeover[mounted] if problem.cost is Cost.CHANGEOVERS else None
        job = waiting.take(mounted, nearness, None if machine.resumable else fits)
        order.append(job)
        now, mounted = machine.step(now, changeover[mounted][family[job]], release[job], duration[job])[1], family[job]
        for later in following[job]:
            blockers[later] -= 1
            if not blockers[later]:
                heappush(unreleased, (release[later], later))
    return np.array(order, dtype=np.int64)


class _Waiting:
    """The available jobs, in one queue for each family if `family` is given."""

    def __init__(self, priority: list[float], family: list[int] | None) -> None:
        self.count, self._priority, self._family = 0, priority, family
        self._queues: dict[int, list[tuple[float, int]]] = {}

    def add(self, job: int) -> None:
        heappush(self._queues.setdefault(self._family[job] if self._family else 0, []), (self._priority[job], job))
        self.count += 1

    def take(self, mounted: int, nearness: list[int] | None, fits: Callable[[int], bool] | None) -> int:
        """Take from the mounted family, or else from the nearest or the one with the most urgent job."""
        queues, family = self._queues, mounted if self._family else 0
        if family not in queues:
            family = min(queues, key=nearness.__getitem__ if nearness else lambda other: queues[other][0])
        queue = queues[family]
        tried = [heappop(queue)]
        while fits and not fits(tried[-1][1]):
            if not queue or len(tried) == MOST_TRIES_TO_FIT:
                tried.reverse()
                break
            tried.append(heappop(queue))
        for passed_over in tried[:-1]:
            heappush(queue, passed_over)
        if not queue:
            del queues[family]
        self.count -= 1
        return tried[-1][1]


def first_come_first_served(problem: Problem) -> Ints:
    if len(problem.precedences):
        return dispatch(problem, problem.release)
    return np.argsort(problem.release, kind="stable")


def fallback_orders(problem: Problem, hurry_from: float = math.inf) -> Iterator[Ints]:
    """Yield quick orders. All keep the precedences; none is sure to keep the deadlines."""
    if problem.terms and len(problem) <= MOST_JOBS_FOR_SEVERAL_RULES:
        for term in problem.terms:
            yield from fallback_orders(problem.under(term), hurry_from)
        return
    if len(problem) > MOST_JOBS_TO_DISPATCH or (len(problem) > MOST_JOBS_FOR_SEVERAL_RULES and _cannot_fit(problem)):
        yield (
            first_come_first_served(problem)
            if len(problem.precedences)
            else np.lexsort((problem.family, problem.release))
        )
        return
    by_ratio = -problem.weight / np.maximum(problem.duration, 0.5)
    priorities = [by_ratio if problem.cost is Cost.LINEAR else problem.due]
    machine, is_short = problem.machine, len(problem) <= MOST_JOBS_FOR_SEVERAL_RULES
    if not machine.is_plain and is_short and problem.cost in (Cost.TARDINESS, Cost.LATE_JOBS):
        priorities.append(by_ratio)
    if problem.has_deadlines:
        priorities.insert(len(priorities) if is_short else 0, problem.deadline)
    for priority in priorities:
        if machine.has_changeovers:
            yield dispatch(problem, priority, in_batches=True, hurry_from=hurry_from)
        if is_short or not machine.has_changeovers or priority is problem.deadline:
            yield dispatch(problem, priority, hurry_from=hurry_from)


def _cannot_fit(problem: Problem) -> bool:
    """Whether there is more work than working time up to the last deadline, so that dispatching is in vain."""
    return bool(total(problem.duration) > problem.machine.working_time(problem.deadline).max())


def simple_bound(problem: Problem) -> int:
    """Return the cost of running every job at its release, as if each had its own machine.

    For changeovers, return that of entering each family in the cheapest way. A term that is held counts at that.
    """
    if problem.terms:
        return sum(term.factor * (term.held or simple_bound(problem.under(term))) for term in problem.terms)
    if problem.cost is Cost.CHANGEOVERS:
        times = problem.machine.changeover.copy()
        np.fill_diagonal(times, times.max())
        return total(times.min(axis=0)[np.unique(problem.family)])
    return problem.cost_at(problem.release + problem.duration)

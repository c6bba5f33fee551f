"""A schedule and a bound that are always at hand: no solver, no compilation."""

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.objectives import Cost
from onemachine.problem.precedence import successors
from onemachine.problem.problem import Problem

MOST_JOBS_TO_DISPATCH = 100_000  # beyond this, a Python loop would outlast a short time limit


def dispatch(problem: Problem, priority: Numbers) -> Ints:
    """Whenever the machine falls free, start the available job with the lowest `priority`."""
    size, arcs = len(problem), problem.precedences
    duration, release, urgency = problem.duration.tolist(), problem.release.tolist(), priority.tolist()
    following = successors(size, arcs)
    blockers = np.bincount(arcs[:, 1], minlength=size).tolist()
    unreleased = sorted((release[job], job) for job in range(size) if not blockers[job])
    available: list[tuple[float, int]] = []
    order, now = [], 0
    for _ in range(size):
        if not available:
            now = max(now, unreleased[0][0])
        while unreleased and unreleased[0][0] <= now:
            job = heappop(unreleased)[1]
            heappush(available, (urgency[job], job))
        job = heappop(available)[1]
        order.append(job)
        now += duration[job]
        for later in following[job]:
            blockers[later] -= 1
            if not blockers[later]:
                heappush(unreleased, (release[later], later))
    return np.array(order, dtype=np.int64)


def first_come_first_served(problem: Problem) -> Ints:
    if len(problem.precedences):
        return dispatch(problem, problem.release)
    return np.argsort(problem.release, kind="stable")


def fallback_orders(problem: Problem) -> Iterator[Ints]:
    """Yield quick orders. All keep the precedences; none is sure to keep the deadlines."""
    if len(problem) > MOST_JOBS_TO_DISPATCH:
        yield first_come_first_served(problem)
        return
    yield dispatch(problem, -problem.weight / problem.duration if problem.cost is Cost.LINEAR else problem.due)
    if problem.has_deadlines:
        yield dispatch(problem, problem.deadline)


def simple_bound(problem: Problem) -> int:
    """Return the cost of running every job at its release, as if each had its own machine."""
    return problem.cost_at(problem.release + problem.duration)

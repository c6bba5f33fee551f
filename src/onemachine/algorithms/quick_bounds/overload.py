"""More work than fits: a bound on lateness, and a test of deadlines, for any number of jobs on any machine.

Some set of jobs cannot begin before its first release and needs so much working time, so its last job ends no sooner
than a certain time, and is due no later than the set's last due date. The sets tried are the first jobs by due date,
the last by release, and those around the job that a preemptive schedule in working time leaves latest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.quick_bounds.precedence_windows import Precedences
from onemachine.algorithms.quick_bounds.preemptive import by_priority
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.ticks.timing import Machine

MOST_SLOT_LENGTHS = 6


class Overrun(NamedTuple):
    """In every order, one of `jobs` passes its limit by `time` or more."""

    time: int
    jobs: Ints


class Entries(NamedTuple):
    """The least changeovers into each family."""

    from_another: Ints
    from_any: Ints

    @classmethod
    def of(cls, problem: Problem) -> Entries:
        times = problem.machine.changeover[:-1]
        count, longest = np.bincount(problem.family, minlength=len(times)), problem.machine.changeover.max()
        from_another = times.min(axis=0, initial=longest, where=(count > 0)[:, None] & ~np.eye(len(times), dtype=bool))
        return cls(from_another, np.minimum(from_another, np.where(count > 1, times.diagonal(), longest)))


class Overload:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._entries = problem, Entries.of(problem)
        self._precedences = Precedences(problem)
        self._load = problem.duration + self._entries.from_any[problem.family]
        machine, lengths = problem.machine, np.sort(problem.duration[problem.duration > 0])
        self._slot_lengths: list[int] = []
        if machine.has_breaks and not machine.resumable and len(lengths):
            picks = np.linspace(0, len(lengths) - 1, MOST_SLOT_LENGTHS).astype(np.int64)
            self._slot_lengths = np.unique(lengths[picks]).tolist()

    def worst(self, limit: Ints) -> Overrun:
        release, limit = self._precedences.windows(limit)
        ends = self._ends_alone(release)
        job = int((ends - limit).argmax())
        worst = Overrun(int(ends[job] - limit[job]), np.array([job]))
        for jobs in self._rankings(release, limit):
            last_limit = np.maximum.accumulate(limit[jobs])
            for ends in self._ends_of_prefixes(jobs, np.minimum.accumulate(release[jobs])):
                overrun = ends - last_limit
                if overrun.max() > worst.time:
                    worst = Overrun(int(overrun.max()), jobs[: overrun.argmax() + 1])
        return worst

    def _ends_alone(self, release: Ints) -> Ints:
        machine, duration = self._problem.machine, self._problem.duration
        ends = np.maximum(machine.earliest_time(machine.working_time(release) + duration), release)
        if not machine.resumable:
            for job in np.flatnonzero(ends > release + duration).tolist():
                ends[job] = machine.work(int(release[job]), int(duration[job]), whole=True)[1]
        return ends

    def _rankings(self, release: Ints, limit: Ints) -> Iterator[Ints]:
        machine = self._problem.machine
        by_limit, latest_first = np.lexsort((-self._load, limit)), np.lexsort((-self._load, -release))
        ends = by_priority(self._load, machine.working_time(release), by_limit, preempt=True).end
        critical = limit[(machine.earliest_time(ends) - limit).argmax()]
        yield from (by_limit, latest_first, latest_first[limit[latest_first] <= critical])

    def _ends_of_prefixes(self, jobs: Ints, first_release: Ints) -> Iterator[Ints]:
        """Yield times before which the first 1, 2, 3... of `jobs` cannot all be done.

        Each job follows a changeover, and each family is entered from another. The exception is the first job: its
        changeover is the machine's first, or, counting from the set's first release, may be over by then. A
        changeover that waits for a release also waits for one raised by precedences, as it follows the predecessors.
        """
        machine, family, (from_another, from_any) = self._problem.machine, self._problem.family[jobs], self._entries
        load, first = self._load[jobs], machine.changeover[-1]
        families, first_of_each = np.unique(family, return_index=True)
        load[first_of_each] += (from_another - from_any)[families]
        after_release = 0 if machine.before_release else np.minimum(from_any, first)
        for start, least_paid in ((0, first), (machine.working_time(first_release), after_release)):
            saving = np.maximum.accumulate(np.maximum(from_another - least_paid, 0)[family])
            yield machine.earliest_time(start + np.cumsum(load) - saving)
        for length in self._slot_lengths:
            yield _after_slots(machine, length, first_release, np.cumsum(self._problem.duration[jobs] // length))


def _after_slots(machine: Machine, length: int, start: Ints, slots: Ints) -> Ints:
    """Cut each stretch into slots of `length`, and return when so many have ended after `start`.

    While a job runs whole, at least its duration // `length` slots end, and the rest of a stretch is of no use.
    """
    opens = np.append(0, machine.reopens)
    in_each = (machine.closes - opens[:-1]) // length
    before_each = np.append(0, np.cumsum(in_each))
    stretch = np.searchsorted(opens, start, side="right") - 1
    ended = before_each[stretch] + (start - opens[stretch]) // length
    goal = np.minimum(ended, np.append(before_each[1:], ended.max())[stretch]) + slots
    stretch = np.searchsorted(before_each[1:], goal)
    return opens[stretch] + (goal - before_each[stretch]) * length  # type: ignore[no-any-return]

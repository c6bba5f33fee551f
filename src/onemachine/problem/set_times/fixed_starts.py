"""Jobs with a fixed start: when they end, and whether they can all keep their times."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.changeover_table import ChangeoverTable
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, copy_with, given_values, time_text
from onemachine.problem.normalised.relaxations import least_lead_in
from onemachine.problem.ticks.timeline import Timeline
from onemachine.problem.ticks.timing import NOTHING_MOUNTED

MOST_FAULTS_SHOWN = 20
ROUNDING = 1e-9  # of a way through other jobs, which is added up in floats


class FixedJob(NamedTuple):
    job: int
    start: float
    end: float


def checked_fixed_jobs(instance: Instance, jobs: Ints, free: float, table: ChangeoverTable | None) -> list[FixedJob]:
    """Return the fixed jobs among `jobs` in running order, or raise `InputError` if they alone rule out every schedule.

    The machine is free from `free`. `table` is the instance's, with its last row for that moment.
    """
    is_fixed = ~np.ma.getmaskarray(instance.fixed_start)[jobs]
    if not is_fixed.any():
        return []
    starts = _FixedStarts(instance, jobs[is_fixed].tolist(), free, table)
    faults = [*starts.faults_of_each(), *starts.overlaps(), *starts.broken_precedences()]
    if not faults:
        faults = list(starts.tight_changeovers(jobs[~is_fixed]))
    if len(faults) == 1:
        raise InputError(faults[0])
    if faults:
        more = [f"and {len(faults) - MOST_FAULTS_SHOWN:,} more"] * (len(faults) > MOST_FAULTS_SHOWN)
        raise InputError("\n  ".join(["the fixed starts cannot be kept:", *faults[:MOST_FAULTS_SHOWN], *more]))
    return starts.fixed_jobs


class _FixedStarts:
    """The jobs with a fixed start, each timed as if it were alone, on the clock that the solver will have."""

    def __init__(self, instance: Instance, jobs: list[int], free: float, table: ChangeoverTable | None) -> None:
        self.instance, self.free, self.at = instance, free, partial(time_text, instance)
        starts, durations, releases = (
            given_values(instance, field) for field in ("fixed_start", "duration", "release")
        )
        jobs = sorted(jobs, key=lambda job: (starts[job], durations[job]))
        releases = [max(release, free) for release in releases]
        for job in jobs:
            releases[job] = starts[job]
        released_then = copy_with(
            instance, release=releases, _changeover_table=table, _free_from=free, _starting_at_release=tuple(jobs)
        )
        self.timeline = timeline = Timeline(released_then, dues_on_grid=False)
        spans = [timeline.machine.work(int(timeline.release[job]), int(timeline.duration[job])) for job in jobs]
        self.begins, self.ends = (dict(zip(jobs, ticks, strict=True)) for ticks in zip(*spans, strict=True))
        self.fixed_jobs = [FixedJob(job, starts[job], self._time_at(self.ends[job])) for job in jobs]

    def faults_of_each(self) -> Iterator[str]:
        instance, timeline, releases = self.instance, self.timeline, given_values(self.instance, "release")
        deadlines = timeline.limits("deadline")
        for job, start, end in self.fixed_jobs:
            subject = f"job {instance.names[job]!r} has the fixed start {self.at(start)}"
            latest_start = timeline.latest_start[job]
            if start < releases[job]:
                yield f"{subject}, before its release at {self.at(releases[job])}"
            elif start < self.free:
                yield f"{subject}, but the earlier plan is kept until {self.at(self.free)}"
            elif self.ends[job] > timeline.last_end and timeline.last_end < deadlines[job]:
                yield f"{subject}, and cannot be done from then before the calendar ends"
            elif self.begins[job] > latest_start:
                yield f"{subject}, when the machine is closed until {self.at(self._time_at(self.begins[job]))}"
            elif not timeline.machine.resumable and self.ends[job] > self.begins[job] + timeline.duration[job]:
                yield f"{subject}, but must run whole, and does not fit from then before the machine closes"
            elif self.ends[job] > deadlines[job]:
                deadline = self.at(given_values(instance, "deadline")[job])
                yield f"{subject}, so it ends at {self.at(end)}, after its deadline at {deadline}"

    def overlaps(self) -> Iterator[str]:
        running = self.fixed_jobs[0]
        for fixed in self.fixed_jobs[1:]:
            if self.ends[running.job] > self.timeline.latest_start[fixed.job]:
                first, second = (repr(self.instance.names[each.job]) for each in (running, fixed))
                yield (
                    f"the fixed starts of {first} and {second} collide: {first} runs from {self.at(running.start)} "
                    f"to {self.at(running.end)}, and {second} is to start at {self.at(fixed.start)}"
                )
            running = max(running, fixed, key=lambda each: self.ends[each.job])

    def broken_precedences(self) -> Iterator[str]:
        starts, names = {fixed.job: fixed.start for fixed in self.fixed_jobs}, self.instance.names
        for earlier, later in self.instance.precedences.tolist():
            if earlier in starts and later in starts and starts[later] < starts[earlier]:
                yield (
                    f"job {names[later]!r} has the fixed start {self.at(starts[later])}, before that of its "
                    f"predecessor {names[earlier]!r} at {self.at(starts[earlier])}"
                )

    def tight_changeovers(self, others: Ints) -> Iterator[str]:
        """Name each gap that is too short for its changeover, even by way of the `others`."""
        timeline, names = self.timeline, self.instance.names
        machine, family = timeline.machine, timeline.family
        opens = self._ticks([0, *(self.ends[fixed.job] for fixed in self.fixed_jobs[:-1])])
        closes = self._ticks([timeline.latest_start[fixed.job] for fixed in self.fixed_jobs])
        gaps = machine.working_time(closes) - machine.working_time(opens)
        for (before, fixed), gap in zip(pairwise([None, *self.fixed_jobs]), gaps.tolist(), strict=True):
            if any(each and each.start == each.end for each in (before, fixed)):
                continue  # jobs of duration 0 that share a moment may run in any order
            assert fixed is not None
            source, target = NOTHING_MOUNTED if before is None else family[before.job], family[fixed.job]
            if gap >= (needed := int(machine.changeover[source, target])):
                continue
            least = least_lead_in(machine.changeover, source, family[others], timeline.duration[others])[target]
            if gap < least * (1 - ROUNDING):
                since = f"the machine is free only from {self.at(self.free)}"
                if before is not None:
                    since = f"{names[before.job]!r} is fixed to run until {self.at(before.end)}"
                left, length = (float(ticks * timeline.clock.tick) for ticks in (gap, needed))
                yield (
                    f"job {names[fixed.job]!r} has the fixed start {self.at(fixed.start)}, but {since}, "
                    f"which leaves {left:.6g} for a changeover of {length:.6g}"
                )

    def _ticks(self, ticks: list[int]) -> Ints:
        return np.array(ticks, self.timeline.release.dtype)

    def _time_at(self, tick: int) -> float:
        return self.timeline.clock.times_at(self._ticks([tick])).tolist()[0]  # type: ignore[no-any-return]

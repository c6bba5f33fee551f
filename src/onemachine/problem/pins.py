"""Jobs with a fixed start: when they end, and whether they can all keep their times."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.rationals import as_fraction
from onemachine.problem.relaxations import least_lead_in
from onemachine.problem.timeline import Timeline
from onemachine.problem.timing import NOTHING_MOUNTED

MOST_FAULTS_SHOWN = 20
ROUNDING = 1e-9  # a clash smaller than this share is left to the solver, which is exact


class Pin(NamedTuple):
    job: int
    start: float
    end: float
    is_exact: bool  # whether that number holds the end with nothing rounded


def checked_pins(instance: Instance, jobs: Ints, free: float, changeover: Numbers | None) -> list[Pin]:
    """Return the pins among `jobs` in running order, or raise `InputError` if they alone rule out every schedule.

    The machine is free from `free`. `changeover` is the instance's table, with its last row for that moment.
    """
    is_pinned = ~np.ma.getmaskarray(instance.fixed_start)[jobs]
    if not is_pinned.any():
        return []
    board = _Board(instance, jobs[is_pinned].tolist(), free)
    faults = [*board.faults_of_each(), *board.overlaps(), *board.broken_precedences()]
    if not faults and changeover is not None:
        faults = list(board.tight_changeovers(changeover, jobs[~is_pinned]))
    if len(faults) == 1:
        raise InputError(faults[0])
    if faults:
        more = [f"and {len(faults) - MOST_FAULTS_SHOWN:,} more"] * (len(faults) > MOST_FAULTS_SHOWN)
        raise InputError("\n  ".join(["the fixed starts cannot be kept:", *faults[:MOST_FAULTS_SHOWN], *more]))
    return board.pins


class _Board:
    """The pinned jobs on a clock of their own, each timed as if it were alone."""

    def __init__(self, instance: Instance, jobs: list[int], free: float) -> None:
        self.instance, self.free, self.at = instance, free, instance._time_text
        starts, durations, deadlines = map(instance._values, ("fixed_start", "duration", "deadline"))
        jobs = sorted(jobs, key=lambda job: (starts[job], durations[job]))
        alone = Instance.from_arrays(
            [*(durations[job] for job in jobs), 0],
            [*(starts[job] for job in jobs), free],
            deadline=[*(deadlines[job] for job in jobs), None],
            calendar=instance.calendar,
        )
        self.timeline = timeline = Timeline(alone, dues_on_grid=False)
        *self.fixed, self.free_tick = timeline.release.tolist()
        spans = map(timeline.machine.work, self.fixed, timeline.duration.tolist())
        self.begins, self.ends = (list(ticks) for ticks in zip(*spans, strict=True))
        clock, are_typed = timeline.clock, not any(alone._rationals(it).noise.any() for it in ("duration", "release"))
        self.pins = [
            Pin(job, starts[job], end, are_typed and as_fraction(end) == clock.origin + tick * clock.tick)
            for job, tick, end in zip(jobs, self.ends, self._times(self.ends), strict=True)
        ]

    def faults_of_each(self) -> Iterator[str]:
        instance, timeline, releases = self.instance, self.timeline, self.instance._values("release")
        deadlines, last_ends = timeline.limits("deadline"), timeline.deadlines()
        for place, (job, start, end, _) in enumerate(self.pins):
            pinned = f"job {instance.names[job]!r} has the fixed start {self.at(start)}"
            if start < releases[job]:
                yield f"{pinned}, before its release at {self.at(releases[job])}"
            elif start < self.free:
                yield f"{pinned}, but the earlier plan is kept until {self.at(self.free)}"
            elif self.ends[place] > last_ends[place] and last_ends[place] < deadlines[place]:
                yield f"{pinned}, and cannot be done from then before the calendar ends"
            elif self.begins[place] > self.fixed[place]:
                yield f"{pinned}, when the machine is closed until {self.at(self._times(self.begins)[place])}"
            elif not timeline.machine.resumable and self.ends[place] > self.fixed[place] + timeline.duration[place]:
                yield f"{pinned}, but must run whole, and does not fit from then before the machine closes"
            elif self.ends[place] > deadlines[place]:
                deadline = self.at(instance._values("deadline")[job])
                yield f"{pinned}, so it ends at {self.at(end)}, after its deadline at {deadline}"

    def overlaps(self) -> Iterator[str]:
        running = self.pins[0]
        for pin in self.pins[1:]:
            if running.end - pin.start > ROUNDING * (running.end - running.start):
                first, second = (repr(self.instance.names[each.job]) for each in (running, pin))
                yield (
                    f"the fixed starts of {first} and {second} collide: {first} runs from {self.at(running.start)} "
                    f"to {self.at(running.end)}, and {second} is to start at {self.at(pin.start)}"
                )
            running = max(running, pin, key=lambda each: each.end)

    def broken_precedences(self) -> Iterator[str]:
        starts, names = {pin.job: pin.start for pin in self.pins}, self.instance.names
        for earlier, later in self.instance.precedences.tolist():
            if earlier in starts and later in starts and starts[later] < starts[earlier]:
                yield (
                    f"job {names[later]!r} has the fixed start {self.at(starts[later])}, before that of its "
                    f"predecessor {names[earlier]!r} at {self.at(starts[earlier])}"
                )

    def tight_changeovers(self, changeover: Numbers, others: Ints) -> Iterator[str]:
        """Name each gap that is too short for its changeover, even by way of the `others`."""
        instance, table = self.instance, self.instance._changeover_table
        assert table is not None
        worked = self.timeline.machine.working_time
        gaps = worked(self._ticks(self.fixed)) - worked(self._ticks([self.free_tick, *self.ends[:-1]]))
        for (before, pin), ticks in zip(pairwise([None, *self.pins]), gaps.tolist(), strict=True):
            if any(each and each.start == each.end for each in (before, pin)):
                continue  # jobs of duration 0 that share a moment may run in any order
            assert pin is not None
            source, target = NOTHING_MOUNTED if before is None else table.family[before.job], table.family[pin.job]
            gap, needed = float(ticks * self.timeline.clock.tick), changeover[source, target]
            if gap >= needed:
                continue
            least = least_lead_in(changeover, source, table.family[others], instance.duration[others])[target]
            if gap < least * (1 - ROUNDING):
                since = f"the machine is free only from {self.at(self.free)}"
                if before is not None:
                    since = f"{instance.names[before.job]!r} is fixed to run until {self.at(before.end)}"
                yield (
                    f"job {instance.names[pin.job]!r} has the fixed start {self.at(pin.start)}, but {since}, "
                    f"which leaves {gap:.6g} for a changeover of {needed:.6g}"
                )

    def _ticks(self, ticks: list[int]) -> Ints:
        return np.array(ticks, self.timeline.release.dtype)

    def _times(self, ticks: list[int]) -> list[float]:
        return self.timeline.clock.times_at(self._ticks(ticks)).tolist()  # type: ignore[no-any-return]

"""The timing rule: how an order becomes a schedule. `algorithms.kernels.timing` is its compiled twin.

The machine is free from time 0, the earliest release. Then each job in turn has

1. a changeover, which begins when the machine falls free (and the job is released, unless `before_release`), uses
   working time, and pauses while the machine is closed;
2. a start: the first working moment after both the changeover and the release from which it may run, that is, unless
   `resumable`, from which it fits before the next break;
3. an end, once its duration of working time has passed.

Work of length 0 needs no working time, but waits for its turn. The rule is monotone: falling free later, or having more
to do, never makes a job end sooner. So an order's earliest schedule is its best.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Ints, Numbers, Whole
from onemachine.problem.rationals import total

NOTHING_MOUNTED = -1  # the family before the first job


class Timetable(NamedTuple):
    start: Whole
    end: Whole
    changeover: Whole  # the working time spent changing over to each job


@dataclass(frozen=True, eq=False)
class Machine:
    """Changeovers and breaks, in ticks. By default there are none.

    Attributes
    ----------
    changeover
        The time from one family to another. An extra last row holds the times before the first job.
    closes, reopens
        The breaks, in rising order and with working time between them. After the last the machine stays open.
    """

    changeover: Whole = field(default_factory=lambda: np.zeros((2, 1), np.int64))
    before_release: bool = True
    closes: Whole = field(default_factory=lambda: np.zeros(0, np.int64))
    reopens: Whole = field(default_factory=lambda: np.zeros(0, np.int64))
    resumable: bool = True

    @cached_property
    def has_changeovers(self) -> bool:
        return bool(self.changeover.any())

    @property
    def has_breaks(self) -> bool:
        return len(self.closes) > 0

    @cached_property
    def is_plain(self) -> bool:
        return not (self.has_changeovers or self.has_breaks)

    def step(self, free: int, changeover: int, release: int, duration: int) -> tuple[int, int]:
        """Return the start and end of a job on the machine that falls free at `free`."""
        if self.is_plain:
            start = max(free, release)
            return start, start + duration
        ready = self.changeover_span(free, changeover, release)[1]
        return self.work(max(ready, release), duration, whole=not self.resumable)

    def changeover_span(self, free: int, changeover: int, release: int) -> tuple[int, int]:
        """Return the start and end of the changeover to a job."""
        return self.work(free if self.before_release else max(free, release), changeover)

    def work(self, ready: int, length: int, *, whole: bool = False) -> tuple[int, int]:
        """Return the start and end of `length` of work that can begin at `ready`, with no break in it if `whole`."""
        closes, reopens = self._breaks
        start = now = ready
        index = bisect_right(reopens, ready) if length else len(closes)
        while index < len(closes) and now + length > closes[index]:
            if whole or closes[index] <= now:
                start = reopens[index]
            else:
                length -= closes[index] - now
            now, index = reopens[index], index + 1
        return start, now + length

    def changeovers(self, family: Ints) -> Whole:
        """Return the changeover before each job, for the families of an order."""
        return self.changeover[np.append(NOTHING_MOUNTED, family[:-1]), family]  # type: ignore[no-any-return]

    def timetable(self, duration: Whole, release: Whole, family: Ints) -> Timetable:
        """Time the jobs in the order given."""
        if self.is_plain:
            start = earliest_starts(duration, release)
            return Timetable(start, start + duration, np.zeros(len(start), np.int64))
        changeover = self.changeovers(family)
        if not self.has_breaks:  # then the changeover is the first part of a longer job
            ready = np.maximum(release - changeover, 0) if self.before_release else release
            start = earliest_starts(changeover + duration, ready) + changeover
            return Timetable(start, start + duration, changeover)
        times = [(0, 0)]
        for job in zip(changeover.tolist(), release.tolist(), duration.tolist(), strict=True):
            times.append(self.step(times[-1][1], *job))
        start, end = np.array(times[1:], duration.dtype).T
        return Timetable(start, end, changeover)

    def horizon(self, duration: Whole, release: Whole, family: Ints) -> int:
        """Return a time by which the earliest schedule of every order has ended."""
        now, changeover = int(release.max()), self.changeover.max(axis=0)[family]
        if self.resumable or not self.has_breaks:
            return self.work(now, total(duration) + total(changeover))[1]
        # No order takes longer than one in which every job and every changeover is the longest.
        return self._after_copies(now, int(changeover.max()), int(duration.max()), len(duration))

    def _after_copies(self, now: int, changeover: int, duration: int, count: int) -> int:
        """Return when `count` such jobs have ended. The terms of one goal all ask alike, and the answer takes long."""
        question = now, changeover, duration, count
        if question not in self._answers:
            for _ in range(count):
                now = self.work(self.work(now, changeover)[1], duration, whole=True)[1]
            self._answers[question] = now
        return self._answers[question]

    @cached_property
    def _answers(self) -> dict[tuple[int, ...], int]:
        return {}

    def working_time(self, times: Whole) -> Whole:
        """Return how long the machine is open between 0 and each time."""
        if not self.has_breaks:
            return times
        closed = np.append(0, np.cumsum(self.reopens - self.closes))
        begun = np.searchsorted(self.closes, times)
        still_closed = np.maximum(self.reopens[begun - 1] - times, 0) * (begun > 0)
        return times - closed[begun] + still_closed  # type: ignore[no-any-return]

    def earliest_time(self, working_times: Whole) -> Whole:
        """Return when the machine has first been open for so long."""
        closed = np.append(0, np.cumsum(self.reopens - self.closes))
        return working_times + closed[np.searchsorted(self.closes - closed[:-1], working_times)]  # type: ignore[no-any-return]

    def until(self, time: int) -> Machine:
        """Return the machine without the breaks that begin at `time` or later."""
        count = bisect_right(self._breaks[0], time - 1)
        return replace(self, closes=self.closes[:count], reopens=self.reopens[:count])

    @cached_property
    def _breaks(self) -> tuple[list[int], list[int]]:
        return self.closes.tolist(), self.reopens.tolist()


PLAIN_MACHINE = Machine()


def earliest_starts(duration: Numbers, release: Numbers) -> Numbers:
    """Start each job, in the order given, as early as its release and the job before it allow on a plain machine."""
    work_before = np.cumsum(duration) - duration
    starts: Numbers = work_before + np.maximum.accumulate(release - work_before)
    return starts

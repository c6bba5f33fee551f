"""When the machine works."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple, TypeVar

import numpy as np

from onemachine.problem.arrays import Whole
from onemachine.problem.checks import checked_flag, checked_number
from onemachine.problem.errors import InputError, OneMachineWarning
from onemachine.problem.rationals import LARGEST_NUMBER, Rationals

Interval = tuple[int, int]
Point = TypeVar("Point", int, timedelta, datetime)


@dataclass(frozen=True)
class Calendar:
    """The machine's working time, on the same clock as the jobs' releases.

    Attributes
    ----------
    shifts
        The (start, end) of each working interval. Shifts that touch or overlap make one stretch. Without any, the
        machine is always open.
    period
        The shifts repeat this often, and one may run past the period's end. Without it they happen once.
    breaks
        The (start, end) of each closed interval. They happen once, and win over shifts.
    resumable
        Whether a job may pause while the machine is closed. If not, each must fit in one stretch.
    """

    shifts: Sequence[tuple[float, float]] = ()
    period: float | None = None
    breaks: Sequence[tuple[float, float]] = ()
    _: KW_ONLY
    resumable: bool = True

    def __post_init__(self) -> None:
        for name, checked in (
            ("shifts", _checked_intervals("shift", self.shifts)),
            ("period", None if self.period is None else checked_number("calendar: period", self.period)),
            ("breaks", _checked_intervals("break", self.breaks)),
            ("resumable", checked_flag("calendar: resumable", self.resumable)),
        ):
            object.__setattr__(self, name, checked)
        if self.period is not None and self.period <= 0:
            raise InputError(f"calendar: period must be positive, not {self.period}")
        if self.period and any(end - start > self.period for start, end in self.shifts):
            doubt = "a shift is longer than the period, so the shifts never end; are both in the same unit?"
            warnings.warn(f"calendar: {doubt}", OneMachineWarning, stacklevel=3)
        if self.period and self.breaks and not self.shifts:
            doubt = "the period repeats only shifts, and there are none; each break happens once"
            warnings.warn(f"calendar: {doubt}", OneMachineWarning, stacklevel=3)
        if not ExactCalendar.of(self).longest_stretch():
            raise InputError("calendar: the machine never opens, because the breaks cover every shift")


class ExactCalendar(NamedTuple):
    """A calendar in whole multiples of 1 / denominator, with its intervals merged.

    Shifts that repeat start within the first period. No shifts mean that only the breaks close the machine.
    """

    shifts: list[Interval]
    period: int | None
    breaks: list[Interval]
    denominator: int

    @classmethod
    def of(cls, calendar: Calendar, denominator: int = 1) -> ExactCalendar:
        """Return the calendar over a multiple of `denominator`."""
        values = [calendar.period or 0, *(time for pair in (*calendar.shifts, *calendar.breaks) for time in pair)]
        fractions = Rationals.of(np.array([value for value in values if type(value) is float], float))
        denominator = math.lcm(denominator, fractions.denominator)
        scaled = iter(fractions.over(denominator).tolist())
        period, *times = (next(scaled) if type(value) is float else int(value) * denominator for value in values)
        pairs, count = list(zip(times[::2], times[1::2], strict=True)), len(calendar.shifts)
        shifts = _within_period(pairs[:count], period) if period and count else merged(pairs[:count])
        return cls(shifts, period if period and shifts else None, merged(pairs[count:]), denominator)

    def over(self, denominator: int) -> ExactCalendar:
        """Return the same over a multiple of the denominator."""
        factor = denominator // self.denominator
        shifts, breaks = ([(start * factor, end * factor) for start, end in it] for it in (self.shifts, self.breaks))
        return ExactCalendar(shifts, self.period and self.period * factor, breaks, denominator)

    def common_step(self, origin: int) -> int:
        """Return the longest step from `origin` that meets every time at which the machine opens or closes."""
        return math.gcd(self.period or 0, *(time - origin for pair in (*self.shifts, *self.breaks) for time in pair))

    @property
    def end(self) -> int | None:
        """When the machine closes for good, if it ever does."""
        if self.period or not self.shifts:
            return None
        return self.closed(self.shifts[0][0], self.shifts[-1][1] + 1)[-1][0]

    def shifts_in(self, length: int) -> int:
        """Count the repeating shifts in so long a time, to tell whether they can be listed."""
        return length // self.period * len(self.shifts) if self.period else 0

    def longest_stretch(self) -> float:
        if not self.shifts:
            return math.inf
        if self.period:  # after the last break, every shift is there in full
            return max(end - start for start, end in self.shifts)
        first, last = self.shifts[0][0], self.shifts[-1][1]
        return max((end - start for start, end in _gaps(self.closed(first, last), first, last)), default=0)

    def closed(self, since: int, until: int) -> list[Interval]:
        """Return the intervals between `since` and `until` in which the machine does not work."""
        closes, reopens = self.closes_and_reopens(since, until)
        return list(zip(closes.tolist(), reopens.tolist(), strict=True))

    def closes_and_reopens(self, since: int, until: int) -> tuple[Whole, Whole]:
        """Return the same as two arrays."""
        times = since, until, self.period or 0, *(time for pair in self.shifts[:1] + self.shifts[-1:] for time in pair)
        kind = np.int64 if 2 * max(map(abs, times)) < LARGEST_NUMBER else object
        shifts = np.array(self.shifts or [(since, until)], kind)
        if self.period:
            cycles = np.arange((until - since) // self.period + 3).astype(kind) + (since // self.period - 1)
            shifts = (cycles[:, None, None] * self.period + shifts).reshape(-1, 2)
        gaps = np.concatenate([[since], shifts.ravel(), [until]], dtype=kind).reshape(-1, 2)
        breaks = [(max(start, since), min(end, until)) for start, end in self.breaks if start < until and end > since]
        closed = np.clip(np.vstack([gaps, np.array(breaks, kind).reshape(-1, 2)]), since, until)
        closed = closed[closed[:, 0] < closed[:, 1]]
        closes, reopens = closed[np.argsort(closed[:, 0], kind="stable")].T
        reopens = np.maximum.accumulate(reopens)
        is_apart = np.flatnonzero(closes[1:] > reopens[:-1])
        return np.append(closes[:1], closes[is_apart + 1]), np.append(reopens[is_apart], reopens[-1:])


def merged(intervals: Iterable[tuple[Point, Point]]) -> list[tuple[Point, Point]]:
    """Return the intervals in order, with those that meet joined, and without the empty ones."""
    joined: list[tuple[Point, Point]] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def _gaps(intervals: list[Interval], since: int, until: int) -> list[Interval]:
    """Return what lies outside the merged intervals, between `since` and `until`."""
    starts, ends = [since, *(end for _, end in intervals)], [*(start for start, _ in intervals), until]
    clipped = ((max(start, since), min(end, until)) for start, end in zip(starts, ends, strict=True))
    return [(start, end) for start, end in clipped if start < end]


def _within_period(shifts: list[Interval], period: int) -> list[Interval]:
    """Return one period's stretches, each whole even if it runs into the next period; none if there is no gap."""
    first = [(start % period, start % period + end - start) for start, end in shifts]
    around = merged((start + cycle, end + cycle) for start, end in first for cycle in (-period, 0, period))
    if any(end - start >= period for start, end in around):
        return []
    return [(start, end) for start, end in around if 0 <= start < period]


def _checked_intervals(kind: str, given: Any) -> tuple[tuple[float, float], ...]:
    if isinstance(given, str | bytes | Mapping) or not (given is None or np.iterable(given)):
        raise InputError(f"calendar: {kind}s must be a sequence of (start, end) pairs, not {given!r:.60}")
    intervals = []
    for position, pair in enumerate(() if given is None else given):
        where = f"calendar: {kind}s[{position}]"
        if isinstance(pair, str | bytes) or not np.iterable(pair) or len(times := tuple(pair)) != 2:
            raise InputError(f"{where} must be a (start, end) pair, not {pair!r:.60}")
        start, end = checked_number(f"{where}: the start", times[0]), checked_number(f"{where}: the end", times[1])
        if end < start:
            hint = "; let a night shift run past the period's end, as in (22, 30)" * (kind == "shift")
            raise InputError(f"{where}: the {kind} ends at {end}, before it starts at {start}{hint}")
        if end == start and kind == "shift":
            raise InputError(f"{where}: the shift starts and ends at {start}, so it never opens the machine")
        intervals.append((start, end))
    return tuple(intervals)

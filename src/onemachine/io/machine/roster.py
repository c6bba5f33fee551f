"""Working hours as the wall clock shows them, before they are put on the jobs' clock."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import groupby

from onemachine.problem.calendar import merged
from onemachine.problem.errors import InputError

DAY, WEEK = timedelta(days=1), timedelta(weeks=1)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Day = int | date  # a weekday, with Monday as 0, or one date
Hours = tuple[timedelta, timedelta]  # after the day's midnight; a night ends after 24:00


@dataclass
class Roster:
    """A shift belongs to the day on which it starts. A date's own entry, even if empty, replaces its weekday's."""

    shifts: dict[Day, list[Hours]] = field(default_factory=dict)
    breaks: dict[Day, list[Hours]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def add(self, days: Iterable[Day], shifts: Sequence[Hours], breaks: Sequence[Hours] = ()) -> None:
        """Add shifts less their own breaks. Breaks without a shift are taken from all of the day's shifts."""
        for day in days:
            if breaks and not shifts:
                self.breaks.setdefault(day, []).extend(breaks)
                continue
            known = self.shifts.setdefault(day, [])
            for shift in shifts:
                if any(shift != other and other[0] <= shift[0] and shift[1] <= other[1] for other in known):
                    self.doubts.append(f"{_day_name(day)} {_shown(shift)} lies within another shift, and adds nothing")
            known += without(shifts, breaks)

    def on(self, day: Day) -> list[Hours]:
        """Return the day's shifts, less the breaks of each day that they reach."""
        shifts = next((self.shifts[key] for key in _keys(day) if key in self.shifts), [])
        breaks = []
        for ahead in range(max((end.days + 1 for _, end in shifts), default=0) if self.breaks else 0):
            later = (day + ahead) % 7 if isinstance(day, int) else day + ahead * DAY
            found = (hours for key in _keys(later) for hours in self.breaks.get(key, ()))
            breaks += [(start + ahead * DAY, end + ahead * DAY) for start, end in found]
        return without(shifts, breaks)

    @property
    def dates(self) -> list[date]:
        return sorted(day for day in {*self.shifts, *self.breaks} if isinstance(day, date))

    @property
    def week(self) -> list[Hours]:
        """The usual week's shifts, counted from Monday 00:00."""
        return merged((start + day * DAY, end + day * DAY) for day in range(7) for start, end in self.on(day))

    def __str__(self) -> str:
        parts = []
        for text, group in groupby(range(7), lambda day: ", ".join(map(_shown, self.on(day)))):
            first, *rest = (WEEKDAYS[day] for day in group)
            parts += ["-".join([first, *rest[-1:]]) + f" {text}"] * bool(text)
        if dates := self.dates:
            parts.append(
                f"the hours of {len(dates):,} dates from {dates[0]} to {dates[-1]}"
                if dates[1:]
                else f"other hours on {dates[0]}"
            )
        return "; ".join(parts)


def hours_between(start: timedelta, end: timedelta) -> Hours:
    """An end that is not after the start is on the next day. People write 23:59 for midnight."""
    end = DAY if DAY - timedelta(minutes=1) <= end < DAY else end
    if start == DAY:
        return start, end + DAY
    return start, end if end > start else end + DAY


def days_between(first: Day, last: Day) -> list[Day]:
    if isinstance(first, int) and isinstance(last, int):
        return [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    if isinstance(first, int) or isinstance(last, int) or not 0 <= (last - first).days <= 36_600:
        raise InputError(f"{_day_name(first)} to {_day_name(last)} is not a range of days")
    return [first + step * DAY for step in range((last - first).days + 1)]


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def without(shifts: Iterable[Hours], breaks: Sequence[Hours]) -> list[Hours]:
    """A break that would be over before its shift begins, as at 02:00 in a night, is on the next day."""
    left = []
    for start, end in merged(shifts):
        for closes, reopens in sorted((it[0] + DAY, it[1] + DAY) if it[1] <= start else it for it in breaks):
            left.append((start, min(end, closes)))
            start = max(start, reopens)
        left.append((start, end))
    return [(start, end) for start, end in left if start < end]


def _keys(day: Day) -> list[Day]:
    return [day] if isinstance(day, int) else [day, day.weekday()]


def _day_name(day: Day) -> str:
    return WEEKDAYS[day] if isinstance(day, int) else str(day)


def _shown(hours: Hours) -> str:
    start, end = ("24:00" if it == DAY else f"{datetime.min + it % DAY:%H:%M}" for it in hours)
    days = hours[1].days
    return f"{start}-{end}" + f" (+{days} day{'s' * (days > 1)})" * (hours[1] > DAY)

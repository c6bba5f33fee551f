"""How time is cut into lanes, and what the lanes and their ticks are called."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

import numpy as np

from onemachine.io.clock import Clock
from onemachine.problem.arrays import Floats
from onemachine.report.closed_time import closed_between
from onemachine.report.schedule import Schedule
from onemachine.report.wording import counted, shown, shown_day

JOBS_IN_A_LANE = 12  # where no day decides
MOST_JOBS_IN_A_LANE = 40  # on average; more leave no room for names
MOST_UNDATED_LANES = 150
MOST_TICKS = 18
HOUR, DAY, WEEK = timedelta(hours=1), 24, 7 * 24
REST = 4  # the hours of closed time after which a working day begins
_LANE_HOURS = (DAY, 6, 2, 1, 1 / 2, 1 / 6, 1 / 60)
_CLOCK_STEPS = (*(seconds / 3600 for seconds in (1, 5, 15, 60, 300, 900, 1800)), 1, 2, 6, DAY, WEEK)


@dataclass(frozen=True)
class NumberRuler:
    """Lane k holds the places from k * `length` on. A place is the time since `origin`."""

    origin: float
    length: float

    def places(self, times: Any) -> Floats:
        return np.array(np.asarray(times, float) - self.origin)

    def lane_name(self, lane: int) -> str:
        return f"from {shown(self.origin + lane * self.length)}"

    def lane_note(self, lane: int) -> str:
        return ""

    def lanes_name(self, first: int, last: int) -> str:
        return f"{self.lane_name(first)} to {shown(self.origin + (last + 1) * self.length)}"

    def tick_step(self, width: float) -> float:
        return _round_number(width / MOST_TICKS)

    def parts_of(self, step: float) -> int:
        return 4

    def tick_name(self, place: float) -> str:
        return f"+{shown(place)}"


@dataclass(frozen=True)
class DateRuler:
    """A place is in hours since `origin` on the wall clock, so that 06:00 is at the same point of every day's lane."""

    origin: datetime
    length: float
    clock: Clock

    def places(self, times: Any) -> Floats:
        moments = map(self.clock.date_of, np.asarray(times, float).tolist())
        return np.array([(_on_the_wall(moment) - self.origin) / HOUR for moment in moments])

    def moment(self, place: float) -> datetime:
        return self.origin + timedelta(seconds=round(place * 3600))

    def reading(self, lane: int, place: float) -> datetime:
        """Return what the clock says at a place in a lane. This undoes `_on_the_wall`."""
        wall = self.moment(lane * self.length + place)
        if not _comes_twice(wall.replace(tzinfo=self.zone)):
            return wall
        whole_hour = wall.replace(minute=0, second=0)
        return whole_hour + (wall - whole_hour) * 2 % HOUR

    @property
    def zone(self) -> tzinfo | None:
        return self.clock.start.tzinfo if self.clock.start else None

    def lane_name(self, lane: int) -> str:
        day = self.moment(lane * self.length)
        return shown_day(day, self.origin.year)

    def lane_note(self, lane: int) -> str:
        first, last = (self.moment(it * self.length).replace(tzinfo=self.zone) for it in (lane, lane + 1))
        if self.length > DAY:
            return counted(round(self.length / WEEK), "week")
        return "clocks change" if first.utcoffset() != last.utcoffset() else f"into {last:%a}" * bool(last.hour)

    def lanes_name(self, first: int, last: int) -> str:
        return self.lane_name(first) + f" to {self.lane_name(last)}" * (last > first)

    def tick_step(self, width: float) -> float:
        steps = (step for step in _CLOCK_STEPS if width / step <= MOST_TICKS)
        return next(steps, WEEK * math.ceil(width / WEEK / MOST_TICKS))

    def parts_of(self, step: float) -> int:
        """Return into how many round steps this one divides."""
        return 7 if step >= WEEK else {1: 1, 5: 5, 15: 3, 300: 5, 900: 3, 1800: 3}.get(round(step * 3600), 4)

    def tick_name(self, place: float) -> str:
        moment = self.moment(place)
        if self.length == DAY:
            return f"{moment:%H:%M}" + f":{moment:%S}" * bool(moment.second)
        if place % DAY:
            return f"{moment:%a %H:%M}"
        return f"{moment:%a}" if self.length == WEEK else f"+{place / DAY:.0f} d"


class PartOfDayRuler(DateRuler):
    """Lanes of a few hours or minutes."""

    def lane_note(self, lane: int) -> str:
        return f"{self.reading(lane, 0):%H:%M}"

    def lanes_name(self, first: int, last: int) -> str:
        return " to ".join(f"{self.lane_name(lane)} {self.lane_note(lane)}" for lane in (first, last + 1))

    def tick_name(self, place: float) -> str:
        return f"+{shown(place * HOUR)}"


Ruler = NumberRuler | DateRuler


def ruler_for(schedule: Schedule, count: int, *, splits_days: bool) -> Ruler:
    """Return the ruler for the first `count` jobs. With `splits_days`, crowded days get several lanes each."""
    first, last = float(schedule.span[0]), float(schedule.end[:count].max())
    if not schedule.clock.start:
        return _number_ruler(schedule, count, first, last)
    ruler = _date_ruler(schedule, count, first, last)
    if splits_days and ruler.length == DAY:
        starts = ruler.places(schedule.start[:count])
        fitting = (hours for hours in _LANE_HOURS if count / len(np.unique(starts // hours)) <= MOST_JOBS_IN_A_LANE)
        if (hours := next(fitting, DAY)) < DAY:
            return PartOfDayRuler(ruler.origin, hours, ruler.clock)
    return ruler


def _number_ruler(schedule: Schedule, count: int, first: float, last: float) -> NumberRuler:
    """Lanes without work take no room, so one long wait must not make the lanes longer."""
    start, end = schedule.start[:count].astype(float), schedule.end[:count].astype(float)
    usual_step = np.quantile(np.diff(start, append=last), 0.9)
    waits = np.minimum(start - np.append(first, end[:-1]), JOBS_IN_A_LANE * usual_step or math.inf)
    lanes = min(math.ceil(count / JOBS_IN_A_LANE), MOST_UNDATED_LANES)
    wanted = float((end - start + waits).sum()) / lanes or 1
    calendar = schedule.instance.calendar
    if calendar is not None and calendar.period and calendar.period < 14 * wanted:
        period = calendar.period  # shifts line up in lanes of whole periods, or of a week's days
        has_days = period % 7 == 0 and wanted < period / 2
        length = period / 7 if has_days else period * max(1, round(wanted / period))
        return NumberRuler(first // length * length, length)
    length = _round_number(wanted)
    step = length if count > JOBS_IN_A_LANE else length / 10
    origin = first // step * step
    return NumberRuler(origin, length if count > JOBS_IN_A_LANE else _round_number(last - origin or 1))


def _date_ruler(schedule: Schedule, count: int, first: float, last: float) -> DateRuler:
    """A lane is a day, unless the jobs last for days: then it is as many weeks as hold a few of them."""
    clock = schedule.clock
    begins = _on_the_wall(clock.date_of(first))
    midnight = begins.replace(hour=0, minute=0, second=0, microsecond=0)
    mean_days = float((schedule.end - schedule.start)[:count].mean()) / clock.length_of(DAY * HOUR)
    if mean_days > 1.5 and mean_days * count > 21:
        weeks = math.ceil(mean_days * 3 / 7)
        return DateRuler(midnight - midnight.weekday() * DAY * HOUR, weeks * WEEK, clock)
    origin = midnight + _first_hour_of_day(schedule, first, last) * HOUR
    return DateRuler(origin if origin <= begins else origin - DAY * HOUR, DAY, clock)


def _first_hour_of_day(schedule: Schedule, first: float, last: float) -> int:
    """Days begin at midnight, unless shifts cross it: then at the hour at which work mostly resumes after a rest."""
    calendar, clock = schedule.instance.calendar, schedule.clock
    hour = clock.length_of(HOUR)
    since, until = first - 8 * DAY * hour, min(last, first + 8 * WEEK * hour) + 8 * DAY * hour
    if calendar is None or (closed := closed_between(calendar, since, until)) is None:
        return 0
    moments = [(clock.date_of(closes), clock.date_of(reopens)) for closes, reopens in closed.tolist()]
    shifts = pairwise(moments)
    if all((closes - timedelta(seconds=1)).date() <= opens.date() for (_, opens), (closes, _) in shifts):
        return 0
    rests: Counter[int] = Counter()
    for (closes, reopens), (_, moment) in zip(closed.tolist(), moments, strict=True):
        if reopens - closes >= REST * hour and reopens < until:
            rests[moment.hour] += 1
    return next((hour for hour, times in rests.most_common(1) if times > 1), 0)


def _on_the_wall(moment: datetime) -> datetime:
    """Drop the zone. The hour that comes twice when the clocks go back is squeezed, so that time never runs back."""
    wall = moment.replace(tzinfo=None)
    if not _comes_twice(moment):
        return wall
    whole_hour = wall.replace(minute=0, second=0, microsecond=0)
    return whole_hour + (wall - whole_hour + moment.fold * HOUR) / 2


def _comes_twice(moment: datetime) -> bool:
    first, second = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return first > second


def _round_number(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)

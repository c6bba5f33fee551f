"""From shifts, closed days and holidays on the wall clock to a `Calendar` on the jobs' clock."""

from __future__ import annotations

import math
import os
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property

from onemachine.io.clock import UNITS, Clock, tidy
from onemachine.io.context import Reading, errors_in, some_of
from onemachine.io.machine.closed import FOR_GOOD, Closure, closure_given, closures_on
from onemachine.io.machine.holidays import Holidays
from onemachine.io.machine.roster import DAY, WEEK, Roster, midnight
from onemachine.io.machine.sheets import InapplicableError, MachineRequest, Sources, is_none
from onemachine.io.machine.shift_table import roster_on
from onemachine.io.machine.shift_text import EXAMPLE, roster_in
from onemachine.io.machine.zones import is_only_an_offset, on_wall, own_zone, zone_behind
from onemachine.problem.calendar import Calendar, merged
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, changeover_table_of

MOST_YEARS = 200
CYCLE_YEARS = 28  # after which dates fall on the same weekdays again
SPARE = 52 * WEEK  # for plans that idle or start later
MOST_LISTED = 8


@dataclass
class _Opening:
    """When the plant works, on its wall clock."""

    roster: Roster | None = None
    closures: list[Closure] = field(default_factory=list)
    holidays: Holidays | None = None

    @property
    def is_always(self) -> bool:
        return self.roster is None and not self.closures and self.holidays is None

    @cached_property
    def closed(self) -> list[tuple[datetime, datetime]]:
        return merged(self.closures)

    @property
    def end(self) -> datetime | None:
        """When the machine closes for good, if it does."""
        return self.closed[-1][0] if self.closed and self.closed[-1][1] == FOR_GOOD else None

    def has_closure(self, first: date, days: int = 1) -> bool:
        """Whether closed time touches any of so many days."""
        after = bisect_right(self.closed, midnight(first), key=lambda closure: closure[1])
        return after < len(self.closed) and self.closed[after][0] < midnight(first) + days * DAY


def read_calendar(
    request: MachineRequest, jobs: Instance, clock: Clock, moments: Iterable[datetime], reading: Reading
) -> tuple[Calendar | None, Clock]:
    """Also return the clock, whose zone may now be known. `moments` are the dates in the jobs' table."""
    try:
        return _read_calendar(request, jobs, clock, moments, reading)
    except OverflowError:
        raise InputError("a date of the jobs, shifts or closed time is too near the year 1 or 9999") from None


def _read_calendar(
    request: MachineRequest, jobs: Instance, clock: Clock, moments: Iterable[datetime], reading: Reading
) -> tuple[Calendar | None, Clock]:
    shifts, closed = request.opened("shifts", reading), request.opened("closed", reading)
    zone = own_zone(clock.start) if clock.start else None
    if clock.start and is_only_an_offset(zone) and not reading.timezone:
        # The offsets must be judged over the length of the plan, which the shifts decide.
        trial = _opening(shifts.on_trial(), closed.on_trial(), request.holidays, clock, zone, reading.on_trial())
        if not trial.is_always:
            end = midnight(_last_day(trial, jobs, clock, whole=False)).replace(tzinfo=zone)
            zone, doubt = zone_behind(moments, clock.start, end)
            reading.warnings += [doubt] if doubt else []
    opening = _opening(shifts, closed, request.holidays, clock, zone, reading)
    if opening.is_always or not clock.start:
        reading.warnings += ["--whole-jobs changes nothing, as the machine never closes"] * request.whole_jobs
        return None, clock
    if zone:
        clock = replace(clock, start=clock.start.astimezone(zone))
        if not is_only_an_offset(zone):
            reading.notes.append("Shifts and closed time follow the local clock, across daylight saving")
    if opening.end and clock.start and opening.end <= clock.start.replace(tzinfo=None):
        raise InputError(f"the machine is closed for good from {opening.end:%Y-%m-%d}, before the plan starts")
    if opening.roster and clock.unit in ("days", "weeks"):
        reading.warnings.append("a day of a duration is 24 working hours, not a working day; if not meant, use hours")
    calendar = _calendar(opening, jobs, clock, request, reading)
    reading.notes.append("Jobs run whole" if request.whole_jobs else "Jobs pause while the machine is closed")
    return calendar, clock


def _opening(
    shifts: Sources, closed: Sources, holidays: str | None, clock: Clock, zone: tzinfo | None, reading: Reading
) -> _Opening:
    opening = _Opening()
    _read_shifts(opening, shifts, clock, zone, reading)
    _read_closed(opening, closed, clock, zone, reading)
    if holidays is not None and not is_none(holidays):
        opening.holidays = Holidays(holidays)
        _need_dates(clock, "--holidays needs")
    return opening


def _need_dates(clock: Clock, who: str) -> None:
    if not clock.start:
        raise InapplicableError(f"{who} dates, and the jobs have none; give the date of time 0 with --start")


def _read_shifts(opening: _Opening, shifts: Sources, clock: Clock, zone: tzinfo | None, reading: Reading) -> None:
    for text in shifts.values:
        if os.path.splitext(text)[1][1:].isalpha() and not any(char in text for char in ":;"):
            raise InputError(f"--shifts: there is no file called {text!r}")
        _need_dates(clock, "--shifts needs")
        with errors_in("--shifts"):
            opening.roster = _checked(roster_in(text, reading.dates), clock)
        _describe(opening.roster, "Shifts", reading)
    for sheet in shifts.sheets:
        with sheet.in_use():
            roster = roster_on(sheet, zone)
            _need_dates(clock, "shifts need")
            opening.roster = _checked(roster, clock)
            _describe(roster, f"Shifts are read from {sheet.label}", reading)


def _checked(roster: Roster, clock: Clock) -> Roster:
    assert clock.start
    if not roster.week:
        ends = [midnight(day) + hours[1] for day in roster.dates for hours in roster.on(day)]
        if not ends:
            raise InapplicableError(f"there are no working hours; write them as in {EXAMPLE}")
        if max(ends) <= clock.start.replace(tzinfo=None):
            raise InputError(f"the last shift ends on {max(ends):%Y-%m-%d}, before the plan starts; add later ones")
    return roster


def _describe(roster: Roster, lead: str, reading: Reading) -> None:
    reading.notes.append(f"{lead}: {roster}" + ", and no work after them" * (not roster.week))
    reading.warnings += [f"shifts: {doubt}" for doubt in roster.doubts[:1]]


def _read_closed(opening: _Opening, closed: Sources, clock: Clock, zone: tzinfo | None, reading: Reading) -> None:
    typed = []
    for value in closed.values:
        _need_dates(clock, "--closed needs")
        with errors_in("--closed"):
            typed.append(closure_given(value, reading.dates, zone))
    for sheet in closed.sheets:
        with sheet.in_use():
            closures = closures_on(sheet, zone)
            _need_dates(clock, "closed time needs")
            opening.closures += closures
            reading.notes.append(f"Closed time is read from {sheet.label}: {_listed(closures)}")
    opening.closures += typed
    reading.notes += [f"Closed: {_listed(typed)}"] * bool(typed)


def _listed(items: list[Closure] | list[str]) -> str:
    return some_of(items, MOST_LISTED) or "none"


def _last_day(opening: _Opening, jobs: Instance, clock: Clock, *, whole: bool) -> date:
    """Return a day by which any order is done, so that nothing after it can matter.

    From the last release on, the machine never waits for work, and an undisturbed week gives its working time, less an
    hour if the clocks change. Jobs that run whole may leave most of it idle; but the work done in two such weeks is at
    least the longest stretch, since a job is put off only if it overfills the stretch.
    """
    assert clock.unit
    roster, table = opening.roster, changeover_table_of(jobs)
    if roster and not roster.week:
        return roster.dates[-1]
    week = roster.week if roster else [(timedelta(), WEEK)]
    around = merged((start + cycle * WEEK, end + cycle * WEEK) for start, end in week for cycle in (-1, 0, 1))
    stretches = [(end - start, start) for start, end in around if timedelta() <= start < WEEK] or [(WEEK, timedelta())]
    longest, begins = max(stretches)
    work = float(jobs.duration.sum(dtype=float))
    work += 0 if table is None else float(table.times.max(axis=0)[table.family].sum(dtype=float))
    weekly = longest / 2 if whole else sum((length for length, _ in stretches), timedelta())
    weeks = math.ceil(work * (UNITS[clock.unit] / min(weekly, WEEK)) * 1.05) + 1
    too_long = InputError(f"the jobs would take over {MOST_YEARS} years of these shifts; is --unit right?")
    first = clock.date_of(float(jobs.release.max())).date()
    day = first + ((begins.days - first.weekday() - 1) % 7 + 1) * DAY  # each week opens with its longest stretch
    unusual = set(roster.dates if roster else ())
    if whole and opening.holidays and longest >= WEEK and _has_long_jobs(jobs, clock):
        return _last_day_of_long_jobs(opening, jobs, clock, work, too_long)
    while weeks and not (opening.end and day > opening.end.date()):
        if weeks > 53 * MOST_YEARS or day.year > min(first.year + MOST_YEARS, 9900):
            raise too_long
        days = [day + step * DAY for step in range(-1, 8)]
        is_holiday = opening.holidays and any(map(opening.holidays.name_on, days))
        weeks -= not (opening.has_closure(day, 8) or is_holiday or unusual.intersection(days))
        day += WEEK
    return day


def _has_long_jobs(jobs: Instance, clock: Clock) -> bool:
    return bool(jobs.duration.max() > clock.length_of(WEEK))


def _last_day_of_long_jobs(opening: _Opening, jobs: Instance, clock: Clock, work: float, too_long: InputError) -> date:
    """As `_last_day`, for a plant that never stops but on holidays, where a whole job may need more than a week.

    Count undisturbed runs of days in which the longest job fits. Two of them get at least that much work done.
    """
    assert clock.unit
    assert opening.holidays
    job = int(jobs.duration.argmax())
    length = float(jobs.duration[job])
    days = math.ceil(round(length * (UNITS[clock.unit] / DAY), 9))
    runs = needed = 2 * math.ceil(work / length)
    day = first = clock.date_of(float(jobs.release.max())).date()
    unusual = set(opening.roster.dates if opening.roster else ())
    last_exception = max([first, *unusual, *(end.date() for _, end in opening.closed)])
    free = 0
    while runs and not (opening.end and day > opening.end.date()):
        day += DAY
        if runs == needed and day.year > last_exception.year + CYCLE_YEARS:
            raise InputError(
                f"jobs must run whole, but {jobs.names[job]!r} ({length:.15g}) is longer than every stretch between "
                "two holidays. Split it, or let jobs pause"
            )
        if day.year > min(first.year + MOST_YEARS, 9900):
            raise too_long
        free = 0 if opening.has_closure(day) or day in unusual or opening.holidays.name_on(day) else free + 1
        if free == days:
            runs, free = runs - 1, 0
    return day


def _calendar(opening: _Opening, jobs: Instance, clock: Clock, request: MachineRequest, reading: Reading) -> Calendar:
    assert clock.start
    zone, roster, origin = clock.start.tzinfo, opening.roster, on_wall(clock.start, clock.start.tzinfo)

    def as_times(intervals: Iterable[tuple[datetime, datetime]]) -> list[tuple[float, float]]:
        pairs = ([clock.time_of(moment.replace(tzinfo=zone)) for moment in pair] for pair in merged(intervals))
        return [(tidy(start), tidy(end)) for start, end in pairs if start < end]

    is_shifting = zone is not None and not is_only_an_offset(zone)
    is_periodic = roster is not None and not roster.dates and not is_shifting and not opening.end
    first = clock.date_of(min(0.0, float(jobs.release.min()))).date() - WEEK
    days: list[date] = []
    if opening.holidays or (roster and not is_periodic):
        last = _last_day(opening, jobs, clock, whole=request.whole_jobs)
        days = [first + step * DAY for step in range((last + SPARE - first).days + 1)]
    breaks = [closure for closure in opening.closures if closure.end > midnight(first)]
    if opening.holidays:
        breaks += [Closure(midnight(day), midnight(day) + DAY) for day in days if opening.holidays.name_on(day)]
        _describe_holidays(opening, origin.date(), last, reading)
    shifts, period = [], None
    if roster and is_periodic:
        monday, period = midnight(origin.date()) - origin.weekday() * DAY, tidy(clock.length_of(WEEK))
        for start, end in roster.week:
            begins = (monday + start - origin) % WEEK
            shifts.append((tidy(clock.length_of(begins)), tidy(clock.length_of(begins + min(end - start, WEEK)))))
    elif roster:
        days = days if roster.week else roster.dates
        shifts = as_times((midnight(day) + start, midnight(day) + end) for day in days for start, end in roster.on(day))
    elif opening.end:
        shifts = as_times([(midnight(first), opening.end)])
    return Calendar(shifts, period, as_times(breaks), resumable=not request.whole_jobs)


def _describe_holidays(opening: _Opening, first: date, last: date, reading: Reading) -> None:
    """Also name the days that may be off, though the library does not list them for this place."""
    holidays, roster = opening.holidays, opening.roster
    assert holidays
    days = [first + step * DAY for step in range((last - first).days + 1)]
    closed = [f"{day} ({name})" for day in days if (name := holidays.name_on(day))]
    reading.notes.append(f"The public holidays of {holidays.place} are closed; up to {last}: {_listed(closed)}")
    worked = [day for day in days if not opening.has_closure(day) and (roster is None or roster.on(day))]
    common, rare = holidays.regional(worked)
    if rare:
        reading.notes.append(f"The holidays of single regions are working days: {_listed(rare)}")
    doubts = []
    if common:
        doubts.append(f"the holidays of most regions are working days: {_listed(common)}; name your region")
    if unofficial := holidays.unofficial(worked):
        doubts.append(
            f"half days and customary days off are worked in full: {_listed(unofficial)}; to stop then, give --closed"
        )
    if year := holidays.first_gap(days):
        doubts.append(f"the holidays library lacks some or all days of {year}; upgrade it, or give them with --closed")
    reading.warnings += [f"--holidays {holidays.place}: {doubt}" for doubt in doubts]

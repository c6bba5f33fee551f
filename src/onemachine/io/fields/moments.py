"""One time that a flag or a keyword gives, on the jobs' clock."""

from datetime import date, datetime, timedelta
from typing import Any

from onemachine.io.clock import Clock
from onemachine.io.fields.times import on_clock
from onemachine.io.fields.values import parse_date
from onemachine.io.tables.table import Column
from onemachine.io.text.quantities import possible_quantities
from onemachine.problem.checks import checked_number
from onemachine.problem.errors import InputError


def time_given(flag: str, given: Any, clock: Clock, date_order: str | None) -> float:
    """Take a number of the clock's unit, or what a release could be: a date if the jobs have dates, else a length."""
    if isinstance(given, timedelta) and clock.unit:
        return checked_number(flag, clock.length_of(given))
    if not isinstance(given, str | date):
        return checked_number(flag, given)
    if clock.start:
        return checked_number(flag, clock.time_of(_date(flag, given, clock.start, date_order)))
    possible = set(possible_quantities(given.strip()).values()) if isinstance(given, str) and given.strip() else set()
    value = _plain_number(given)
    if value is None and len(possible) == 1 and (clock.unit or isinstance(next(iter(possible)), int | float)):
        [value] = on_clock(clock, Column("", [given]), list(possible))
    if not isinstance(value, int | float):
        unit = f" of {clock.unit}" * bool(clock.unit)
        raise InputError(f"{flag} must be a number{unit}, as the jobs have no dates, not {given!r:.60}")
    return checked_number(flag, value)


def _plain_number(given: Any) -> Any:
    for kind in (int, float):
        try:
            return kind(given)
        except (TypeError, ValueError):
            continue
    return None


def _date(flag: str, given: str | date, start: datetime, date_order: str | None) -> datetime:
    moment = parse_date(given.strip() if isinstance(given, str) else given, date_order, flag)
    if moment.tzinfo and not start.tzinfo:
        raise InputError(f"{flag} has a time zone, and the jobs' dates have none")
    return moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)

"""Closed days and maintenance, from text, dates or a table."""

from __future__ import annotations

import re
from datetime import datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

from onemachine.io.cells import filled, text_of
from onemachine.io.fields.values import is_nothing, parse_date
from onemachine.io.machine.roster import DAY, hours_between, midnight
from onemachine.io.machine.sheets import InapplicableError, Sheet
from onemachine.io.machine.time_table import (
    dates_in,
    holds_dates,
    is_date,
    lengths_in,
    side_of,
    table_of,
    table_under,
    time_in,
    unit_of,
    warn_of_machines,
)
from onemachine.io.machine.zones import on_wall
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.dates import time_of_day
from onemachine.io.text.words import mentions
from onemachine.problem.errors import InputError

FOR_GOOD = datetime(9001, 1, 1)  # the end of a closure that has none, with room for a plan to follow it
_FORMS = "a day such as 2027-03-26, or FROM..TO such as '2027-03-30 08:00..2027-03-30 10:00'"
_THROUGH = re.compile(r" *(?:\.\.+|[\u2013\u2014~〜]) *| +(?:-|to|bis) +|(?<=:\d\d)-(?=\d\d?:\d\d$)")


class Closure(NamedTuple):
    """On the wall clock."""

    start: datetime
    end: datetime

    def __str__(self) -> str:
        if self.end == FOR_GOOD:
            return f"from {self.start:%Y-%m-%d %H:%M} on"
        if self.start.time() == self.end.time() == time():
            return " to ".join(dict.fromkeys(str(day.date()) for day in (self.start, self.end - DAY)))
        end = f"{self.end:%H:%M}" if self.end.date() == self.start.date() else f"{self.end:%Y-%m-%d %H:%M}"
        return f"{self.start:%Y-%m-%d %H:%M} to {end}"


def closure_given(given: Any, dates: str | None, zone: tzinfo | None) -> Closure:
    """Take a day, FROM..TO, or a pair. A TO without a time of day includes that day."""
    parts = given if isinstance(given, tuple | list) else [given]
    if isinstance(given, str):
        parts = _THROUGH.split(given.strip())
    if len(parts) not in (1, 2) or not is_date(parts[0]):
        raise InputError(f"expected {_FORMS}, or a file or sheet of them; not {given!r:.80}")
    start, last = on_wall(parse_date(parts[0], dates, "the start"), zone), parts[-1]
    if len(parts) == 1:
        return _closure(start, None)
    if isinstance(last, str) and (hour := time_of_day(last)) is not None:
        return _until_hour(start, hour)
    end = on_wall(parse_date(last, dates, "the end"), zone)
    is_day = ":" not in last if isinstance(last, str) else not isinstance(last, datetime)
    return _closure(start, end, end_is_day=is_day and end.time() == time())


def _closure(start: datetime, end: datetime | None, *, end_is_day: bool = False) -> Closure:
    if start >= FOR_GOOD:
        raise InputError(f"{start.date()} is too far off")
    if end is None:
        if start.time() != time():
            raise InputError(f"{start:%Y-%m-%d %H:%M} has a time of day, but no end")
        return Closure(start, start + DAY)
    if end >= FOR_GOOD:
        return Closure(start, FOR_GOOD)
    if end_is_day or end.time() >= time(23, 59):
        end = midnight(end.date()) + DAY
    if end <= start:
        raise InputError(f"the end, {end:%Y-%m-%d %H:%M}, is not after the start, {start:%Y-%m-%d %H:%M}")
    return Closure(start, end)


def _until_hour(start: datetime, hour: timedelta) -> Closure:
    day = midnight(start.date())
    return _closure(start, day + hours_between(start - day, hour)[1])


def closures_on(sheet: Sheet, zone: tzinfo | None) -> list[Closure]:
    table = table_under(sheet.grid, lambda texts: sum(bool(mentions(it) & {"day", "start", "end"}) for it in texts))
    if table is None or (table.lines and not any(map(_holds_days, table.columns))):
        first = next((line for line, row in enumerate(sheet.grid.rows) if any(map(_begins_with_date, row))), None)
        if first is None:
            raise InapplicableError("expected a column of dates, or columns headed from and to")
        table = table_of(sheet.grid, first - 1 if first else None)
    warn_of_machines(table, sheet)
    return _closures_in(table, sheet, zone) if table.lines else []


def _begins_with_date(cell: Any) -> bool:
    return is_date(cell) or (isinstance(cell, str) and is_date(_THROUGH.split(cell)[0]))


def _holds_days(column: Column) -> bool:
    return any(map(_begins_with_date, column.cells))


def _closures_in(table: Table, sheet: Sheet, zone: tzinfo | None) -> list[Closure]:
    dated = [column for column in table.columns if _holds_days(column)]
    first = next((column for column in dated if side_of(column.header) == "start"), dated[0])
    last = next((column for column in dated if side_of(column.header) == "end" and column is not first), None)
    if last is None and len(dated) > 1:
        if len(dated) > 2 or any(mentions(column.header) & {"day", "start"} for column in dated):
            raise InputError(f"{' and '.join(map(table.name, dated))} each hold dates; head them 'from' and 'to'")
        last = dated[1]
    timed = [column for column in table.columns if column not in dated and any(map(_has_digit, column.cells))]
    opens, ends = (next((it for it in timed if side_of(it.header) == side), None) for side in ("start", "end"))
    measured = [it for it in timed if "length" in mentions(it.header) or unit_of(it)]
    measured = [column for column in measured if column not in (opens, ends)]
    ranges = next((it for it in timed if any(_hours_in(cell) for cell in it.cells)), None)
    if ranges is None and not any(column.header for column in table.columns):
        clock_times = [column for column in timed if any(":" in text_of(cell) for cell in column.cells)]
        opens, ends, *_ = (*clock_times, None, None)
    lengths = lengths_in(table, measured[0], sheet) if measured and not (last or ends or ranges) else None
    dates = dates_in(table, [column for column in (first, last) if column and holds_dates(column)], sheet)
    rows, closures = sheet.grid.rows, []
    for row in range(len(table.lines)):
        start, end = (
            on_wall(moment, zone) if it in dates and (moment := dates[it][row]) else None for it in (first, last)
        )
        hours = []
        for column in (opens, ends):
            with table.at(column or first, row):
                hours.append(None if column is None or is_nothing(column.cells[row]) else time_in(column.cells[row]))
        with table.at(ranges or first, row):
            if ranges and not is_nothing(cell := ranges.cells[row]) and _has_digit(cell):
                hours = [*(_hours_in(cell) or (time_in(cell), None))]
        if last and end is None and not is_nothing(last.cells[row]):
            with table.at(last, row):
                hours[1] = time_in(last.cells[row])
        with table.at(first, row):
            if start is not None:
                typed = last.cells[row] if last else ""
                closures.append(_of_row(start, end, typed, hours[0], hours[1], lengths[row] if lengths else None))
            elif _has_digit(first.cells[row]) or end or any(hours) or len(filled(rows[table.lines[row]])) > 1:
                closures.append(closure_given(text_of(first.cells[row]), sheet.reading.dates, zone))
            else:
                sheet.warn(f"{table.job_place(row)} has no date, and is skipped")
    return closures


def _of_row(
    start: datetime,
    end: datetime | None,
    typed: Any,
    opens: timedelta | None,
    closes: timedelta | None,
    length: timedelta | None,
) -> Closure:
    end = end and min(end, FOR_GOOD)
    start = start if opens is None else midnight(start.date()) + opens
    if closes is not None:
        is_later = end is not None and end.date() != start.date()
        return _closure(start, midnight(end.date()) + closes) if end and is_later else _until_hour(start, closes)
    if end is None:
        if length and opens is None and start.time() == time() and length % DAY:
            raise InputError("there is a length, but no time at which it starts; add a start time")
        return _closure(start, start + length if length else None)
    # A workbook cannot tell a day from its midnight. After a start with a time of day, it is taken for the midnight.
    is_day = start.time() == time() or end <= start or (isinstance(typed, str) and ":" not in typed)
    return _closure(start, end, end_is_day=is_day and end.time() == time())


def _has_digit(cell: Any) -> bool:
    return any(map(str.isdigit, text_of(cell)))


def _hours_in(cell: Any) -> tuple[timedelta, timedelta] | None:
    parts = [time_of_day(part.strip()) for part in re.split(r"[-\u2013~]|\.\.", text_of(cell))]
    if len(parts) != 2 or parts[0] is None or parts[1] is None or ":" not in text_of(cell):
        return None
    return parts[0], parts[1]

"""Cells that hold a day: as a spreadsheet's number, as a date without an hour, or as 9999-12-31 for none."""

import re
from collections.abc import Mapping
from datetime import datetime, time

from onemachine.io.cells import Cell
from onemachine.io.context import Reading
from onemachine.io.fields.times import MOMENTS, Values
from onemachine.io.fields.values import in_zone
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.dates import NEVER
from onemachine.io.text.quantities import Span
from onemachine.io.text.words import mentions

_HAS_AN_HOUR = re.compile(r"(?i)\d(:\d|h\d|時| ?[ap]\.?m\b| ?uhr)")


def with_day_numbers(table: Table, columns: Mapping[str, Column], values: Values, reading: Reading) -> Values:
    """Take 46461 under a date's header for 15 March 2027, if the durations have a unit to count from it in."""
    unit = reading.unit or columns["duration"].heading.unit
    if not unit and Span not in set(map(type, values["duration"])):
        return values
    values = dict(values)
    for field in (field for field in MOMENTS if field in values):
        column = columns[field]
        is_long_unit = column.heading.kind == "word" and unit not in ("milliseconds", "seconds")
        has_numbers = not {int, float}.isdisjoint(map(type, values[field]))
        if column.heading.unit or not has_numbers or not (is_long_unit or "date" in mentions(column.header)):
            continue
        numbers = [value for value in values[field] if type(value) in (int, float)]
        if all(map(table.grid.is_day_number, days := set(numbers))):
            dates = {day: table.grid.date_of(day) for day in days}
            values[field] = [in_zone(dates.get(value, value), reading.zone) for value in values[field]]
            example = f"{numbers[0]} is {dates[numbers[0]]:%Y-%m-%d %H:%M}"
            reading.notes.append(f"{table.name(column)} is read as a spreadsheet's day numbers: {example}")
    return values


def with_due_hour(table: Table, columns: Mapping[str, Column], values: Values, reading: Reading) -> Values:
    """Move each due date and deadline that has no hour to `due_at`. Without that, warn that it means 00:00."""
    values, is_used = dict(values), False
    for field in (field for field in ("due", "deadline") if field in values):
        column, hour = columns[field], reading.due_hour
        if not any(isinstance(value, datetime) and not value.hour for value in values[field]):
            continue
        is_bare = [
            isinstance(value, datetime) and not value.hour and _lacks_an_hour(cell, value)
            for cell, value in zip(column.cells, values[field], strict=True)
        ]
        # A workbook cannot tell 00:00 from no hour. Among many other hours, it is one of them.
        if not any(is_bare) or (hour is None and _are_by_chance(column, is_bare)):
            continue
        is_used = True
        if hour is None:
            reading.warnings.append(
                f"{table.name(column)} has dates without an hour, which mean 00:00, so work on that day is late. If "
                "the day itself is meant, give --due-at 17:00, or --due-at 24:00 for its end"
            )
        else:
            values[field] = [it + hour if bare else it for it, bare in zip(values[field], is_bare, strict=True)]
            hours, minutes = divmod(int(hour.total_seconds()) // 60, 60)
            reading.notes.append(f"In {table.name(column)}, a date without an hour means {hours:02}:{minutes:02}")
    if reading.due_hour is not None and not is_used:
        reading.notes.append("--due-at changes nothing, as no due date or deadline is a date without an hour")
    return values


def without_placeholders(table: Table, columns: Mapping[str, Column], values: Values, reading: Reading) -> Values:
    """Take 9999-12-31 for an empty cell. As a release it may mean "at once" or "never", so it is refused."""
    values = dict(values)
    for field in (field for field in MOMENTS if field in values):
        if not (jobs := {job for job, it in enumerate(values[field]) if isinstance(it, datetime) and it.year == NEVER}):
            continue
        column = columns[field]
        if field == "release":
            why = f"a release in {NEVER} stands for no date; empty the cell if the job is ready, or else remove its row"
            reading.faults += [(job, f"{table.place(column, job)}: {why}") for job in jobs]
            reading.raise_faults()
        reading.notes.append(
            f"In {table.name(column)}, a date in {NEVER} means none, as in {table.job_place(min(jobs))}"
        )
        values[field] = [None if job in jobs else value for job, value in enumerate(values[field])]
    return values


def _lacks_an_hour(cell: Cell, value: datetime) -> bool:
    return value.time() == time() and value.year < NEVER and not (isinstance(cell, str) and _HAS_AN_HOUR.search(cell))


def _are_by_chance(column: Column, is_bare: list[bool]) -> bool:
    return 10 * sum(is_bare) < len(is_bare) - column.cells.count("") and str not in {
        type(cell) for cell, bare in zip(column.cells, is_bare, strict=True) if bare
    }

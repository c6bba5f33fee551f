"""Putting durations, releases, due dates and deadlines on one clock."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, time

from onemachine.io.cells import DAY_NUMBERS
from onemachine.io.clock import UNITS, Clock
from onemachine.io.context import Reading
from onemachine.io.fields.values import TOO_LARGE, Bad, Value, in_zone, parse_date
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.dates import NEVER
from onemachine.io.text.headers import heading
from onemachine.io.text.quantities import Span
from onemachine.problem.errors import InputError

MOMENTS = ("release", "due", "deadline", "fixed_start")
_DATE_LIKE = {"a spreadsheet's day numbers": DAY_NUMBERS, "dates without separators": (20_000_101, 21_000_101)}
_LAST_DAY = (2_958_465, 99_991_231)  # 9999-12-31 in those forms
TWO_WAYS = Bad("may be h:mm or m:ss; put (h:mm) or (m:ss) in the header")
Values = Mapping[str, list[Value]]


def choose_clock(table: Table, columns: Mapping[str, Column], values: Values, reading: Reading) -> Clock:
    """Count in the durations' unit, from the earliest release if that is a date."""
    moments = [field for field in MOMENTS if field in values]
    start = None if reading.start is None else parse_date(reading.start, reading.dates)
    dated = [field for field in moments if datetime in set(map(type, values[field]))]
    if start is None and "release" in dated:
        releases = [value for value in values["release"] if isinstance(value, datetime)]
        naive = releases[0].tzinfo is None
        start = min(value for value in releases if (value.tzinfo is None) is naive)
    elif start is None and dated:
        raise InputError(f"{table.name(columns[dated[0]])} holds dates, but no release does; give the date of --start")
    if start and (start.year == NEVER or (start.year == 1 and reading.zone)):
        raise InputError(f"no plan can start on {start.date()}; give another --start")
    if start and reading.zone:
        start = in_zone(start, reading.zone).astimezone(reading.zone)

    unit = reading.unit or columns["duration"].heading.unit or _unit_of_cells(table, columns, values, start)
    for field in moments:
        if field not in dated:
            _question_numbers(table, columns[field], values[field], unit, reading)
    _question_units(table, columns, values, unit, reading)
    if start:
        reading.notes.append(
            f"Time counts in {unit} from {start.isoformat(' ', 'auto' if start.second else 'minutes')}"
        )
    elif unit:
        reading.notes.append(f"Time counts in {unit}")
    if "fixed_start" in dated and all(it.time() == time() for it in values["fixed_start"] if isinstance(it, datetime)):
        reading.notes.append(f"{table.name(columns['fixed_start'])} has no times of day, so each date means 00:00")
    return Clock(unit, start)


def _unit_of_cells(table: Table, columns: Mapping[str, Column], values: Values, start: datetime | None) -> str | None:
    """Find the unit when neither the user nor the header names it. A bare number must leave no doubt."""
    timed = [field for field in ("duration", *MOMENTS) if field in values]
    units = {field: {value.unit for value in values[field] if type(value) is Span} for field in timed}
    if not start and not any(units[field] or columns[field].heading.unit for field in timed):
        return None
    own = units["duration"]
    for field in timed if len(own) > 1 else ["duration"]:
        bare = next((job for job, value in enumerate(values[field]) if type(value) in (int, float) and value), None)
        if bare is not None and not columns[field].heading.unit:
            raise InputError(
                f"{table.place(columns[field], bare)}: {values[field][bare]:g} has no unit, beside "
                f"{'dates' if start else 'times that have one'}; give --unit, as in --unit hours or --unit minutes"
            )
    return next(iter(own)) if len(own) == 1 else "hours"


def _question_numbers(table: Table, column: Column, values: list[Value], unit: str | None, reading: Reading) -> None:
    """Speak up where bare numbers may be dates."""
    numbers = [value for value in values if type(value) in (int, float) and value not in _LAST_DAY]
    if not numbers or column.heading.unit:
        return
    for what, (low, high) in _DATE_LIKE.items():
        if low <= min(numbers) and max(numbers) < high:
            doubt = (
                f"the numbers in {table.name(column)}, such as {numbers[0]}, look like {what}. Write them as dates; "
                "if they are not dates, put their unit in the header, in brackets, or give --unit FIELD=UNIT"
            )
            if unit:
                raise InputError(doubt)
            reading.warnings.append(doubt + "; day numbers are read once the durations have a --unit" * (low < 1e6))


def _question_units(
    table: Table, columns: Mapping[str, Column], values: Values, unit: str | None, reading: Reading
) -> None:
    """Speak up where the brackets of a header hold what may be a unit, and the other times do not share it."""
    timed = [field for field in ("duration", *MOMENTS) if field in values]
    remarks = {field: columns[field].heading.unit or _unknown_unit(columns[field]) for field in timed}
    if len(set(remarks.values())) < 2:
        return
    for field in (field for field in timed if remarks[field] and not columns[field].heading.unit):
        is_settled = field == "duration" and reading.unit
        if not is_settled and not {int, float}.isdisjoint(map(type, values[field])):
            how = f"in {unit}" if unit else "in the unit of the other times"
            reading.warnings.append(
                f"{table.name(columns[field])} names no unit that we know, and is read {how}; if that is wrong, give "
                f"--unit {field}=UNIT"
            )


def _unknown_unit(column: Column) -> str:
    """Return what is in brackets, unless it is the field's symbol or name, as in "Processing time (pj)"."""
    remark = column.heading.remark
    return "" if heading(remark).field == column.heading.field is not None else remark


def on_clock(
    clock: Clock, column: Column, values: list[Value], *, lengths: bool = False, dated: bool = False
) -> list[Value]:
    """Return each value as a number of the clock's unit, None or `Bad`. `dated` says that others are dates."""
    unit, remark = column.heading.unit, column.heading.remark
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} and (lengths or not dated) and unit in (None, clock.unit):
        return values
    if kinds == {datetime} and not lengths and clock.unit and clock.start and not clock.start.tzinfo:
        with suppress(TypeError):  # a date with a zone among them is reported below
            start, tick = clock.start, UNITS[clock.unit]
            return [value and (value - start) / tick for value in values]

    def convert(value: Value) -> Value:
        if value is None or isinstance(value, Bad):
            return value
        if isinstance(value, datetime):
            if lengths or not clock.start:
                return Bad("is a date, where a length of time is needed" if lengths else "is a date; give --start")
            if bool(value.tzinfo) != bool(clock.start.tzinfo):
                return Bad(f"has {'a' if value.tzinfo else 'no'} time zone, unlike the start, {clock.start}")
            return clock.time_of(value)
        if dated and not lengths:
            return Bad("is not a date, as the other times are")
        if isinstance(value, Span):
            if value.colons == 1 and unit in ("minutes", "seconds"):
                if "m:ss" in remark:
                    return clock.length_of(value.length / 60)
                return TWO_WAYS
            if value.colons and not lengths and clock.start and clock.start.time() != time():
                return Bad("may be a time of day or a time after the start; give a --start at 00:00, or write the date")
            return clock.length_of(value.length)
        try:
            return clock.length_of(UNITS[unit] * value) if unit and clock.unit and unit != clock.unit else value
        except OverflowError:
            return TOO_LARGE

    converted = {value: convert(value) for value in set(values)} if kinds == {Span} else {}
    return [converted.get(value) for value in values] if converted else list(map(convert, values))

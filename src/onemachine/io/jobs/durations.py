"""Durations that come in parts: a quantity times a cycle time or over a rate, and a set-up on top."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from functools import cache
from itertools import islice

from onemachine.io.cells import Grid, text_of
from onemachine.io.clock import UNITS, Clock
from onemachine.io.context import Reading
from onemachine.io.fields.times import Values, on_clock
from onemachine.io.fields.values import Bad, Value, parse_columns
from onemachine.io.jobs.old_schedule import is_our_changeover
from onemachine.io.jobs.products import with_product_times
from onemachine.io.tables.columns import column_for, flag_for, holds_amounts
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.quantities import Span
from onemachine.io.text.words import mentions, words_of
from onemachine.problem.errors import InputError

_PACES = ("cycle_time", "rate")
_TICK = timedelta(microseconds=1)
Ratio = tuple[int, int]


def with_parts(
    table: Table, chosen: dict[str, Column], others: Callable[[], list[Grid]], reading: Reading
) -> tuple[Table, dict[str, Column]]:
    """Choose a quantity and its pace if there is no duration. The pace may come from another sheet."""
    free = table.unused(chosen)
    offered = {column.heading.field for column in free} - set(reading.columns)
    is_asked = not chosen.keys().isdisjoint(("quantity", *_PACES))
    if duration := chosen.get("duration"):
        is_guess = duration.heading.kind == "vague" and "duration" not in reading.columns
        has_parts = "quantity" in offered and not offered.isdisjoint(_PACES)
        if is_asked and "duration" in reading.columns:
            raise InputError("--column gives both a duration and its parts; leave out one or the other")
        if not is_asked and not (is_guess and has_parts and duration.heading.is_later):
            if is_guess and has_parts:
                remedy = "to work it out from the quantities, give --column duration="
                reading.warnings.append(f"{table.name(duration)} is read as a job's whole duration; {remedy}")
            elif duration.heading.field in _PACES and "quantity" in offered:
                flag = flag_for(duration.heading.field, duration, table)
                reading.warnings.append(f"the quantities are ignored; to use them, give {flag} in place of duration=")
            return table, chosen
    chosen = {field: column for field, column in chosen.items() if field != "duration"}
    for field in ("quantity", *_PACES):
        is_open = field not in reading.columns and (field == "quantity" or chosen.keys().isdisjoint(_PACES))
        if is_open and (column := column_for(field, free, table)):
            chosen[field] = column
    if "quantity" in chosen and chosen.keys().isdisjoint(_PACES):
        if duration:  # with a quantity that the user named, it is the time of one piece
            chosen["cycle_time"] = duration
        else:
            table, chosen = with_product_times(table, chosen, others(), reading)
    if "cycle_time" in chosen and "quantity" not in chosen:
        if chosen["cycle_time"].heading.field == "cycle_time" and "quantity" not in reading.columns:
            reading.warnings.append("each job counts as one piece; name the quantities with --column quantity=HEADER")
        chosen["duration"] = chosen.pop("cycle_time")
    _check_parts(table, chosen)
    return table, chosen


def _check_parts(table: Table, chosen: Mapping[str, Column]) -> None:
    paces = [chosen[field] for field in _PACES if field in chosen]
    if len(paces) > 1:
        raise InputError("--column gives both a cycle time and a rate; leave out one or the other")
    if "duration" not in chosen and not ("quantity" in chosen and paces):
        found = ", ".join(f"{table.name(column):.40}" for column in table.columns[:30])
        remedy = "name it with --column duration=HEADER"
        remedy += ", or the pace for the quantities with --column cycle_time=HEADER or rate=HEADER" * (not paces)
        remedy += ", or the quantities with --column quantity=HEADER" * bool(paces)
        raise InputError(f"there is no duration column among {found}; {remedy}")
    if paces and len(measures := {column.heading.measure for column in (chosen["quantity"], *paces)}) > 1:
        quantity = chosen["quantity"]
        if "" not in measures or (quantity.heading.measure and quantity.heading.kind == "vague"):
            names = f"{table.name(quantity)} and {table.name(paces[0])}"
            raise InputError(f"{names} do not count in the same measure; give both in one, and name it in each header")


def timed_field(chosen: Mapping[str, Column]) -> str:
    """Return the field whose column gives the durations their unit."""
    return next(field for field in ("duration", *_PACES) if field in chosen)


def take_setups(table: Table, chosen: dict[str, Column], reading: Reading, *, changeovers: bool) -> None:
    """Add the columns of set-up times to those chosen, as "setup", "setup 2" and so on."""
    if "setup" in reading.columns:
        return
    free = table.unused(chosen)
    duration = chosen[timed_field(chosen)]
    may_be_counted = bool(mentions(duration.header) & {"total", "changeover"})
    found = []
    for column in free:
        said = mentions(column.header)
        is_setup = column.heading.field == "setup"
        said |= {"changeover"} if "".join(words_of(column.header)) in ("s", "sj", "si") else set()
        is_like = "changeover" in said and said.isdisjoint({"family", "product", "cost", "label", "day"})
        if not (is_setup or is_like) or is_our_changeover(column, table) or not holds_amounts(column):
            continue
        is_counted = may_be_counted or any(
            _add_up(column, it, duration) for it in free if it.heading.field == "duration"
        )
        if is_setup and not is_counted and not (changeovers and "length" not in said and _is_bare(column)):
            found.append(column)
        else:
            flag = flag_for("setup", column, table)
            reading.warnings.append(f"the column {column.header!r} is ignored: to add it to each duration, use {flag}")
    chosen |= {"setup" + f" {number}" * (number > 1): column for number, column in enumerate(found, 1)}
    if found and changeovers:
        reading.warnings.append(
            f"the changeovers come on top of {table.name(found[0])}; if they replace it, give --column setup="
        )


def _add_up(setup: Column, run: Column, whole: Column) -> bool:
    """Whether the durations hold the set-up already, going by the first rows."""
    rows = islice(zip(setup.cells, run.cells, whole.cells, strict=True), 50)
    try:
        numbers = [[float(text_of(cell).replace(",", ".") or 0) for cell in row] for row in rows]
    except ValueError:
        return False
    return all(math.isclose(first + second, total, rel_tol=0.01) for first, second, total in numbers)


def _is_bare(column: Column) -> bool:
    """Beside changeovers, numbers under a plain "Setup" may as well name one."""
    return not column.heading.unit and not column.header.lower().endswith("zeit")


def whole_durations(
    table: Table, chosen: Mapping[str, Column], values: Values, clock: Clock, reading: Reading
) -> list[Value]:
    """Return each job's time on the machine, worked out exactly and rounded once. Bad parts become faults."""
    field = timed_field(chosen)
    base, setups = chosen[field], [field for field in chosen if field.startswith("setup")]
    if field == "duration" and not setups:
        return on_clock(clock, base, values[field], lengths=True)
    values = {**values, **parse_columns(table, {setup: chosen[setup] for setup in setups}, reading)}

    def ratios(part: str) -> list[Ratio]:
        return _ratios(table, part, chosen[part], values[part], clock, reading)

    times = ratios(field)
    if field != "duration":
        pieces = base.heading.pieces
        times = [(a * c, b * d * pieces) for (a, b), (c, d) in zip(times, ratios("quantity"), strict=True)]
        how = "times" if field == "cycle_time" else "divided by"
        reading.notes.append(f"Each duration is {table.name(chosen['quantity'])} {how} {table.name(base)}")
    for setup in setups:
        column = chosen[setup]
        has_unit = column.heading.unit or Span in set(map(type, values[setup]))
        if has_unit and not clock.unit:
            remedy = f"give theirs with --unit {field}=UNIT, or leave it out with --column setup="
            raise InputError(f"{table.name(column)} has a unit and the durations have none; {remedy}")
        if not has_unit and clock.unit and (field != "duration" or column.heading.remark != base.heading.remark):
            reading.warnings.append(
                f"{table.name(column)} names no unit that we know, and is read in {clock.unit}; if that is wrong, give "
                "--unit setup=UNIT"
            )
        times = [(a * d + c * b, b * d) for (a, b), (c, d) in zip(times, ratios(setup), strict=True)]
        reading.notes.append(
            f"The set-up in {table.name(column)} is added to each duration (--column setup= stops that)"
        )
    return [a // b if a % b == 0 or a > b << 100 else a / b for a, b in times]


def _ratios(
    table: Table, field: str, column: Column, values: list[Value], clock: Clock, reading: Reading
) -> list[Ratio]:
    """Return a quantity as it is, and any other part as a time in the clock's unit."""
    unit = UNITS[clock.unit] // _TICK if clock.unit else 1
    scale = Fraction(UNITS[column.heading.unit] // _TICK, unit) if column.heading.unit and clock.unit else Fraction(1)

    @cache
    def ratio(value: Value) -> Ratio | str:
        if value is None:
            return (0, 1) if field.startswith("setup") else "is missing"
        if field in ("quantity", "rate") and type(value) not in (int, float):
            return "must be a plain number"
        if type(value) not in (int, float):
            if isinstance(value, Span) and not clock.unit:
                return 0, 1  # refused by the caller
            in_seconds = replace(clock, unit="seconds")
            [seconds] = on_clock(in_seconds, column, [value], lengths=True)
            if isinstance(seconds, Bad):
                return seconds.why
            exact = Fraction(round(seconds * 1_000_000), unit)
        elif field == "rate":
            return (scale / _meant(value)).as_integer_ratio() if value > 0 else "must be more than zero"
        else:
            exact = _meant(value) * (1 if field == "quantity" else scale)
        return exact.as_integer_ratio() if exact >= 0 else "must be zero or more"

    results = list(map(ratio, values))
    for job, why in enumerate(results):
        if isinstance(why, str):
            typed = f" ({text_of(column.cells[job])!r:.60})" * (column.cells[job] != "")
            what = "set-up" if field.startswith("setup") else field.replace("_", " ")
            reading.faults.append((job, f"{table.place(column, job)}: the {what}{typed} {why}"))
    return [(0, 1) if isinstance(result, str) else result for result in results]


def _meant(number: float) -> Fraction:
    """Take 0.1 for a tenth."""
    return Fraction(number if isinstance(number, int) else repr(number))

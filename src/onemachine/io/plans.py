"""Reading a schedule that was made elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from onemachine.io.cells import Grid, filled, text_of, texts_of
from onemachine.io.clock import Clock
from onemachine.io.context import Reading
from onemachine.io.fields.times import on_clock
from onemachine.io.fields.values import Bad, Value, parse_columns
from onemachine.io.job_table import KeptColumn, origin_of
from onemachine.io.jobs.names import split_names
from onemachine.io.sources import label_of, load
from onemachine.io.stored.documents import result_from
from onemachine.io.tables.columns import assign_columns, describe_columns
from onemachine.io.tables.header_search import find_header
from onemachine.io.tables.table import Column, Table, find_table
from onemachine.io.text.quantities import Span
from onemachine.io.wall_clock import heed_offsets, zone_name, zone_named_in
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.solver.result import Result

PLAN_FIELDS = ("start", "end", "position")


class Plan(NamedTuple):
    """Job names in running order, not yet checked, with the times given for them on the instance's clock."""

    names: list[str]
    starts: list[float] | None = None
    ends: list[float] | None = None
    families: list[Any] | None = None
    objective: str | None = None
    instance: Instance | None = None  # the one that it was made for
    columns: Sequence[KeptColumn] = ()  # of its table, in running order
    had_constraints: bool = False


def read_plan(source: Any, instance: Instance, reading: Reading, *, in_full: bool = False) -> Plan:
    """Take a table of jobs with starts, ends or positions, a bare list of names, or a result, stored or not.

    A result's ends follow from its own durations, which may be out of date, so they come only `in_full`.
    """
    origin, known = origin_of(instance), set(instance.names)
    if isinstance(source, Result):
        return _from_result(source, instance, in_full)
    with reading.of(label_of(source)):
        # The schedule may well name its jobs under the same header as their own table.
        search = replace(reading, columns={"job": origin.fields.get("job"), **reading.columns})
        content = load(source, search, "job")
        if isinstance(content, dict):
            return _from_result(result_from(content), instance, in_full)
        if len(content) == 1 and (names := _bare_list(content[0], known, search)):
            return Plan(names)
        zone = zone_named_in(content)
        if zone and origin.clock.start and not origin.clock.start.tzinfo:
            raise InputError(_zone_forgotten(zone))
        if zone := zone or zone_name(origin.clock):
            reading.zone = Reading(timezone=zone).zone
        timed = [grid for grid in content if find_header(grid.rows, search, "start")]
        return _from_table(find_table(timed or content, search, "job"), instance, reading)


def _from_result(result: Result, instance: Instance, in_full: bool) -> Plan:
    if result.instance is None or result.order is None or result.start_times is None:
        raise InputError("this result holds no schedule")
    order, theirs, ours = result.order, origin_of(result.instance), origin_of(instance)
    stored, clock = theirs.clock, ours.clock
    _check_clocks(stored, clock)

    def on_our_clock(times: Sequence[float]) -> list[float]:
        return [times[job] if stored == clock else clock.time_of(stored.date_of(times[job])) for job in order]

    names, families = [result.instance.names[job] for job in order], [result.instance.family[job] for job in order]
    ends = on_our_clock(result.end_times) if in_full and result.end_times else None
    starts = on_our_clock(result.start_times)
    columns = [column.in_order(order) for column in theirs.kept]
    if theirs.numbers_the_jobs:  # the table may since have been told which of its columns has the names
        names = next((texts_of(it.cells) for it in columns[1:] if it.header == ours.fields.get("job")), names)
    had_constraints = result.horizon is not None
    return Plan(names, starts, ends, families, result.objective_name, result.instance, columns, had_constraints)


def _check_clocks(stored: Clock, clock: Clock) -> None:
    if stored.start and clock.start:
        if stored.start.tzinfo and not clock.start.tzinfo:
            raise InputError(_zone_forgotten(zone_name(stored)))
        if clock.start.tzinfo and not stored.start.tzinfo:
            raise InputError("the jobs' dates have a time zone, and this plan's have none; leave out --timezone")
    elif stored.start or clock.start:
        remedy = "the same --start" if stored.start else "no --start"
        raise InputError(f"this result counts time differently from the jobs, as only one has dates; give {remedy}")
    elif stored != clock:
        units = f"in {stored.unit or 'no unit'}, not in {clock.unit or 'no unit'}"
        raise InputError(f"this result counts time differently from the jobs: {units}; give the same --unit")


def _zone_forgotten(zone: str | None) -> str:
    return f"this plan's dates have a time zone, and the jobs' have none; give --timezone {zone or 'as before'}"


def _bare_list(grid: Grid, known: set[str], search: Reading) -> list[str] | None:
    """Return the names, if the grid is one row or column of them with no header."""
    rows = [cells for row in grid.rows if (cells := list(map(text_of, filled(row))))]
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        return None
    names = [name for row in rows for cell in row for name in split_names(cell, known)]
    has_header = bool(names) and names[0] not in known and find_header([rows[0][:1]], search, "job")
    return None if has_header or known.isdisjoint(names) else names


def _from_table(table: Table, instance: Instance, reading: Reading) -> Plan:
    known, clock = dict(zip(instance.names, instance.duration.tolist(), strict=True)), origin_of(instance).clock

    def is_job(cell: Any) -> bool:
        return text_of(cell) in known

    def merit(column: Column) -> tuple[bool, int, bool]:
        """Where names are small numbers, a column of weights may hold as many of them."""
        count = sum(map(is_job, column.cells))
        is_theirs = column.header == origin_of(instance).fields.get("job", "job")
        return is_theirs and 2 * count > min(len(known), len(column.cells)), count, column.heading.field == "job"

    jobs = max(table.columns, key=merit)
    given = {"job": f"#{jobs.line + 1}"}
    positions = set(map(str, range(len(table.lines) + 1)))
    for column in table.columns:  # beside the names, "order" may be the position
        if column is not jobs and column.header.lower() == "order" and positions >= set(map(text_of, column.cells)):
            given["position"] = column.header
    chosen = assign_columns(table, replace(reading, columns=given | dict(reading.columns)), ("job", *PLAN_FIELDS))
    if "start" in chosen or "end" in chosen:
        chosen.pop("position", None)
    reading.notes.insert(0, describe_columns(table, chosen))
    names = list(map(text_of, chosen.pop("job").cells))
    values = parse_columns(table, chosen, reading)
    heed_offsets(table, values)
    numbers = {field: _numbers(table, field, chosen[field], values[field], clock, reading) for field in chosen}
    reading.raise_faults()
    columns = [KeptColumn(column.header, column.cells, column.cells) for column in table.columns]
    if not numbers:
        return Plan(names, columns=columns)
    key = next(iter(numbers.values()))
    if "position" in numbers and len(set(key)) < len(key):
        raise InputError(f"{table.name(chosen['position'])} gives two jobs the same position")
    # A job of duration 0 runs before one that starts with it, and after one that ends with it.
    order = sorted(range(len(names)), key=lambda row: (key[row], bool(known.get(names[row])) == ("start" in numbers)))
    starts, ends = ([numbers[field][row] for row in order] if field in numbers else None for field in ("start", "end"))
    header = origin_of(instance).fields.get("family")
    family = next((each for each in table.columns if each.header == header or each.heading.field == "family"), None)
    families = [text_of(family.cells[row]) for row in order] if family else None
    return Plan([names[row] for row in order], starts, ends, families, columns=[it.in_order(order) for it in columns])


def _numbers(table: Table, field: str, column: Column, values: list[Value], clock: Clock, reading: Reading) -> Any:
    if field != "position":
        if not clock.unit and (column.heading.unit or any(isinstance(value, Span) for value in values)):
            raise InputError(f"{table.name(column)} has a unit and the durations have none; give theirs with --unit")
        if clock.start and not clock.start.tzinfo and all(getattr(value, "tzinfo", None) for value in values):
            raise InputError(_zone_forgotten(None))
        values = on_clock(clock, column, values, dated=datetime in set(map(type, values)))
    for row, value in enumerate(values):
        if not isinstance(value, int | float):
            why = value.why if isinstance(value, Bad) else f"is not a {field}"
            reading.faults.append((row, f"{table.place(column, row)}: {text_of(column.cells[row])!r:.60} {why}"))
    return values

"""`read`: from a planner's table to an instance."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, time, tzinfo
from functools import partial
from typing import Any

import numpy as np

from onemachine.io.cells import DAY_ZERO, NAN, Grid, text_of
from onemachine.io.clock import Clock
from onemachine.io.context import Reading, some_of
from onemachine.io.fields.times import MOMENTS, Values, choose_clock, on_clock
from onemachine.io.fields.values import Bad, Value, parse_columns
from onemachine.io.job_table import JobTable, KeptColumn, Origin, check_calendar, with_origin
from onemachine.io.jobs.day_cells import with_day_numbers, with_due_hour, without_placeholders
from onemachine.io.jobs.durations import take_setups, timed_field, whole_durations, with_parts
from onemachine.io.jobs.names import job_names, precedences
from onemachine.io.jobs.old_schedule import old_schedule_width, our_plan_headers
from onemachine.io.jobs.totals import warn_of_totals, without_totals
from onemachine.io.machine.calendar import read_calendar
from onemachine.io.machine.changeovers import Matched, read_changeovers
from onemachine.io.machine.families import families_in, note_unused_columns
from onemachine.io.machine.several import warn_of_several_machines
from onemachine.io.machine.sheets import MachineRequest, as_list, warn_of_unread_sheets
from onemachine.io.sources import label_of, load, path_of
from onemachine.io.stored.documents import instance_from
from onemachine.io.tables.columns import JOB_FIELDS, assign_columns, describe_columns, due_date_flag, with_units
from onemachine.io.tables.table import Column, Table, find_table
from onemachine.io.text.quantities import Span
from onemachine.problem.checks import checked_flag
from onemachine.problem.errors import InputError
from onemachine.problem.rationals import LARGEST_NUMBER

_NUMERIC_FIELDS = ("duration", "quantity", "cycle_time", "rate", "weight", *MOMENTS)


def read(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    unit: str | None = None,
    start: str | date | None = None,
    units: Mapping[str, str] | None = None,
    only: Mapping[str, Any] | None = None,
    due_at: str | time | None = None,
    timezone: str | tzinfo | None = None,
    changeovers: Any = None,
    mounted: str | int | None = None,
    shifts: Any = None,
    closed: Any = None,
    holidays: str | None = None,
    whole_jobs: bool = False,
    replanning: bool = False,
) -> JobTable:
    """Read jobs from a CSV, TSV or JSON file or a workbook, given as a path or open, or from a pandas or Polars frame.

    The keywords settle what the table leaves open. Messages name them as flags: `--dates dmy` is `dates="dmy"`.

    Parameters
    ----------
    columns
        Headers by field, as in {"duration": "Runtime"}. None in place of a header leaves that field unread.
        A duration may come in parts: "quantity" with "cycle_time" or "rate", and "setup".
    sheet, encoding, separator
        Found from the file unless given.
    decimal
        "." or ",".
    dates
        "dmy", "mdy" or "ymd": how to read 03/04/27.
    unit
        "seconds", "minutes", "hours", "days" or "weeks": the unit of times that name none, and of the results.
    start
        The date of time 0, before which no job starts. By default the earliest release.
    units
        The unit of one field's bare numbers, as in {"due": "days", "changeovers": "minutes"}.
    only
        The rows to read, as in {"Machine": "M1"} or {"Machine": ["M1", "M2"]}.
    due_at
        The hour of a due date or deadline that has none, such as "17:00" or "24:00". By default 00:00.
    timezone
        The plant's zone, such as "Europe/Berlin". Shifts, and dates without a zone, follow its clock.
    changeovers
        A file, frame or sheet with a from-to grid or rows of from, to and time; or `Changeovers` in the jobs' unit.
    mounted
        The family that the machine is set up for.
    shifts
        Text such as "Mon-Fri 06:00-14:00, 14:30-22:00", or a file, frame or sheet of weekly or dated shifts.
    closed
        A day, "FROM..TO", or a file, frame or sheet of them; or a list of these and of (from, to) pairs.
    holidays
        A country or region, such as "DE" or "DE-BY", whose public holidays are closed.
    whole_jobs
        Whether each job must fit in one stretch of working time.
    replanning
        Whether the jobs are for `replan`, which then looks up in its plan the predecessors that the table lacks.

    A workbook's sheets of changeovers, shifts and closed time are found by their names. "none" leaves one out.

    Raises
    ------
    InputError
        If anything is wrong or ambiguous. It lists all bad cells.
    """
    reading = Reading(columns or {}, sheet, encoding, separator, decimal, dates, unit, start, units or {}, timezone)
    reading = replace(reading, only=only or {}, due_at=due_at, replanning=checked_flag("replanning", replanning))
    whole_jobs = checked_flag("whole_jobs", whole_jobs)
    request = MachineRequest(changeovers, mounted, shifts, as_list(closed), holidays, whole_jobs, replace(reading))
    with reading.of(label_of(source)):
        content = load(source, reading, "duration", request.wants)
        if isinstance(content, dict):
            if columns or unit or start or only or due_at:
                raise InputError(
                    "--column, --unit, --only, --due-at and --start apply to tables, not to a stored instance"
                )
            if units or timezone or not request.is_empty:
                raise InputError(
                    "a stored instance holds its own changeovers and calendar; their flags apply to tables"
                )
            jobs, origin = instance_from(content)
        else:
            grids, request = request.set_aside(content, reading)
            table = find_table(grids, reading, "duration")
            if len(grids) == 1 < len(content) and sheet is None:
                reading.notes.insert(0, f"The table is on the sheet {table.grid.sheet!r}")
            warn_of_unread_sheets(grids, table.grid, request, reading)
            jobs, origin = _from_table(table, table.grid.all_sheets or content.copy, request, reading)
    path = path_of(source)
    return with_origin(jobs, replace(origin, path=path and path.absolute(), notes=tuple(reading.notes)))


def _from_table(
    table: Table, sheets: Callable[[], list[Grid]], request: MachineRequest, reading: Reading
) -> tuple[JobTable, Origin]:
    table, chosen = _choose_columns(without_totals(table, reading), sheets, reading)
    values = parse_columns(table, {field: chosen[field] for field in _NUMERIC_FIELDS if field in chosen}, reading)
    timed = chosen | {"duration": chosen[timed_field(chosen)]}
    times = with_day_numbers(table, timed, {**values, "duration": values[timed_field(chosen)]}, reading)
    times = with_due_hour(table, timed, times, reading)
    values = {field: times[field] for field in values}
    times = without_placeholders(table, timed, times, reading)
    clock = choose_clock(table, timed, times, reading)
    try:
        matched = read_changeovers(request, table, chosen, clock, reading)
    except InputError:  # the families without times may be another machine's
        warn_of_several_machines(table, chosen, reading)
        raise
    family = _take_families(table, chosen, matched, reading)
    warn_of_several_machines(table, chosen, reading)
    names = job_names(table, chosen.get("job"), reading)
    warn_of_totals(table, names, reading)
    dated = any(datetime in set(map(type, times.get(field, ()))) for field in MOMENTS)
    numbers = {}
    for field in (field for field in ("duration", "weight", *MOMENTS) if field in times):
        parsed = times[field]
        if field == "duration":
            parsed = whole_durations(table, chosen, values, clock, reading)
        elif field != "weight":
            parsed = on_clock(clock, chosen[field], parsed, dated=dated)
        numbers[field] = _checked(table, field, timed[field], parsed, names, reading)
    column = chosen.get("predecessors")
    arcs, unsettled = precedences(table, column, names, reading) if column else ([], ())
    reading.raise_faults()
    if clock.start and (early := np.less(numbers.get("release", 0), 0).sum()):
        reading.notes.append(f"Releases before the start ({early:,} of them) count as ready at the start")
        numbers["release"] = np.maximum(numbers["release"], 0)
    changeovers = matched.changeovers if matched else None
    build = partial(
        JobTable.from_arrays, **numbers, precedences=arcs, names=names, family=family, changeovers=changeovers
    )
    jobs = build()
    if instant := [names[job] for job in np.flatnonzero(jobs.duration == 0)]:
        some = some_of(instant, show="{!r:.60}".format)
        reading.notes.append(f"Jobs of duration 0 take no time, but wait for their turn: {some}")
    check_calendar(jobs, clock)
    moments = (value for field in MOMENTS for value in times.get(field, ()) if isinstance(value, datetime))
    calendar, clock = read_calendar(request, jobs, clock, moments, reading)
    if calendar is not None:
        jobs = build(calendar=calendar)
        check_calendar(jobs, clock)
    return jobs, replace(_origin(table, chosen, values, jobs, clock, reading), open_predecessors=unsettled)


def _choose_columns(
    table: Table, sheets: Callable[[], list[Grid]], reading: Reading
) -> tuple[Table, dict[str, Column]]:
    chosen = assign_columns(table, reading, JOB_FIELDS)
    reading.notes.insert(0, describe_columns(table, chosen))
    table, chosen = with_units(*with_parts(table, chosen, sheets, reading), reading)
    reading.notes[0] = describe_columns(table, chosen)
    if "predecessors" in chosen and "job" not in chosen:
        raise InputError("there are predecessors, but no column names the jobs; name it with --column job=HEADER")
    for column in (chosen[field] for field in ("due", "deadline", "fixed_start") if field in chosen):
        if table.grid.hides_errors and "" in column.cells:
            place = table.place(column, column.cells.index(""))
            reading.warnings.append(f"{place} is empty or holds an error; only in XLSX can we tell the two apart")
    return table, chosen


def _take_families(
    table: Table, chosen: dict[str, Column], matched: Matched | None, reading: Reading
) -> list[str | None] | None:
    """Add the families and set-ups to the columns chosen. Without changeovers, families are read only if named."""
    families = None
    if matched:
        families = matched.families
        if matched.column in table.columns:
            chosen["family"] = matched.column
        is_repeating = len(set(families)) < len(families) and "job" not in reading.columns
        if chosen.get("job") is matched.column and is_repeating and "predecessors" not in chosen:
            del chosen["job"]  # a column of products, with no order numbers beside it
    elif "family" in chosen:
        families = families_in(table, chosen["family"], reading, needed=False)
    take_setups(table, chosen, reading, changeovers=matched is not None)
    reading.notes[0] = describe_columns(table, chosen)
    note_unused_columns(table, chosen, reading, changeovers=matched is not None)
    return families


def _origin(
    table: Table, chosen: Mapping[str, Column], values: Values, jobs: JobTable, clock: Clock, reading: Reading
) -> Origin:
    """Keep what the outputs need to give the table back as it came."""
    names = list(jobs.names)
    understood = {chosen[field]: parsed for field, parsed in values.items()}
    kept = [] if "job" in chosen else [KeptColumn("job", names, names)]
    outdated = old_schedule_width(table, jobs.duration.tolist(), clock, reading)
    for column in table.columns[: len(table.columns) - outdated]:
        parsed = names if column is chosen.get("job") else _understood_cells(column, understood.get(column))
        cells = column.cells if table.grid.day_zero == DAY_ZERO else parsed  # in CSV, a day number would be another day
        kept.append(KeptColumn(column.header, cells, parsed))
    fields = {field: column.header for field, column in chosen.items() if field in JOB_FIELDS}
    separator = table.grid.separator if table.grid.separator in (";", "\t") else ","
    decimal = reading.decimal or ("," if separator == ";" else ".")
    return Origin(
        clock,
        kept=tuple(kept),
        fields=fields,
        separator=separator,
        decimal=decimal,
        due_flag=due_date_flag(table, chosen),
        plan_headers=our_plan_headers(table),
    )


def _checked(table: Table, field: str, column: Column, values: list[Value], names: list[str], reading: Reading) -> Any:
    """Note each value that its field cannot take, and fill the empty cells that have a default."""
    default = {"release": 0, "weight": 1}.get(field)
    least = 0 if field in ("duration", "weight") else -LARGEST_NUMBER
    if set(map(type, values)) <= {int, float} and least <= min(values) and max(values) <= LARGEST_NUMBER:
        return np.array(values)
    empty = []
    for job, value in enumerate(values):
        if type(value) in (int, float):
            if least <= value <= LARGEST_NUMBER:
                continue
            why = "is too large" if value > 0 else "must be zero or more"
        elif value is not None:
            why = value.why if isinstance(value, Bad) else "must be a plain number"
        elif field in ("due", "deadline", "fixed_start"):
            continue
        elif field == "duration" or column.cells[job] is NAN:
            why = "is missing"
        else:
            empty.append(job)
            continue
        cell = column.cells[job]
        typed = " (NaN)" if cell is NAN else "" if cell == "" else f" ({text_of(cell)!r:.60})"
        reading.faults.append((job, f"{table.place(column, job)}: the {field} of job {names[job]!r:.60}{typed} {why}"))
    if not empty:
        return values
    places = some_of(empty, show=table.job_place)
    meaning = "a weight of 1" if default else "ready at the start"
    reading.warnings.append(f"{table.name(column)} is empty in {places}; that is read as {meaning}")
    return [default if value is None else value for value in values]


def _understood_cells(column: Column, values: list[Value] | None) -> list[Any]:
    if values is None or set(map(type, values)).isdisjoint({Span, type(None)}):
        return values or column.cells
    # "90 min" stays as it is, or the table would come back in another unit.
    return [
        cell if value is None or type(value) is Span else value
        for cell, value in zip(column.cells, values, strict=True)
    ]

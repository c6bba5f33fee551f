"""The columns that an earlier run added to a table, which a new schedule replaces."""

import math
import re
from itertools import pairwise
from typing import Any

from onemachine.io.clock import Clock
from onemachine.io.context import Reading
from onemachine.io.fields.times import on_clock
from onemachine.io.fields.values import parse_columns
from onemachine.io.tables.table import Column, Table
from onemachine.io.wall_clock import OFFSETS, heed_offsets
from onemachine.problem.errors import InputError

_AFTER_THE_TIMES = re.compile(r"(scheduled )?(changeover|late by)( \(\w+\))?|" + OFFSETS)

_OUR_PLAN = re.compile(
    r"\t(?P<start>(scheduled )?start)\t(?P<end>(scheduled )?end)"
    r"(\t(?P<changeover>(scheduled )?changeover( \(\w+\))?))?\t(scheduled )?late by( \(\w+\))?\t"
)


def is_our_changeover(column: Column, table: Table) -> bool:
    before = [other.header.removeprefix("scheduled ") for other in table.columns[: table.columns.index(column)]]
    return before[-2:] == ["start", "end"] and bool(_AFTER_THE_TIMES.fullmatch(column.header))


def our_plan_headers(table: Table) -> dict[str, str]:
    """Return the headers of "start", "end" and any "changeover", if we wrote the table as a plan with due dates."""
    found = _OUR_PLAN.search("\t".join(["", *(column.header for column in table.columns), ""]))
    return {field: header for field, header in found.groupdict().items() if header} if found else {}


def old_schedule_width(table: Table, durations: list[float], clock: Clock, reading: Reading) -> int:
    """Return how many of the last columns are a start, an end, and the changeover and lateness that go with them."""
    headers, width = [column.header for column in table.columns], 2
    while width < min(5, len(headers)) and _AFTER_THE_TIMES.fullmatch(headers[1 - width]):
        width += 1
    times = {column.header.removeprefix("scheduled "): column for column in table.columns[-width:][:2]}
    if list(times) != ["start", "end"] or any(header in reading.columns.values() for header in headers[-width:]):
        return 0
    try:
        values = parse_columns(table, times, reading.on_trial())
    except InputError:
        return 0
    heed_offsets(table, values)
    starts, ends = (on_clock(clock, times[field], values[field]) for field in times)
    return width if _is_schedule(starts, ends, durations) else 0


def _is_schedule(starts: list[Any], ends: list[Any], durations: list[float]) -> bool:
    """Each job takes its duration. Some may pause and take longer, if no two jobs overlap."""
    if not all(isinstance(time, int | float) for time in (*starts, *ends)):
        return False
    spans = [(end - start, length) for start, end, length in zip(starts, ends, durations, strict=True)]
    others = [(span, length) for span, length in spans if not math.isclose(span, length, rel_tol=1e-3)]
    in_turn = all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(zip(starts, ends, strict=True))))
    return not others or (in_turn and len(others) < len(spans) and all(span > length for span, length in others))

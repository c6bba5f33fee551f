"""Rows of totals, which must not pass for jobs."""

import math
import re

from onemachine.io.cells import text_of
from onemachine.io.context import Reading
from onemachine.io.fields.values import parse_columns
from onemachine.io.tables.columns import JOB_FIELDS, assign_columns, column_for
from onemachine.io.tables.table import Table
from onemachine.io.text.quantities import Span
from onemachine.io.vocabulary import phrases_for

TOTAL = re.compile(rf"(?i)({'|'.join(phrases_for('total row'))})\b:?")
_TOTAL_LINE = re.compile(rf"\n({'|'.join(phrases_for('total row'))})")  # one quick search through all names


def without_totals(table: Table, reading: Reading) -> Table:
    """Leave out a last row that is labelled as a total, unless its name or duration shows it to be a job."""
    labels = [column for column in table.columns if TOTAL.match(text_of(column.cells[-1]))]
    if len(table.lines) < 2 or not labels:
        return table
    trial = reading.on_trial()
    chosen = assign_columns(table, trial, JOB_FIELDS)
    summed = chosen.get("duration") or chosen.get("quantity") or column_for("quantity", table.columns, table)
    if not summed or ("job" in chosen and chosen["job"] not in labels and chosen["job"].cells[-1] != ""):
        return table
    durations = parse_columns(table, {"duration": summed}, trial)["duration"]
    *parts, last = (value.length.total_seconds() if isinstance(value, Span) else value for value in durations)
    total = sum(part for part in parts if isinstance(part, int | float))
    if last is not None and not (isinstance(last, int | float) and math.isclose(last, total, rel_tol=0.005)):
        return table
    reading.warnings.append(f"{table.job_place(-1)} is left out, as it holds totals")
    return table.keeping([True] * len(parts) + [False])


def warn_of_totals(table: Table, names: list[str], reading: Reading) -> None:
    if _TOTAL_LINE.search("\n" + "\n".join(names).lower()) and (name := next(filter(TOTAL.fullmatch, names), None)):
        place = table.job_place(names.index(name))
        reading.warnings.append(f"{place} is read as a job named {name!r}; remove it if it holds totals")

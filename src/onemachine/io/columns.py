"""Which column holds which field."""

import re
import shlex

from onemachine.io.cells import text_of
from onemachine.io.context import Reading
from onemachine.io.headers import resembles
from onemachine.io.layout import same_header
from onemachine.io.table import Column, Table
from onemachine.problem.errors import InputError, unknown_name

JOB_FIELDS = ("job", "duration", "release", "weight", "due", "deadline", "predecessors", "family", "fixed_start")
_MASS = re.compile(r"\b(kg|g|t|lbs?|oz|tons?|tonnes?)\b")


def assign_columns(table: Table, reading: Reading, fields: tuple[str, ...]) -> dict[str, Column]:
    """Take the user's choices first, and then what the headers say."""
    given = {field: header for field, header in reading.columns.items() if field != "changeovers"}  # of another table
    if unknown_fields := [field for field in given if field not in fields]:
        raise InputError(f"--column: {unknown_name('field', unknown_fields[0], fields)}")
    chosen = {field: _column_called(header, table) for field, header in given.items() if header not in (None, "")}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("--column gives one column to two fields")
    free = [column for column in table.columns if column not in chosen.values()]
    for field in (field for field in fields if field not in given):
        offers = [column for column in free if column.heading.field == field and not _is_mass(column)]
        offers = [column for column in offers if column.heading.kind != "vague"] or offers
        if field in ("job", "start", "end"):
            offers.sort(key=lambda column: column.heading.rank)
        if field == "job" and offers[1:]:
            offers = ([column for column in offers if _tells_jobs_apart(column)] or offers)[:1]
        elif offers and offers[0].header.startswith("scheduled "):  # ours, written beside the user's own
            offers = offers[:1]
        if len(offers) > 1:
            flags = " or ".join(flag_for(field, column, table) for column in offers)
            names = " and ".join(map(table.name, offers))
            raise InputError(f"the columns {names} could each be the {field}; choose with {flags}")
        if offers:
            chosen[field] = offers[0]
    if "job" not in given and "job" not in chosen:
        unknown = (column for column in free if column.heading.field is None and not resembles(column.header))
        if labels := next((column for column in unknown if _holds_labels(column)), None):
            chosen["job"] = labels
    _warn_of_near_misses(table, reading, chosen, [field for field in fields if field not in given | chosen])
    return {field: chosen[field] for field in fields if field in chosen}


def describe_columns(table: Table, chosen: dict[str, Column]) -> str:
    read = ", ".join(f"{table.name(column)} as {field}" for field, column in chosen.items())
    ignored = ", ".join(table.name(column) for column in table.columns if column not in chosen.values())
    return f"Columns read: {read}" + f"; ignored: {ignored}" * bool(ignored)


def _column_called(header: object, table: Table) -> Column:
    columns = table.columns
    found = [column for column in columns if header == column.header]
    found = found or [
        column for column in columns if any(same_header(header, t) for t in (column.header, column.title))
    ]
    found = found or [column for column in columns if header == f"#{column.line + 1}"]
    if not found:
        raise InputError(f"--column: {unknown_name('column', header, (column.header for column in columns))}")
    if len(found) > 1:
        numbers = " or ".join(f"#{column.line + 1}" for column in found)
        raise InputError(f"--column: {len(found)} columns are headed {header!r}; give {numbers} in its place")
    return found[0]


def flag_for(field: str, column: Column, table: Table) -> str:
    repeated = sum(same_header(other.header, column.header) for other in table.columns) > 1
    return f"--column {field}=" + (f"#{column.line + 1}" if repeated else shlex.quote(column.header))


def _is_mass(column: Column) -> bool:
    return column.heading.field == "weight" and bool(_MASS.search(column.heading.remark))


def _tells_jobs_apart(column: Column) -> bool:
    names = set(map(text_of, column.cells))
    return len(names) == len(column.cells) and "" not in names


def _holds_labels(column: Column) -> bool:
    wordy = all(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in column.cells)
    return (wordy or (not column.header and column.line == 0)) and _tells_jobs_apart(column)


def _warn_of_near_misses(table: Table, reading: Reading, chosen: dict[str, Column], missing: list[str]) -> None:
    for column in (column for column in table.columns if column not in chosen.values()):
        field = column.heading.field or resembles(column.header)
        if not field:
            continue
        as_weight = flag_for("weight", column, table)
        if field == "priority" and "weight" in missing:
            why = f"a priority may count up or down. If a larger number matters more, use {as_weight}"
        elif field == "successors" and "predecessors" in missing:
            why = "list each job's predecessors in its place"
        elif field in missing and _is_mass(column):
            why = f"it seems to be a mass. If it says how much a job matters, use {as_weight}"
        elif field in missing:
            why = f"its header is not one that we know. To read it, use {flag_for(field, column, table)}"
        else:
            continue
        reading.warnings.append(f"the column {column.header!r} is ignored: {why}")

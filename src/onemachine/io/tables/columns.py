"""Which column holds which field."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from onemachine.io.cells import is_blank, text_of, texts_of
from onemachine.io.context import Reading
from onemachine.io.tables.header_search import same_header
from onemachine.io.tables.table import Column, Table, column_called
from onemachine.io.text.headers import DURATION_PARTS, resembles
from onemachine.io.text.words import mentions
from onemachine.problem.errors import InputError, unknown_name

JOB_FIELDS = ("job", "duration", "release", "weight", "due", "deadline", "predecessors", "family", "fixed_start")
_MASS = re.compile(r"\b(kg|g|t|lbs?|oz|tons?|tonnes?|кг|公斤|千克)\b")
_AMOUNT = re.compile(r"([-+.,$€£¥₩₺₽] ?|R\$ ?|PT)?\d")


def assign_columns(table: Table, reading: Reading, fields: tuple[str, ...]) -> dict[str, Column]:
    """Take the user's choices first, and then what the headers say. The parts of a duration are taken only if given."""
    given = {field: header for field, header in reading.columns.items() if field != "changeovers"}  # of another table
    known = (*fields, *DURATION_PARTS) if "duration" in fields else fields
    if unknown_fields := [field for field in given if field not in known]:
        raise InputError(f"--column: {unknown_name('field', unknown_fields[0], known)}")
    chosen = {field: column_called(header, table) for field, header in given.items() if header not in (None, "")}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("--column gives one column to two fields")
    free = table.unused(chosen)
    usable = [column for column in free if table.takes_later_words or not column.heading.is_later]
    for field in (field for field in fields if field not in given and field != "job"):
        if column := column_for(field, usable, table):
            chosen[field] = column
    if "job" not in given and (column := _names(table.unused(chosen), usable, needed="predecessors" in chosen)):
        chosen["job"] = column
    _warn_of_near_misses(table, reading, chosen, [field for field in fields if field not in given | chosen])
    return {field: chosen[field] for field in known if field in chosen}


def column_for(field: str, columns: list[Column], table: Table) -> Column | None:
    """Return the one column whose header offers the field."""
    offers = _offers(field, columns)
    offers = [column for column in offers if not column.heading.is_later] or offers
    if offers and offers[0].header.startswith("scheduled "):  # ours, written beside the user's own
        return offers[0]
    if len(offers) > 1:
        flags = " or ".join(flag_for(field, column, table) for column in offers)
        names = " and ".join(map(table.name, offers))
        raise InputError(f"the columns {names} could each be the {field}; choose with {flags}")
    return offers[0] if offers else None


def with_units(table: Table, chosen: dict[str, Column], reading: Reading) -> tuple[Table, dict[str, Column]]:
    """Give the columns the units that the user names. That of the duration holds for its cycle time or rate too."""
    units = {field: unit for field, unit in reading.units.items() if field != "changeovers"}
    by_column = {
        column: units["setup"] for column in table.columns if "setup" in units and column.heading.field == "setup"
    }
    for field, unit in units.items():
        stand_ins = ("duration", "cycle_time", "rate") if field in ("duration", "cycle_time") else (field,)
        if column := next((chosen[name] for name in stand_ins if name in chosen), None):
            by_column[column] = unit
        elif field != "setup" or not any(column.heading.field == field for column in table.columns):
            raise InputError(
                f"--unit {field}={unit}: no column is read as {field}; name it with --column {field}=HEADER"
            )
    new = {column: replace(column, unit=unit) for column, unit in by_column.items()}
    columns = [new.get(column, column) for column in table.columns]
    return replace(table, columns=columns), {field: new.get(column, column) for field, column in chosen.items()}


def due_date_flag(table: Table, chosen: Mapping[str, Column]) -> str | None:
    """Return the flags that would give the jobs due dates, if a column could serve."""
    free = table.unused(chosen)
    alike = [it for it in free if (it.heading.field or resembles(it.header)) in ("due", "deadline")]
    alike += [chosen["deadline"]] if "deadline" in chosen else []
    return " or ".join(flag_for("due", column, table) for column in alike) or None


def describe_columns(table: Table, chosen: dict[str, Column]) -> str:
    read = ", ".join(f"{table.name(column)} as {field}" for field, column in chosen.items())
    ignored = ", ".join(map(table.name, table.unused(chosen)))
    return f"Columns read: {read}" + f"; ignored: {ignored}" * bool(ignored)


def flag_for(field: str, column: Column, table: Table) -> str:
    return f"--column {field}={header_in_flag(column, table)}"


def header_in_flag(column: Column, table: Table) -> str:
    repeated = sum(same_header(other.header, column.header) for other in table.columns) > 1
    return column.number if repeated or not column.header else shlex.quote(column.header)


def _offers(field: str, columns: list[Column]) -> list[Column]:
    offers = [column for column in columns if column.heading.field == field and not _is_mass(column)]
    offers = [column for column in offers if column.heading.kind != "vague"] or offers
    if field in ("job", "start", "end"):
        offers.sort(key=lambda column: (column.heading.is_later, column.heading.rank))
    return offers


def _names(free: list[Column], usable: list[Column], *, needed: bool) -> Column | None:
    """Choose by header, unless that column is empty or repeats itself and another tells the jobs apart."""
    offers = _offers("job", usable)
    if names := next(filter(_tells_jobs_apart, offers), None):
        return names
    headed = [column for column in free if column.heading.field == "job" and _tells_jobs_apart(column)]
    unknown = (column for column in free if not column.heading.field or column not in usable)
    labels = next((it for it in unknown if _holds_labels(it) and not resembles(it.header, later=False)), None)
    if not offers:
        return labels or (headed[0] if headed and needed else None)
    if headed:
        return headed[0]
    offers = [column for column in offers if not is_blank(column.cells)]
    # One name used twice under "job" is a mistake to report. Under "Product" or "Lot", it is none.
    if offers and not (mentions(offers[0].header) & {"product", "lot"} or _mostly_repeats(offers[0])):
        return offers[0]
    first = free[0] if not free[0].heading.field and not resembles(free[0].header) else None
    is_key = first and first.line == 0 and all(text_of(cell).isdecimal() for cell in first.cells)
    return labels or (first if first and is_key and _tells_jobs_apart(first) else next(iter(offers), None))


def _mostly_repeats(column: Column) -> bool:
    return 2 * len(set(map(text_of, column.cells))) <= len(column.cells)


def _is_mass(column: Column) -> bool:
    return column.heading.field == "weight" and bool(_MASS.search(column.heading.remark))


def _tells_jobs_apart(column: Column) -> bool:
    names = set(texts_of(column.cells))
    return len(names) == len(column.cells) and "" not in names


def _holds_labels(column: Column) -> bool:
    wordy = all(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in column.cells)
    return (wordy or (not column.header and column.line == 0)) and _tells_jobs_apart(column)


def _warn_of_near_misses(table: Table, reading: Reading, chosen: dict[str, Column], missing: list[str]) -> None:
    for column in table.unused(chosen):
        field = column.heading.field or resembles(column.header)
        as_weight = flag_for("weight", column, table)
        if field == "priority" and "weight" in missing:
            why = f"a priority may count up or down. If a larger number matters more, use {as_weight}"
        elif field == "successors" and "predecessors" in missing:
            why = "list each job's predecessors in its place"
        elif field in missing and _is_mass(column):
            why = f"it seems to be a mass. If it says how much a job matters, use {as_weight}"
        elif field in missing and field not in ("job", "duration"):
            doubt = "we cannot be sure of its header" if column.heading.field else "its header is not one that we know"
            why = f"{doubt}. To read it, use {flag_for(field, column, table)}"
        elif "weight" in missing and mentions(column.header) & {"worth", "cost"} and holds_amounts(column):
            why = f"every job has a weight of 1. If it says how much a job matters, use {as_weight}"
        else:
            continue
        reading.warnings.append(f"the column {column.header!r} is ignored: {why}")


def holds_amounts(column: Column) -> bool:
    """Whether most of the first cells that are filled hold a number, perhaps with a sign of money or a unit."""
    texts = [text_of(cell) for cell in islice((cell for cell in column.cells if cell not in ("", "-")), 200)]
    return 2 * sum(bool(_AMOUNT.match(text)) for text in texts) >= len(texts) > 0

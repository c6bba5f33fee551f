"""What each column of a table of shifts holds."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from onemachine.io.cells import Cell, Grid, text_of, turned
from onemachine.io.machine.roster import Day
from onemachine.io.machine.shift_text import entries_in
from onemachine.io.machine.time_table import holds_dates, side_of, table_under
from onemachine.io.tables.header_search import looks_numeric
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.words import meanings_of, mentions, unit_mentioned
from onemachine.problem.errors import InputError

_RANGE = re.compile(r"\d[^\d]{0,9}?(?:[-\u2010-\u2015~〜]|\.\.| to | bis ) ?\d")


def table_of_shifts(grid: Grid) -> Table | None:
    """Take the table upright or sideways, preferring the way that has a start and an end."""
    tables = [table_under(grid, _merit)]
    if sideways := table_under(replace(grid, rows=turned(grid.rows)), _merit):
        tables.append(replace(sideways, grid=grid, transposed=True))
    usable = [(table, roles) for table in tables if table and _has_hours(roles := roles_in(table))]
    return max(usable, key=lambda offer: bool(offer[1]["start"]))[0] if usable else None


def _merit(headers: list[str]) -> int:
    known = sum(bool(mentions(header) & {"day", "start", "end", "break"} or weekdays_in(header)) for header in headers)
    return known * (len(headers) > 1)


def weekdays_in(text: str) -> list[Day]:
    try:
        entries = entries_in(text, None) if text and not any(map(str.isdigit, text)) else []
    except InputError:
        return []
    return [day for entry in entries for day in entry.days if not entry.has_hours]


def is_switch(cell: Cell) -> bool:
    return cell == "" or switch_in(cell) is not None


def switch_in(cell: Cell) -> bool | None:
    text = text_of(cell).replace(",", ".")
    with suppress(ValueError):
        return {0.0: False, 1.0: True}.get(float(text))
    if text in ("✓", "✔") or meanings_of(text) & {"yes", "open"}:
        return True
    return False if text == "-" or meanings_of(text) & {"no", "closed"} else None


def roles_in(table: Table) -> dict[str, list[Column]]:
    roles: dict[str, list[Column]] = defaultdict(list)
    for column in table.columns:
        roles[_role(column)].append(column)
    for side, role in (("start", "date"), ("end", "last date")):  # "valid from" and "valid to", beside the hours
        days = [it for it in roles[side] if holds_dates(it) and not any(":" in text_of(cell) for cell in it.cells)]
        if days and (len(days) < len(roles[side]) or roles["hours"] or roles["weekday"]):
            roles[role] += days
            roles[side] = [column for column in roles[side] if column not in days]
    if roles["start"] and (roles["end"] or roles["length"]):  # then "Early (6-14)" is only a name
        roles["hours"] = []
    return roles


def _role(column: Column) -> str:
    said, side, texts = mentions(column.header), side_of(column.header), column.texts
    is_timed = any(map(looks_numeric, texts))
    has_ranges = _holds_ranges(column)
    are_switches = not any(":" in text for text in texts) and 2 * sum(map(is_switch, texts)) >= len(texts)
    if weekdays_in(column.header) and not any(map(weekdays_in, texts)):
        return "weekday"
    if is_timed and ("break" in said or ("closed" in said and (side or has_ranges) and not are_switches)):
        return "breaks" if has_ranges else f"break {side or 'length'}"
    if (
        said & {"open", "closed"}
        and (are_switches or not is_timed)
        and not has_ranges
        and not any(map(weekdays_in, texts))
    ):
        return "closed" if "closed" in said else "open"
    if holds_dates(column):
        is_day = "day" in said and side and not any(":" in text for text in texts)
        return {"start": "date", "end": "last date"}[side] if is_day and side else side or "date"
    if side and is_timed and not has_ranges:
        return side
    if has_ranges:
        return "hours"
    if is_timed and ("length" in said or unit_mentioned(column.header)):
        return "length"
    if "day" in said or 2 * sum(bool(weekdays_in(text)) for text in texts) > len(texts):
        return "last day" if side == "end" else "day"
    return "kind" if "kind" in said else "other"


def _holds_ranges(column: Column) -> bool:
    return not holds_dates(column) and any(map(_RANGE.search, column.texts))


def _has_hours(roles: dict[str, list[Column]]) -> bool:
    has_ranges = any(map(_holds_ranges, roles["weekday"]))
    return bool(roles["hours"] or has_ranges or (roles["start"] and (roles["end"] or roles["length"])))

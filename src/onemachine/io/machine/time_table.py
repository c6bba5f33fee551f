"""What tables of shifts and of closed time share: columns of days, starts and ends."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time, timedelta

from onemachine.io.cells import Cell, Grid, filled, filled_lines, is_blank, text_of, top_lines
from onemachine.io.clock import UNITS, unit_named
from onemachine.io.fields.values import Bad, parse_columns
from onemachine.io.jobs.totals import TOTAL
from onemachine.io.machine.roster import DAY
from onemachine.io.machine.sheets import Sheet
from onemachine.io.tables.header_search import looks_numeric
from onemachine.io.tables.table import Column, Table, columns_of
from onemachine.io.text.dates import possible_dates, time_of_day
from onemachine.io.text.quantities import Span
from onemachine.io.text.words import mentions, unit_mentioned
from onemachine.problem.errors import InputError

_NUMBER = re.compile(r"\d{5,7}(\.\d+)?")


def table_under(grid: Grid, merit: Callable[[list[str]], int]) -> Table | None:
    """Cut out the table under the row whose texts have the most merit as a header, if any has some."""
    texts = {line: filled(grid.rows[line]) for line in top_lines(grid.rows)}
    # A row of data may mention days and breaks too, but it holds a time or a date.
    merits = {line: merit(cells) for line, cells in texts.items() if not any(map(looks_numeric, cells))}
    top = max(merits, key=merits.__getitem__, default=None)
    return table_of(grid, top) if top is not None and merits[top] else None


def table_of(grid: Grid, top: int | None) -> Table:
    """Take the rows under the header in line `top`, or all rows."""
    header = [] if top is None else grid.rows[top]
    lines = filled_lines(grid.rows, 0 if top is None else top + 1)
    lines = [line for line in lines if grid.rows[line] != header and not _holds_totals(grid.rows[line])]
    columns = columns_of(grid.rows, lines, header)
    return Table(grid, [_with_dates(column, grid) for column in columns if not is_blank(column.cells)], lines, False)


def _holds_totals(row: list[Cell]) -> bool:
    return bool(TOTAL.match(text_of(filled(row)[0]))) and not any(map(is_date, row))


def _with_dates(column: Column, grid: Grid) -> Column:
    """Under a date's header, a number such as 46468 is a spreadsheet's count of days."""
    if mentions(column.header).isdisjoint({"day", "start", "end"}):
        return column
    counts = (_NUMBER.fullmatch(text_of(cell).replace(",", ".")) for cell in column.cells)
    cells = [
        grid.date_of(float(count[0])) if count and grid.is_day_number(float(count[0])) else cell
        for count, cell in zip(counts, column.cells, strict=True)
    ]
    return replace(column, cells=cells)


def side_of(header: str) -> str | None:
    """Return "start" or "end". In "heure de fin", the "de" is no start."""
    for text in (header, header.rpartition(" ")[2]):
        if len(sides := mentions(text) & {"start", "end"}) == 1:
            return min(sides)
    return None


def is_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return 6 <= len(cell) <= 100 and bool(possible_dates(cell))
    return hasattr(cell, "year") and cell.year > 1904


def holds_dates(column: Column) -> bool:
    return any(map(is_date, column.cells))


def dates_in(table: Table, columns: list[Column], sheet: Sheet) -> dict[Column, list[datetime | None]]:
    """Read all columns at once, so that one date can show the order of day and month in the others."""
    dated = {str(it.line): Column(it.header, [c if is_date(c) else "" for c in it.cells], it.line) for it in columns}
    values = parse_columns(table, dated, sheet.reading)
    for column in columns:
        for row, value in enumerate(values[str(column.line)]):
            if isinstance(value, Bad):
                raise InputError(f"{table.place(column, row)}: {text_of(column.cells[row])!r:.40} {value.why}")
    return {column: values[str(column.line)] for column in columns}


def unit_of(column: Column) -> str | None:
    """A column headed Days holds lengths, and one headed Day does not."""
    plural = unit_named(column.header) if column.header.endswith(("s", "e")) else None
    return unit_mentioned(column.header) or ("days" if plural == "days" else None)


def lengths_in(table: Table, column: Column, sheet: Sheet) -> list[timedelta | None]:
    unit = unit_of(column)
    lengths: list[timedelta | None] = []
    for row, value in enumerate(parse_columns(table, {"length": column}, sheet.reading)["length"]):
        with table.at(column, row):
            if isinstance(value, int | float) and value and not unit:
                raise InputError(f"{value:g} has no unit; put it in the header, as in '{column.header} (hours)'")
            if isinstance(value, int | float) and abs(value) < 1e6:
                value = Span(UNITS[unit or "hours"] * value)
            if value is not None and not (isinstance(value, Span) and timedelta() <= value.length <= 3660 * DAY):
                raise InputError(f"{text_of(column.cells[row])!r:.40} is not a length of time")
            lengths.append(value and value.length)
    return lengths


def time_in(cell: Cell) -> timedelta:
    """Return a cell's time of day. A number is an hour, as in 6 or 14.5, or a time without its colon, as in 1430."""
    found: timedelta | None = None
    if isinstance(cell, time):
        found = timedelta(hours=cell.hour, minutes=cell.minute, seconds=round(cell.second + cell.microsecond / 1e6))
    elif isinstance(cell, timedelta):
        found = cell
    elif isinstance(cell, str) and (found := time_of_day(cell)) is not None:
        return found
    elif not isinstance(cell, bool) and (text := text_of(cell).replace(",", ".")).replace(".", "", 1).isdecimal():
        if 0 < (number := float(text)) < 1:
            raise InputError(f"{text} may be a part of an hour or of a day; write it as hh:mm")
        found = timedelta(hours=number) if number <= 24 else time_of_day(text)
    if found is None or not timedelta() <= found <= 2 * DAY:
        raise InputError(f"{text_of(cell)!r:.40} is not a time of day")
    return found


def warn_of_machines(table: Table, sheet: Sheet) -> None:
    for column in table.columns:
        if "machine" in mentions(column.header) and len(column.texts) > 1:
            sheet.warn(f"{table.name(column)} names several machines, and all their rows are read; keep those of one")

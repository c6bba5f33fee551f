"""Finding the table among the cells: its sheet, its header, and which way it runs."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import NamedTuple

from onemachine.io.clock import unit_named
from onemachine.io.grid import Cell, Grid, check_size, is_blank, text_of
from onemachine.io.headers import Heading, heading
from onemachine.io.reading import Reading
from onemachine.problem.errors import InputError, unknown_name

ROWS_SEARCHED = 100
_NUMERIC = re.compile(r"[-+.,]?\d")


@dataclass(frozen=True, eq=False)
class Column:
    """One cell for each job. `line` is its index in the grid, and `title` its header before any row of units."""

    header: str
    cells: list[Cell]
    line: int = 0
    title: str = ""

    @property
    def heading(self) -> Heading:
        return heading(self.header)


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: list[Column]
    lines: list[int]  # each job's index in the grid
    transposed: bool

    def job_place(self, job: int) -> str:
        return (self.grid.column_name if self.transposed else self.grid.row_name)(self.lines[job])

    def column_place(self, column: Column) -> str:
        return (self.grid.row_name if self.transposed else self.grid.column_name)(column.line)

    def place(self, column: Column, job: int) -> str:
        return f"{self.job_place(job)}, {self.column_place(column)}" + f" ({column.header})" * bool(column.header)

    def name(self, column: Column) -> str:
        return repr(column.header) if column.header else self.column_place(column)


class Header(NamedTuple):
    merit: tuple[float, ...]
    line: int
    transposed: bool


def same_header(given: object, header: str) -> bool:
    return text_of(given).casefold().split() == header.casefold().split()


def find_header(rows: list[list[Cell]], reading: Reading, needed: str) -> Header | None:
    """Return the row, or else the column, that reads most like a header with the `needed` field."""
    top = list(islice(((line, row) for line, row in enumerate(rows) if not is_blank(row)), ROWS_SEARCHED))
    sideways = zip_longest(*(row[:ROWS_SEARCHED] for _, row in top), fillvalue="")
    candidates = [Header(_merit(row[:1000], reading, needed), line, False) for line, row in top]
    candidates += [Header(_merit(list(column), reading, needed), line, True) for line, column in enumerate(sideways)]
    return max((header for header in candidates if header.merit), key=lambda header: header.merit, default=None)


def _merit(cells: list[Cell], reading: Reading, needed: str) -> tuple[float, ...]:
    """Words count before symbols, as jobs may well be named D, P and R."""
    filled = [cell for cell in cells if cell != ""]
    texts = [cell for cell in filled if isinstance(cell, str) and not _NUMERIC.match(cell)]
    found = [known for known in map(heading, texts) if known.field]
    for field, given in reading.columns.items():
        if given and any(same_header(given, text_of(cell)) for cell in filled):
            found.append(Heading(field))
    fields = {known.field for known in found}
    if needed not in fields and not (
        str(reading.columns.get(needed)).startswith("#") and len(texts) == len(filled) > 0
    ):
        return ()
    words = {known.field for known in found if known.kind == "word"}
    return len(fields) > 1 or len(texts) == len(filled), len(words), len(fields) / len(filled)


def find_table(grids: list[Grid], reading: Reading, needed: str) -> Table:
    headers = [(grid, header) for grid in grids if (header := find_header(grid.rows, reading, needed))]
    if not headers:
        raise InputError(_no_header(grids, reading, needed))
    if len(headers) > 1:  # a sheet of notes may mention a duration too
        headers = [pair for pair in headers if pair[1].merit[0] and _holds_numbers(*pair)] or headers
    if len(headers) > 1:
        sheets = ", ".join(repr(grid.sheet) for grid, _ in headers)
        raise InputError(f"the sheets {sheets} each hold a table of jobs; choose one with {reading.sheet_flag}")
    grid, header = headers[0]
    if len(grids) > 1:
        reading.notes.append(f"The table is on the sheet {grid.sheet!r}")
    if header.transposed:
        reading.notes.append("The table is read sideways, with one job in each column")
    return _cut_out(grid, header)


def _holds_numbers(grid: Grid, header: Header) -> bool:
    below = grid.rows if header.transposed else grid.rows[header.line + 1 :]
    return any(cell != "" and _NUMERIC.match(str(cell)) for row in below for cell in row)


def _no_header(grids: list[Grid], reading: Reading, needed: str) -> str:
    top = [[text_of(cell) for cell in row if cell != ""] for grid in grids for row in grid.rows[:ROWS_SEARCHED]]
    likeliest = max(top, key=lambda row: sum(not _NUMERIC.match(text) for text in row), default=[])[:30]
    if not likeliest:
        return "there are no jobs: the table is empty"
    if given := reading.columns.get(needed):
        return unknown_name("column", given, likeliest)
    found = ", ".join(f"{text!r:.40}" for text in likeliest)
    return f"there is no {needed} column among {found}; name it with --column {needed}=HEADER"


def _cut_out(grid: Grid, header: Header) -> Table:
    rows = grid.rows
    check_size(cells=len(rows) * max(map(len, rows)))
    if header.transposed:
        rows = list(map(list, zip_longest(*rows, fillvalue="")))
    lines = [line for line in range(header.line + 1, len(rows)) if not is_blank(rows[line])]
    check_size(rows=len(lines))
    titles = [" ".join(text_of(cell).split()) for cell in rows[header.line]]
    headers = titles
    if lines and (units := _units(rows[lines[0]], titles)):
        headers = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, units, strict=True)]
        del lines[0]
    if not lines:
        raise InputError("there are no jobs: the table has a header and nothing else")
    _refuse_long_rows(grid, [(line, rows[line]) for line in lines if len(rows[line]) > len(titles)], len(titles), lines)
    cells = zip_longest(titles, *(rows[line] for line in lines), fillvalue="")
    columns = [
        Column(text, list(column[1:]), line, title)
        for line, (text, title, column) in enumerate(zip(headers, titles, cells, strict=False))
    ]
    return Table(grid, [item for item in columns if item.header or not is_blank(item.cells)], lines, header.transposed)


def _units(row: list[Cell], titles: list[str]) -> list[str] | None:
    """Return the units, if this row under the header holds units in place of a job."""
    texts = [text_of(cell).strip("()[] -") for cell in row[: len(titles)]] + [""] * (len(titles) - len(row))
    named = (text for text, title in zip(texts, titles, strict=True) if heading(title).field != "job")
    return texts if any(map(unit_named, named)) and not any(map(_NUMERIC.match, texts)) else None


def _refuse_long_rows(grid: Grid, long_rows: list[tuple[int, list[Cell]]], width: int, lines: list[int]) -> None:
    # An unquoted 2,5 shifts the cells after it, even if only an empty one falls off the end.
    uneven = grid.separator == "," and (len(long_rows) < len(lines) or len({len(row) for _, row in long_rows}) > 1)
    if bad := [(line, row) for line, row in long_rows if uneven or not is_blank(row[width:])]:
        others = f" (and so for {', '.join(grid.row_name(line) for line, _ in bad[1:20])})" if bad[1:] else ""
        raise InputError(
            f"{grid.row_name(bad[0][0])} has {len(bad[0][1])} cells, but the header has {width}{others}; put quotation "
            f"marks around any cell that holds {grid.separator!r}, or give the right --separator"
        )


def without_last_job(table: Table) -> Table:
    columns = [replace(column, cells=column.cells[:-1]) for column in table.columns]
    return replace(table, columns=columns, lines=table.lines[:-1])

"""The table of jobs, cut out of the sheet that holds it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest

from onemachine.io.cells import Cell, Grid, check_size, is_blank, text_of
from onemachine.io.clock import unit_named
from onemachine.io.context import Reading
from onemachine.io.headers import Heading, heading
from onemachine.io.layout import ROWS_SEARCHED, Header, find_header, looks_numeric
from onemachine.problem.errors import InputError, unknown_name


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


def find_table(grids: list[Grid], reading: Reading, needed: str) -> Table:
    headers = [(grid, header) for grid in grids if (header := find_header(grid.rows, reading, needed))]
    if not headers:
        raise InputError(_no_header(grids, reading, needed))
    if len(headers) > 1:  # a sheet of notes may mention a duration too
        headers = [(grid, header) for grid, header in headers if _is_table(grid, header)] or headers
    if len(headers) > 1:
        sheets = ", ".join(repr(grid.sheet) for grid, _ in headers)
        raise InputError(f"the sheets {sheets} each hold a table of jobs; choose one with {reading.sheet_flag}")
    grid, header = headers[0]
    if len(grids) > 1:
        reading.notes.append(f"The table is on the sheet {grid.sheet!r}")
    if header.transposed:
        reading.notes.append("The table is read sideways, with one job in each column")
    return _cut_out(grid, header, reading)


def _is_table(grid: Grid, header: Header) -> bool:
    """Whether to count this beside another sheet. A table with many bad durations must not lose to a sound one."""
    merit = header.merit
    if merit.has_two_words and not header.transposed:
        return any(looks_numeric(cell) for row in grid.rows[header.line + 1 :] for cell in row)
    return merit.heads_numbers and merit.is_all_labels and (merit.words > 0 or merit.share_known > 0.5)


def _no_header(grids: list[Grid], reading: Reading, needed: str) -> str:
    top = [[text_of(cell) for cell in row if cell != ""] for grid in grids for row in grid.rows[:ROWS_SEARCHED]]
    likeliest = max(top, key=lambda row: sum(not looks_numeric(text) for text in row), default=[])[:30]
    if not likeliest:
        return "there are no jobs: the table is empty"
    if needed != "job" and (given := reading.columns.get(needed)):
        return unknown_name("column", given, likeliest)
    found = ", ".join(f"{text!r:.40}" for text in likeliest)
    remedy = 'head it "job"' if needed == "job" else f"name it with --column {needed}=HEADER"
    return f"there is no {needed} column among {found}; {remedy}"


def _cut_out(grid: Grid, header: Header, reading: Reading) -> Table:
    rows = grid.rows
    check_size(cells=len(rows) * max(map(len, rows)))
    if header.transposed:
        rows = list(map(list, zip_longest(*rows, fillvalue="")))
    if not all(map(is_blank, rows[: header.line])):
        place = (grid.column_name if header.transposed else grid.row_name)(header.line)
        reading.notes.append(f"The header is in {place}, and what comes before it is skipped")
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
    return texts if not any(texts) or (any(map(unit_named, named)) and not any(map(looks_numeric, texts))) else None


def _refuse_long_rows(grid: Grid, long_rows: list[tuple[int, list[Cell]]], width: int, lines: list[int]) -> None:
    # An unquoted 2,5 shifts the cells after it, even if only an empty one falls off the end.
    uneven = grid.separator == "," and (len(long_rows) < len(lines) or len({len(row) for _, row in long_rows}) > 1)
    if bad := [(line, row) for line, row in long_rows if uneven or not is_blank(row[width:])]:
        others = f" (and so for {', '.join(grid.row_name(line) for line, _ in bad[1:20])})" if bad[1:] else ""
        raise InputError(
            f"{grid.row_name(bad[0][0])} has {len(bad[0][1])} cells, but the header has {width}{others}; put quotation "
            f"marks around any cell that holds {grid.separator!r}, or give the right --separator"
        )

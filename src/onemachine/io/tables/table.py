"""The table of jobs, cut out of the sheet that holds it."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import compress

from onemachine.io.cells import (
    ROWS_SEARCHED,
    Cell,
    Grid,
    Rows,
    check_size,
    filled,
    filled_lines,
    is_blank,
    key_of,
    text_of,
    turned,
)
from onemachine.io.clock import unit_named
from onemachine.io.context import Reading
from onemachine.io.tables.extent import first_table_only, headerless_lines, refuse_long_rows
from onemachine.io.tables.header_search import HeaderLine, find_header, is_by_number, looks_numeric, same_header
from onemachine.io.text.headers import Heading, heading
from onemachine.problem.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class Column:
    """One cell for each job. `line` is its index in the grid, and `title` its header before any row of units."""

    header: str
    cells: list[Cell]
    line: int = 0
    title: str = ""
    unit: str | None = None  # given by the user
    source: str = ""  # where its cells were looked up, by those at `line`

    @property
    def heading(self) -> Heading:
        found = heading(self.header)
        return found._replace(unit=self.unit) if self.unit else found

    @property
    def texts(self) -> set[str]:
        """What its filled cells show."""
        return set(map(text_of, self.cells)) - {""}

    @property
    def number(self) -> str:
        """By which a flag can name it."""
        return f"#{self.line + 1}"


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: list[Column]
    lines: list[int]  # each job's index in the grid
    transposed: bool
    takes_later_words: bool = False

    def job_place(self, job: int) -> str:
        return (self.grid.column_name if self.transposed else self.grid.row_name)(self.lines[job])

    def column_place(self, column: Column) -> str:
        return (self.grid.row_name if self.transposed else self.grid.column_name)(column.line)

    def place(self, column: Column, job: int) -> str:
        if column.source:
            return f"{self.job_place(job)}, its product's {column.header!r} on {column.source}"
        return f"{self.job_place(job)}, {self.column_place(column)}" + f" ({column.header})" * bool(column.header)

    @contextmanager
    def at(self, column: Column, row: int) -> Iterator[None]:
        """Name the cell in any error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(column, row)}: {error}") from None

    def name(self, column: Column) -> str:
        return repr(column.header) if column.header else self.column_place(column)

    def unused(self, chosen: Mapping[str, Column], *, but: str = "") -> list[Column]:
        """Return the columns that hold none of the chosen fields, `but` one that can serve twice."""
        return [column for column in self.columns if column is chosen.get(but) or column not in chosen.values()]

    def keeping(self, is_kept: Sequence[bool]) -> Table:
        columns = [replace(column, cells=list(compress(column.cells, is_kept))) for column in self.columns]
        return replace(self, columns=columns, lines=list(compress(self.lines, is_kept)))


def columns_of(rows: Rows, lines: list[int], header: Sequence[Cell] = ()) -> list[Column]:
    """Return the cells in these lines as columns, each under its cell of the header."""
    titles = [" ".join(text_of(cell).split()) for cell in header]
    columns = turned([titles, *(rows[line] for line in lines)])
    return [Column(cells[0], cells[1:], line, cells[0]) for line, cells in enumerate(columns)]


def find_table(grids: list[Grid], reading: Reading, needed: str) -> Table:
    """Return the table that has the `needed` field, with the rows that `only` asks for."""
    headers = [(grid, header) for grid in grids if (header := find_header(grid.rows, reading, needed))]
    if not headers:
        return only_rows(_without_header(grids, reading, needed), reading, must_apply=True)
    found = headers
    # A sheet of notes may mention a duration too, and one of products may hold the time for each piece.
    for is_better in (_is_table, lambda _, header: not header.is_later, _lists_orders, _needs_products):
        headers = [(grid, header) for grid, header in headers if is_better(grid, header)] or headers
    if len(headers) > 1:
        sheets = ", ".join(repr(grid.sheet) for grid, _ in headers)
        raise InputError(f"the sheets {sheets} each hold a table of jobs; choose one with {reading.sheet_flag}")
    grid, header = headers[0]
    for other in (other for other, its in found if other is not grid and _lists_orders(other, its)):
        if "quantity" not in _fields_in(grid, header):
            flag = f"{reading.sheet_flag} {shlex.quote(other.sheet or '')}"
            reading.warnings.append(f"the sheet {other.sheet!r} is not read; if it holds the jobs, give {flag}")
    if len(grids) > 1:
        reading.notes.append(f"The table is on the sheet {grid.sheet!r}")
    if header.transposed:
        reading.notes.append("The table is read sideways, with one job in each column")
    return only_rows(cut_out(grid, header, reading), reading, must_apply=needed == "duration")


def column_called(header: object, table: Table, flag: str = "--column") -> Column:
    columns = table.columns
    found = [column for column in columns if header == column.header]
    found = found or [
        column for column in columns if any(same_header(header, t) for t in (column.header, column.title))
    ]
    found = found or [column for column in columns if header == column.number]
    if not found:
        names = (column.header or column.number for column in columns)
        raise InputError(f"{flag}: {unknown_name('column', header, names)}")
    if len(found) > 1:
        numbers = " or ".join(column.number for column in found)
        raise InputError(f"{flag}: {len(found)} columns are headed {header!r}; give {numbers} in its place")
    return found[0]


def only_rows(table: Table, reading: Reading, *, must_apply: bool) -> Table:
    """Keep the rows that `only` asks for. A plan, or a table of products, need not have its columns."""
    for header, given in reading.only.items():
        if not must_apply and not any(same_header(header, column.header) for column in table.columns):
            continue
        column, texts = column_called(header, table, "--only"), given if isinstance(given, list | tuple) else [given]
        keys, wanted = list(map(key_of, column.cells)), set(map(key_of, texts))
        if absent := [text for text in texts if key_of(text) not in keys]:
            choices = list(dict.fromkeys(map(text_of, column.cells)))[:2000]
            raise InputError(f"--only: in {table.name(column)}, {unknown_name('value', absent[0], choices)}")
        if "" in keys and "" not in wanted and must_apply:
            place = table.job_place(keys.index(""))
            reading.warnings.append(f"--only leaves out the rows where {table.name(column)} is empty, such as {place}")
        kept = [key in wanted for key in keys]
        values = " or ".join(repr(text_of(text)) for text in texts)
        reading.notes.append(
            f"Only the {sum(kept):,} of {len(kept):,} rows with {values} in {table.name(column)} count"
        )
        table = table.keeping(kept)
    return table


def _fields_in(grid: Grid, header: HeaderLine) -> set[str | None]:
    rows = grid.rows
    cells = [cell for row in rows for cell in row[header.line :][:1]] if header.transposed else rows[header.line]
    return {heading(text_of(cell)).field for cell in cells[:1000]}


def _lists_orders(grid: Grid, header: HeaderLine) -> bool:
    return header.is_later and "quantity" in _fields_in(grid, header)


def _needs_products(grid: Grid, header: HeaderLine) -> bool:
    return _lists_orders(grid, header) and _fields_in(grid, header).isdisjoint({"duration", "cycle_time", "rate"})


def _without_header(grids: list[Grid], reading: Reading, needed: str) -> Table:
    used = [grid for grid in grids if not grid.is_empty]
    is_numbered = any(is_by_number(reading.columns.get(field)) for field in (needed, "quantity"))
    if needed != "duration" or not is_numbered or not used:
        raise InputError(_no_header(grids, reading, needed))
    if len(used) > 1:
        raise InputError(f"no sheet has a header; choose one with {reading.sheet_flag}")
    [grid] = used
    reading.notes.append("The table has no header")
    lines = headerless_lines(grid, reading)
    [(width, _)] = Counter(len(grid.rows[line]) for line in lines).most_common(1)
    refuse_long_rows(grid, grid.rows, lines, width, reading)
    return Table(grid, [column for column in columns_of(grid.rows, lines) if not is_blank(column.cells)], lines, False)


def _is_table(grid: Grid, header: HeaderLine) -> bool:
    """Whether to count this beside another sheet. A table with many bad durations must not lose to a sound one."""
    merit = header.merit
    if merit.has_two_words and not header.transposed:
        return any(looks_numeric(cell) for row in grid.rows[header.line + 1 :] for cell in row)
    return merit.heads_numbers and merit.is_all_labels and (merit.words > 0 or merit.share_known > 0.5)


def _no_header(grids: list[Grid], reading: Reading, needed: str) -> str:
    top = [list(map(text_of, filled(row))) for grid in grids for row in grid.rows[:ROWS_SEARCHED]]
    likeliest = max(top, key=lambda row: sum(not looks_numeric(text) for text in row), default=[])[:30]
    if not likeliest:
        return "there are no jobs: the table is empty"
    first = next((row for row in top if len(row) > 1), likeliest)
    if needed == "duration" and all(any(map(looks_numeric, row)) for row in top if len(row) >= len(first)):
        cells = ", ".join(f"#{place} is {text!r:.20}" for place, text in enumerate(first[:8], 1))
        return (
            "the table has no header; add one, or give the columns by number, as in "
            f"--column duration=#{1 + list(map(looks_numeric, first)).index(True)}. In its first full row, {cells}"
        )
    if needed != "job" and (given := reading.columns.get(needed)):
        return unknown_name("column", given, likeliest)
    found = ", ".join(f"{text!r:.40}" for text in likeliest)
    remedy = 'head it "job"' if needed == "job" else f"name it with --column {needed}=HEADER"
    return f"there is no {needed} column among {found}; {remedy}"


def cut_out(grid: Grid, header: HeaderLine, reading: Reading) -> Table:
    rows = turned(grid.rows) if header.transposed else grid.rows
    if not all(map(is_blank, rows[: header.line])):
        place = (grid.column_name if header.transposed else grid.row_name)(header.line)
        reading.notes.append(f"The header is in {place}, and what comes before it is skipped")
        above = None if header.transposed else find_header(rows[: header.line], reading, "duration")
        if above and not above.transposed and above.merit.has_two_words and above.merit.heads_numbers:
            reading.warnings.append(f"only the second table is read, from {place}; to read the first, remove it")
    lines = filled_lines(rows, header.line + 1)
    check_size(rows=len(lines))
    if not header.transposed:
        lines = first_table_only(grid, header.line, lines, reading)
    titles = rows[header.line]
    if units := _units(rows[lines[0]], titles) if lines else None:
        del lines[0]
    if not lines:
        raise InputError("there are no jobs: the table has a header and nothing else")
    refuse_long_rows(grid, rows, lines, len(titles), reading)
    columns = columns_of(rows, lines, titles)[: len(titles)]
    for line, unit in enumerate(units or ()):
        columns[line] = replace(columns[line], header=columns[line].title + f" ({unit})" * bool(unit))
    columns = [column for column in columns if column.header or not is_blank(column.cells)]
    return Table(grid, columns, lines, header.transposed, header.is_later)


def _units(row: list[Cell], titles: list[Cell]) -> list[str] | None:
    """Return the units, if this row under the header holds units in place of a job."""
    texts = [text_of(cell).strip("()[] -") for cell in row[: len(titles)]] + [""] * (len(titles) - len(row))
    named = (text for text, title in zip(texts, titles, strict=True) if heading(text_of(title)).field != "job")
    return texts if not any(texts) or (any(map(unit_named, named)) and not any(map(looks_numeric, texts))) else None

"""Which rows of a sheet belong to its table."""

from collections import Counter
from itertools import pairwise

from onemachine.io.cells import ROWS_SEARCHED, Cell, Grid, filled, filled_lines, is_blank, text_of
from onemachine.io.context import Reading, some_of
from onemachine.io.tables.header_search import looks_numeric
from onemachine.io.text.headers import heading
from onemachine.io.text.words import mentions
from onemachine.problem.errors import InputError


def headerless_lines(grid: Grid, reading: Reading) -> list[int]:
    """Return the rows of jobs, without any titles or a count of the jobs above them."""
    rows = grid.rows
    lines = filled_lines(rows)
    [(width, _)] = Counter(len(filled(rows[line])) for line in reversed(lines[:ROWS_SEARCHED])).most_common(1)
    for _ in range(min(len(lines) - 1, ROWS_SEARCHED)):
        cells, place = filled(rows[lines[0]]), grid.row_name(lines[0])
        first = text_of(cells[0])
        if first == str(len(lines) - 1) and len(cells) < max(width, 2):
            reading.notes.append(f"The number in {place} counts the jobs")
            if width == 1:
                reading.warnings.append(f"{place} is taken for the number of jobs; if it is a job, put a header above")
        elif len(cells) == 1 < width and first.isdecimal():
            reading.warnings.append(f"{place} seems to count {first} jobs, but {len(lines) - 1:,} rows follow")
        elif len(cells) < width and not any(map(looks_numeric, cells)):
            reading.notes.append(f"The title in {place} is skipped")
        else:
            break
        del lines[0]
    return lines


def first_table_only(grid: Grid, header: int, lines: list[int], reading: Reading) -> list[int]:
    """Stop where a gap is followed by another header. Without a gap, a repeated header only begins a new page."""
    rows = grid.rows
    has_gaps = bool(lines) and lines[-1] - lines[0] >= len(lines)
    for at, (before, line) in enumerate(pairwise(lines), 1) if has_gaps else ():
        if line > before + 1 and _begins_a_table([rows[it] for it in lines[at : at + 4]], rows[header], rows[before]):
            reading.warnings.append(
                f"a second table begins in {grid.row_name(line)} and is not read; if it holds jobs for this machine, "
                "remove the gap and the header between the two"
            )
            lines = lines[:at]
            break
    titles = rows[header]
    if rows.count(titles) > 1 and len(own := [line for line in lines if rows[line] != titles]) < len(lines):
        reading.notes.append("Rows that repeat the header are skipped")
        return own
    return lines


def _begins_a_table(block: list[list[Cell]], header: list[Cell], last_job: list[Cell]) -> bool:
    for titles, row in enumerate(block[:3]):
        cells = filled(row)
        if row == header:
            return True
        if any(map(looks_numeric, cells)):
            return False
        if len(cells) > 1:
            known = sum(bool(heading(cell).field or mentions(cell) - {"first", "to", "no", "aside"}) for cell in cells)
            under_numbers = {cell for cell, above in zip(row, last_job, strict=False) if cell and looks_numeric(above)}
            return titles + 1 < len(block) and (titles > 0 or len(under_numbers) > 1 or 2 * known >= len(cells))
    return False


def refuse_long_rows(grid: Grid, rows: list[list[Cell]], lines: list[int], width: int, reading: Reading) -> None:
    long = [line for line in lines if len(rows[line]) > width]
    bad = [line for line in long if not is_blank(rows[line][width:])]
    if grid.separator == "," and long and (len(long) < len(lines) or len({len(rows[line]) for line in long}) > 1):
        # An unquoted 2,5 shifts the cells after it, even if only an empty one falls off the end.
        if bad or _may_be_shifted([rows[line] for line in lines], width):
            bad = long
        elif 2 * len(long) <= len(lines):
            reading.warnings.append(
                f"{grid.row_name(long[0])} has a comma too many, which is ignored; if it belongs to a cell such as "
                "2,5, put quotation marks around that cell"
            )
    if bad:
        others = f" (and so for {some_of(bad[1:], show=grid.row_name)})" if bad[1:] else ""
        raise InputError(
            f"{grid.row_name(bad[0])} has {len(rows[bad[0]])} cells, but the header has {width}{others}; put quotation "
            f"marks around any cell that holds {grid.separator!r}, or give the right --separator"
        )


def _may_be_shifted(rows: list[list[Cell]], width: int) -> bool:
    """Whether the longer rows have a kind of cell in the last column that the shortest rows never have there."""
    least = max(width, min(map(len, rows)))
    kinds: tuple[set[bool | None], ...] = (set(), set())
    for row in rows:
        last = row[width - 1] if len(row) >= width else ""
        kinds[len(row) > least].add(looks_numeric(last) if last != "" else None)
    short, long = kinds
    only_the_last_is_short = len(rows) > 3 and all(len(row) > least for row in rows[:-1])
    return not only_the_last_is_short and True in long and short != {True}

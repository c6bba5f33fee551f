"""Workbooks: XLSX, and with fewer checks XLS, XLSB and ODS."""

import io
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from onemachine.io.cells import Cell, Grid, Rows, check_size
from onemachine.io.context import Reading
from onemachine.io.formats.books import Book, book_in
from onemachine.io.formats.formulas import Place
from onemachine.io.text.headers import heading
from onemachine.problem.errors import InputError, unknown_name

_FIRST_YEARS = (1900, 1904)  # a workbook counts its days from the start of one of them
_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, LookupError, RuntimeError, ValueError)


def workbook_grids(raw: bytes, reading: Reading, also: Callable[[str], bool] | None = None) -> list[Grid]:
    """Return the sheet that was asked for and the visible ones that pass `also`, or else every visible one."""
    try:
        book, opened = book_in(raw), CalamineWorkbook.from_filelike(io.BytesIO(raw))
        grids = [_grid(book, opened, name) for name in _wanted(opened, reading, also)]
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if isinstance(error, InputError) or not (isinstance(error, _DAMAGE) or "Panic" in type(error).__name__):
            raise
        remedy = "; if it has a password, save it as plain XLSX or CSV" * isinstance(error, CalamineError)
        raise InputError(f"the workbook cannot be opened: {error}{remedy}") from None
    if reading.sheet is None:
        return grids
    return [replace(grid, all_sheets=partial(workbook_grids, raw, replace(reading, sheet=None))) for grid in grids]


def _wanted(book: CalamineWorkbook, reading: Reading, also: Callable[[str], bool] | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if reading.sheet is None:
        return visible
    names = [sheet.name for sheet in sheets]
    if matching := [name for name in names if name.casefold() == str(reading.sheet).casefold()]:
        return matching + [name for name in visible if also and also(name) and name not in matching]
    raise InputError(unknown_name("sheet", reading.sheet, names))


def _cells(sheet: CalamineSheet) -> Rows:
    check_size(cells=sheet.height * sheet.width)
    try:
        rows: Rows = sheet.to_python()
    except OverflowError:
        raise InputError(
            f"the sheet {sheet.name!r} has a cell that is formatted as a time, and too large for one"
        ) from None
    for row in rows:  # in place, as new lists would keep the garbage collector busy
        for place, cell in enumerate(row):
            if type(cell) is str:
                row[place] = cell.strip()
    return rows


def _rows(book: Book, sheet: CalamineSheet) -> Rows:
    """Return the cells, with each length of time as it is stored.

    Under a format such as h:mm, calamine drops the sign and the whole days of anything below one day, and makes a date
    of anything above.
    """
    rows = _cells(sheet)
    book.mend(rows)
    kinds = set(map(type, chain.from_iterable(rows)))
    may_wrap = time in kinds and book.may_wrap_times(sheet.name)
    if not may_wrap and not (kinds & {date, datetime} and any(map(_is_early_date, chain.from_iterable(rows)))):
        return rows
    if (copy := book.unformatted()) is None:
        return rows
    stored = CalamineWorkbook.from_filelike(io.BytesIO(copy)).get_sheet_by_name(sheet.name).to_python()
    return [
        [_as_stored(cell, days) for cell, days in zip(*pair, strict=True)] for pair in zip(rows, stored, strict=True)
    ]


def _is_early_date(cell: Cell) -> bool:
    return isinstance(cell, date) and cell.year in _FIRST_YEARS


def _as_stored(cell: Cell, days: Cell) -> Cell:
    if type(cell) is not time and not _is_early_date(cell):
        return cell
    if not isinstance(days, int | float) or days >= 367:  # stored as text, or truly a date
        return cell
    if days < -timedelta.max.days:
        return f"{days} days"
    length = timedelta(milliseconds=round(days * 86_400_000))
    return cell if length.days == 0 else length


def _overlaid(rows: Rows, corner: Place, texts: Mapping[Place, str]) -> tuple[Rows, Place]:
    """Put the texts in their places, which may lie outside the rows. Also return the new top left corner."""
    far_corner = (corner[0] + len(rows) - 1, corner[1] + len(rows[0]) - 1)
    down, across = zip(corner, far_corner, *texts, strict=True)
    top, left = min(down), min(across)
    height, width = max(down) - top + 1, max(across) - left + 1
    check_size(cells=height * width)
    grown = rows
    if (height, width) != (len(rows), len(rows[0])):
        grown = [[""] * width for _ in range(height)]
        for row, cells in enumerate(rows, corner[0]):
            grown[row - top][corner[1] - left : far_corner[1] - left + 1] = cells
    for (row, column), text in texts.items():
        grown[row - top][column - left] = text
    return grown, (top, left)


def _grid(book: Book, opened: CalamineWorkbook, name: str) -> Grid:
    book.check_extent(name)
    sheet = opened.get_sheet_by_name(name)
    rows, valueless = _rows(book, sheet), book.valueless(name)
    top, left = sheet.start or (0, 0)
    if valueless and rows:
        rows, (top, left) = _overlaid(rows, (top, left), valueless)
    width = len(rows[0]) if rows else 0
    for (first_row, first_column), (last_row, last_column) in book.merged(sheet):
        block = rows[first_row - top : last_row - top + 1] if first_row >= top and first_column >= left else []
        if block and first_column - left < width:
            _spread(block, range(first_column - left, min(last_column - left + 1, width)))
    return Grid(
        rows, name, first_row=top + 1, first_column=left, hides_errors=book.hides_errors, day_zero=book.day_zero
    )


def _spread(block: Rows, columns: range) -> None:
    """Give every job under a merged cell its value, which the file stores only in the first."""
    value = block[0][columns[0]]
    if isinstance(value, str):
        columns = columns[: 0 if heading(value).field else 1]  # headers and titles are merged only for their looks
    for row in block:
        for column in columns:
            row[column] = value

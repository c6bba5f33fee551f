"""XLSX workbooks."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from onemachine.io.grid import Cell, Grid, check_size
from onemachine.io.headers import heading
from onemachine.io.reading import Reading
from onemachine.problem.errors import InputError, unknown_name

_ERROR = re.compile(rb"""t=["']e["']""")
_UNCALCULATED = re.compile(rb"(?:</(?:\w+:)?f>|<f\b[^<>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>|</(?:\w+:)?c>)")
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*>""")


def workbook_grids(raw: bytes, reading: Reading) -> list[Grid]:
    """Return the sheet that was asked for, or else every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_size(size=sum(part.file_size for part in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("this is not an XLSX workbook; save it as XLSX or CSV")
            if damaged := archive.testzip():  # which also holds each part to the size that it declares
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            book, parts = CalamineWorkbook.from_filelike(io.BytesIO(raw)), _sheet_parts(archive)
            # Programs that cannot calculate store 0 for each formula, and ask for a calculation on opening.
            stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            grids = []
            for name in _wanted(book, reading):
                _check_extent(xml := archive.read(parts[name]))
                grids.append(_grid(book.get_sheet_by_name(name), _valueless_cells(xml, stale=stale)))
            return grids
    except (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, KeyError, RuntimeError) as error:
        raise InputError(f"the workbook cannot be opened: {error}") from None


def _wanted(book: CalamineWorkbook, reading: Reading) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if reading.sheet is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    if matching := [name for name in names if name.casefold() == str(reading.sheet).casefold()]:
        return matching
    raise InputError(unknown_name("sheet", reading.sheet, names))


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {sheet.attrib["name"]: targets[link] for sheet in sheets for key, link in sheet.items() if "}id" in key}


def _check_extent(xml: bytes) -> None:
    """Refuse before calamine lays out the whole rectangle, which one far-off cell can make vast."""
    rows = xml.count(b"</row>")
    check_size(rows=rows - 1, cells=xml.count(b"</c>"))
    last = _CELL.match(xml, max(0, xml.rfind(b"<c ")))
    if last and int(last[2]) > 10 * rows:
        filled = [_position(cell) for cell in _CELL.finditer(xml) if not cell[0].endswith(b"/>")]
        check_size(cells=math.prod(max(axis) - min(axis) + 1 for axis in zip(*filled, strict=True)))


def _position(cell: re.Match[bytes]) -> tuple[int, int]:
    column = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(cell[1])))
    return int(cell[2]) - 1, column - 1


def _grid(sheet: CalamineSheet, valueless: Iterator[tuple[int, int, str]]) -> Grid:
    check_size(cells=sheet.height * sheet.width)
    top, left = sheet.start or (0, 0)
    rows: list[list[Cell]] = [
        [cell.strip() if type(cell) is str else cell for cell in row] for row in sheet.to_python()
    ]
    for row, column, text in valueless:
        if 0 <= row - top < len(rows) and 0 <= column - left < sheet.width:
            rows[row - top][column - left] = text
    for (first_row, first_column), (last_row, last_column) in sheet.merged_cell_ranges or ():
        block = rows[first_row - top : last_row - top + 1] if first_row >= top and first_column >= left else []
        if block and first_column - left < sheet.width:
            _spread(block, range(first_column - left, min(last_column - left + 1, sheet.width)))
    return Grid(rows, sheet=sheet.name, first_row=top + 1, first_column=left)


def _spread(block: list[list[Cell]], columns: range) -> None:
    """Give every job under a merged cell its value, which the file stores only in the first."""
    value = block[0][columns[0]]
    if isinstance(value, str):
        columns = columns[: 0 if heading(value).field else 1]  # headers and titles are merged only for their looks
    for row in block:
        for column in columns:
            row[column] = value


def _valueless_cells(xml: bytes, *, stale: bool) -> Iterator[tuple[int, int, str]]:
    """Find errors such as #N/A, and formulas that were never calculated. Calamine reports both as empty."""
    errors = _ERROR.finditer(xml) if b'"e"' in xml or b"'e'" in xml else ()
    formulas = _UNCALCULATED.finditer(xml) if b"<f" in xml or b":f>" in xml else ()
    for found in (*errors, *formulas, *(re.finditer(b"</f><v>0</v>", xml) if stale else ())):
        start = max(xml.rfind(tag, max(0, found.start() - 10_000), found.start()) for tag in (b"<c ", b":c "))
        cell = _CELL.match(xml, xml.rfind(b"<", 0, start + 1))
        if cell is None or re.search(rb"""t=["']str["']""", cell[0]):  # a formula may well give empty text
            continue
        code = re.search(rb">(#[^<]+)<", xml[cell.end() - 1 : xml.find(b"c>", found.start())])
        yield *_position(cell), code[1].decode(errors="replace") if code else "#UNCALCULATED FORMULA"

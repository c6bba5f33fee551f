"""XLSX workbooks."""

import io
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
            return [_grid(book.get_sheet_by_name(name), archive.read(parts[name])) for name in _wanted(book, reading)]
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


def _grid(sheet: CalamineSheet, xml: bytes) -> Grid:
    check_size(cells=sheet.height * sheet.width)
    top, left = sheet.start or (0, 0)
    rows: list[list[Cell]] = [
        [cell.strip() if type(cell) is str else cell for cell in row] for row in sheet.to_python()
    ]
    for row, column, text in _valueless_cells(xml):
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


def _valueless_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Find errors such as #N/A, and formulas that were never calculated. Calamine reports both as empty."""
    errors = _ERROR.finditer(xml) if b'"e"' in xml or b"'e'" in xml else ()
    formulas = _UNCALCULATED.finditer(xml) if b"<f" in xml or b":f>" in xml else ()
    for found in (*errors, *formulas):
        start = max(xml.rfind(tag, max(0, found.start() - 10_000), found.start()) for tag in (b"<c ", b":c "))
        cell = _CELL.match(xml, xml.rfind(b"<", 0, start + 1))
        if cell is None or re.search(rb"""t=["']str["']""", cell[0]):  # a formula may well give empty text
            continue
        code = re.search(rb">(#[^<]+)<", xml[cell.end() - 1 : xml.find(b"c>", found.start())])
        column = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(cell[1])))
        yield int(cell[2]) - 1, column - 1, code[1].decode(errors="replace") if code else "#UNCALCULATED FORMULA"

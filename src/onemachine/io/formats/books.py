"""What calamine does not tell of a workbook, and each format stores in its own way."""

import io
import math
import re
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineSheet

from onemachine.io.cells import DAY_ZERO, Rows, check_size
from onemachine.io.formats.formulas import Place, place_of, valueless_cells
from onemachine.problem.errors import InputError

Block = tuple[Place, Place]  # the first and last of some merged cells
_DAY_ZERO_1904 = datetime(1904, 1, 1)


class Book:
    hides_errors = True  # whether a cell such as #N/A comes as an empty one
    day_zero = DAY_ZERO

    def check_extent(self, sheet: str) -> None:
        """Refuse before calamine lays out the whole rectangle, which one far-off cell can make vast."""

    def merged(self, sheet: CalamineSheet) -> Sequence[Block]:
        return sheet.merged_cell_ranges or ()

    def valueless(self, sheet: str) -> dict[Place, str]:
        return {}

    def mend(self, rows: Rows) -> None:
        """Convert the cells that calamine left as the file's own text."""

    def may_wrap_times(self, sheet: str) -> bool:
        """Whether a time of day may stand for a negative time, or for nearly 24:00."""
        return True

    def unformatted(self) -> bytes | None:
        """Return a copy in which each date and time is its number of days, if that is how they are stored."""
        return None


def book_in(raw: bytes) -> Book:
    if not raw.startswith(b"PK"):
        return _Xls(raw)
    archive = ZipFile(io.BytesIO(raw))
    check_size(size=sum(part.file_size for part in archive.infolist()))
    kinds = {"xl/workbook.xml": _Xlsx, "xl/workbook.bin": _Xlsb, "content.xml": _Ods}
    if not (main := next((part for part in kinds if part in archive.namelist()), None)):
        raise InputError("this is not an XLSX workbook; save it as XLSX or CSV")
    if damaged := archive.testzip():  # which also holds each part to the size that it declares
        raise BadZipFile(f"{damaged} is damaged")
    return kinds[main](archive)


class _Xlsx(Book):
    hides_errors = False
    _STALE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)["']""")
    _CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*>""")
    _NEGATIVE_OR_NEARLY_ONE = re.compile(rb"v>\s*(?:-|0?\.9999|9\.999)")

    def __init__(self, archive: ZipFile) -> None:
        self._archive, xml = archive, archive.read("xl/workbook.xml")
        self._is_stale, root = bool(self._STALE.search(xml)), ElementTree.fromstring(xml)
        if any(it.get("date1904") in ("1", "true") for it in root.iterfind("{*}workbookPr")):
            self.day_zero = _DAY_ZERO_1904
        parts, sheets = _linked_parts(archive, "xl/_rels/workbook.xml.rels"), root.iterfind(".//{*}sheet")
        self._parts = {it.attrib["name"]: parts[link] for it in sheets for key, link in it.items() if "}id" in key}
        self._last_read = ("", b"")

    def _xml(self, sheet: str) -> bytes:
        if self._last_read[0] != sheet:
            self._last_read = sheet, self._archive.read(self._parts[sheet])
        return self._last_read[1]

    def check_extent(self, sheet: str) -> None:
        xml = self._xml(sheet)
        rows = xml.count(b"</row>")
        check_size(rows=rows - 1, cells=xml.count(b"</c>"))
        last = self._CELL.match(xml, max(0, xml.rfind(b"<c ")))
        if last and int(last[2]) > 10 * rows:
            filled = [place_of((it[1] + it[2]).decode()) for it in self._CELL.finditer(xml) if it[0][-2:] != b"/>"]
            check_size(cells=math.prod(max(axis) - min(axis) + 1 for axis in zip(*filled, strict=True)))

    def valueless(self, sheet: str) -> dict[Place, str]:
        return valueless_cells(self._xml(sheet), stale=self._is_stale)

    def may_wrap_times(self, sheet: str) -> bool:
        return bool(self._NEGATIVE_OR_NEARLY_ONE.search(self._xml(sheet)))

    def unformatted(self) -> bytes:
        return _without(self._archive, "xl/styles.xml")


class _Xlsb(Book):
    _PROPERTIES, _SHEET, _END_OF_SHEETS = 0x99, 0x9C, 0x90
    _MERGED = re.compile(rb"\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})+)\xb2\x01\x00", re.DOTALL)

    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._parts = archive, {}
        parts = _linked_parts(archive, "xl/_rels/workbook.bin.rels")
        for kind, body in self._records(io.BytesIO(archive.read("xl/workbook.bin"))):
            if kind == self._PROPERTIES and body[0] & 1:
                self.day_zero = _DAY_ZERO_1904
            elif kind == self._SHEET:
                texts = io.BytesIO(body[8:])
                link, name = (texts.read(2 * int.from_bytes(texts.read(4), "little")) for _ in range(2))
                self._parts[name.decode("utf-16-le")] = parts.get(link.decode("utf-16-le"), "")

    def _records(self, stream: io.BytesIO) -> Iterator[tuple[int, bytes]]:
        def number() -> int:
            """Seven bits to a byte. The eighth says that more follow."""
            value = 0
            for shift in range(0, 28, 7):
                [byte] = stream.read(1)
                value |= (byte & 127) << shift
                if byte < 128:
                    break
            return value

        while (kind := number()) != self._END_OF_SHEETS:
            yield kind, stream.read(number())

    def merged(self, sheet: CalamineSheet) -> list[Block]:
        found = self._MERGED.search(self._archive.read(self._parts[sheet.name]))
        blocks = struct.iter_unpack("<3x4I", found[1] if found else b"")
        return [((top, left), (bottom, right)) for top, bottom, left, right in blocks]

    def unformatted(self) -> bytes:
        return _without(self._archive, "xl/styles.bin")


class _Xls(Book):
    _OPENING = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
    _DATE_MODE, _CELL_FORMAT, _END = 0x22, 0xE0, 0x0A

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        if any(raw[at : at + 2] == b"\1\0" for at in self._bodies(self._DATE_MODE)):
            self.day_zero = _DAY_ZERO_1904

    def _bodies(self, wanted: int) -> Iterator[int]:
        """Yield where the workbook's own records of one kind are. They come first, and programs store them in a row."""
        opening = self._OPENING.search(self._raw)
        at = opening.start() if opening else len(self._raw)
        while at + 8 <= len(self._raw):
            kind, size = struct.unpack_from("<HH", self._raw, at)
            if kind == self._END:
                return
            if kind == wanted:
                yield at + 4
            at += 4 + size

    def unformatted(self) -> bytes:
        copy = bytearray(self._raw)
        for at in self._bodies(self._CELL_FORMAT):
            copy[at + 2 : at + 4] = b"\0\0"  # the number format "General"
        return bytes(copy)


class _Ods(Book):
    _NULL_DATE = re.compile(rb"""<table:null-date\s[^<>]*date-value=["'](\d{4}-\d\d-\d\d)""")
    _SPAN = re.compile(rb"""-spanned=["'](?!1["'])""")
    _LENGTH = re.compile(r"(-?)PT(\d{1,9})H(\d\d)M(\d\d(?:\.\d+)?)S")

    def __init__(self, archive: ZipFile) -> None:
        self._xml = archive.read("content.xml")
        if found := self._NULL_DATE.search(self._xml):
            self.day_zero = datetime.fromisoformat(found[1].decode())

    def mend(self, rows: Rows) -> None:
        for row in rows:
            for place, cell in enumerate(row):
                if type(cell) is str and (found := self._LENGTH.fullmatch(cell)):  # below 0:00, or from 24:00
                    length = timedelta(hours=int(found[2]), minutes=int(found[3]), seconds=float(found[4]))
                    row[place] = -length if found[1] else length

    def merged(self, sheet: CalamineSheet) -> list[Block]:
        return self._merged_by_sheet.get(sheet.name, [])

    @cached_property
    def _merged_by_sheet(self) -> dict[str, list[Block]]:
        by_sheet: dict[str, list[Block]] = {}
        blocks: list[Block] = []
        row = 0
        for _, element in ElementTree.iterparse(io.BytesIO(self._xml)) if self._SPAN.search(self._xml) else ():
            space, _, name = element.tag.rpartition("}")
            if name == "table":
                by_sheet[element.get(f"{space}}}name", "")], blocks, row = blocks, [], 0
            elif name == "table-row":
                repeats, column = _count(element, "rows-repeated"), 0
                for cell in element:
                    height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                    if height * width > 1 and any(key.endswith("}value-type") for key in cell.attrib):
                        check_size(rows=row + repeats)
                        tops = range(row, row + repeats)
                        blocks += [((top, column), (top + height - 1, column + width - 1)) for top in tops]
                    column += _count(cell, "columns-repeated")
                row += repeats
                element.clear()
        return by_sheet


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{{urn:oasis:names:tc:opendocument:xmlns:table:1.0}}number-{what}", 1))


def _linked_parts(archive: ZipFile, links: str) -> dict[str, str]:
    return {
        link.attrib["Id"]: "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/")
        for link in ElementTree.fromstring(archive.read(links))
    }


def _without(archive: ZipFile, left_out: str) -> bytes:
    with ZipFile(copy := io.BytesIO(), "w") as plain:
        for part in {part for part in archive.namelist() if part.lower() != left_out}:
            plain.writestr(part, archive.read(part))
    return copy.getvalue()

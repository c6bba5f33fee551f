"""The same sheet in XLSX, XLSB, XLS and ODS. A `timedelta` is a cell formatted h:mm."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import pytest
import xlsxwriter

from onemachine import InputError, Job, read, write

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
H_MM = 20  # the number of that format


def filled(rows):
    return [(row, column, cell) for row, cells in enumerate(rows) for column, cell in enumerate(cells) if cell != ""]


def stored(cell):
    return cell / DAY if isinstance(cell, timedelta) else cell


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, merged=(), from_1904=False):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": from_1904}) as book:
        sheet, h_mm = book.add_worksheet("S"), book.add_format({"num_format": "h:mm"})
        for top, bottom, left, right in merged:
            sheet.merge_range(top, left, bottom, right, "")
        for row, column, cell in filled(rows):
            sheet.write(row, column, stored(cell), h_mm if isinstance(cell, timedelta) else None)
    return file.getvalue()


def xls(rows, merged=(), from_1904=False):
    """A compound file of 512-byte sectors: the sectors' chains, the directory, and eight of BIFF8 records."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def entry(name, kind, child, start, size):
        head = name.encode("utf-16-le").ljust(64, b"\0") + struct.pack(
            "<HBB3i", 2 * len(name) + 2, kind, 1, -1, -1, child
        )
        return head.ljust(116, b"\0") + struct.pack("<iQ", start, size)

    opening = record(0x809, struct.pack("<HH12x", 0x600, 5))
    stream = opening + record(0x22, struct.pack("<H", from_1904))
    stream += b"".join(record(0xE0, struct.pack("<HH16x", 0, style)) for style in (0, H_MM))
    stream += record(0x85, struct.pack("<IHBB", len(stream) + 17, 0, 1, 0) + b"S") + record(0xA) + opening
    for row, column, cell in filled(rows):
        place, is_text = struct.pack("<3H", row, column, isinstance(cell, timedelta)), isinstance(cell, str)
        body = struct.pack("<HB", len(cell), 0) + cell.encode() if is_text else struct.pack("<d", stored(cell))
        stream += record(0x204 if is_text else 0x203, place + body)
    stream += b"".join(record(0xE5, struct.pack("<5H", 1, *block)) for block in merged)
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = (head + bytes(4)).ljust(512, b"\xff") + chains.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return sectors + (stream + record(0xA)).ljust(4096, b"\0")


def xlsb(rows, merged=(), from_1904=False):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(0x81) + record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, 4)) + record(0x91)
    for row, column, cell in filled(rows):
        place, is_text = struct.pack("<II", column, isinstance(cell, timedelta)), isinstance(cell, str)
        sheet += record(0, struct.pack("<I13x", row))
        sheet += record(6, place + wide(cell)) if is_text else record(5, place + struct.pack("<d", stored(cell)))
    sheet += record(0x92) + record(0xB1, struct.pack("<I", len(merged)))
    sheet += b"".join(record(0xB0, struct.pack("<4I", *block)) for block in merged) + record(0xB2)
    styles = record(0x269, struct.pack("<I", 2))
    styles += b"".join(record(0x2F, struct.pack("<HH12x", 0, style)) for style in (0, H_MM))
    book = record(0x99, struct.pack("<I8x", from_1904))
    book += record(0x9C, struct.pack("<II", 0, 1) + wide("rId1") + wide("S")) + record(0x90) + record(0x84)
    links = '<Relationships><Relationship Id="rId1" Type="x/worksheet" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/styles.bin": styles}
    return zipped(parts | {"xl/worksheets/sheet1.bin": sheet})


def ods(rows, merged=(), from_1904=False):
    spans = {
        (top, left): f'table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }

    def cell(place, value):
        kind = '"string" office:string-value' if isinstance(value, str) else '"float" office:value'
        if isinstance(value, timedelta):
            kind, value = '"time" office:time-value', f"{'-' * (value.days < 0)}PT{abs(value) // HOUR:02}H00M00S"
        content = f'office:value-type={kind}="{value}"' * (value != "")
        return f"<table:table-cell {spans.get(place, '')} {content}/>"

    def row(line, cells):
        if not cells:  # equal rows are stored once
            return '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>' * (line % 2)
        return f"<table:table-row>{''.join(cell((line, at), it) for at, it in enumerate(cells))}</table:table-row>"

    spaces = " ".join(f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("table", "office"))
    body = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    body += f'<table:table table:name="S">{"".join(row(*it) for it in enumerate(rows))}</table:table>'
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(parts | {"content.xml": f"<document {spaces}>{body}</document>"})


@pytest.fixture(params=[xlsx, xlsb, xls, ods])
def make(request):
    return lambda *arguments, **keywords: io.BytesIO(request.param(*arguments, **keywords))


def one_job(**keywords):
    return read(io.StringIO("job,duration (h),release\nA,1,2027-03-15 00:00\n"), **keywords)


def test_a_plain_table(make):
    rows = [["job", "p", "w"], ["Axle", 7, 2], ["Hub", 3, 5]]
    jobs = (Job("Axle", 7, weight=2), Job("Hub", 3, weight=5))
    assert read(make(rows)).jobs == read(make(rows), sheet="s").jobs == jobs
    with pytest.raises(InputError, match="cannot be opened"):
        read(io.BytesIO(make(rows).read(600)))


def test_a_merged_cell_holds_for_all_its_jobs(make):
    rows = [[], [], ["", "p", "due", "deadline"], ["", 1, 5, 9], ["", 2, 7, ""], ["", 3, "", ""]]
    jobs = read(make(rows, merged=[(3, 3, 2, 3), (4, 5, 2, 3)]))
    assert jobs.due.tolist() == jobs.deadline.tolist() == [5, 7, 7]


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_time_counts_as_it_is_stored(make, from_1904):
    hours = [-30, -2, 0, 8, 24, 30, 60 * 24]
    rows = [["p", "due"], *([30 * HOUR, count * HOUR] for count in hours)]
    jobs = read(make(rows, from_1904=from_1904))
    assert (set(jobs.duration), jobs.due.tolist()) == ({30}, hours)


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("header", [[["Day", "Start", "End"]], []])
def test_a_shift_may_end_at_midnight(make, header, from_1904):
    shifts = make([*header, ["Mon", 16 * HOUR, DAY]], from_1904=from_1904)
    assert one_job(shifts=shifts).calendar.shifts == ((16, 24),)


@pytest.mark.parametrize(("from_1904", "day"), [(False, 46461), (True, 44999)])
def test_day_numbers_count_from_the_workbook_s_own_day(make, from_1904, day, tmp_path):
    jobs = read(make([["p (h)", "Release date"], [1, day + 0.5]], from_1904=from_1904))
    write(jobs, tmp_path / "jobs.csv")
    assert jobs.clock.start == read(tmp_path / "jobs.csv").clock.start == datetime(2027, 3, 15, 12)
    assert one_job(closed=make([["Date"], [day + 1]], from_1904=from_1904)).calendar.breaks == ((24, 48),)

"""Cells that a library would read as something else."""

import csv
import io
import re
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from onemachine import InputError, Instance, Job, read, write


def workbook(fill, **options):
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as book:
        fill(book, book.add_worksheet())
    return io.BytesIO(file.getvalue())


def edited(file, part, edit):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name).decode()) if part in name else old.read(name))
    return io.BytesIO(copy.getvalue())


def with_deadlines(*cells, stale=False, edit=lambda xml: xml):
    """Return a table with durations of 1, 2, ... in column A, and these cells in column B, all without `r=`."""
    rows = "".join(f"<row><c><v>{number}</v></c>{cell}</row>" for number, cell in enumerate(cells, 1))
    file = workbook(lambda book, sheet: sheet.write_row(0, 0, ["p", "deadline"]))
    file = edited(file, "sheet1.xml", lambda xml: edit(xml.replace("</sheetData>", rows + "</sheetData>")))
    return edited(file, "xl/workbook.xml", lambda xml: xml.replace('OnLoad="1"', f'OnLoad="{str(stale).lower()}"'))


def formula(text, value=0):
    return f"<c><f>{text}</f><v>{value}</v></c>"


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", "h:mm AM/PM", "mm:ss"])
def test_a_time_is_read_as_it_is_stored_and_survives_writing(style, date_1904, tmp_path):
    hours = [-50, -24, -2, 0, 8.5, 24, 24, 30, 59.5 * 24, 60.5 * 24, 100 * 24]
    days = [value / 24 for value in hours]
    days[5] = 1 - 1e-15  # as a sum of thirds may come out

    def fill(book, sheet):
        sheet.write_row("B2", ["p (h)", "due"])
        sheet.write_column("B3", [1] * len(days))
        sheet.write_column("C3", days, book.add_format({"num_format": style}))

    jobs = read(workbook(fill, date_1904=date_1904))
    assert jobs.due.tolist() == hours
    for name in ("jobs.csv", "jobs.xlsx"):
        write(jobs, tmp_path / name)
        assert read(tmp_path / name).due.tolist() == hours


@pytest.mark.parametrize(("year", "date_1904"), [(2027, False), (2027, True), (1904, False)])
def test_a_date_shown_as_a_time_stays_a_date(year, date_1904):
    def fill(book, sheet):
        sheet.write_row("A1", ["p", "r"])
        sheet.write_row("A2", [1.25, datetime(year, 3, 15, 8)], book.add_format({"num_format": "h:mm"}))

    jobs = read(workbook(fill, date_1904=date_1904))
    assert (jobs.duration.tolist(), jobs.clock.start) == ([30], datetime(year, 3, 15, 8))


@pytest.mark.parametrize(
    ("days", "style", "message"),
    [(-2 / 24, "h:mm", "row 2.*must be zero or more"), (1e10, "[h]:mm", "too large"), (-1e10, "h:mm", "row 2")],
)
def test_an_impossible_duration_is_refused(days, style, message):
    def fill(book, sheet):
        sheet.write("A1", "p")
        sheet.write("A2", days, book.add_format({"num_format": style}))

    with pytest.raises(InputError, match=message):
        read(workbook(fill))


@pytest.mark.parametrize(("days", "hours"), [(1 - 1e-15, 24), (1 - 1e-9, 24), (-1 / 24, -1), (0, 0), (0.5, 12)])
def test_a_lone_time_keeps_its_value(days, hours):
    def fill(book, sheet):
        sheet.write_row("A1", ["p", "due"])
        sheet.write_row("A2", [0.25, days], book.add_format({"num_format": "h:mm"}))

    assert read(workbook(fill)).due.tolist() == [hours]


def test_a_workbook_whose_only_formula_gives_zero():
    def fill(book, sheet):
        sheet.write_row("A1", ["p", "r"])
        sheet.write_row("A2", [3, "=A2-3"])

    assert read(workbook(fill)).release.tolist() == [0]


def test_a_negative_time_in_text():
    assert read(io.StringIO("p,due\n1:00,-2:30\n1:00,-0:15")).due.tolist() == [-2.5, -0.25]
    with pytest.raises(InputError, match="row 2"):
        read(io.StringIO('p,due\n1:00,"-1 day, 22:00:00"'))


@pytest.mark.parametrize("edit", [str, prefixed, lambda xml: xml.replace("<v", "\n  <v")])
@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ('<c t="e"><v>#N/A</v></c>', "#N/A"),
        ("<c t='e'><f>1/0</f><v>#DIV/0!</v></c>", "#DIV/0!"),
        ('<c t="str"><f>A3+1</f></c>', "UNCALCULATED"),
        ('<c r="B3" t="str"><f>A3+1</f></c>', "UNCALCULATED"),
        ("<c><f>A3+1</f><v/></c>", "UNCALCULATED"),
        ('<c><f t="shared" si="0"/></c>', "UNCALCULATED"),
    ],
)
def test_a_cell_without_a_value_is_not_empty(cell, shown, edit):
    with pytest.raises(InputError, match=f"row 3, column B.*{shown}"):
        read(with_deadlines("<c><v>9</v></c>", cell, edit=edit))


def test_a_last_row_of_uncalculated_formulas_is_not_dropped():
    row = "<row><c><f>A2</f></c><c><f>B2</f></c></row></sheetData>"
    with pytest.raises(InputError, match=r"row 3, column A.*UNCALCULATED"):
        read(with_deadlines("<c><v>9</v></c>", edit=lambda xml: xml.replace("</sheetData>", row)))


@pytest.mark.parametrize(
    ("cells", "stale", "deadlines"),
    [
        (['<c t="str"><f>""</f><v></v></c>', formula("SUM(C:C)")], False, [None, 0]),
        ([formula("A2-1"), formula("MAX(0,-$A$3*2)"), formula("B2/A3")], True, [0, 0, 0]),
        ([formula("SUM(C:C)"), formula("SUM(A:A)", 6), '<c t="str"><f>""</f><v/></c>'], True, [0, 6, None]),
    ],
)
def test_a_true_zero_or_empty_text_is_read(cells, stale, deadlines):
    assert read(with_deadlines(*cells, stale=stale)).deadline.tolist() == deadlines


@pytest.mark.parametrize(
    "cells",
    [
        [formula("A2+5", 6), formula("A3+5")],
        [formula("A2-1"), formula("SUM(A:A)")],
        [formula("SUM(A:A)"), formula("B2*2")],
        ["<c><v>9</v></c>", formula("A3+5", "0.0")],
        ["<c><v>9</v></c>", '<c t="str"><f>A3+5</f><v></v></c>'],
        ['<c><f t="array" ref="B2:B3">A2:A3+5</f><v>0</v></c>', "<c><v>0</v></c>"],
    ],
)
def test_a_placeholder_is_refused(cells):
    with pytest.raises(InputError, match=r"row 3, column B.*UNCALCULATED"):
        read(with_deadlines(*cells, stale=True))


@pytest.mark.parametrize("name", ["jobs.csv", "jobs.tsv"])
def test_a_long_list_of_predecessors_comes_back(name, tmp_path):
    names, limit = [f"order {number}" for number in range(20_000)], csv.field_size_limit()
    jobs = Instance([Job("last", 1, after=names), *(Job(name, 1) for name in names)])
    write(jobs, tmp_path / name)
    assert (read(tmp_path / name), csv.field_size_limit()) == (jobs, limit)


@pytest.mark.parametrize("rows", [1, 50_000])
def test_a_quotation_mark_that_is_never_closed_swallows_no_job(rows):
    with pytest.raises(InputError, match=r"row 2: .* never closed"):
        read(io.StringIO('job,p,note\nA,1,"big\n' + "B,2\n" * rows))
    assert read(io.StringIO('p,job\n1,"A\n')).names == ("A",)

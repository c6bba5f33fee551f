import zipfile
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import polars as pl
import pytest

from onemachine import InputError, Job, read
from onemachine.io import cells

TABLE = [["job", "duration"], [1001, 2.5]]


@pytest.fixture
def workbook(tmp_path):
    def save(edit=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(tmp_path / "jobs.xlsx")
        return tmp_path / "jobs.xlsx"

    return save


def test_a_table_on_a_later_sheet_away_from_a1(workbook):
    notes = [["Duration", "hours on the machine"], ["Weight", "how much it matters"]]
    jobs = read(workbook(Notes=notes, Plan=[[], [None, "Week 11"], *([None, *row] for row in TABLE)]))
    assert jobs.jobs == (Job("1001", 2.5),)


def test_two_tables_need_a_sheet(workbook):
    path = workbook(March=TABLE, April=[["p"], [7]])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read(path)
    with pytest.raises(InputError, match="did you mean 'April'"):
        read(path, sheet="Apirl")
    assert read(path, sheet="april").duration.tolist() == [7]


def test_typed_times(workbook):
    def format_as_time(book):
        book["Jobs"]["A4"].number_format = "h:mm"

    rows = [[time(0, 20), date(2027, 3, 15)], [timedelta(hours=30), datetime(2027, 3, 15, 8, 20)], [1.25, "2027-03-16"]]
    jobs = read(workbook(format_as_time, Jobs=[["p", "r"], *rows]))
    assert (jobs.duration.tolist(), jobs.release.tolist()) == ([1 / 3, 30, 30], [0, 25 / 3, 24])


def test_errors_and_uncalculated_formulas_are_not_empty_cells(workbook):
    path = workbook(Jobs=[[], [None, "p", "due"], [None, 1, "#N/A"], [None, 1, "=1+1"]])
    with pytest.raises(InputError, match=r"row 3, column C.*#N/A.*\n.*row 4, column C.*FORMULA"):
        read(path)


def test_a_merged_cell_holds_for_all_its_jobs(workbook):
    path = workbook(lambda book: book["Jobs"].merge_cells("B2:B3"), Jobs=[["p", "due"], [1, 9], [2], [3]])
    assert read(path).due.tolist() == [9, 9, None]


def test_the_size_limit_counts_unzipped_bytes(workbook, monkeypatch):
    path = workbook(Jobs=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2_000_000))
    monkeypatch.setattr(cells, "MOST_BYTES", 1_000_000)
    with pytest.raises(InputError, match="too large"):
        read(path)


def test_one_far_off_cell_is_refused(workbook):
    with pytest.raises(InputError, match="too large"):
        read(workbook(lambda book: book["Jobs"].cell(1_048_576, 80, "x"), Jobs=TABLE))


def test_the_placeholder_of_a_formula_is_not_a_zero(tmp_path):
    pd.DataFrame({"p": [1], "due": ["=A2+5"]}).to_excel(tmp_path / "jobs.xlsx", engine="xlsxwriter")
    with pytest.raises(InputError, match="UNCALCULATED"):
        read(tmp_path / "jobs.xlsx")


@pytest.mark.parametrize("library", [pd, pl])
def test_frames(library):
    frame = library.DataFrame(
        {
            "Task": ["A", "B"],
            "Duration": [timedelta(minutes=20), timedelta(hours=2)],
            "Ready": [datetime(2027, 3, 15, 8), datetime(2027, 3, 15, 9)],
            "Due": [None, datetime(2027, 3, 15, 12)],
            "After": [[], ["A"]],
        }
    )
    assert read(frame).jobs == (Job("A", 1 / 3), Job("B", 2, 1, due=4, after=["A"]))


@pytest.mark.parametrize("library", [pd, pl])
def test_nan_is_no_due_date_but_no_weight_either(library):
    assert read(library.DataFrame({"p": [1, 2], "due": [3.0, float("nan")]})).due.tolist() == [3, None]
    with pytest.raises(InputError, match=r"row 1.*weight.*NaN"):
        read(library.DataFrame({"p": [1, 2], "w": [3.0, float("nan")]}))


def test_an_index_names_the_jobs_and_float32_keeps_its_decimals():
    assert read(pd.DataFrame({"p": [0.1]}, index=["A"], dtype="float32")).jobs == (Job("A", 0.1),)


def test_the_night_the_clocks_change():
    releases = [datetime(2027, 3, 28, hour, tzinfo=ZoneInfo("Europe/Berlin")) for hour in (1, 4)]
    jobs = read(pd.DataFrame({"p (h)": [1, 1], "r": releases}))
    assert jobs.release.tolist() == [0, 2]
    assert jobs.clock.date_of(2).hour == 4

import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

from onemachine import Calendar, Changeovers, Instance, Job, JobTable, OutputError, read, solve, write
from onemachine.io.context import Reading
from onemachine.io.job_table import origin_of, with_origin
from onemachine.io.plans import read_plan
from onemachine.problem.objectives import Objective
from onemachine.report import writer
from onemachine.report.scoring import verify

GERMAN = "Auftrag;Kunde;Dauer (h);Freigabe\nWelle;007;2,125;15.03.2027 09:00\nZapfen;Müller;0,5;15.03.2027 08:00\n"


def solved(text):
    return solve(read(io.StringIO(text)))


def test_csv_keeps_the_users_columns_and_notation(tmp_path):
    write(solved(GERMAN), tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text(encoding="utf-8").splitlines() == [
        "\ufeffAuftrag;Kunde;Dauer (h);Freigabe;start;end",
        "Zapfen;Müller;0,5;15.03.2027 08:00;2027-03-15 08:00:00;2027-03-15 08:30:00",
        "Welle;007;2,125;15.03.2027 09:00;2027-03-15 09:00:00;2027-03-15 11:07:30",
    ]


def test_xlsx_holds_real_numbers_and_dates(tmp_path):
    write(solved(GERMAN), tmp_path / "plan.xlsx")
    nine = datetime(2027, 3, 15, 9)
    last = list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)[-1]
    assert last == ("Welle", "007", 2.125, nine, nine, datetime(2027, 3, 15, 11, 7, 30))


def test_json_has_the_schedule_as_dates(tmp_path):
    write(solved(GERMAN), tmp_path / "plan.json")
    first = json.loads((tmp_path / "plan.json").read_text())["schedule"][0]
    assert first == {"job": "Zapfen", "start": "2027-03-15T08:00:00", "end": "2027-03-15T08:30:00"}


@pytest.mark.parametrize("extension", writer.TABLES)
def test_tables_read_back(awkward, tmp_path, extension):
    for content in (awkward, awkward.instance):
        write(content, tmp_path / f"plan{extension}")
        assert set(read(tmp_path / f"plan{extension}")) == set(awkward.instance)


def test_no_cell_is_a_formula(awkward, tmp_path):
    write(awkward, tmp_path / "plan.csv")
    write(awkward, tmp_path / "plan.xlsx")
    rows = csv.reader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    names = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["A"][1:]
    assert {(cell.data_type, cell.value) for cell in names} == {("s", name) for name in awkward.instance.names}


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("job,p,start,end\nA,2,5,7", "job,p,start,end"),
        ("job,p,start,end\nA,2,Leeds,York", "job,p,start,end,scheduled start,scheduled end"),
        ("job,p,start,end,changeover,late by\nA,2,5,7,1,3", "job,p,start,end"),
        ("job,p,start,end\nA,2,5,9", "job,p,start,end,scheduled start,scheduled end"),
        ("job,p,late by,start,end\nA,2,x,5,7", "job,p,late by,start,end"),
        ("p\n2", "job,p,start,end"),
    ],
)
def test_an_old_schedule_is_replaced_and_other_columns_are_not(tmp_path, text, header):
    write(solved(text), tmp_path / "plan.csv")
    first, second = (tmp_path / "plan.csv").read_text().splitlines()
    assert (first, second[-4:]) == (header, ",0,2")


@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
def test_a_sheet_has_changeover_and_lateness_once_however_often_it_is_solved(tmp_path, extension):
    """The second job pauses from 3 to 4."""
    path = tmp_path / f"0{extension}"
    write(read(io.StringIO("job,duration (h),due\nA,2,2\nB,2.1,5.5")), path)
    for run in (1, 2):
        jobs = read(path)
        machine = {"changeovers": Changeovers(default=0.5), "calendar": Calendar(breaks=[(3, 4)])}
        line = with_origin(JobTable(jobs, **machine), origin_of(jobs))
        result = solve(line, objective="weighted_tardiness")
        write(result, path := tmp_path / f"{run}{extension}")
        added = result.to_frame().iloc[:, 3:].to_dict("list")
        assert added == {
            "start": [0, 2.5],
            "end": [2, 5.6],
            "changeover (hours)": [0, 0.5],
            "late by (hours)": [0, 0.1],
        }
        assert verify(line, read_plan(path, line, Reading({})), Objective.MAKESPAN) == ([], [0, 1], 5.6)


def test_the_input_is_never_overwritten(tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text("p\n1\n")
    (tmp_path / "alias.csv").hardlink_to(path)
    with pytest.raises(OutputError, match="never overwritten"):
        write(solve(read(path)), tmp_path / "alias.csv")
    assert path.read_text() == "p\n1\n"


def test_a_cell_holds_half_as_many_emoji_and_is_never_cut(tmp_path):
    path, longest = tmp_path / "jobs.xlsx", "\U0001f600" * 16_383 + "x"
    write(Instance([Job(longest, 1)]), path)
    assert read(path).names == (longest,)
    with pytest.raises(OutputError, match=r"row 2 .* too long"):
        write(Instance([Job(longest + "x", 1)]), path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.xlsx"
    path.write_text("old")
    with pytest.raises(OutputError, match="too long"):
        write(solve(Instance([Job("x" * 40_000, 1)])), path)
    with pytest.raises(OutputError, match="no schedule"):
        write(solve(Instance([Job("A", 2, deadline=1)])), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    result = solved(GERMAN)
    frame = result.to_frame(library)
    assert list(frame.columns) == ["Auftrag", "Kunde", "Dauer (h)", "Freigabe", "start", "end"]
    assert frame["start"].to_list() == [datetime(2027, 3, 15, 8), datetime(2027, 3, 15, 9)]
    assert set(read(frame)) == set(result.instance)

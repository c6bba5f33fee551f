"""A workbook that holds the whole line, and the commands that read one."""

import json
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

from onemachine import Calendar, Changeovers, InputError, Instance, Job, OneMachineWarning, read
from onemachine.cli import main
from onemachine.experiments.design import design

START = datetime(2027, 6, 7)
ORDERS = [["Order", "Family", "Duration (h)", "Release"], ["A", "Oak", 6, START], ["B", "Ash", 3, START]]
PAIRS = [["From", "To", "Minutes"], ["Oak", "Ash", 30], ["Ash", "Oak", 120]]
SHIFTS = [["Day", "Start", "End", "Hours"], ["Mon-Wed", time(6), time(14), 8]]
CLOSED = [["Task", "Date", "Duration (days)"], ["Overhaul", date(2027, 6, 8), 1]]
LINE = Instance(
    [Job("A", 6, family="Oak"), Job("B", 3, family="Ash")],
    changeovers=Changeovers({("Oak", "Ash"): 0.5, ("Ash", "Oak"): 2}),
    calendar=Calendar([(6, 14), (30, 38), (54, 62)], 168, [(24, 48)]),
)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def workbook(sheets, path="line.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def line(changeovers="Changeovers", shifts="Shifts", closed="Closed", path="line.xlsx"):
    return workbook({shifts: SHIFTS, changeovers: PAIRS, "Week 23": ORDERS, closed: CLOSED}, path)


@pytest.mark.parametrize(
    "names",
    [
        ("Changeovers", "Shifts", "Closed"),
        ("setup_times", "Working hours", "Planned maintenance"),
        ("Changeover matrix (min)", "Shift calendar", "Holidays 2027"),
        ("Rüstzeiten", "Schichtplan Linie 2", "Wartung und Feiertage"),
        ("段取り時間", "シフト", "休日"),
    ],
)
def test_sheets_are_found_by_name(names):
    jobs = read(line(*names))
    assert jobs == read("line.xlsx", sheet="Week 23") == LINE
    assert all(any(repr(name) in note for note in jobs.notes) for name in (*names, "Week 23"))


def test_sheets_are_named_by_the_user():
    assert read(line("a", "b", "c"), changeovers="A", shifts="line.xlsx#b", closed="c") == LINE
    orders, machine = workbook({"Sheet": ORDERS}, "orders.xlsx"), line()
    assert read(orders, changeovers=machine, shifts=Path(machine), closed=machine) == LINE


def test_keywords_replace_sheets_but_add_closed_time():
    jobs = read(line(), changeovers="none", shifts="Fri 6-8", closed="2027-06-07")
    assert (jobs.changeovers, jobs.calendar) == (None, Calendar([(102, 104)], 168, [(0, 48)]))
    assert read(line(), shifts="none", closed="none").calendar is None


def test_the_only_table_of_jobs_may_have_any_name():
    assert read(workbook({"Maintenance": ORDERS, "Notes": [["Duration"], ["is in hours"]]})).names == ("A", "B")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Setup": [["Author", "Kim"]]}, "'Setup': it is not used.*expected a grid"),
        ({"Calendar": [["June"], [1, 2, 3]]}, "'Calendar': it is not used"),
        ({"Shifts": SHIFTS, "Orders": [["job", "p"], ["A", 1]]}, "'Shifts': it is not used.*--start"),
        ({"Old changeovers": [["x"]]}, "--changeovers 'Old changeovers'"),
    ],
)
def test_a_sheet_that_does_not_apply_is_skipped_with_a_warning(sheets, message):
    with pytest.warns(OneMachineWarning, match=message):
        jobs = read(workbook({"Orders": ORDERS} | sheets))
    assert jobs.changeovers is jobs.calendar is None


def test_faults_in_a_sheet_that_was_found():
    with pytest.raises(
        InputError, match=r"(?s)'Changeovers': there is no time from 'Ash' to 'Oak'.*--changeovers none"
    ):
        read(workbook({"Orders": ORDERS, "Changeovers": PAIRS[:2]}))
    with pytest.raises(InputError, match="--shifts SHEET"):
        read(workbook({"Orders": ORDERS, "Shifts": SHIFTS, "Calendar": SHIFTS}))


def test_a_written_plan_passes_check_and_reads_as_jobs_again(capsys):
    flags = [line(), "--mounted", "ash", "--timezone", "Asia/Tokyo", "--objective", "makespan", "--json"]
    for output in ("plan.csv", "plan.xlsx", "plan.json"):
        assert main(["solve", *flags, "-o", output]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == 57
        assert main(["check", flags[0], output, *flags[1:]]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == 57
    assert main(["check", flags[0], "plan.csv", *flags[1:], "--whole-jobs"]) == 1
    assert main(["solve", "plan.csv", "--shifts", "line.xlsx", "--timezone", "Asia/Tokyo", "-o", "again.csv"]) == 0
    assert "scheduled" not in Path("again.csv").read_text("utf-8")


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_a_table_of_the_machine_is_never_overwritten(command, capsys):
    Path("shifts.csv").write_text("Mon 6-14\n")
    assert main([command, line(), "--shifts", "shifts.csv", "-o", "shifts.csv"]) == 2
    assert "it is an input" in capsys.readouterr().err


def test_experiments_read_files_as_their_keys_say():
    Path("study").mkdir()
    workbook({"Sheet": ORDERS}, "study/orders.xlsx")
    line(path="study/machine.xlsx")
    Path("study/runs.toml").write_text(
        'files = ["orders.xlsx"]\nbackends = "dp"\nchangeovers = "machine.xlsx"\nclosed = [2027-06-08]\n'
        '[[groups]]\nshifts = "Mon-Wed 6-14"\n[[groups]]\nshifts = "Mon 6-14"\nwhole_jobs = true\n'
    )
    first, second = (trial.case.instance for trial in design(None, {}, "study/runs.toml"))
    assert first == LINE
    assert second.calendar == Calendar([(6, 14)], 168, [(24, 48)], resumable=False)
    trials = design("study/orders.xlsx", {"mounted": "Ash"}, "study/runs.toml")
    assert [trial.case.instance.changeovers.mounted for trial in trials] == ["Ash", "Ash"]

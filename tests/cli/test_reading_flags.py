"""The flags that settle how a table is read, in each command that reads one."""

import json
from pathlib import Path

import pytest

from onemachine.solver.config import load_config

ORDERS = "job,Line,p,due\nA,L1,120,2027-03-15\nB,L2,60,2027-03-15\nC,L1,30,2027-03-15\nD,L3,6,2027-03-16\n"
FLAGS = ["--only", "Line=L1", "--only", "Line=L3", "--unit", "duration=min", "--due-at", "02:00"]
FLAGS += ["--start", "2027-03-15", "--objective", "weighted_tardiness"]


def test_every_command_takes_them(run):
    Path("orders.csv").write_text(ORDERS)
    Path("plan.csv").write_text("job,Line\nC,L1\nB,L2\nA,L1\nD,L3\n")
    assert json.loads(run("solve", "orders.csv", *FLAGS, "--json").out)["objective"] == 30
    assert json.loads(run("check", "orders.csv", "plan.csv", *FLAGS, "--json").out)["objective"] == 30
    for command, *more in (["export", "-o", "m.lp"], ["compare", "--backend", "dp", "--jobs", "1"]):
        code, _, err = run(command, "orders.csv", *FLAGS, *more)
        assert (code, "Read 3 jobs" in err, "warning" in err) == (0, True, False)


def test_only_needs_a_value(run):
    code, _, err = run("solve", "jobs.csv", "--only", "M1")
    assert (code, "HEADER=VALUE" in err) == (2, True)


def test_ignored_due_dates_are_named_before_the_schedule(run):
    _, out, err = run("solve", "jobs.csv")
    assert ("ignores the due dates" in err, "ignores" in out) == (True, False)
    Path("late.toml").write_text('objective = "weighted_tardiness"')
    assert "ignores" not in run("solve", "jobs.csv", "--config", "late.toml").err


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('backend = "DP"', "dp"),
        ('backend = "MyPlugin"', "MyPlugin"),
        ('form = "M"', "m"),
        ('time_limit = "5"', 5),
        ('threads = " 2"', 2),
        ('gap = "1e-2"', 0.01),
        ('presolve = "False"', False),
        ('objective = "Weighted Tardiness"', "weighted_tardiness"),
        ('backend_options = {scip = {seed = "5"}}', {"scip": {"seed": "5"}}),
    ],
)
def test_config_values_as_people_type_them(tmp_path, line, value):
    (tmp_path / "solver.toml").write_text(line)
    assert load_config(tmp_path / "solver.toml") == {line.split()[0]: value}


@pytest.mark.parametrize(
    ("flag", "first", "last", "remedy"),
    [
        ("--shifts", "Mon 06:00-14:00", "Sat 06:00-12:00", "--shifts 'Mon 06:00-14:00; Sat 06:00-12:00'"),
        ("--objective", "max_lateness", "makespan", "--objective max_lateness,makespan"),
        ("--holidays", "DE", "AT", ""),
        ("--changeovers", "grid.csv", "none", ""),
    ],
)
def test_a_repeated_flag_that_does_not_add_up_gets_a_warning(run, flag, first, last, remedy):
    Path("orders.csv").write_text(ORDERS)
    code, _, err = run("solve", "orders.csv", *FLAGS[:-2], flag, first, flag, last)
    assert (code, f"{flag} is repeated, and only the last counts, not {first!r}" in err) == (0, True)
    assert remedy in err


def test_a_family_without_times_may_be_another_machines(run):
    Path("orders.csv").write_text("job,Line,family,p\nA,L1,red,1\nB,L2,mint,1\nC,L1,blue,1\n")
    Path("grid.csv").write_text("from,to,time\nred,blue,1\nblue,red,2\n")
    code, _, err = run("solve", "orders.csv", "--changeovers", "grid.csv")
    assert (code, "unknown family 'mint'" in err, "--only Line=L1" in err) == (2, True, True)
    assert run("solve", "orders.csv", "--changeovers", "grid.csv", "--only", "Line=L1").code == 0


def test_a_wildcard_is_not_offered_as_the_mounted_family(run):
    Path("orders.csv").write_text("job,family,p\nA,red,1\nB,blue,1\n")
    Path("grid.csv").write_text("from,to,time\nred,blue,1\n*,red,2\n")
    code, _, err = run("solve", "orders.csv", "--changeovers", "grid.csv", "--mounted", "green")
    assert (code, "choose from red, blue\n" in err) == (2, True)


@pytest.mark.parametrize(("given", "meant"), [("17", "17:00"), ("9:30", "09:30"), ("24:00", "24:00")])
def test_the_note_gives_the_hour_as_it_was_understood(run, given, meant):
    Path("orders.csv").write_text(ORDERS)
    assert f"an hour means {meant}." in run("solve", "orders.csv", *FLAGS, "--due-at", given).err

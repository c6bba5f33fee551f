import json
import sys
from pathlib import Path

import pytest

RULES = """import pyomo.environ as pyo
print("loading")
WAIT = 2

def cooling(model):
    print("adding")
    model.extra = pyo.Var(bounds=(0.5, 1))
    model.cooling = pyo.Constraint(expr=model.start["B"] >= model.end["A"] + WAIT + model.extra)

def broken(model):
    model.start["Z"]

def leaving(model):
    raise SystemExit("no")
"""
COOLING = ("--constraints", "rules.py:cooling")


@pytest.fixture(autouse=True)
def rules(run, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("rules.py").write_text(RULES)


def test_the_rule_holds_and_what_it_prints_stays_out_of_the_result(run):
    result = json.loads(run("solve", "jobs.csv", *COOLING, "--horizon", 30, "--json").out)
    assert (result["status"], result["start_times"], result["horizon"]) == ("optimal", [0, 5.5, 6.5], 30)
    assert "extra = 0.5" in run("solve", "jobs.csv", *COOLING).out


@pytest.mark.skipif(sys.platform == "win32", reason="the folder stands in for a drive")
def test_a_path_may_have_a_colon_and_the_file_may_import_its_neighbours(run):
    Path("C:").mkdir()
    Path("C:/beside_the_rules.py").write_text(RULES, "utf-8-sig")
    Path("C:/mine.py").write_text("from beside_the_rules import cooling")
    assert "extra = 0.5" in run("solve", "jobs.csv", "--constraints", "C:/mine.py:cooling").out


def test_the_horizon_may_be_a_date(run):
    Path("dated.csv").write_text("job,duration (h),release\nA,3,2027-03-08 06:00\nB,1,2027-03-08 06:00\n")
    assert run("solve", "dated.csv", *COOLING, "--horizon", "2027-03-08 12:30").code == 0
    assert run("solve", "dated.csv", *COOLING, "--horizon", "2027-03-08 12:00").code == 1


@pytest.mark.parametrize(
    ("flag", "source", "words"),
    [
        ("rules.py", "", "write FILE.py:FUNCTION"),
        (r"C:\plans\rules.py", "", "write FILE.py:FUNCTION"),
        (r"C:\plans\rules.py:cooling", "", r"there is no file C:\plans\rules.py"),
        ("rules.py:colling", "", "rules.py: unknown function 'colling'; did you mean 'cooling'?"),
        ("rules.py:WAIT", "", "rules.py: WAIT must be a function, not int"),
        ("rules.py:broken", "", "rules.py, line 11: unknown job 'Z'"),
        ("rules.py:leaving", "", "asked to exit: no"),
        ("bad.py:rule", "", "bad.py: it has no function 'rule'"),
        ("bad.py:rule", "\ndef rule(model)\n", "bad.py, line 2: SyntaxError: expected ':'"),
        ("bad.py:rule", "\n\nimport nowhere", "bad.py, line 3: ModuleNotFoundError: No module named 'nowhere'"),
        ("bad.py:rule", "raise SystemExit(0)", "bad.py, line 1: SystemExit"),
    ],
)
def test_errors_name_the_place_and_the_cause(run, flag, source, words):
    Path("bad.py").write_text(source)
    outcome = run("solve", "jobs.csv", "--constraints", flag)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_second_flag_does_not_replace_the_first(run):
    assert "--constraints is repeated" in run("solve", "jobs.csv", *COOLING, *COOLING).err


def test_no_config_file_or_plan_runs_code(run):
    Path("mark.py").write_text("open('ran', 'w').close()\ndef rule(model): pass")
    Path("c.toml").write_text('constraints = "mark.py:rule"')
    Path("c.yaml").write_text("constraints: mark.py:rule")
    for config in ("c.toml", "c.yaml"):
        for command in (["solve", "jobs.csv"], ["why", "jobs.csv", "B"]):
            assert f"{config}: constraints run code" in run(*command, "--config", config).err
        assert run("compare", "--config", config).code == 2
    run("solve", "jobs.csv", *COOLING, "-o", "plan.json")
    stored = Path("plan.json").read_text()
    assert "rules.py" not in stored
    Path("plan.json").write_text(json.dumps(json.loads(stored) | {"constraints": "mark.py:rule"}))
    assert "give the same --constraints" in run("why", "plan.json", "B").err
    assert "this run has none" in run("solve", "jobs.csv", "--keep", "plan.json", "--until", 1).err
    assert not Path("ran").exists()


def test_replanning_and_why_take_the_flag(run):
    goals = ("--objective", "weighted_tardiness,makespan")
    run("solve", "jobs.csv", *goals, *COOLING, "-o", "plan.html", "-o", "plan.csv")
    again = run("solve", "jobs.csv", *goals, *COOLING, "--keep", "plan.html", "--until", 1, "-o", "new.json")
    assert "warning" not in again.err
    assert json.loads(Path("new.json").read_text())["start_times"] == [0, 5.5, 6.5]
    assert "no, in no order (proved)" in run("why", "new.json", "B", *COOLING).out
    assert "page or JSON" in run("why", "plan.csv", "B", *COOLING).err


def test_why_solves_anew_if_the_plan_had_no_constraints(run):
    run("solve", "jobs.csv", "-o", "plan.json")
    for source in ("plan.json", "jobs.csv"):
        assert "B is late: it ends at 6.5" in run("why", source, "B", *COOLING).out

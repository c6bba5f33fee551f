import json
from pathlib import Path

import pytest


def check(run, plan, *flags):
    Path("plan.txt").write_text(plan)
    code, out, err = run("check", "jobs.csv", "plan.txt", "--json", *flags)
    return code, json.loads(out) if out else err


@pytest.mark.parametrize(
    "plan",
    [
        "A\nB\nC\n",
        "A, B, C",
        "A B C",
        '["A", "B", "C"]',
        "job\nA\nB\nC",
        "Task;Start\nC;5\nA;0\nB;3",
        "job,end\nC,7\nA,3\nB,4",
        "job,position\nC,3\nA,1\nB,2",
        "order,job\n3,C\n1,A\n2,B",
        '[{"job": "B", "start": 3}, {"job": "A", "start": 0}, {"job": "C", "start": 5}]',
    ],
)
def test_kinds_of_plan(run, plan):
    code, verdict = check(run, plan)
    assert (code, verdict["objective"], verdict["saving"], verdict["best"]["status"]) == (0, 30, 8, "optimal")


@pytest.mark.parametrize(("objective", "value"), [("weighted_completion", 27), ("weighted_flow_time", 17)])
def test_idle_time_is_scored_as_planned(run, objective, value):
    assert check(run, "job,start\nB,1\nA,2\nC,10", "--objective", objective)[1]["objective"] == value


@pytest.mark.parametrize(
    ("plan", "violations"),
    [
        ("A\nA\nX\nC", ["'X' is not one of the jobs", "'A' runs 2 times", "'B' is missing"]),
        ("job\nA\nB", ["'C' is missing"]),
        ("job,start\nB,0\nA,1\nC,5", ["'B' starts at 0, before its release at 1"]),
        ("job,start\nA,0\nB,2.999\nC,5", ["'B' starts at 2.999 and overlaps 'A', which ends at 3"]),
        ("job,start,end\nA,0,2\nB,3,4\nC,5,7", ["'A' is said to end at 2, but its duration takes it to 3"]),
    ],
)
def test_violations(run, plan, violations):
    code, verdict = check(run, plan)
    assert (code, verdict["violations"]) == (1, violations)


def test_precedences_and_deadlines(run):
    Path("jobs.csv").write_text("job,p,deadline,after\nA,2,3,\nB,2,,A")
    Path("order.txt").write_text("B\nA")
    code, out, _ = run("check", "jobs.csv", "order.txt")
    assert code == 1
    assert out.splitlines()[1:] == ["  'B' runs before its predecessor 'A'", "  'A' ends at 4, after its deadline at 3"]


def test_a_bad_cell_is_bad_input(run):
    code, err = check(run, "job,start\nA,0\nB,soon\nC,5")
    assert (code, "row 3, column B" in err) == (2, True)


def test_a_column_of_the_plan_can_be_named(run):
    assert check(run, "job,Slot\nC,9\nA,0\nB,3", "--column", "start=Slot")[1]["objective"] == 34


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx", "json"])
@pytest.mark.parametrize(
    "table",
    [
        "Teil;Dauer;Freigabe\n=A1;0:20;15.03.2027 08:10\nB;0:07;15.03.2027 08:00\nC;1:01;15.03.2027 08:20",
        "job;p;r\n1;1,125;0\n2;0,1;0,7\n3;0,2;0,1",
        "p,r,start\n0.1,1800000000.5,x\n0.7,1800000000,y",
        "job,p,r\nA,20 min,2027-03-15 08:00+09:00\nB,5 min,2027-03-15 08:01+09:00",
    ],
)
def test_our_own_outputs_check_as_optimal_and_solve_alike(run, table, extension):
    Path("jobs.csv").write_text(table)
    first = json.loads(run("solve", "jobs.csv", "--json", "-o", f"plan.{extension}").out)
    assert json.loads(run("solve", f"plan.{extension}", "--json").out)["objective"] == first["objective"]
    assert "none: this schedule is optimal" in run("check", "jobs.csv", f"plan.{extension}").out


@pytest.mark.parametrize("plan", ["job,start\nA,0\nB,0\nC,2", "job,end\nB,2\nA,2\nC,3"])
def test_a_job_of_duration_0_may_share_its_time(run, plan):
    Path("jobs.csv").write_text("job,p\nA,2\nB,0\nC,1")
    assert check(run, plan, "--objective", "makespan")[1]["objective"] == 3


@pytest.mark.parametrize("extension", ["csv", "xlsx", "json"])
def test_our_own_plan_for_a_dated_order_book_checks_as_optimal(run, extension):
    assert run("generate", "order-book", 7, "-o", "book.json") == (0, "", "")
    book = json.loads(Path("book.json").read_text()) | {"unit": "minutes", "start": "2027-03-15T00:00:00"}
    Path("book.json").write_text(json.dumps(book))
    run("solve", "book.json", "-o", f"plan.{extension}")
    assert "none: this schedule is optimal" in run("check", "book.json", f"plan.{extension}").out

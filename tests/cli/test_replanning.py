"""A planner's days on a small line. The shift ends at 14:00, and every job is released on Monday at 06:00."""

import io
import json
from datetime import datetime
from pathlib import Path

import pytest

from onemachine import InputError, Instance, Interrupted, Job, build_model, read, read_result, replan, solve
from onemachine.solver import driver

LINE = ["--objective", "weighted_tardiness", "--changeovers", "grid.csv", "--shifts", "Mon-Fri 06:00-14:00"]
A, B, C, D = (
    "A,white,180,2027-03-15 09:00,",
    "B,red,360,2027-03-16 08:00,",
    "C</script>,red,60,2027-03-16 09:00,",
    "D,white,60,2027-03-16 14:00,",
)
RUSH = "R,white,60,2027-03-16 10:00,"
EVENING = "2027-03-15 18:00"


def orders(*rows):
    lines = [f"{row},2027-03-15 06:00" for row in rows]
    Path("orders.csv").write_text("\n".join(["order,family,duration (min),due,fixed start,release", *lines]))


@pytest.fixture
def plan(run):
    """Plan the table as it stands. Monday's plan is A, B, C, D, and B pauses overnight until 07:30."""
    Path("grid.csv").write_text("from / to (min),white,red\nwhite,,30\nred,60,\n")
    orders(A, B, C, D)
    assert run("solve", "orders.csv", *LINE, "-o", "monday.json").code == 0
    return lambda *more: run("solve", "orders.csv", *LINE, *more)


def times(outcome):
    assert outcome.code == 0, outcome.err
    rows = json.loads(outcome.out)["schedule"]
    return [f"{row['job'][0]} {row['start'][8:16]} {row['end'][8:16]}".replace("T", ".") for row in rows]


def line(outcome, label):
    return next(text.removeprefix(label).strip() for text in outcome.out.splitlines() if text.startswith(f"{label}  "))


MONDAY = ["A 15.06:00 15.09:00", "B 15.09:30 16.07:30"]


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "html"])
def test_each_kind_of_plan_is_kept_day_after_day(plan, run, kind):
    plan("-o", f"first.{kind}")
    orders(A, B, C, D, RUSH)
    keep = ["--keep", f"first.{kind}", "--until", EVENING]
    second = plan(*keep, "--json", "-o", f"second.{kind}")
    tuesday = [*MONDAY, "C 16.07:30 16.08:30", "R 16.09:30 16.10:30", "D 16.10:30 16.11:30"]
    assert (times(second), json.loads(second.out)["objective"]) == (tuesday, 30)
    assert "warning" not in second.err
    for more in ([], keep):
        verdict = json.loads(run("check", "orders.csv", f"second.{kind}", *LINE, *more, "--json").out)
        assert (verdict["valid"], verdict["objective"]) == (True, 30)
    third = plan("--keep", f"second.{kind}", "--until", "2027-03-16 09:45", "--json")
    assert (times(third), json.loads(third.out)["scores"]["changeover_time"]) == (tuesday, 90)


def test_the_summary_says_what_changed(plan):
    assert line(plan("--keep", "monday.json", "--until", EVENING), "Moved") == "none"
    orders(B, C, D, RUSH)
    outcome = plan("--keep", "monday.json", "--until", EVENING)
    assert line(outcome, "Kept") == f"1 job begun before {EVENING}; B runs until 2027-03-16 07:30"
    assert line(outcome, "Moved") == "1 of 2 waiting jobs, in the same order: D (1 h later)"
    assert (line(outcome, "New"), line(outcome, "Gone")) == ("1 job: R", "1 job left the table: A")


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_a_job_that_left_the_table_leaves_its_family_mounted(plan, kind):
    plan("-o", f"first.{kind}")
    orders(A, D)
    outcome = plan("--keep", f"first.{kind}", "--until", "2027-03-16 08:00", "--json", "-o", "second.json")
    assert times(outcome) == [MONDAY[0], "D 16.09:00 16.10:00"]
    assert read_result("second.json").scores["changeover_time"] == 60


def test_a_running_job_may_overrun_but_a_finished_one_is_history(plan):
    orders(A.replace("180", "300"), B.replace("360", "420"), C, D)
    outcome = plan("--keep", "monday.json", "--until", EVENING, "--json", "-o", "second.html")
    assert times(outcome)[:3] == [MONDAY[0], "B 15.09:30 16.08:30", "C 16.08:30 16.09:30"]
    assert "'A' would now last until 2027-03-15 11:00, but the next job began at 2027-03-15 09:30" in outcome.err
    assert "'B' keeps its start, but now ends at 2027-03-16 08:30, not at 2027-03-16 07:30" in outcome.err


def test_shifts_need_not_list_the_past(plan, run):
    Path("roster.csv").write_text("date,start,end\n2027-03-16,06:00,14:00\n2027-03-17,06:00,14:00\n")
    keep = ["--keep", "monday.json", "--until", EVENING]
    outcome = run("solve", "orders.csv", *LINE[:4], "--shifts", "roster.csv", *keep, "--json", "-o", "a.html")
    assert times(outcome)[:3] == [*MONDAY, "C 16.07:30 16.08:30"]
    assert "warning" not in outcome.err
    outcome = run("solve", "orders.csv", *LINE[:4], "--shifts", "Tue-Fri 06:00-14:00", *keep, "--json")
    assert times(outcome)[:2] == MONDAY
    assert "'A' is kept from 2027-03-15 06:00 to 2027-03-15 09:00, though that is not all working time" in outcome.err


def test_a_bare_order_and_a_plan_of_ends_can_be_kept(plan):
    Path("order.txt").write_text("A\nB\nD\n")
    Path("ends.csv").write_text("order,end\nA,2027-03-15 09:00\nB,2027-03-16 07:30\n")
    for name in ("order.txt", "ends.csv"):
        assert times(plan("--keep", name, "--until", EVENING, "--json"))[:2] == MONDAY


def test_check_holds_a_plan_to_kept_times_and_fixed_starts(plan, run):
    orders(A, B, C, D + "2027-03-16 12:00")
    Path("other.csv").write_text("order,start\nA,2027-03-15 06:10\n")
    out = run("check", "orders.csv", "monday.json", *LINE, "--keep", "other.csv", "--until", "2027-03-15 10:00").out
    assert "'A' starts at 2027-03-15 06:00, but the plan to keep began it at 2027-03-15 06:10" in out
    assert "'B' starts at 2027-03-15 09:30, but the earlier plan is kept until 2027-03-15 10:00" in out
    assert "'D' starts at 2027-03-16 09:30, not at its fixed start 2027-03-16 12:00" in out


def test_a_fixed_start_column_holds_a_job_in_place(plan, run):
    orders(A, B, C, D + "2027-03-15 13:30")
    outcome = plan("--json", "-o", "fixed.xlsx")
    assert "D 15.13:30 16.06:30" in times(outcome)
    assert line(plan(), "Fixed") == "1 job: D"
    assert "this schedule is optimal" in run("check", "orders.csv", "fixed.xlsx", *LINE).out


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        ([A + "2027-03-15 07:00", D + "2027-03-15 09:00"], [], "'A' and 'D' collide: 'A' runs from 2027-03-15 07:00"),
        ([A + "2027-03-15 07:00", C + "2027-03-15 10:10"], [], "leaves 10 for a changeover of 30"),
        ([A + "2027-03-15 15:00"], [], "the machine is closed until 2027-03-16 06:00"),
        ([A + "2027-03-15 05:00"], [], "before its release at 2027-03-15 06:00"),
        ([A + "2027-03-15 13:00"], ["--whole-jobs"], "must run whole"),
        ([A, B, D + "2027-03-16 07:00"], ["--keep", "monday.json", "--until", EVENING], "until 2027-03-16 07:30"),
        ([A], ["--keep", "monday.json"], "--keep needs --until"),
        ([A], ["--until", EVENING], "need --keep"),
        ([A], ["--keep", "monday.json", "--until", "18"], "--until must be one clear date"),
        ([A], ["--keep", "monday.json", "--until", EVENING + "Z"], "--until has a time zone"),
        ([A], ["--keep", "monday.json", "--until", EVENING, "-o", "monday.json"], "it is an input"),
        ([A], ["--keep", "missing.csv", "--until", EVENING], "missing.csv: cannot be read"),
    ],
)
def test_what_cannot_be_done_is_named(plan, rows, more, message):
    orders(*rows)
    outcome = plan(*more)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_another_objective_than_the_plans_is_pointed_out(plan):
    outcome = plan("--keep", "monday.json", "--until", EVENING, "--objective", "makespan")
    assert "it minimised weighted_tardiness, and this run minimises makespan" in outcome.err


@pytest.mark.parametrize("forgotten", ["--changeovers", "--shifts", "--whole-jobs"])
def test_a_forgotten_flag_of_the_machine_is_pointed_out(plan, run, forgotten):
    assert plan("--whole-jobs", "-o", "whole.html").code == 0
    machine = {"--changeovers": ["grid.csv"], "--shifts": ["Mon-Fri 06:00-14:00"], "--whole-jobs": []}
    given = [word for flag, value in machine.items() if flag != forgotten for word in (flag, *value)]
    outcome = run("solve", "orders.csv", *LINE[:2], *given, "--keep", "whole.html", "--until", EVENING)
    assert [flag for flag in machine if f"; see {flag}" in outcome.err] == [forgotten]


def test_a_damaged_past_is_refused(plan):
    document = json.loads(plan("--keep", "monday.json", "--until", EVENING, "--json").out)
    document["instance"]["earlier_plan"]["kept"][0]["name"] = "Z"
    Path("damaged.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="'Z' is not one of the jobs"):
        read_result("damaged.json")


def test_python_takes_a_result_and_a_date(plan):
    jobs = read("orders.csv", changeovers="grid.csv", shifts="Mon-Fri 06:00-14:00", timezone="Europe/Berlin")
    first = solve(jobs, objective="weighted_tardiness")
    again = replan(jobs, first, datetime(2027, 3, 16, 8, 45), objective="weighted_tardiness")
    assert again.start_times == (*first.start_times[:3], first.start_times[3] + 15)  # its changeover begins anew


def test_progress_and_bounds_count_the_kept_jobs():
    jobs, seen = Instance([Job("A", 5, weight=10), Job("B", 1), Job("C", 2)]), []
    result = replan(jobs, solve(jobs), 1, on_progress=seen.append)
    assert (result.objective, result.bound, seen[-1].objective) == (64, 64, 64)
    with pytest.raises(InputError, match="cannot hold kept jobs"):
        build_model(result.instance)


def test_why_explains_a_stored_plan_or_a_table(plan, run):
    orders(A, B, C, D, RUSH)
    keep = ["--keep", "monday.json", "--until", EVENING]
    plan(*keep, "-o", "second.html")
    for source in (["second.html"], ["orders.csv", *LINE, *keep]):
        outcome = run("why", *source[:1], "R", *source[1:], "-o", "hurried.csv")
        assert line(outcome, "On time?") == "yes, if it starts at 2027-03-16 08:30"
        assert line(outcome, "Cost") == "90 more: the objective goes from 30 to 120 (proved to be the least)"
        assert line(outcome, "Newly late") == "1 job: C</script>"
    assert Path("hurried.csv").read_text().splitlines()[3].startswith("R,")
    assert "A is on time" in run("why", "second.html", "A").out
    assert "did you mean 'R'" in run("why", "second.html", "r").err
    assert json.loads(run("why", "second.html", "R", "--json").out)["cost"] == 90


def test_why_claims_no_more_than_is_proved(run):
    rows = [f"J{job},{3 + job % 5},{1 + job % 3},{4 * job + 7}" for job in range(30)]
    Path("jobs.csv").write_text("\n".join(["job,duration,weight,due", *rows]))
    outcome = run("why", "jobs.csv", "J29", "--objective", "weighted_tardiness", "--time-limit", "0")
    assert "not proved to be the least" in line(outcome, "Cost")


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("dated", [True, False])
def test_thirds_of_an_hour_and_a_clock_that_starts_later_move_nothing(run, kind, dated):
    day = "2027-03-15 " * dated
    rows = [f"A,0:20,{day}06:00", f"B,0:40,{day}06:20", f"C,1:10,{day}06:20", f"D,1:20,{day}06:20"]
    for name, jobs in (("first.csv", rows), ("second.csv", rows[1:])):
        Path(name).write_text("\n".join(["job,duration (h),release", *jobs]))
    run("solve", "first.csv", "-o", f"plan.{kind}")
    outcome = run("solve", "second.csv", "--keep", f"plan.{kind}", "--until", f"{day}07:00")
    assert (line(outcome, "Kept")[:11], line(outcome, "Moved")) == ("1 job begun", "none")
    assert "warning" not in outcome.err


def test_ctrl_c_while_new_jobs_are_fitted_in_claims_no_bound_of_the_old_order(monkeypatch):
    jobs = [Job("A", 1), Job("B", 9), Job("C", 5), Job("D", 1)]
    run_stages, runs = driver.run_stages, []

    def interrupted_once(solver, ledger):
        runs.append(run_stages(solver, ledger))
        if len(runs) == 1:
            raise KeyboardInterrupt
        return runs[-1]

    monkeypatch.setattr(driver, "run_stages", interrupted_once)
    with pytest.raises(Interrupted) as caught:
        replan(Instance(jobs), io.StringIO("job,start\nA,0\nB,1\nC,10"), 1)
    result = caught.value.result
    assert (result.stop_reason, result.order[0], len(result.order)) == ("interrupted", 0, 4)
    assert result.bound <= 1 + 2 + 7 + 16 <= result.objective

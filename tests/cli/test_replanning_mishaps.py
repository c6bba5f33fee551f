"""What goes wrong between two plans. Monday's runs A 06:00-09:00, B 09:30-11:30, C to 12:30, and D from 13:30."""

import csv
import json
from datetime import datetime
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from onemachine import InputError, Instance, OneMachineWarning, read, read_result, replan, solve, write

KINDS = ["json", "html", "csv", "xlsx"]
LINE = ["--objective", "weighted_tardiness", "--changeovers", "grid.csv", "--shifts", "Mon-Fri 06:00-14:00"]
HEADER = "order,family,duration (min),due,predecessors,customer,release"
A, B, C, D = (
    "A,white,180,2027-03-15 09:00,,Ash",
    "B,red,120,2027-03-15 11:30,,Birch",
    "C,red,60,2027-03-15 12:30,,Ash",
    "D,white,90,2027-03-16 06:30,C,Birch",
)


def orders(*rows, header=HEADER):
    Path("orders.csv").write_text("\n".join([header, *(f"{row},2027-03-15 06:00" for row in rows)]))


@pytest.fixture
def plan(run):
    Path("grid.csv").write_text("from / to (min),white,red\nwhite,,30\nred,60,\n")
    orders(A, B, C, D)

    def plan(*more):
        return run("solve", "orders.csv", *LINE, *more)

    assert plan(*(f"-omonday.{kind}" for kind in KINDS)).code == 0
    return plan


def keep(name, until):
    return ["--keep", name, "--until", f"2027-03-{until}"]


def closed(since, until):
    return ["--closed", f"2027-03-{since}..2027-03-{until}"]


def kept(outcome):
    """Return the kept jobs as "name start end"."""
    assert outcome.code == 0, outcome.err
    result = json.loads(outcome.out)
    names = [job["name"] for job in result["instance"]["earlier_plan"]["kept"]]
    return [f"{it['job']} {it['start'][11:16]} {it['end'][11:16]}" for it in result["schedule"] if it["job"] in names]


def rows_of(path):
    if path.endswith(".csv"):
        return list(csv.reader(Path(path).read_text().splitlines()))
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("since", "to", "until", "expected", "missed"),
    [
        ("09:00", "12:00", "10:00", ["A 06:00 09:00"], "'B'"),  # the start is inside it
        ("08:30", "12:00", "10:00", ["A 06:00 12:30"], "'B'"),  # and the job before runs into it
        ("07:00", "08:00", "09:45", ["A 06:00 10:00"], "'B'"),  # the job before is not done in time
        ("07:00", "07:10", "09:45", ["A 06:00 09:10"], "'B'"),  # which leaves no time for the changeover
        ("09:10", "09:20", "09:45", ["A 06:00 09:00"], "'B'"),  # the changeover is inside it
        ("09:20", "09:40", "12:00", ["A 06:00 09:00", "C 11:30 12:30"], "'B'"),  # a later job is not touched
        ("11:20", "11:40", "13:45", ["A 06:00 09:00", "B 09:30 11:50"], "'C', 'D'"),  # nor can its successor begin
    ],
)
def test_nothing_begins_in_a_breakdown(plan, run, kind, since, to, until, expected, missed):
    flags = [*keep(f"monday.{kind}", f"15 {until}"), *closed(f"15 {since}", f"15 {to}")]
    outcome = plan(*flags, "--json", "-o", "new.csv")
    assert kept(outcome) == expected
    assert f"planned anew: {missed}\n" in outcome.err
    assert run("check", "orders.csv", "new.csv", *LINE, *flags[4:]).code == 0
    assert [run("check", "orders.csv", name, *LINE, *flags).code for name in ("new.csv", f"monday.{kind}")] == [0, 1]


def test_a_breakdown_is_heeded_when_the_done_jobs_have_left_and_the_clock_starts_later(plan):
    orders(B, C, D)
    assert kept(plan(*keep("monday.csv", "15 09:45"), *closed("15 09:10", "15 09:20"), "--json")) == []
    flags = [*keep("monday.json", "15 10:30"), "--start", "2027-03-15 10:30", *closed("15 10:00", "15 12:00")]
    assert kept(plan(*flags, "--json")) == ["B 09:30 13:30"]


def test_a_cancelled_job_that_never_began_leaves_nothing_mounted(plan):
    orders(A, C, D)
    outcome = plan(*keep("monday.json", "15 10:00"), *closed("15 09:00", "15 10:00"), "--json")
    assert json.loads(outcome.out)["instance"]["earlier_plan"]["mounted"] is None


def test_a_family_stays_mounted_through_a_second_replanning(plan):
    orders(A, D.replace(",C,", ",,"))
    plan(*keep("monday.json", "15 12:30"), "-o", "second.json")
    outcome = plan(*keep("second.json", "15 12:40"), "--json")
    assert json.loads(outcome.out)["schedule"][1]["start"] == "2027-03-15T13:40:00"  # after an hour from red


def test_a_plan_of_ends_has_no_job_end_in_a_breakdown(plan):
    Path("ends.csv").write_text("order,end\nA,2027-03-15 09:00\nB,2027-03-15 11:30\n")
    assert kept(plan(*keep("ends.csv", "15 10:00"), *closed("15 09:00", "15 12:00"), "--json")) == ["A 06:00 09:00"]


def test_a_whole_job_that_runs_into_a_breakdown_is_pointed_out(plan):
    outcome = plan(*keep("monday.json", "15 08:45"), *closed("15 08:30", "15 09:30"), "--whole-jobs", "--json")
    assert kept(outcome) == ["A 06:00 10:00"]
    assert "'A' must run whole, but the machine closes before it is done" in outcome.err


def test_check_finds_kept_work_in_closed_time(plan, run):
    orders(A)
    plan("-o", "alone.csv")
    flags = [*keep("alone.csv", "15 08:45"), *closed("15 08:30", "15 09:30")]
    assert "'A' is said to run from 2027-03-15 06:00 to 2027-03-15 09:00" in (
        run("check", "orders.csv", "alone.csv", *LINE, *flags).out
    )
    document = json.loads(plan(*flags[:4], "--json").out)  # as an older release would have kept it
    document["instance"]["calendar"]["breaks"] = [[-30, 60]]
    Path("stale.json").write_text(json.dumps(document))
    assert "the machine closes in that time" in run("check", "stale.json", "stale.json").out


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flag", [["--holidays", "DE"], ["--closed", "2027-03-26"]])
def test_forgotten_closed_time_is_pointed_out(plan, kind, flag):
    orders(A.replace("180", "4200"), B, C, D.replace(",90,", ",400,"))  # past Good Friday
    plan(*flag, "-o", f"long.{kind}")
    assert "warning" not in plan(*flag, *keep(f"long.{kind}", "15 06:30")).err
    assert "--holidays" in plan(*keep(f"long.{kind}", "15 06:30")).err
    assert "--holidays" in plan("--closed", "2027-04-30", *keep(f"long.{kind}", "15 06:30")).err


def test_a_closure_that_is_over_may_be_left_out(plan):
    plan("--closed", "2027-03-14", "-o", "first.json")
    assert "warning" not in plan(*keep("first.json", "15 10:00")).err


@pytest.mark.parametrize("kind", KINDS)
def test_a_finished_predecessor_may_leave_the_table(plan, kind):
    orders(D)
    assert "unknown predecessor 'C'" in plan().err
    outcome = plan(*keep(f"monday.{kind}", "15 12:40"), "-o", f"second.{kind}")
    assert (outcome.code, "count as done: C" in outcome.err) == (0, True)
    assert plan(*keep(f"second.{kind}", "15 12:50")).code == 0
    outcome = plan(*keep(f"monday.{kind}", "15 10:00"))
    assert (outcome.code, "'C' has left the table, but the plan to keep had not begun it" in outcome.err) == (2, True)
    orders(D.replace(",C,", ",C; X,"))
    assert "row 2, column E (predecessors): unknown predecessor 'X'" in plan(*keep(f"monday.{kind}", "15 13:00")).err


def test_the_other_predecessors_of_that_job_still_count(run):
    Path("jobs.csv").write_text("job,duration,predecessors\nA,1,\nB,9,\nC,1,A B\n")
    first = solve(read("jobs.csv"))
    Path("jobs.csv").write_text("job,duration,predecessors\nB,9,\nC,1,A B\n")
    assert replan(read("jobs.csv", replanning=True), first, 1).start_times == (1, 10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("more", [[], ["--timezone", "Europe/Berlin"]])
def test_row_numbers_are_no_names_once_the_rows_have_changed(plan, kind, more):
    rows = [row.replace(",C,", ",,") for row in (A, B, C, D)]
    orders(*rows, header=HEADER.replace("predecessors", "note"))
    numbered = ["--column", "job=", *more]
    plan(*numbered, "-o", f"numbered.{kind}")
    flags = [*keep(f"numbered.{kind}", "15 10:00"), "--json"]
    new = "E,red,10,2027-03-19 12:00,,Ash"
    orders(*rows, new, header=HEADER.replace("predecessors", "note"))
    outcome = plan(*numbered, *flags)
    assert (kept(outcome), "warning" in outcome.err) == (["1 06:00 09:00", "2 09:30 11:30"], False)
    for changed in (rows[1:], [*rows[1:], new], [rows[0].replace("A,", "F,"), *rows[1:]]):
        orders(*changed, header=HEADER.replace("predecessors", "note"))
        outcome = plan(*numbered, *flags)
        assert (outcome.code, "--column job=" in outcome.err) == (2, True)
        assert kept(plan(*more, *flags)) == ["B 09:30 11:30"]  # which works, with the same plan


def test_row_numbers_are_checked_against_a_result_that_has_no_columns(run):
    """Earlier releases stored none."""
    Path("jobs.csv").write_text("duration,due\n1,5\n2,6\n3,7\n")
    document = json.loads(run("solve", "jobs.csv", "--json").out)
    Path("old.json").write_text(json.dumps({key: value for key, value in document.items() if key != "table"}))
    assert replan(read("jobs.csv"), "old.json", 2).start_times == (0, 1, 3)
    Path("jobs.csv").write_text("duration,due\n2,6\n3,7\n4,8\n")
    with pytest.raises(InputError, match=r"job '1' has another 'duration'.*--column job="):
        replan(read("jobs.csv"), "old.json", 2)


def test_indices_that_now_mean_other_jobs_are_pointed_out():
    first = solve(Instance.from_arrays([1, 2, 3]))
    with pytest.warns(OneMachineWarning) as caught:
        replan(Instance.from_arrays([2, 3]), first, 0.5)
    assert "its names seem to be row numbers, and '0' now has another 'duration'" in str(caught[0].message)


def test_a_column_of_weights_is_not_taken_for_row_numbers(run):
    Path("named.csv").write_text("job,duration,weight\nA,5,2\nB,6,1\n")
    run("solve", "named.csv", "-o", "plan.csv")
    Path("numbered.csv").write_text("duration,weight\n5,2\n6,1\n")
    assert "--column job=" in run("solve", "numbered.csv", "--keep", "plan.csv", "--until", 1).err


@pytest.mark.parametrize(("year", "words"), [(2026, "365 days before it begins"), (2028, "after it ends")])
def test_a_mistyped_year_is_pointed_out(plan, year, words):
    err = plan("--keep", "monday.csv", "--until", f"{year}-03-15 06:00").err
    assert words in err
    assert "are its year and month right?" in err


@pytest.mark.parametrize("kind", KINDS)
def test_a_forgotten_time_zone_is_named(plan, kind):
    plan("--timezone", "Europe/Berlin", "-o", f"zoned.{kind}")
    outcome = plan(*keep(f"zoned.{kind}", "15 10:00"))
    assert (outcome.code, "give --timezone" in outcome.err, "--unit" in outcome.err) == (2, True, False)


def test_another_time_zone_is_named(plan):
    assert "leave out --timezone" in plan(*keep("monday.json", "15 10:00"), "--timezone", "Europe/Berlin").err
    plan("--timezone", "Europe/Berlin", "-o", "zoned.json")
    assert "see --timezone" in plan(*keep("zoned.json", "15 10:00"), "--timezone", "Europe/London").err


@pytest.mark.parametrize("night", ["2027-03-28", "2027-10-31"])
def test_a_workbook_has_real_dates_and_is_kept_across_a_change_of_the_clocks(run, night):
    rows = [f"J{job},{25 + job},{night} 01:00,{night} 03:00" for job in range(8)]
    Path("jobs.csv").write_text("\n".join(["job,duration (min),release,due", *rows]))
    jobs = read("jobs.csv", timezone="Europe/Berlin")
    write(first := solve(jobs), "plan.xlsx")
    header, *cells = rows_of("plan.xlsx")
    assert {type(row[place]) for row in cells for place in (2, 3, 4, 5)} == {datetime}
    assert [row[4] for row in cells] == [jobs.clock.date_of(time).replace(tzinfo=None) for time in first.start_times]
    assert replan(jobs, "plan.xlsx", 220).start_times == first.start_times
    assert "this schedule is optimal" in run("check", "jobs.csv", "plan.xlsx", "--timezone", "Europe/Berlin").out
    write(solve(read("plan.xlsx", timezone="Europe/Berlin")), "again.xlsx")
    assert rows_of("again.xlsx") == [header, *cells]


@pytest.mark.parametrize("kind", KINDS)
def test_why_explains_the_plan_itself_and_keeps_the_users_columns(plan, run, kind):
    flags = LINE if kind in ("csv", "xlsx") else []
    outcome = run("why", f"monday.{kind}", "D", *flags, "-o", "hurried.csv", "-o", "hurried.xlsx")
    assert "D is late: it ends at 2027-03-16 07:00" in outcome.out
    assert "yes, if it starts at" in outcome.out
    assert rows_of("hurried.csv")[0] == rows_of("monday.csv")[0]
    own = [sorted(row[:7] for row in rows_of(name)[1:]) for name in ("hurried.xlsx", "monday.xlsx")]
    assert own[0] == own[1]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("flags", [[], LINE[:4], LINE[4:]])
def test_why_refuses_a_plan_whose_machine_it_is_not_told(plan, run, kind, flags):
    outcome = run("why", f"monday.{kind}", "D", *flags)
    assert (outcome.code, "its times do not follow from these flags" in outcome.err) == (2, True)


def test_constraints_are_never_dropped_without_a_word(plan, run):
    Path("ruled.json").write_text(json.dumps(json.loads(Path("monday.json").read_text()) | {"horizon": 9000}))
    assert "made under constraints" in run("why", "ruled.json", "D", "--objective", "makespan").err
    assert "made under constraints" in plan(*keep("ruled.json", "15 10:00")).err


def test_stored_columns_go_once_the_jobs_are_edited_and_damage_is_named(plan):
    document = json.loads(Path("monday.json").read_text())
    document["table"]["columns"][0]["cells"].pop()
    Path("edited.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged: the column 'order'"):
        read_result("edited.json")
    document["instance"]["jobs"][0]["weight"] = 7
    Path("edited.json").write_text(json.dumps(document))
    write(read_result("edited.json"), "edited.csv")
    assert next(csv.DictReader(Path("edited.csv").read_text().splitlines()))["weight"] == "7"

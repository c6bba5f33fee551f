"""In jobs.csv, A, B, C and B, A, C both end at 7. Their weighted completion times are 30 and 22."""

import json
import re
from pathlib import Path

RANKING, WEIGHTS = "makespan,weighted_completion", "makespan=10,weighted_completion=0.5"


def lines_of(text):
    return dict(re.findall(r"^([A-Z][a-z ]+?)  +(.*)$", text, re.MULTILINE))


def test_solve_names_every_entry(run):
    ranked, weighed = (lines_of(run("solve", "jobs.csv", "--objective", goal).out) for goal in (RANKING, WEIGHTS))
    assert (ranked["Objective"], ranked["Then"]) == ("7 (makespan)", "22 (weighted completion)")
    assert weighed["Objective"] == "81 (10 x makespan + 0.5 x weighted completion)"
    assert weighed["Made of"] == "7 (makespan), 22 (weighted completion)"


def test_json_holds_the_goal_and_its_scores(run):
    document = json.loads(run("solve", "jobs.csv", "--objective", RANKING, "--json").out)
    assert (document["version"], document["objective_name"], document["objective"]) == (2, RANKING, 7)
    assert document["scores"]["weighted_completion"] == 22


def test_check_does_not_call_a_plan_optimal_that_loses_on_a_later_entry(run):
    Path("plan.txt").write_text("A B C")
    lines = lines_of(run("check", "jobs.csv", "plan.txt", "--objective", RANKING).out)
    assert lines["Saving"].startswith("8 (26.7%) of weighted completion")
    verdict = json.loads(run("check", "jobs.csv", "plan.txt", "--objective", RANKING, "--json").out)
    assert (verdict["objective"], verdict["saving"], verdict["later_goals"]) == (7, 0, {"weighted_completion": 30})


def test_check_weighs_a_plan_with_its_idle_time(run):
    Path("plan.txt").write_text("job,start\nB,1\nA,2\nC,10")
    verdict = json.loads(run("check", "jobs.csv", "plan.txt", "--objective", WEIGHTS, "--json").out)
    assert (verdict["objective"], verdict["saving"]) == (133.5, 52.5)


def test_compare_stores_the_goal_and_knows_the_run_again(run):
    for _ in range(2):
        assert (
            run("compare", "jobs.csv", "--backend", "dp", "--objective", WEIGHTS, "--results", "runs.jsonl").code == 0
        )
    (record,) = map(json.loads, Path("runs.jsonl").read_text().splitlines())
    assert (record["version"], record["options"]["objective"], record["objective"]) == (2, WEIGHTS, 81)

"""What release 0.1.0 stored opens whole, and what it wrote is still written."""

import csv
import json
import shutil
from datetime import datetime

import pytest

from onemachine import Job, compare, read, read_result, solve, solve_many, write
from release.released_surface import command
from release.write_files import FILES, make_runs

JOBS = (
    Job("Gehäuse", 4.5, 0, 3, 10),
    Job("=Shaft", 2.25, 0, 5, 6),
    Job("Caps", 1, 2, 2, None, 8, ["=Shaft"]),
    Job("Cover", 0.75, 1, 1.25, 3),
)
OPTIMUM = 48.25  # 5 * 2.25 + 2 * 3.25 + 1.25 * 4 + 3 * 8.5
VARYING = ("stats", "versions", "version")


def stored(name):
    return json.loads((FILES / name).read_text(encoding="utf-8"))


def released_fields(jobs):
    return [(job.name, job.duration, job.release, job.weight, job.due, job.deadline, job.after) for job in jobs]


def assert_holds(now, released, compare_values=True):
    """Every released JSON field is still there, with its value unless that depends on the run."""
    if isinstance(released, dict):
        assert released.keys() <= now.keys()
        for key, value in released.items():
            assert_holds(now[key], value, compare_values and key not in VARYING)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_holds(*pair, compare_values)
    elif compare_values:
        assert now == released


@pytest.mark.parametrize("name", ["orders.csv", "instance.json", "result.json", "plan.csv", "plan.xlsx"])
def test_each_file_gives_its_jobs(name):
    jobs = read(FILES / name)
    assert sorted(released_fields(jobs)) == sorted(released_fields(JOBS))
    assert (jobs.clock.unit, jobs.clock.start) == ("hours", datetime(2027, 3, 15, 6))


@pytest.mark.parametrize("name", ["result.json", "infeasible.json"])
def test_a_stored_result_opens_whole(name, tmp_path):
    result, document = read_result(FILES / name), stored(name)
    assert document["stats"].items() <= result.to_dict()["stats"].items()
    write(result, tmp_path / name)
    assert_holds(json.loads((tmp_path / name).read_text()), document)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "result.json"])
def test_a_stored_plan_is_checked_as_it_was(name):
    code, out = command("check", FILES / "orders.csv", FILES / name, "--json")
    assert (code, json.loads(out)["objective"]) == (0, OPTIMUM)
    assert_holds(json.loads(out), stored("verdict.json"))


def test_solve_still_writes_the_released_fields_and_columns(tmp_path):
    code, out = command("solve", FILES / "orders.csv", "--json", "-o", tmp_path / "plan.csv")
    assert code == 0
    assert_holds(json.loads(out), stored("result.json"))
    assert_holds(rows_of(tmp_path / "plan.csv"), rows_of(FILES / "plan.csv"))


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_released_config_keys_are_read():
    result = solve(read(FILES / "orders.csv"), config=FILES / "solver.toml")
    assert (result.status, result.objective_name) == ("optimal", "weighted_tardiness")
    assert (result.stats.backend, result.stats.form, result.objective) == ("highs", "star", 0)


def test_the_results_file_opens_whole(tmp_path):
    comparison = compare(results=FILES / "runs.jsonl")
    comparison.write(tmp_path / "runs.csv")
    assert (len(comparison.runs), comparison.contradictions) == (6, ())
    assert_holds(rows_of(tmp_path / "runs.csv"), rows_of(FILES / "runs.csv"))


def test_the_results_file_resumes_without_repeating_a_run(tmp_path):
    """The table has a column of families, which changes no run as long as there are no changeovers."""
    results = shutil.copy(FILES / "runs.jsonl", tmp_path / "runs.jsonl")
    (run,) = make_runs(results).runs
    assert (run.result.objective, results.read_bytes()) == (OPTIMUM, (FILES / "runs.jsonl").read_bytes())


def test_a_new_run_has_the_released_fields(tmp_path):
    solve_many([FILES / "instance.json"], results=tmp_path / "runs.jsonl", jobs=1)
    released = json.loads((FILES / "runs.jsonl").read_text().splitlines()[4])
    assert_holds(json.loads((tmp_path / "runs.jsonl").read_text()), released)

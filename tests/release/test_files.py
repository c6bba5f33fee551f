"""What a release stored opens whole, and what it wrote is still written."""

import csv
import json
import shutil
from datetime import datetime

import pytest

from onemachine import Calendar, Job, __version__, compare, read, read_result, solve, solve_many, write
from release.released_surface import command
from release.releases import FIRST, RELEASES, SECOND
from release.write_files import ZONED, constrained, explained, make_runs, numbered_families, replanned

JOBS = {
    FIRST: (
        Job("Gehäuse", 4.5, 0, 3, 10),
        Job("=Shaft", 2.25, 0, 5, 6),
        Job("Caps", 1, 2, 2, None, 8, ["=Shaft"]),
        Job("Cover", 0.75, 1, 1.25, 3),
    ),
    SECOND: (
        Job("Gehäuse", 4.5, 0, 3, 10, family="red"),
        Job("=Shaft", 2.25, 0, 5, 6, family="white"),
        Job("Caps", 1, 2, 2, None, 32, ["=Shaft"], "red"),
        Job("Cover", 0.75, 1, 1.25, 3, family="white"),
        Job("Audit", 1.5, 0, 1, family="white", fixed_start=30),
        Job("Sign-off", 0, 0, 1, 25, None, ["Gehäuse"], "red"),
    ),
}
OPTIMUM = {
    FIRST: 48.25,  # 5 * 2.25 + 2 * 3.25 + 1.25 * 4 + 3 * 8.5
    SECOND: 37.1875,  # 5 * 2 + 1.25 * 21.75
}
RUNS = {FIRST: 6, SECOND: 5}
VARYING = ("stats", "versions", "version")

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


def each_plan(*more):
    pairs = [(release, name) for release in RELEASES for name in (*release.plans, *more)]
    return pytest.mark.parametrize(("release", "name"), pairs, ids=str)


def released_fields(jobs):
    fields = ("name", "duration", "release", "weight", "due", "deadline", "after", "fixed_start")
    return sorted([getattr(job, field) for field in fields] for job in jobs)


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


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def written(content, folder):
    write(content, folder / "written.json")
    return json.loads((folder / "written.json").read_text())


@each_plan("orders.csv", "instance.json")
def test_each_file_gives_its_jobs(release, name):
    jobs = read(release / name)
    assert released_fields(jobs) == released_fields(JOBS[release])
    assert (jobs.clock.unit, jobs.clock.start) == ("hours", datetime(2027, 3, 15, 6))


@pytest.mark.parametrize("name", ["instance.json", "result.json", "plan.html"])
def test_a_stored_machine_opens_whole(name):
    jobs = read(SECOND / name)
    assert jobs.jobs == JOBS[SECOND]
    times = jobs.changeovers.times
    assert (times["white", "red"], times["red", "white"], jobs.changeovers.mounted) == (0.25, 0.75, "red")
    assert jobs.calendar == Calendar([(24 * day, 24 * day + 8) for day in range(5)], period=168, breaks=[(4, 4.5)])


def test_stored_numbered_families_open_whole(tmp_path):
    jobs, built = read(SECOND / "numbered.json"), numbered_families()
    assert (jobs.jobs, jobs.changeovers, jobs.calendar) == (built.jobs, built.changeovers, built.calendar)
    assert_holds(written(built, tmp_path), SECOND.stored("numbered.json"))


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *((release, name) for release in RELEASES for name in ("result.json", "infeasible.json")),
        *((SECOND, name) for name in ("replanned.json", "zoned.json", "constrained.json")),
    ],
    ids=str,
)
def test_a_stored_result_opens_whole(release, name, tmp_path):
    result, document = read_result(release / name), release.stored(name)
    assert document["stats"].items() <= result.to_dict()["stats"].items()
    assert_holds(written(result, tmp_path), document)


def test_the_page_holds_the_result(tmp_path):
    assert_holds(written(read_result(SECOND / "plan.html"), tmp_path), SECOND.stored("result.json"))


@each_plan()
def test_a_stored_plan_is_checked_as_it_was(release, name):
    code, out = command("check", release / "orders.csv", release / name, *release.flags, "--json")
    assert (code, json.loads(out)["objective"]) == (0, OPTIMUM[release])
    assert_holds(json.loads(out), release.stored("verdict.json"))


@pytest.mark.parametrize("name", ["zoned.json", "zoned.xlsx"])
def test_a_stored_plan_with_a_time_zone_is_valid(name):
    code, out = command("check", SECOND / "orders.csv", SECOND / name, *ZONED, "--json")
    assert (code, json.loads(out)["objective"]) == (0, SECOND.stored("zoned.json")["objective"])


@pytest.mark.parametrize("name", [*SECOND.plans, "replanned.json"])
def test_a_stored_plan_is_kept_as_it_was(name):
    code, out = replanned(SECOND / name)
    now, released = json.loads(out), SECOND.stored("replanned.json")
    assert code == 0
    assert_holds(now["instance"]["earlier_plan"]["kept"], [{"name": "Gehäuse", "start": 0, "end": 5}])
    assert_holds(now, released if name in SECOND.plans else {"schedule": released["schedule"]})


def test_stored_kept_jobs_stay_when_solved_again():
    result = solve(read(SECOND / "replanned.json"), objective=SECOND.objective)
    assert list(result.start_times) == SECOND.stored("replanned.json")["start_times"]


@each_release
def test_solve_still_writes_the_released_fields_and_columns(release, tmp_path):
    code, out = command("solve", release / "orders.csv", *release.flags, "--json", "-o", tmp_path / "plan.csv")
    assert code == 0
    assert_holds(json.loads(out), release.stored("result.json"))
    assert_holds(rows_of(tmp_path / "plan.csv"), rows_of(release / "plan.csv"))


def test_why_still_writes_the_released_fields():
    code, out = explained()
    assert code == 0
    assert_holds(json.loads(out), SECOND.stored("why.json"))


def test_released_constraints_give_the_released_result(tmp_path):
    assert_holds(written(constrained(), tmp_path), SECOND.stored("constrained.json"))


@pytest.mark.parametrize(
    ("release", "objective", "form", "optimum"),
    [(FIRST, "weighted_tardiness", "star", 0), (SECOND, "weighted_tardiness=2,changeover_time=1", "m", 76.125)],
    ids=str,
)
def test_the_released_config_keys_are_read(release, objective, form, optimum):
    result = solve(read(release / "instance.json"), config=release / "solver.toml")
    assert (result.status, result.objective_name, result.objective) == ("optimal", objective, optimum)
    assert (result.stats.backend, result.stats.form) == ("highs", form)


@each_release
def test_the_results_file_opens_whole(release, tmp_path):
    comparison = compare(results=release / "runs.jsonl")
    comparison.write(tmp_path / "runs.csv")
    assert (len(comparison.runs), comparison.contradictions) == (RUNS[release], ())
    assert_holds(rows_of(tmp_path / "runs.csv"), rows_of(release / "runs.csv"))


@each_release
def test_the_results_file_resumes_without_repeating_a_run(release, tmp_path):
    """The first release's table has a column of families, which changes no run as long as there are no changeovers."""
    results = shutil.copy(release / "runs.jsonl", tmp_path / "runs.jsonl")
    (run,) = make_runs(release, results).runs
    assert results.read_bytes() == (release / "runs.jsonl").read_bytes()
    assert run.result.objective == json.loads(results.read_text().splitlines()[-1])["objective"]


@each_release
def test_a_new_run_has_the_released_fields(release, tmp_path):
    solve_many([release / "instance.json"], results=tmp_path / "runs.jsonl", jobs=1)
    released = json.loads((release / "runs.jsonl").read_text().splitlines()[-2])
    assert_holds(json.loads((tmp_path / "runs.jsonl").read_text()), released)


@each_release
def test_new_runs_are_told_from_the_released_ones(release, tmp_path):
    results = shutil.copy(release / "runs.jsonl", tmp_path / "runs.jsonl")
    assert "releases" not in str(compare(results=results))
    compare(release / "instance.json", backends="dp", seed=7, results=results, jobs=1)
    assert f"{RUNS[release]} runs from 0.1.0, 1 run from {__version__}." in str(compare(results=results))

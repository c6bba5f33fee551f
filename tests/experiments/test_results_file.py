import json
import math
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytest

from onemachine import InputError, Instance, OutputError, compare, generate, solve_many
from onemachine.experiments.results_file import ResultsFile

RUNS = Path("runs.jsonl")
TWO_JOBS = Instance.from_arrays([3, 1])


def test_version_1_opens_and_resumes(version_1):
    RUNS.write_text(version_1 + "\n")
    (run,) = compare(results=RUNS).runs
    assert (run.name, run.options["backend"], run.result.objective, run.result.order) == ("#0", "dp", 5, (1, 0))
    assert solve_many([TWO_JOBS], backend="dp", results=RUNS) == [run.result]
    assert RUNS.read_text() == version_1 + "\n"


def test_resuming_repeats_nothing_and_a_change_runs_anew():
    instances = [generate("uniform", size) for size in (3, 4, 5)]
    solve_many(instances[:2], backend="dp", results=RUNS, jobs=1)
    first, second = RUNS.read_bytes().splitlines(keepends=True)
    RUNS.write_bytes(first + second[:200])
    results = solve_many([*instances, instances[2]], backend="dp", results=RUNS, jobs=2)
    assert [result.instance for result in results] == [*instances, instances[2]]
    lines = RUNS.read_bytes().splitlines(keepends=True)
    assert (lines[0], sorted(len(json.loads(line)["order"]) for line in lines)) == (first, [3, 4, 5])

    solve_many(instances[:1], backend="dp", results=RUNS, time_limit=math.inf)
    *_, last = (json.loads(line, parse_constant=pytest.fail) for line in RUNS.read_text().splitlines())
    assert (last["options"]["time_limit"], last["versions"].keys() >= {"onemachine", "dp"}) == ("inf", True)
    assert "time_limit inf" in str(compare(results=RUNS))


@pytest.mark.parametrize("ending", ["", "\n{", '\n{"format": "onemachine-run", "ver', "\n\0\0\0"])
def test_the_last_line_is_mended_only_when_resuming(version_1, ending):
    RUNS.write_text(version_1 + ending)
    assert (len(compare(results=RUNS).runs), RUNS.read_text()) == (1, version_1 + ending)
    solve_many([TWO_JOBS], backend="dp", results=RUNS)
    assert RUNS.read_text() == version_1 + "\n"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda run: "job,duration\nA,1\n", "line 1: this is not a run"),
        (lambda run: "a note without a newline", "line 1"),
        (lambda run: '{"theirs": 1}', "line 1"),
        (lambda run: '{"theirs": ', "line 1"),
        (lambda run: f"{run}\n{run[:50]}\n{run}\n{run[:50]}", "line 2"),
        (lambda run: run.replace('"version": 1', '"version": 3'), "version 3 .* upgrade onemachine"),
        (lambda run: run.replace('"bound": 5', '"bound": NaN') + "\n", "not a run"),
        (lambda run: run.replace('"bound": 5', '"bound": "5"'), "damaged"),
        (lambda run: run.replace('"status"', '"state"'), "lacks the key 'status'"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_untouched(version_1, damage, message):
    RUNS.write_text(content := damage(version_1))
    with pytest.raises(InputError, match=message):
        compare("jobs.csv", backends="dp", results=RUNS)
    assert RUNS.read_text() == content


def test_loading_needs_the_file():
    with pytest.raises(InputError, match="cannot read"):
        compare(results=RUNS)


def test_a_second_writer_is_refused_until_the_first_is_killed(version_1, gated, held_process, command):
    RUNS.write_text(version_1 + "\n")
    Path("alias.jsonl").symlink_to(RUNS)
    program = "import onemachine, pickle, sys; onemachine.compare('jobs.csv', **pickle.load(sys.stdin.buffer))"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as first:
        try:
            with first.stdin:
                cloudpickle.dump({"backends": gated, "results": RUNS}, first.stdin)
            held_process()
            code, _, err = command("jobs.csv --backend dp --results alias.jsonl")
            assert (code, "alias.jsonl: another command is adding runs" in err) == (2, True)
            assert len(compare(results=RUNS).runs) == len(solve_many([TWO_JOBS], backend="dp", results=RUNS)) == 1
        finally:
            first.kill()
    assert command("jobs.csv --backend dp --results runs.jsonl")[0] == 0
    assert len(RUNS.read_text().splitlines()) == 2


def test_a_claim_sees_the_runs_added_since_reading_and_holds_within_a_process(version_1):
    file = ResultsFile(RUNS)
    RUNS.write_text(version_1 + "\n")
    with file.claimed(), pytest.raises(OutputError, match="another command"):
        compare("jobs.csv", backends="dp", results=RUNS)
    assert len(file.records) == 1

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from onemachine import Instance, OneMachineError, compare, replan, solve, solve_many
from onemachine.experiments.design import design
from onemachine.experiments.trial import Case

CLASSIC = Path(__file__).parents[2] / "examples" / "classic.toml"


def test_the_classic_experiment(mip_backends):
    assert 'backends = ["highs", "scip", "cbc"]' in CLASSIC.read_text()
    trials = design(None, {"time_limit": 5, "backends": mip_backends}, CLASSIC)
    sizes = Counter((trial.options.form, trial.options.presolve, len(trial.case.instance)) for trial in trials)
    rows = [("m", False, 10), ("m", False, 15)]
    rows += [("star", level, size) for level in (False, "cuts") for size in (10, 15, 20, 30, 50)]
    assert sizes == dict.fromkeys(rows, 5 * len(mip_backends))
    assert {trial.options.time_limit for trial in trials} == {5}
    assert {trial.case.name for trial in trials} == {f"seed {seed}" for seed in range(5)}


def test_our_engines_are_not_multiplied():
    axes = {"backends": ["highs", "dp", "search"], "forms": ["m", "star", "m"], "presolve": [True, False]}
    assert Counter(trial.options.backend for trial in design("jobs.csv", axes, None)) == {
        "highs": 4,
        "dp": 1,
        "search": 1,
    }


def test_files_lie_beside_the_config_and_given_instances_replace_them():
    Path("folder").mkdir()
    Path("folder/own.csv").write_text("duration\n1\n")
    Path("folder/e.yaml").write_text("files: own.csv\nbackends: dp\nfamilies: hariri-potts\nsizes: 4\nspread: 0.2")
    places = [(trial.case.group, trial.case.name) for trial in design(None, {}, "folder/e.yaml")]
    assert places == [("", "own.csv"), ("hariri-potts 4, spread 0.2", "seed 0")]
    assert [trial.case.name for trial in design("jobs.csv", {}, "folder/e.yaml")] == ["jobs.csv"]


def test_the_fingerprint_covers_all_data():
    changes = [{field: [1, 3]} for field in ("duration", "release", "weight", "due", "deadline")]
    changes += [{}, {"due": [1, None]}, {"due": [1, 0]}, {"precedences": [(0, 1)]}, {"names": ["a", "b"]}]
    changes += [{"fixed_start": [start, None]} for start in (0, 5)]
    cases = [Case(Instance.from_arrays(**{"duration": [1, 2]} | change), "") for change in changes]
    plain = cases[5].instance
    cases += [Case(replan(plain, keep=solve(plain), until=until).instance, "") for until in (1, 9)]
    assert len({case.fingerprint for case in cases}) == len(cases)
    assert Case(Instance.from_arrays(np.array([1.0, 2.0])), "renamed").fingerprint == cases[5].fingerprint


def test_the_key_covers_the_options_that_reach_a_run():
    def key(change):
        return design("jobs.csv", {"backends": "highs"} | change, None)[0].key

    changes = [{name: 2} for name in ("time_limit", "gap", "threads", "seed", "memory_limit")]
    changes += [{}, {"backends": "dp"}, {"forms": "m"}, {"presolve": False}, {"objective": "makespan"}]
    changes += [{"backend_options": {"highs": {"mip_heuristic_effort": effort}}} for effort in (0.1, 0.2)]
    assert len(set(map(key, changes))) == len(changes)
    assert key({"forms": "star", "time_limit": 60, "backend_options": {"scip": {"limits/nodes": 1}}}) == key({})


@pytest.mark.parametrize(
    ("flags", "config", "message"),
    [
        ("jobs.csv --form m,strar", "", "did you mean 'star'"),
        ("jobs.csv --backend dp,hihgs", "", "did you mean 'highs'"),
        ("jobs.csv --presolve maybe", "", "on, cuts, off or several"),
        ("jobs.csv --jobs 0", "", "jobs must be"),
        ("jobs.csv --jobs 2 --scheduler tcp://127.0.0.1:1", "", "only one"),
        ("jobs.csv --time-limit -1", "", "time_limit must be"),
        ("jobs.csv -o nowhere/table.md", "", "does not exist"),
        ("jobs.csv -o table.pdf", "", "unknown extension"),
        ("jobs.csv -o jobs.csv", "", "is an input"),
        ("-o jobs.csv", "files = ['jobs.csv']", "is an input"),
        ("jobs.csv --results nowhere/runs.jsonl", "", "does not exist"),
        ("jobs.csv --results new.csv -o new.csv", "", "is the results file"),
        ("jobs.csv missing.csv", "", "missing.csv"),
        ("e.toml", "", "with --config"),
        ("", "", "no instances"),
        ("", "size = [3]", "e.toml: unknown experiment key 'size'; did you mean 'sizes'"),
        ("", "[[groups]]\nform = 'm'", "did you mean 'forms'"),
        ("", "groups = 3", "list of tables"),
        ("", "sizes = [3]", "both families and sizes"),
        ("", "families = 'uniform'\nsizes = [2.5]", "whole numbers"),
        ("", "families = 'unifrom'\nsizes = 3", "did you mean 'uniform'"),
        ("jobs.csv", "forms = []", "one value or more"),
        ("jobs.csv --backend dp,highs", "backend_options.highs.mip_heuristic_efort = 1", "mip_heuristic_effort"),
    ],
)
def test_mistakes_are_caught_before_any_run(command, flags, config, message):
    Path("e.toml").write_text(config)
    code, out, err = command(f"--config e.toml --results runs.jsonl {flags}")
    assert (code, out, message in err, Path("runs.jsonl").exists()) == (2, "", True, False), err


def test_mistakes_in_python():
    with pytest.raises(OneMachineError, match="did you mean 'backends'"):
        compare("jobs.csv", backend="dp")
    with pytest.raises(OneMachineError, match="single solve"):
        solve_many(["jobs.csv"], on_progress=print)
    with pytest.raises(OneMachineError, match="must be an Instance"):
        solve_many([3])


def test_a_new_fixed_start_is_not_answered_from_the_results_file(tmp_path):
    for start, expected in ((None, (0, 1)), (5, (5, 0))):
        instance = Instance.from_arrays([1, 2], fixed_start=[start, None])
        assert solve_many([instance], results=tmp_path / "runs.jsonl", jobs=1)[0].start_times == expected

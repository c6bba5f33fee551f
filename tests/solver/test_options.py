import json
import math
import subprocess
import sys

import pytest

from onemachine import BackendUnavailableError, Instance, OneMachineWarning, OptionError, Result, generate, solve
from onemachine.solver.discovery import find_backend

JOBS = generate("uniform", 5)


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"time_limt": 1}, "'time_limt'; did you mean 'time_limit'"),
        ({"form": "stra"}, "'stra'; did you mean 'star'"),
        ({"backend": "HIGHS"}, "'HIGHS'; did you mean 'highs'"),
        ({"backend": 3}, "unknown backend 3"),
        ({"objective": "makspan"}, "did you mean 'makespan'"),
        ({"backend_options": {"scipp": {}}}, "'scipp'; did you mean 'scip'"),
        ({"backend_options": {"limits/nodes": 1}}, "for each backend"),
        ({"backend_options": {"dp": {"width": 1}}}, "'width'"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"gap": "1%"}, "gap"),
        ({"threads": 0}, "threads"),
        ({"presolve": "no"}, "presolve"),
        ({"initial_order": [0, 1, 2, 3, 3]}, "each job index"),
        ({"initial_order": [0, 1]}, "each job index"),
        ({"config": "absent.toml"}, "absent.toml"),
    ],
)
def test_a_bad_option_is_named(options, pattern):
    with pytest.raises(OptionError, match=pattern):
        solve(JOBS, **options)


TABLES = {
    "toml": 'backend = "{}"\npresolve = false\ngap = 1e-9\n[backend_options.scip]\n"limits/nodes" = 9999\n',
    "yaml": "backend: {}\npresolve: false\ngap: 1e-9\nbackend_options:\n  scip:\n    limits/nodes: 9999\n",
}


@pytest.mark.parametrize("extension", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_line_of_the_config_swaps_the_solver(mip_backend, extension, encoding, tmp_path):
    path = tmp_path / f"solver.{extension}"
    path.write_text(TABLES[extension].format(mip_backend), encoding)
    result = solve(JOBS, config=path)
    assert (result.stats.backend, result.stats.solved_by) == (mip_backend, mip_backend)
    assert solve(JOBS, config=path, backend="dp", presolve=True).stats.backend == "dp"


@pytest.mark.parametrize(
    ("name", "text", "pattern"),
    [
        ("a.toml", "time_limt = 3", r"a\.toml.*did you mean 'time_limit'"),
        ("a.toml", "backend = highs", r"a\.toml.*line 1"),
        ("a.yaml", "gap: 0\ngap: 1", "line 2.*twice"),
        ("a.yaml", "gap: [", r"a\.yaml.*line 1"),
        ("a.yaml", "- gap", "keys with values"),
        ("a.ini", "", r"\.toml, \.yaml"),
    ],
)
def test_a_bad_config_is_named_with_the_place(name, text, pattern, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(OptionError, match=pattern):
        solve(JOBS, config=tmp_path / name)


def test_auto_says_what_it_chose():
    assert [solve(JOBS, **options).stats.backend for options in ({}, {"form": "m"}, {"presolve": False})] == [
        "dp",
        "highs",
        "highs",
    ]
    assert "fastest" in solve(JOBS).stats.chosen_because
    assert solve(JOBS, backend="dp").stats.chosen_because is None


def test_presolve_takes_the_credit_for_what_it_closes(mip_backend):
    result = solve(generate("uniform", 30), form="star", backend=mip_backend)
    assert (result.status, result.objective, result.stats.solved_by) == ("optimal", 68590, "presolve")


def test_an_option_that_cannot_be_honoured_is_reported():
    with pytest.warns(OneMachineWarning, match="'dp' cannot honour form='star'"):
        assert solve(JOBS, backend="dp", form="star").stats.form is None


def test_a_missing_backend_gives_its_install_command():
    solver = find_backend("highs")
    solver.requires = "not_installed_anywhere"
    with pytest.raises(BackendUnavailableError, match="pip install"):
        solve(JOBS, backend=solver)


def test_the_result_is_never_worse_than_the_initial_order(backend):
    instance = generate("hariri-potts", 30)
    best = solve(instance)
    result = solve(instance, backend=backend, time_limit=0, initial_order=best.order)
    assert (result.objective, result.stats.schedule_from) == (best.objective, "initial_order")


def test_an_infeasible_initial_order_is_reported():
    with pytest.warns(OneMachineWarning, match="initial_order breaks"):
        assert solve(Instance.from_arrays([2, 1], precedences=[(0, 1)]), initial_order=[1, 0]).order == (0, 1)


def test_a_result_survives_json():
    result = solve(JOBS)
    assert Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))) == result


def test_a_tiny_solve_imports_nothing_heavy_and_starts_no_process():
    script = (
        "import sys, onemachine as om; om.solve(om.generate('uniform', 8));"
        "print([*{'numba', 'pyomo', 'scipy', 'highspy', 'psutil', 'matplotlib'} & sys.modules.keys()])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"

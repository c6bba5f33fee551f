"""The bundled backends: conformance, raw options, gaps, warm starts and silence."""

import subprocess
import sys

import numpy as np
import pytest

from onemachine import Instance, OptionError, conformance, generate, solve
from onemachine.formulations.scope import Scope
from onemachine.plugin import Capabilities, MipSolver, StopReason
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.discovery import find_backend
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task

JOBS = generate("uniform", 10, seed=3)


@pytest.mark.parametrize("check", conformance.CHECKS)
def test_conformance(backend, check):
    check(find_backend(backend))


def test_conformance_catches_a_backend_that_lies():
    class Liar(MipSolver):
        name = "liar"
        capabilities = Capabilities(forms=True)

        def version(self):
            return "1"

        def solve_matrix(self, matrix, run):
            run.prove(1e9)
            return StopReason.FINISHED

    with pytest.raises(AssertionError, match="refutes"):
        conformance.solves_every_objective(Liar())


def test_a_misspelt_option_is_named_with_the_nearest(mip_backend):
    name, hint = {
        "highs": ("mip_max_node", "did you mean 'mip_max_nodes'"),
        "scip": ("limits/node", "did you mean 'limits/nodes'"),
        "cbc": ("ratio", "takes none"),
    }[mip_backend]
    with pytest.raises(OptionError, match=f"'{name}'.*{hint}"):
        solve(JOBS, backend=mip_backend, backend_options={mip_backend: {name: 1}})


@pytest.mark.parametrize("value", ["many", -5, 1.5, None, [1]])
def test_a_bad_value_is_named(mip_backend, value):
    name = "limits/nodes" if mip_backend == "scip" else "mip_max_nodes"
    with pytest.raises(OptionError, match=f"{mip_backend} option '{name}'"):
        solve(JOBS, backend=mip_backend, backend_options={mip_backend: {name: value}})


def test_raw_options_reach_the_solver(mip_backends):
    tables = {"highs": {"mip_max_nodes": 1, "mip_detect_symmetry": False}, "scip": {"limits/nodes": 1}}
    for backend in {"highs", *mip_backends} & set(tables):
        result = solve(JOBS, backend=backend, form="m", presolve=False, backend_options=tables)
        assert (result.status, result.stop_reason) == ("feasible", "finished")
        assert result.stats.nodes <= 2


@pytest.mark.parametrize("shift", [0, 1000, -60])
def test_the_gap_is_measured_on_the_users_objective(mip_backend, shift):
    instance = Instance.from_arrays(JOBS.duration, JOBS.release + shift, JOBS.weight)
    gap = 0.01 if shift > 0 else 0.1
    result = solve(instance, backend=mip_backend, presolve=False, gap=gap)
    assert result.stop_reason in ("gap", "finished")
    assert result.gap <= gap
    assert result.bound <= solve(instance, backend="highs", presolve=False).objective


def test_a_warm_start_is_taken_where_declared_and_nothing_is_printed(mip_backend, capfd):
    solver, problem = find_backend(mip_backend), normalise(JOBS, Objective.WEIGHTED_COMPLETION).problem
    poor_order = np.arange(len(JOBS))[::-1]
    no_search = {"highs": {"mip_max_nodes": 0, "presolve": "off"}, "scip": {"limits/solutions": 1}}
    run = Run(Task(mip_backend, problem, Options(backend_options=no_search)))
    solver.solve_scope(Scope.textbook(problem), run, poor_order)
    assert (run.cost == problem.evaluate(poor_order)) == solver.capabilities.warm_start
    assert capfd.readouterr() == ("", "")


def test_the_callers_process_loads_no_heavy_package():
    script = """
import sys, onemachine, onemachine.plugin, onemachine_highs, onemachine_scip, onemachine_cbc
import onemachine.mip.pyomo_solver
onemachine.solve(onemachine.generate("uniform", 4), backend="highs", presolve=False)
print(*sorted({"pyomo", "scipy", "numba", "highspy", "pyscipopt", "ortools"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"

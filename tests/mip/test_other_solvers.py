"""Solvers from outside: through Pyomo, and as a separately installed plug-in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from onemachine import BackendUnavailableError, OptionError, generate, solve
from onemachine.mip.pyomo_solver import PyomoSolver

JOBS = generate("uniform", 5)


def test_a_pyomo_solver_is_found_by_name_and_takes_raw_options():
    options = {"pyomo:highs": {"mip_max_nodes": 1}}
    result = solve(generate("uniform", 12), backend="pyomo:highs", form="m", presolve=False, backend_options=options)
    assert (result.stats.backend, result.status) == ("pyomo:highs", "feasible")


def test_an_unknown_pyomo_solver_is_named():
    with pytest.raises(OptionError, match="unknown Pyomo solver 'gurobbi'; did you mean 'gurobi'"):
        solve(JOBS, backend="pyomo:gurobbi")


def test_a_missing_pyomo_solver_is_reported(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BackendUnavailableError, match="'pyomo:baron' is unavailable"):
        PyomoSolver("baron").load()


def test_a_separate_package_is_installed_discovered_and_conforms(tmp_path):
    package = Path(__file__).parents[2] / "examples" / "scipy_backend"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path, package], check=True)
    script = """
import onemachine, onemachine.conformance, onemachine_scipy
onemachine.conformance.check_backend(onemachine_scipy.Scipy())
print(onemachine.solve(onemachine.generate("uniform", 5), backend="scipy", presolve=False).stats.solved_by)
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("scipy\n", "")

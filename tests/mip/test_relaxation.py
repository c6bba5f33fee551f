"""The relaxation's bounds come from its prices, so a wrong status of HiGHS prunes nothing."""

import math
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from onemachine.mip.matrix import Matrix
from onemachine.mip.relaxation import Relaxation


def program(seed):
    """Return a relaxation with all its rows loaded, and its optimum."""
    random = np.random.default_rng(seed)
    rows, cost, least = random.integers(-3, 4, (7, 6)), random.integers(-5, 6, 6), random.integers(-6, 3, 7)
    most = np.where(np.arange(7) == 0, least, np.inf)
    matrix = Matrix(
        cost * 1.0, 2.5, np.zeros(6), np.full(6, 2.0), np.zeros(6, bool), csr_array(rows * 1.0), least * 1.0, most, None
    )
    relaxation = Relaxation(matrix, np.zeros(6, bool), lambda: 60.0)
    while math.isfinite(relaxation.solve()) and relaxation.load_broken_rows(7):
        pass
    answer = linprog(cost, -rows[1:], -least[1:], rows[:1], least[:1], bounds=(0, 2))
    return relaxation, answer.fun + 2.5 if answer.success else math.inf


def test_bounds_and_proofs_of_infeasibility_are_those_of_the_linear_program():
    optima = []
    for relaxation, optimum in map(program, range(60)):
        assert relaxation.solve() == pytest.approx(optimum)
        assert relaxation.solve(optimum - 0.01) == math.inf
        optima.append(optimum)
    assert 5 < optima.count(math.inf) < 55


@pytest.mark.parametrize("status", ["kInfeasible", "kObjectiveBound"])
def test_a_false_status_prunes_nothing(status, monkeypatch):
    feasible = [(relaxation, optimum) for relaxation, optimum in map(program, range(10)) if optimum < math.inf]
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: SimpleNamespace(name=status))
    assert {relaxation.solve(optimum + 1) for relaxation, optimum in feasible} == {-math.inf}

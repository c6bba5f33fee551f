"""Something to write constraints on, whose size grows only with the number of jobs. It holds no form and no rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import pyomo.core as pyo

from onemachine.formulations import core, machine, objectives
from onemachine.formulations.core import Expression, Model
from onemachine.formulations.model import without_rows
from onemachine.formulations.scope import Scope, Units
from onemachine.solver.forms import MACHINE_FEATURES


class PairsOnDemand(Mapping[tuple[int, int], Expression]):
    """Stands in for x, and makes each variable when it is first asked for."""

    def __init__(self, variables: Any, size: int) -> None:
        self.variables, self._size = variables, size

    def __getitem__(self, pair: tuple[int, int]) -> Expression:
        i, j = pair
        if not (i < j and i in range(self._size) and j in range(self._size)):
            raise KeyError(f"x[{i}, {j}] does not exist: it takes the indices of two jobs, the lower one first")
        return self.variables[int(i), int(j)]

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return combinations(range(self._size), 2)

    def __len__(self) -> int:
        return self._size * (self._size - 1) // 2


def outline(scope: Scope, units: Units) -> Model:
    """Return the times, the objective and x. Every pair in the scope must be free."""
    problem, model = scope.problem, pyo.AbstractModel()
    data = core.data(scope, units, None) | objectives.data(scope, units)
    core.declare(model)
    if problem.features & MACHINE_FEATURES:
        machine.declare(model, problem.features)
        data |= machine.data(scope, units, None)
    objectives.declare(model, problem.cost, problem.terms)
    model = without_rows(model).create_instance({None: data})
    jobs = range(len(problem))
    model.x_on_demand = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
    model.x = PairsOnDemand(model.x_on_demand, len(jobs))
    model.rivals, model.ahead = dict.fromkeys(jobs, jobs), dict.fromkeys(jobs, 0)
    return model


def variables_behind(x: Any) -> Any:
    """Return those of a model's x that exist, by pair."""
    return x.variables if isinstance(x, PairsOnDemand) else x

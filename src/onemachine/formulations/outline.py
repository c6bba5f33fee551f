"""Something to write constraints on, whose size grows only with the number of jobs. It has no rows.

The form's own variables grow with the square. They are built only if the user asks for more than single pairs of x.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator
from itertools import combinations
from numbers import Integral
from typing import Any

import pyomo.core as pyo

from onemachine.formulations import core, machine, objectives
from onemachine.formulations.core import Expression, Model
from onemachine.formulations.model import without_rows
from onemachine.formulations.scope import Scope, Units
from onemachine.solver.forms import MACHINE_FEATURES


class Outline(pyo.ConcreteModel):  # type: ignore[misc]
    def fall_back_on(self, form: Callable[[], Model], names: Container[str]) -> None:
        """Take these names from `form()`, where the outline lacks them."""
        jobs = range(len(self.jobs))
        self.x_on_demand = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
        self.x = PairsOnDemand(self.x_on_demand, jobs, form)
        self.rivals, self.ahead = dict.fromkeys(jobs, jobs), dict.fromkeys(jobs, 0)
        self._fallback = form, names

    def __getattr__(self, name: str) -> Any:
        form, names = vars(self).get("_fallback", (None, ()))
        return getattr(form(), name) if name in names else super().__getattr__(name)


class PairsOnDemand:
    """Stands in for x, and makes each variable when it is first asked for."""

    def __init__(self, variables: Any, jobs: range, form: Callable[[], Model]) -> None:
        self._variables, self._jobs, self._form = variables, jobs, form

    def __getitem__(self, pair: Any) -> Expression:
        match pair:
            case (Integral() as i, Integral() as j) if 0 <= int(i) < int(j) < len(self._jobs):
                return self._variables[int(i), int(j)]
        return self._form().x[pair]

    def __setitem__(self, pair: Any, value: float) -> None:
        self._form().x[pair] = value

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return combinations(self._jobs, 2)

    def __len__(self) -> int:
        return math.comb(len(self._jobs), 2)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._form().x, name)


def outline(scope: Scope, units: Units) -> Model:
    """Return the times and the objective. Every pair in the scope must be free."""
    problem, model = scope.problem, pyo.AbstractModel()
    data = core.data(scope, units, None) | objectives.data(scope, units)
    core.declare(model)
    if problem.features & MACHINE_FEATURES:
        machine.declare(model, problem.features)
        data |= machine.data(scope, units, None)
    objectives.declare(model, problem.cost, problem.terms)
    model = without_rows(model).create_instance({None: data})
    model.__class__ = Outline  # as Pyomo does itself, to make the model concrete
    return model

"""The names by which users reach into a model: times on their own clock, and jobs by index or by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from types import MethodType
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import IndexedExpression

from onemachine.formulations import ordering
from onemachine.formulations.core import Expression, Model
from onemachine.formulations.model import order_in
from onemachine.problem.errors import InputError, unknown_name


class ByJob(IndexedExpression):  # type: ignore[misc]
    def __getitem__(self, job: Any) -> Any:
        return super().__getitem__(_index_of(self.model(), job) if isinstance(job, str) else job)


def present(model: Model, starts: Mapping[int, Expression], origin: float, names: Sequence[str]) -> None:
    model.job = {name: index for index, name in enumerate(names)}
    model.start = ByJob(model.jobs, initialize={j: starts[j] + origin for j in model.jobs})
    model.end = ByJob(model.jobs, initialize={j: model.t[j] + origin + model.p[j] for j in model.jobs})
    model.order = MethodType(_solved_order, model)
    if hasattr(model, "x"):
        model.before = MethodType(_before, model)


def _before(model: Model, first: int | str, second: int | str) -> Expression:
    i, j = _index_of(model, first), _index_of(model, second)
    return 0 if i == j else ordering.x(model, i, j)


def _index_of(model: Model, job: Any) -> int:
    if isinstance(job, Integral) and 0 <= int(job) < len(model.jobs):
        return int(job)
    if job not in model.job:
        raise InputError(unknown_name("job", job, model.job))
    return int(model.job[job])


def _solved_order(model: Model) -> tuple[int, ...]:
    if any(pyo.value(rank, exception=False) is None for rank in model.rank.values()):
        raise InputError("the model holds no solution: solve it first")
    return tuple(order_in(model).tolist())

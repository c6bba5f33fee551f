"""What every form shares: the jobs, their start times t, and the deadlines.

A part of the model is a module with two functions: `declare` adds its components to an AbstractModel, and `data`
gives their values. A form also declares `rank`, which rises along the running order, and a rule `runs_before`.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.scope import Scope, Units
from onemachine.problem.arrays import Ints
from onemachine.problem.ticks.timing import earliest_starts

Model = Any  # Pyomo's components are attached at run time
Expression = Any
Data = dict[str, Any]


def declare(m: Model) -> None:
    m.jobs = pyo.Set()
    m.p = pyo.Param(m.jobs, doc="duration")
    m.r = pyo.Param(m.jobs, doc="release")
    m.latest_start = pyo.Param(m.jobs, doc="empty in the textbook model")
    m.hint = pyo.Param(m.jobs, doc="start time in the warm start; empty without one")
    m.place = pyo.Param(m.jobs, doc="position in the warm start; jobs of duration 0 can share a time")
    m.t = pyo.Var(m.jobs, bounds=window, initialize=hinted(lambda m, j: m.hint[j]))

    m.deadlined = pyo.Set()
    m.deadline = pyo.Param(m.deadlined)
    m.on_time = pyo.Constraint(m.deadlined, rule=lambda m, j: m.t[j] + m.p[j] <= m.deadline[j])
    m.arcs = pyo.Set(dimen=2, doc="(i, j) if i must run before j")


def window(m: Model, j: int) -> tuple[float, float | None]:
    return m.r[j], m.latest_start[j] if j in m.latest_start else None  # noqa: SIM401


def finishes_before(m: Model, i: int, j: int) -> Expression:
    return m.t[j] >= m.t[i] + m.p[i]


def hinted(rule: Callable[..., float]) -> Callable[..., float | None]:
    """Return an initialiser that gives a variable its value in the warm start, if there is one."""
    return lambda m, *index: rule(m, *index) if len(m.model().hint) else None


def data(scope: Scope, units: Units, warm_start: Ints | None) -> Data:
    problem = scope.problem
    deadlined = np.flatnonzero(problem.deadline < scope.latest_end)
    hint, place = {}, {}
    if warm_start is not None:
        hint = dict(zip(warm_start.tolist(), units.times(_hinted_times(scope, warm_start)), strict=True))
        place = {job: position for position, job in enumerate(hint)}
    return {
        "jobs": range(len(problem)),
        "p": by_job(units.times(problem.duration)),
        "r": by_job(units.times(scope.release)),
        "latest_start": {} if scope.is_textbook else by_job(units.times(scope.latest_end - problem.duration)),
        "hint": hint,
        "place": place,
        "deadlined": deadlined.tolist(),
        "deadline": dict(zip(deadlined.tolist(), units.times(problem.deadline[deadlined]), strict=True)),
        "arcs": tuples(scope.arcs),
    }


def _hinted_times(scope: Scope, order: Ints) -> Ints:
    problem = scope.problem
    if problem.machine.is_plain:
        return earliest_starts(problem.duration[order], scope.release[order])
    return problem.timetable(order).end - problem.duration[order]


def by_job(values: Iterable[Any]) -> dict[int, Any]:
    return dict(enumerate(values))


def tuples(rows: Ints) -> list[tuple[int, ...]]:
    return list(map(tuple, rows.tolist()))

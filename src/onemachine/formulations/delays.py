"""Models in which a job may be delayed by any amount, up to a horizon.

FormM holds every pair of jobs apart. Form* only bounds each start from below by the earliest one, so it gains

    t_j >= t_i + p_i - M_ij x_ji     for i != j

Its own rows still hold, since no start is earlier than the earliest, and they keep the relaxation strong.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from onemachine.formulations.core import Model
from onemachine.formulations.model import instantiate
from onemachine.formulations.ordering import x
from onemachine.formulations.outline import outline
from onemachine.formulations.scope import Scope, Units
from onemachine.formulations.stretches import wall_starts
from onemachine.problem.normalised.problem import Problem

DELAYING_FORMS = ("star", "m")


@dataclass(frozen=True, eq=False)
class DelayScope(Scope):
    """Every order, and every timing of it that ends by the horizon."""

    is_strong: bool
    least_piece: ClassVar[int] = 0

    @classmethod
    def until(cls, problem: Problem, horizon: int, *, is_strong: bool) -> DelayScope:
        return cls(problem, problem.release, np.minimum(problem.deadline, horizon), None, is_strong)

    @property
    def is_textbook(self) -> bool:
        return not self.is_strong

    @property
    def textbook_m(self) -> int:
        return 2 * max(0, int(self.latest_end.max())) + 1


def delay_model(form: str | None, scope: DelayScope, units: Units, *, has_rows: bool = True) -> Model:
    """Return the concrete model, in which `begins[j]` is the start of j: a variable of its own if j may pause.

    With no form, and no rows, it is only an `outline`.
    """
    m = instantiate(form, scope, units, has_rows=has_rows) if form else outline(scope, units)
    machine = scope.problem.machine
    latest_end = units.times(scope.latest_end)
    for j in m.jobs:
        m.t[j].setub(max(m.r[j], latest_end[j] - m.p[j]))  # a window that is too short makes the scope empty
    if not (machine.has_breaks and machine.resumable):
        m.begins = pyo.Reference(m.t)
    else:
        m.begins = pyo.Var(m.jobs, bounds=lambda m, j: m.t[j].bounds)
        if has_rows:
            starts = wall_starts(m, scope, units)
            m.beginning = pyo.Constraint(m.jobs, rule=lambda m, j: m.begins[j] == starts[j])
    if form == "star" and has_rows:
        with PauseGC():
            m.apart = pyo.Constraint(
                [(i, j) for i in m.jobs for j in m.jobs if i != j],
                rule=lambda m, i, j: m.t[j] >= m.t[i] + m.p[i] - max(0, latest_end[i] - m.r[j]) * x(m, j, i),
            )
    return m

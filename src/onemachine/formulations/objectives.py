"""The shapes of cost. C_j = t_j + p_j, and d_j is the due date (for LINEAR, the release).

    LINEAR      sum w_j (C_j - d_j)
    TARDINESS   sum w_j T_j     T_j >= C_j - d_j,  T_j >= 0
    LATE_JOBS   sum w_j U_j     M_j U_j >= C_j - d_j,  U_j binary,  M_j = the latest end of j - d_j
    LATENESS    L               L >= C_j - d_j
    CHANGEOVERS sum s_j

The time-indexed form knows each candidate's completion time, so it prices the three sums directly.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.objectives import Cost


def declare(m: Model, cost: Cost) -> None:
    m.w = pyo.Param(m.jobs, doc="weight")
    m.d = pyo.Param(m.jobs, doc="due date")
    m.charged = pyo.Set(doc="the jobs that can end after d")
    m.most_late = pyo.Param(m.jobs)
    m.tick_weight = pyo.Param(doc="the cost of one unit of lateness or of changeover")
    m.constant = pyo.Param()
    if cost is Cost.LATENESS:
        max_lateness(m)
    elif cost is Cost.CHANGEOVERS:
        m.cost = pyo.Expression(rule=lambda m: m.tick_weight * sum(m.changeover.values()))
    elif hasattr(m, "y"):
        priced_ends(m, cost)
    else:
        {Cost.LINEAR: linear, Cost.TARDINESS: tardiness, Cost.LATE_JOBS: late_jobs}[cost](m)
    m.objective = pyo.Objective(rule=lambda m: m.cost + m.constant)


def lateness(m: Model, j: int) -> Expression:
    return m.t[j] + m.p[j] - m.d[j]


def hinted_lateness(m: Model, j: int) -> float:
    return float(m.hint[j] + m.p[j] - m.d[j])


def linear(m: Model) -> None:
    m.cost = pyo.Expression(rule=lambda m: sum(m.w[j] * lateness(m, j) for j in m.charged))


def tardiness(m: Model) -> None:
    m.T = pyo.Var(m.charged, bounds=(0, None), initialize=hinted(lambda m, j: max(0, hinted_lateness(m, j))))
    m.tardy = pyo.Constraint(m.charged, rule=lambda m, j: m.T[j] >= lateness(m, j))
    m.cost = pyo.Expression(rule=lambda m: sum(m.w[j] * m.T[j] for j in m.charged))


def late_jobs(m: Model) -> None:
    m.U = pyo.Var(m.charged, within=pyo.Binary, initialize=hinted(lambda m, j: int(hinted_lateness(m, j) > 0)))
    m.late = pyo.Constraint(m.charged, rule=lambda m, j: m.most_late[j] * m.U[j] >= lateness(m, j))
    m.cost = pyo.Expression(rule=lambda m: sum(m.w[j] * m.U[j] for j in m.charged))


def max_lateness(m: Model) -> None:
    # Due dates count from the first one, so L is positive and a job that ends by its own needs no row.
    m.L = pyo.Var(bounds=(0, None), initialize=hinted(lambda m, *_: max(hinted_lateness(m, j) for j in m.jobs)))
    m.latest = pyo.Constraint(m.charged, rule=lambda m, j: lateness(m, j) <= m.L)
    if hasattr(m, "z"):  # the last job ends after all the work, which the rows with an M hide from the relaxation
        m.all_work = pyo.Constraint(
            rule=lambda m: sum(m.p[j] + m.changeover[j] for j in m.jobs) - max(m.d.values()) <= m.L
        )
    m.cost = pyo.Expression(rule=lambda m: m.tick_weight * m.L)


def priced_ends(m: Model, cost: Cost) -> None:
    def price(m: Model, j: int, e: int) -> float:
        late_by = max(0, m.clock[e] - m.d[j])
        return float(m.w[j] * (late_by > 0 if cost is Cost.LATE_JOBS else late_by))

    m.cost = pyo.Expression(rule=lambda m: sum(price(m, j, e) * y for (j, e), y in m.y.items()))


def data(scope: Scope, units: Units) -> Data:
    problem = scope.problem
    return {
        "w": by_job(units.weights(problem)),
        "d": by_job(units.times(problem.due)),
        "charged": np.flatnonzero(scope.latest_end > problem.due).tolist(),
        "most_late": by_job(units.times(scope.latest_end - problem.due)),
        "tick_weight": {None: float(units.cost / units.tick)},
        "constant": {None: float(units.constant)},
    }

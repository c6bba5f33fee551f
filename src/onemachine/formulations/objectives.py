"""The shapes of cost. C_j = t_j + p_j, and d_j is the due date (for LINEAR, the release).

    LINEAR      sum w_j (C_j - d_j)
    TARDINESS   sum w_j T_j     T_j >= C_j - d_j,  T_j >= 0
    LATE_JOBS   sum w_j U_j     M_j U_j >= C_j - d_j,  U_j binary,  M_j = the latest end of j - d_j
    LATENESS    L               L >= C_j - d_j
    CHANGEOVERS sum s_j
    MIXED       the sum of such terms, each in a block of its own; one that is held becomes a limit instead

The time-indexed form knows each candidate's completion time, so it prices the three sums directly.
A term's components go on `b`, which is its block, or the model `m` itself if there is no other term.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost


def declare(m: Model, cost: Cost, terms: Sequence[Term] = ()) -> None:
    m.constant = pyo.Param()
    for number, term in enumerate(terms):
        m.add_component(f"term{number}", block := pyo.Block())
        declare_term(m, block, term.cost)
        if term.held is not None:
            block.most = pyo.Param()
            block.held = pyo.Constraint(rule=within_limit)
    if terms:
        paid = [f"term{number}" for number, term in enumerate(terms) if term.held is None]
        m.cost = pyo.Expression(rule=lambda m: sum(m.component(name).cost for name in paid))
    else:
        declare_term(m, m, cost)
    m.objective = pyo.Objective(rule=lambda m: m.cost + m.constant)


def declare_term(m: Model, b: Model, cost: Cost) -> None:
    b.w = pyo.Param(m.jobs, doc="weight")
    b.d = pyo.Param(m.jobs, doc="due date")
    b.charged = pyo.Set(doc="the jobs that can end after d")
    b.most_late = pyo.Param(m.jobs)
    b.tick_weight = pyo.Param(doc="the cost of one unit of lateness or of changeover")
    if cost is Cost.LATENESS:
        max_lateness(b, is_ordered=hasattr(m, "z"))
    elif cost is Cost.CHANGEOVERS:
        b.cost = pyo.Expression(rule=lambda b: b.tick_weight * sum(b.model().changeover.values()))
    elif hasattr(m, "y"):
        priced_ends(b, cost)
    else:
        {Cost.LINEAR: linear, Cost.TARDINESS: tardiness, Cost.LATE_JOBS: late_jobs}[cost](b)


def within_limit(b: Model) -> Expression:
    return b.cost <= b.most if b.cost.polynomial_degree() else pyo.Constraint.Skip


def lateness(b: Model, j: int) -> Expression:
    m = b.model()
    return m.t[j] + m.p[j] - b.d[j]


def hinted_lateness(b: Model, j: int) -> float:
    m = b.model()
    return float(m.hint[j] + m.p[j] - b.d[j])


def linear(b: Model) -> None:
    b.cost = pyo.Expression(rule=lambda b: sum(b.w[j] * lateness(b, j) for j in b.charged))


def tardiness(b: Model) -> None:
    b.T = pyo.Var(b.charged, bounds=(0, None), initialize=hinted(lambda b, j: max(0, hinted_lateness(b, j))))
    b.tardy = pyo.Constraint(b.charged, rule=lambda b, j: b.T[j] >= lateness(b, j))
    b.cost = pyo.Expression(rule=lambda b: sum(b.w[j] * b.T[j] for j in b.charged))


def late_jobs(b: Model) -> None:
    b.U = pyo.Var(b.charged, within=pyo.Binary, initialize=hinted(lambda b, j: int(hinted_lateness(b, j) > 0)))
    b.late = pyo.Constraint(b.charged, rule=lambda b, j: b.most_late[j] * b.U[j] >= lateness(b, j))
    b.cost = pyo.Expression(rule=lambda b: sum(b.w[j] * b.U[j] for j in b.charged))


def max_lateness(b: Model, *, is_ordered: bool) -> None:
    def all_work(b: Model) -> Expression:
        m = b.model()
        return sum(m.p[j] + m.changeover[j] for j in m.jobs) - max(b.d.values()) <= b.L

    # Due dates count from the first one, so L is positive and a job that ends by its own needs no row.
    b.L = pyo.Var(bounds=(0, None), initialize=hinted(lambda b, *_: max(hinted_lateness(b, j) for j in b.d)))
    b.latest = pyo.Constraint(b.charged, rule=lambda b, j: lateness(b, j) <= b.L)
    if is_ordered:  # the last job ends after all the work, which the rows with an M hide from the relaxation
        b.all_work = pyo.Constraint(rule=all_work)
    b.cost = pyo.Expression(rule=lambda b: b.tick_weight * b.L)


def priced_ends(b: Model, cost: Cost) -> None:
    def price(b: Model, j: int, end: float) -> float:
        late_by = max(0, end - b.d[j])
        return float(b.w[j] * (late_by > 0 if cost.counts_jobs else late_by))

    def total(b: Model) -> Expression:
        m = b.model()
        return sum(price(b, j, m.clock[e]) * y for (j, e), y in m.y.items())

    b.cost = pyo.Expression(rule=total)


def data(scope: Scope, units: Units) -> Data:
    problem = scope.problem
    values: Data = {} if problem.terms else term_data(scope, problem, units)
    for number, term in enumerate(problem.terms):
        if term.held is None:
            own = term_data(scope, problem.under(term), Units(units.tick, units.cost * term.factor))
        else:  # costs are whole numbers, so half a unit of slack admits no more orders, and absorbs rounding
            unit = Fraction(1, 1 << max(0, int(term.weight.max()).bit_length() - 20))
            own = term_data(scope, problem.under(term), Units(units.tick, unit))
            own["most"] = {None: float(unit * term.held) * (1 + 1e-9) + float(unit) / 2}
        values[f"term{number}"] = {None: own}
    return values | {"constant": {None: float(units.constant)}}


def term_data(scope: Scope, problem: Problem, units: Units) -> Data:
    return {
        "w": by_job(units.weights(problem)),
        "d": by_job(units.times(problem.due)),
        "charged": np.flatnonzero(scope.latest_end > problem.due).tolist(),
        "most_late": by_job(units.times(scope.latest_end - problem.due)),
        "tick_weight": {None: float(units.cost / units.tick)},
    }

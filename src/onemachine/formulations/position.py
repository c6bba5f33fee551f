"""The assignment and positional date form. u_jk = 1 when job j is in position k, which starts at s_k.

    sum over k of u_jk = 1,  sum over j of u_jk = 1
    s_k >= sum over j of r_j u_jk
    s_k >= s_(k-1) + sum over j of p_j u_j(k-1)
    t_j >= s_k - M_jk (1 - u_jk)

M is the textbook M of FormM. After presolve, M_jk is the latest start in position k less the release of j.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted, tuples
from onemachine.formulations.scope import Scope, Units


def declare(m: Model) -> None:
    m.positions = pyo.Set(initialize=lambda m: range(len(m.jobs)))
    m.places = pyo.Param(m.jobs, within=pyo.Any, doc="the positions that j may take")
    m.takers = pyo.Param(m.positions, within=pyo.Any, doc="the jobs that may take position k")
    m.slots = pyo.Set(dimen=2)
    m.M = pyo.Param(m.slots)
    m.s = pyo.Var(m.positions, bounds=(0, None), initialize=hinted(lambda m, k: sorted(m.hint.values())[k]))
    m.u = pyo.Var(m.slots, within=pyo.Binary, initialize=hinted(lambda m, j, k: int(m.place[j] == k)))
    m.once = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.u[j, k] for k in m.places[j]) == 1)
    m.filled = pyo.Constraint(m.positions, rule=lambda m, k: sum(m.u[j, k] for j in m.takers[k]) == 1)
    m.released = pyo.Constraint(m.positions, rule=lambda m, k: m.s[k] >= in_position(m, m.r, k))
    m.in_turn = pyo.Constraint(
        m.positions, rule=lambda m, k: m.s[k] >= m.s[k - 1] + in_position(m, m.p, k - 1) if k else pyo.Constraint.Skip
    )
    m.timing = pyo.Constraint(m.slots, rule=lambda m, j, k: m.t[j] >= m.s[k] - m.M[j, k] * (1 - m.u[j, k]))
    m.rank = pyo.Expression(m.jobs, rule=lambda m, j: sum(k * m.u[j, k] for k in m.places[j]))


def in_position(m: Model, quantity: pyo.Param, k: int) -> Expression:
    return sum(quantity[j] * m.u[j, k] for j in m.takers[k])


def runs_before(m: Model, i: int, j: int) -> Expression:
    return m.rank[j] >= m.rank[i] + 1


def data(scope: Scope, units: Units) -> Data:
    problem = scope.problem
    first, positions = scope.before.sum(axis=0)[:, None], np.arange(len(problem))
    allowed = (first <= positions) & (positions <= first + scope.rivals[:, None])
    slots = np.argwhere(allowed)
    if scope.is_textbook:
        big_m = np.full(len(slots), scope.textbook_m)
    else:
        latest_start = (allowed * (scope.latest_end - problem.duration)[:, None]).max(axis=0)
        big_m = np.maximum(latest_start[slots[:, 1]] - scope.release[slots[:, 0]], 0)
    keys = tuples(slots)
    return {
        "places": by_job(np.flatnonzero(row).tolist() for row in allowed),
        "takers": dict(enumerate(np.flatnonzero(column).tolist() for column in allowed.T)),
        "slots": keys,
        "M": dict(zip(keys, units.times(big_m), strict=True)),
    }

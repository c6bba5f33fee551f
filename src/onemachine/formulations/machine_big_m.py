"""FormM on a machine with changeovers or breaks: the same disjunction, in working time.

    v_j >= v_i + p_i + s_j - M_ij x_ji                   for i != j
    v_j >= s_j + sum over i of (p_i + least s_i) x_ij    for each job j
    t_j >= t_i + p_i - M_ij x_ji                         for i != j with p_j = 0, if there are breaks

s_j is the changeover from whichever job runs just before j. It lies between j and every earlier job, so the first row
needs no triangle inequality. The second only tightens the relaxation: all earlier jobs and their changeovers take time.
The third is there because a job of duration 0 can end during a break, where working time tells no moments apart.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations import ordering
from onemachine.formulations.core import Data, Expression, Model, by_job, tuples
from onemachine.formulations.ordering import x
from onemachine.formulations.scope import Scope, Units

runs_before = ordering.runs_before


def declare(m: Model) -> None:
    ordering.declare(m)
    m.pairs = pyo.Set(dimen=2)
    m.M = pyo.Param(m.pairs)
    m.no_overlap = pyo.Constraint(
        m.pairs, rule=lambda m, i, j: m.v[j] >= m.v[i] + m.p[i] + m.changeover[j] - m.M[i, j] * x(m, j, i)
    )
    m.least_work = pyo.Param(m.jobs, doc="the duration plus the shortest changeover")
    m.after_work = pyo.Constraint(m.jobs, rule=after_work)
    m.wall_pairs = pyo.Set(dimen=2)
    m.wall_M = pyo.Param(m.wall_pairs)
    m.in_turn = pyo.Constraint(
        m.wall_pairs, rule=lambda m, i, j: m.t[j] >= m.t[i] + m.p[i] - m.wall_M[i, j] * x(m, j, i)
    )


def after_work(m: Model, j: int) -> Expression:
    return m.v[j] >= m.changeover[j] + sum(m.least_work[i] * x(m, i, j) for i in m.jobs if i != j)


def data(scope: Scope, units: Units) -> Data:
    problem = scope.problem
    pairs = np.concatenate([np.argwhere(scope.free), scope.fixed_arcs])
    earlier, later = pairs.T
    changeovers = [scope.changeovers_into(job) for job in range(len(problem))]
    shortest, longest = (np.array([pick(times.values()) for times in changeovers]) for pick in (min, max))
    big_m = np.maximum(scope.working_latest_end[earlier] + longest[later] - scope.working_release[later], 0)
    on_wall = pairs[(problem.duration[later] == 0) & problem.machine.has_breaks]
    wall_m = np.maximum(scope.latest_end[on_wall[:, 0]] - scope.release[on_wall[:, 1]], 0)
    return ordering.data(scope) | {
        "pairs": tuples(pairs),
        "M": dict(zip(tuples(pairs), units.times(big_m), strict=True)),
        "least_work": by_job(units.times(problem.duration + shortest)),
        "wall_pairs": tuples(on_wall),
        "wall_M": dict(zip(tuples(on_wall), units.times(wall_m), strict=True)),
    }

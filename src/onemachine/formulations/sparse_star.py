"""Form* with its sums W_j and V_i as variables, so that each of the n squared rows has at most four nonzeros."""

import pyomo.core as pyo

from onemachine.formulations import ordering, star
from onemachine.formulations.core import Model, hinted

runs_before = star.runs_before
data = star.data


def declare(m: Model) -> None:
    ordering.declare(m)
    m.pairs = pyo.Set(dimen=2)
    m.number = pyo.Param(m.jobs)
    m.W = pyo.Var(m.jobs, initialize=hinted(lambda m, j: pyo.value(star.work_before(m, j))))
    m.V = pyo.Var(m.jobs, initialize=hinted(lambda m, i: pyo.value(star.older_work_before(m, i))))
    m.sum_W = pyo.Constraint(m.jobs, rule=lambda m, j: m.W[j] == star.work_before(m, j))
    m.sum_V = pyo.Constraint(m.jobs, rule=lambda m, i: m.V[i] == star.older_work_before(m, i))
    m.after_run = pyo.Constraint(m.pairs, rule=lambda m, i, j: m.t[j] >= star.R(m, i, j))

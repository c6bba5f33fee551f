"""Form* (Nemhauser and Savelsbergh, 1992), which needs no M. With the jobs numbered by release,

    t_j >= R_ij = r_i x_ij + sum over k < i, k != j of p_k (x_ik + x_kj - 1) + sum over k >= i, k != j of p_k x_kj

Since x_ik - 1 = -x_ki, the two sums regroup into one that depends on j alone and one that depends on i alone:

    R_ij = r_i x_ij + W_j - V_i + (p_j x_ji if j < i)
    W_j = sum over k != j of p_k x_kj        V_i = sum over k < i of p_k x_ki

The rows are the same, but n squared terms are built, not n cubed. The rows with i = j are the bounds t_j >= r_j.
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
    m.number = pyo.Param(m.jobs, doc="the job's number by release; the form is wrong under any other numbering")
    m.W = pyo.Expression(m.jobs, rule=work_before)
    m.V = pyo.Expression(m.jobs, rule=older_work_before)
    m.after_run = pyo.Constraint(m.pairs, rule=lambda m, i, j: m.t[j] >= R(m, i, j))


def work_before(m: Model, j: int) -> Expression:
    return sum(m.p[k] * x(m, k, j) for k in m.jobs if k != j)


def older_work_before(m: Model, i: int) -> Expression:
    return sum(m.p[k] * x(m, k, i) for k in m.jobs if m.number[k] < m.number[i])


def R(m: Model, i: int, j: int) -> Expression:
    own_share_of_v = m.p[j] * x(m, j, i) if m.number[j] < m.number[i] else 0
    return m.r[i] * x(m, i, j) + m.W[j] - m.V[i] + own_share_of_v


def data(scope: Scope, units: Units) -> Data:
    number = np.argsort(np.argsort(scope.release, kind="stable"))
    return ordering.data(scope) | {"pairs": tuples(np.argwhere(scope.delays)), "number": by_job(number.tolist())}

"""FormM, the disjunctive form.

    t_j >= t_i + p_i - M_ij x_ji     for i != j

The textbook M is 2 (max r + sum p) + 1. After presolve, M_ij is the latest end of i less the release of j.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations import ordering
from onemachine.formulations.core import Data, Model, tuples
from onemachine.formulations.ordering import x
from onemachine.formulations.scope import Scope, Units

runs_before = ordering.runs_before


def declare(m: Model) -> None:
    ordering.declare(m)
    m.pairs = pyo.Set(dimen=2)
    m.M = pyo.Param(m.pairs)
    m.no_overlap = pyo.Constraint(m.pairs, rule=lambda m, i, j: m.t[j] >= m.t[i] + m.p[i] - m.M[i, j] * x(m, j, i))


def data(scope: Scope, units: Units) -> Data:
    pairs = np.argwhere(scope.free)
    if scope.is_textbook:
        big_m = np.full(len(pairs), scope.textbook_m)
    else:
        pairs = np.concatenate([pairs, scope.fixed_arcs])
        big_m = np.maximum(scope.latest_end[pairs[:, 0]] - scope.release[pairs[:, 1]], 0)
    keys = tuples(pairs)
    return ordering.data(scope) | {"pairs": keys, "M": dict(zip(keys, units.times(big_m), strict=True))}

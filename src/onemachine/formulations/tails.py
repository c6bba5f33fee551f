"""Rows that the strong model adds for a maximum lateness L, of which the ordering rows alone say little.

    L >= t_j + p_j + sum over k with d_k <= d_j of p_k x_jk - d_j        for each job j
    L >= a + p(S) - d_j                                                  S: released at a or later, and due by d_j

Both name jobs that are due by d_j and run one after the other from a known time on. The last ends after all their work.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Expression, Model
from onemachine.formulations.ordering import x


def add_to(m: Model) -> None:
    """Add the rows to a concrete ordering model, for each term of its cost that has an L."""
    for term in list(m.block_data_objects()):
        if hasattr(term, "L"):
            term.tail = pyo.Constraint(term.charged, rule=_tail)
            term.L.setlb(_least_lateness(m, term))


def _tail(term: Model, j: int) -> Expression:
    m, due = term.model(), term.d[j]
    work_after = sum(m.p[k] * x(m, j, k) for k in m.jobs if k != j and term.d[k] <= due)
    return m.t[j] + m.p[j] + work_after - due <= term.L


def _least_lateness(m: Model, term: Model) -> float:
    latest_first = sorted(m.jobs, key=lambda j: -m.r[j])
    p, r, d = (np.array([values[j] for j in latest_first], float) for values in (m.p, m.r, term.d))
    return max(0.0, *(float((r[d <= due] + np.cumsum(p[d <= due])).max() - due) for due in np.unique(d)))

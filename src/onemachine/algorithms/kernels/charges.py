"""What a job is charged for its end under a cost with any number of terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import helper, unsigned
from onemachine.algorithms.kernels.timing import NEVER
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost

# A job pays `rate` for each tick that it ends after `due`, up to `most_charged` ticks.
CHARGE = np.dtype([("rate", np.float64), ("due", np.int64), ("most_charged", np.int64)])
Charges = NDArray[Any]  # by job and term


def charge_table(problem: Problem, terms: Sequence[Term]) -> Charges:
    """A maximum is charged like tardiness, at the same rate for every job."""
    table = np.zeros((len(problem), len(terms)), CHARGE)
    for column, term in zip(table.T, terms, strict=True):
        column["rate"] = float(term.factor) * (1 if term.cost is Cost.LATENESS else term.weight)
        column["due"], column["most_charged"] = term.due, 1 if term.cost.counts_jobs else NEVER
    return table


@helper
def charge(charges: Charges, job: int, end: int) -> float:
    cost = 0.0
    for term in range(unsigned(charges.shape[1])):
        own = charges[unsigned(job), term]
        cost += own.rate * min(max(end - own.due, 0), own.most_charged)
    return cost

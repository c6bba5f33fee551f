"""What a schedule costs in the annealing: the jobs' charges, a price on changeovers and a price on time warp.

Every shape of cost is a setting of these. Maximum lateness is tardiness beyond a target that keeps falling.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import helper, unsigned
from onemachine.algorithms.kernels.timing import NEVER
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

# A job that would end after its `limit` is rejected if it is `optional`, and warped back to the limit if not.
TERMS = np.dtype([("weight", np.float64), *((name, np.int64) for name in ("due", "limit", "limit_cursor", "optional"))])


class Tariff(NamedTuple):
    terms: NDArray[Any]  # by job
    most_charged: int  # lateness is charged up to this: 1 counts late jobs
    changeover_price: float

    @classmethod
    def of(cls, problem: Problem, *, rejecting: bool = False) -> Tariff:
        """With `rejecting`, a job is optional if nothing stops it from running last."""
        terms = np.zeros(len(problem), TERMS)
        terms["weight"] = 1 if problem.cost is Cost.LATENESS else problem.weight
        terms["due"] = problem.due
        if rejecting:
            terms["optional"] = problem.deadline >= problem.horizon
            terms["optional"][problem.precedences] = False
        terms["limit"] = np.where(terms["optional"], problem.due, problem.deadline)
        terms["limit_cursor"] = np.searchsorted(problem.machine.reopens, problem.deadline, side="right")
        return cls(terms, 1 if problem.cost is Cost.LATE_JOBS else NEVER, float(problem.changeover_price))


class Prices(NamedTuple):
    """What steers the search, on top of the charges."""

    changeover: float
    warp: float
    delay: float  # of the window's end, for each tick of working time


@helper
def charge(tariff: Tariff, job: int, end: int) -> float:
    terms = tariff.terms[unsigned(job)]
    return terms.weight * min(max(end - terms.due, 0), tariff.most_charged)  # type: ignore[no-any-return]


@helper
def slope(tariff: Tariff, job: int, end: int) -> float:
    """Return how fast the charge of `job` rises at `end`."""
    terms = tariff.terms[unsigned(job)]
    return terms.weight * (0 < end - terms.due < tariff.most_charged)  # type: ignore[no-any-return]

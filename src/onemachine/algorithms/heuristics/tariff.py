"""What a schedule costs in the annealing: the jobs' charges, a price on changeovers and a price on time warp.

Every shape of cost is a setting of these, and no other file of the annealing knows of shapes.
Maximum lateness is tardiness beyond a target that keeps falling.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import helper, unsigned
from onemachine.algorithms.kernels.timing import NEVER
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

# A job that would end after its `limit` is rejected if it is `optional`, and warped back to the limit if not.
TERMS = np.dtype([("weight", np.float64), *((name, np.int64) for name in ("due", "limit", "limit_cursor", "optional"))])
NUDGES = (0.01, 0.02, 0.04)  # prices on changeovers that break the many ties of a maximum


class Tariff(NamedTuple):
    terms: NDArray[Any]  # by job
    most_charged: int  # lateness is charged up to this: 1 counts late jobs
    changeover_price: float
    changeover_nudge: float = 0.0  # a further price that only steers the search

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

    @property
    def counts_late_jobs(self) -> bool:
        return self.most_charged == 1

    def slopes(self, jobs: Ints, ends: Ints) -> Floats:
        """Return `slope` for many jobs."""
        lateness = ends - self.terms["due"][jobs]
        return np.where((lateness > 0) & (lateness < self.most_charged), self.terms["weight"][jobs], 0.0)

    def usual_cost(self, job_length: float, changeover: float) -> float:
        """Guess what a small move costs, as a first temperature."""
        charge = float(self.terms["weight"].mean()) * min(job_length, self.most_charged)
        return max(1.0, charge + self.changeover_price * changeover) / 4


def true_cost(problem: Problem, order: Ints, ends: Ints, total: float) -> float:
    """Return the cost of a schedule from its ends, by position, and its total under `Tariff.of(problem)`."""
    if problem.cost is Cost.LATENESS:
        return float((ends - problem.due[order]).max())
    return total


class Tariffs:
    """Chooses the tariff of each round."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._problem, self._random, self._plain = problem, random, Tariff.of(problem)
        self._rejecting = Tariff.of(problem, rejecting=True) if problem.cost is Cost.LATE_JOBS else None
        self._last_lateness: float | None = None
        self._hoped_gain = 1

    def next(self, best: tuple[float, float]) -> Tariff:
        """`best` is the warp and the cost of the best order so far."""
        if self._problem.cost is Cost.LATENESS:
            return self._beyond_target(*best)
        return self._rejecting if self._rejecting and self._random.random() < 0.8 else self._plain

    def _beyond_target(self, warp: float, lateness: float) -> Tariff:
        """Aim below the best lateness: the further, the more the last round gained."""
        problem, terms = self._problem, self._plain.terms.copy()
        if not warp:
            gain = 0 if self._last_lateness is None else int(self._last_lateness - lateness)
            self._hoped_gain, self._last_lateness = max(1, 4 * gain, self._hoped_gain // 4), lateness
        terms["due"] += problem.horizon if warp else int(lateness) - self._hoped_gain
        return self._plain._replace(terms=terms, changeover_nudge=float(self._random.choice(NUDGES)))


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

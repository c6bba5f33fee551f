"""What a schedule costs in the annealing: the jobs' charges, a price on changeovers and a price on time warp.

Every shape of cost is a setting of these, and has its usual size in `term_scales`.
Maximum lateness is tardiness beyond a target that keeps falling. In a mixed cost, the target also rises at times.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.annealing.term_scales import rescaled_terms
from onemachine.algorithms.kernels import charges
from onemachine.algorithms.kernels.charges import Charges, charge_table
from onemachine.algorithms.kernels.compilation import helper, unsigned
from onemachine.algorithms.kernels.timing import NEVER
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost

# A job that would end after its `limit` is rejected if it is `optional`, and warped back to the limit if not.
TERMS = np.dtype([("weight", np.float64), *((name, np.int64) for name in ("due", "limit", "limit_cursor", "optional"))])
SHARE_REJECTING = 0.8  # of the rounds, where late jobs are counted
NUDGES = (0.01, 0.02, 0.04)  # penalties on changeovers that break the many ties of a maximum


class CostEvaluator(NamedTuple):
    terms: NDArray[Any]  # by job
    most_charged: int  # lateness is charged up to this: 1 counts late jobs
    changeover_price: float
    changeover_nudge: float = 0.0  # a further price that only steers the search
    further: Charges | None = None  # the other charges of a mixed cost; without any, kernels compile without them

    @classmethod
    def of(cls, problem: Problem, *, rejecting: bool = False) -> CostEvaluator:
        """With `rejecting`, a job is optional if nothing stops it from running last."""
        if problem.terms:
            return cls._of_mixed(problem, rejecting=rejecting)
        terms = np.zeros(len(problem), TERMS)
        terms["weight"] = 1 if problem.cost is Cost.LATENESS else problem.weight
        terms["due"] = problem.due
        if rejecting:
            terms["optional"] = problem.deadline >= problem.horizon
            terms["optional"][problem.precedences] = False
        terms["limit"] = np.where(terms["optional"], problem.due, problem.deadline)
        terms["limit_cursor"] = np.searchsorted(problem.machine.reopens, problem.deadline, side="right")
        return cls(terms, 1 if problem.cost.counts_jobs else NEVER, float(problem.changeover_price))

    @classmethod
    def _of_mixed(cls, problem: Problem, *, rejecting: bool) -> CostEvaluator:
        terms = rescaled_terms(problem)
        main, further = _main_and_further(terms)
        evaluator = cls.of(problem.under(main), rejecting=rejecting)
        evaluator.terms["weight"] *= float(main.factor)
        price = float(sum(term.factor for term in terms if term.cost is Cost.CHANGEOVERS))
        return evaluator._replace(changeover_price=price, further=charge_table(problem, further) if further else None)

    @property
    def charges_jobs(self) -> bool:
        return bool(self.terms["weight"].any()) or self.further is not None

    @property
    def counts_late_jobs(self) -> bool:
        return self.most_charged == 1

    def slopes(self, jobs: Ints, ends: Ints) -> Floats:
        """Return `slope` for many jobs."""
        lateness = ends - self.terms["due"][jobs]
        slopes = np.where((lateness > 0) & (lateness < self.most_charged), self.terms["weight"][jobs], 0.0)
        if self.further is not None:
            slopes += (self.further["rate"][jobs] * (ends[:, None] > self.further["due"][jobs])).sum(axis=1)
        return slopes

    def usual_cost(self, job_length: float, changeover: float) -> float:
        """Guess what a small move costs, as a first temperature."""
        charge = float(self.terms["weight"].mean()) * min(job_length, self.most_charged)
        if self.further is not None:
            charge += float(self.further["rate"].mean(axis=0).sum()) * job_length
        return max(1.0, charge + self.changeover_price * changeover) / 4


def _main_and_further(terms: list[Term]) -> tuple[Term, list[Term]]:
    """The main term is the one that counts late jobs, if any does, and never a maximum."""
    sums = [term for term in terms if term.cost is not Cost.LATENESS]
    nothing = terms[0]._replace(cost=Cost.TARDINESS, factor=0)
    main = min(sums, key=lambda term: (term.cost is not Cost.LATE_JOBS, term.cost is Cost.CHANGEOVERS), default=nothing)
    return main, [term for term in terms if term is not main and term.cost is not Cost.CHANGEOVERS]


def true_cost(problem: Problem, order: Ints, ends: Ints, total: float) -> float:
    """Return the cost of a schedule from its ends, by position, and its total under `CostEvaluator.of(problem)`."""
    if problem.terms:  # in whole numbers, since a float could lose a later entry of a ranking
        by_job = np.empty_like(ends)
        by_job[order] = ends
        return problem.cost_at(by_job) + problem.changeover_price * problem.changeover_time(order)
    if problem.cost is Cost.LATENESS:
        return float((ends - problem.due[order]).max())
    return total


def _late_jobs_nudge(problem: Problem) -> float:
    """Most moves make no job late or early. Shorter changeovers lead to the room that one more job needs."""
    return 0.05 * float(problem.weight.mean()) / max(1.0, float(problem.duration.mean()))


class Evaluators:
    """Chooses the evaluator of each round."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._problem, self._random, self._plain = problem, random, CostEvaluator.of(problem)
        if problem.cost is Cost.LATE_JOBS:
            self._plain = self._plain._replace(changeover_nudge=_late_jobs_nudge(problem))
        terms = rescaled_terms(problem)
        may_reject = terms[0].cost is Cost.LATE_JOBS and self._plain.further is None
        self._rejecting = (
            self._plain._replace(terms=CostEvaluator.of(problem, rejecting=True).terms) if may_reject else None
        )
        further = _main_and_further(terms)[1] if problem.terms else []
        self._maxima = [column for column, term in enumerate(further) if term.cost is Cost.LATENESS]
        self._last_lateness: float | None = None
        self._hoped_gain = 1

    def next(self, best: tuple[float, float], order: Ints, ends: Ints) -> CostEvaluator:
        """`best` is the warp and the cost of the best `order` so far, whose `ends` are by position."""
        if self._maxima:
            return self._around_maxima(order, ends)
        if self._problem.cost is Cost.LATENESS:
            return self._beyond_target(*best)
        return self._rejecting if self._rejecting and self._random.random() < SHARE_REJECTING else self._plain

    def _around_maxima(self, order: Ints, ends: Ints) -> CostEvaluator:
        """Charge for passing a target near each maximum: below it to gain on it, or above it to gain on the rest."""
        assert self._plain.further is not None
        further, random = self._plain.further.copy(), self._random
        for due in (further["due"][:, column] for column in self._maxima):
            distance = 4 * self._problem.duration.mean() * 64 ** -random.random()
            due += (ends - due[order]).max() + math.ceil(distance) * random.choice([-1, -1, 0, 1])
        return self._plain._replace(further=further)

    def _beyond_target(self, warp: float, lateness: float) -> CostEvaluator:
        """Aim below the best lateness: the further, the more the last round gained."""
        problem, terms = self._problem, self._plain.terms.copy()
        if not warp:
            gain = 0 if self._last_lateness is None else int(self._last_lateness - lateness)
            self._hoped_gain, self._last_lateness = max(1, 4 * gain, self._hoped_gain // 4), lateness
        terms["due"] += problem.horizon if warp else int(lateness) - self._hoped_gain
        return self._plain._replace(terms=terms, changeover_nudge=float(self._random.choice(NUDGES)))


class Penalties(NamedTuple):
    """What steers the search, on top of the charges."""

    changeover: float
    warp: float
    delay: float  # of the window's end, for each tick of working time


@helper
def charge(evaluator: CostEvaluator, job: int, end: int) -> float:
    terms = evaluator.terms[unsigned(job)]
    cost: float = terms.weight * min(max(end - terms.due, 0), evaluator.most_charged)
    return _with_further_charges(cost, evaluator.further, job, end)


@helper
def slope(evaluator: CostEvaluator, job: int, end: int) -> float:
    """Return how fast the charge of `job` rises at `end`."""
    terms = evaluator.terms[unsigned(job)]
    rate: float = terms.weight * (0 < end - terms.due < evaluator.most_charged)
    return _with_further_slopes(rate, evaluator.further, job, end)


@helper
def _with_further_charges(cost: float, further: Charges | None, job: int, end: int) -> float:
    if further is None:
        return cost
    return cost + charges.charge(further, job, end)


@helper
def _with_further_slopes(rate: float, further: Charges | None, job: int, end: int) -> float:
    if further is None:
        return rate
    for term in range(further.shape[1]):
        rate += further[job, term].rate * (end > further[job, term].due)
    return rate

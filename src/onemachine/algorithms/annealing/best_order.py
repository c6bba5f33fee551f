"""The true cost of the orders that the annealing finds, and the best of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.annealing.annealer import Annealer
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, true_cost
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem


class Candidate(NamedTuple):
    warp: float
    cost: float
    order: Ints
    ends: Ints  # by position
    waits: Ints  # by position: 1 if the job waits for its release

    @property
    def rank(self) -> tuple[float, float]:
        return self.warp, self.cost


class BestOrder:
    def __init__(self, problem: Problem, annealer: Annealer, first: Ints) -> None:
        self._problem, self._annealer, self._evaluator = problem, annealer, CostEvaluator.of(problem)
        self.best, self._is_news = self._evaluated(first), False

    def adopt(self, order: Ints) -> None:
        """Take note of an order from outside, which is no news."""
        if (candidate := self._evaluated(order)).rank < self.best.rank:
            self.best, self._is_news = candidate, False

    def record(self, evaluator: CostEvaluator, order: Ints) -> Candidate:
        """Take note of an order that was annealed under `evaluator`. Its rejected jobs go last."""
        if evaluator.terms["optional"].any():
            is_rejected = np.concatenate(
                [np.diff(slots["rejected"]) for slots in self._annealer.timed(evaluator, order)]
            )
            order = order[np.argsort(is_rejected, kind="stable")]
        candidate = self._evaluated(order.copy())
        if candidate.rank <= self.best.rank:  # ties let the search drift across plateaus
            self.best, self._is_news = candidate, self._is_news or candidate.rank < self.best.rank
        return candidate

    def take_news(self) -> Ints | None:
        """Return the best order if it is feasible and has not been returned before."""
        is_news, self._is_news = self._is_news, False
        return self.best.order.copy() if is_news and not self.best.warp else None

    def _evaluated(self, order: Ints) -> Candidate:
        warp = total = 0.0
        ends, waits = [], []
        for slots in self._annealer.timed(self._evaluator, order):
            warp += slots["warp"][-1]
            total += slots["charges"][-1] + self._evaluator.changeover_price * slots["changeovers"][-1]
            ends.append(slots["free"][1:].copy())
            waits.append(slots["waits"][1:] - slots["waits"][:-1])
        all_ends = np.concatenate(ends)
        cost = true_cost(self._problem, order, all_ends, total)
        return Candidate(warp, cost, order, all_ends, np.concatenate(waits))

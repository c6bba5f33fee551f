"""The true cost of the orders that the annealing finds, and the best of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.annealing.annealer import Annealer
from onemachine.algorithms.annealing.cost_evaluator import Tariff, true_cost
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem


class Judged(NamedTuple):
    warp: float
    cost: float
    order: Ints
    ends: Ints  # by position
    waits: Ints  # by position: 1 if the job waits for its release

    @property
    def rank(self) -> tuple[float, float]:
        return self.warp, self.cost


class Judge:
    def __init__(self, problem: Problem, annealer: Annealer, first: Ints) -> None:
        self._problem, self._annealer, self._tariff = problem, annealer, Tariff.of(problem)
        self.best, self._is_news = self._judged(first), False

    def adopt(self, order: Ints) -> None:
        """Take note of an order from outside, which is no news."""
        if (judged := self._judged(order)).rank < self.best.rank:
            self.best, self._is_news = judged, False

    def record(self, tariff: Tariff, order: Ints) -> Judged:
        """Take note of an order that was annealed under `tariff`. Its rejected jobs go last."""
        if tariff.terms["optional"].any():
            is_rejected = np.concatenate([np.diff(slots["rejected"]) for slots in self._annealer.timed(tariff, order)])
            order = order[np.argsort(is_rejected, kind="stable")]
        judged = self._judged(order.copy())
        if judged.rank <= self.best.rank:  # ties let the search drift across plateaus
            self.best, self._is_news = judged, self._is_news or judged.rank < self.best.rank
        return judged

    def take_news(self) -> Ints | None:
        """Return the best order if it is feasible and has not been returned before."""
        is_news, self._is_news = self._is_news, False
        return self.best.order.copy() if is_news and not self.best.warp else None

    def _judged(self, order: Ints) -> Judged:
        warp = total = 0.0
        ends, waits = [], []
        for slots in self._annealer.timed(self._tariff, order):
            warp += slots["warp"][-1]
            total += slots["charges"][-1] + self._tariff.changeover_price * slots["changeovers"][-1]
            ends.append(slots["free"][1:].copy())
            waits.append(slots["waits"][1:] - slots["waits"][:-1])
        all_ends = np.concatenate(ends)
        cost = true_cost(self._problem, order, all_ends, total)
        return Judged(warp, cost, order, all_ends, np.concatenate(waits))

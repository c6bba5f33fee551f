"""Raising a Lagrangian bound by subgradient steps, scaled for each job as in Adam (Kingma and Ba, 2015).

A few short jobs are run many times over while most are off by one, so a step length shared by all is slow.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Floats

LAST_STEP = 0.05  # as a share of the first


class Path(NamedTuple):
    """The cheapest path of a relaxation under some prices."""

    bound: float
    runs: Floats  # how often it runs each job
    ends: Floats  # the sum of those runs' completion times


class Ascent:
    """Holds the best prices found, and their bound."""

    def __init__(self, price: Floats, step: Floats | float, ceiling: Floats | float = np.inf) -> None:
        self.price, self.bound, self.step, self._ceiling = price, -np.inf, step, ceiling
        self._runs = self._ends = np.zeros(len(price))

    def climb(self, cheapest_path: Callable[[Floats], Path], rounds: int, goal: float) -> None:
        """Take shrinking steps, ending early once the bound passes `goal`. The next call starts with shorter ones."""
        price = mean_price = self.price
        drift, scatter = np.zeros(len(price)), np.ones(len(price))
        for turn in range(rounds + 1):
            if turn == rounds:
                price = mean_price  # the steps circle the best prices
            path = cheapest_path(price)
            if path.bound > self.bound:
                self.price, self.bound = price, path.bound
            self._runs = 0.9 * self._runs + path.runs
            self._ends = 0.9 * self._ends + path.ends
            missing = 1 - path.runs
            if self.bound > goal or not missing.any():
                break
            drift += 0.25 * (missing - drift)
            scatter += 0.1 * (missing * missing - scatter)
            step = self.step * LAST_STEP ** (turn / rounds)
            price = np.minimum(price + step * drift / np.sqrt(scatter + 0.05), self._ceiling)
            mean_price = mean_price + 0.2 * (price - mean_price)
        self.step = 0.3 * self.step

    def mean_ends(self) -> Floats:
        """Return each job's mean completion time on the recent paths."""
        return self._ends / np.maximum(self._runs, 1e-9)

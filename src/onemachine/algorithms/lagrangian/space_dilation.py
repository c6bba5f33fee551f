"""Raising a Lagrangian bound by Shor's r-algorithm (1971).

Each step shrinks space along the difference of the last two subgradients, which is across the ridge that the step went
over. It needs no schedule of step lengths, recovers from a poor start, and goes on converging where Adam stalls,
for n squared work a step.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.problem.arrays import Floats

SHRINKING = 3.0
LEAST_WIDTH = 0.02  # of a direction after a restart, as a share of the widest


class Dilation:
    """Holds the best prices found, their bound, and the `shape` that space has been shrunk to."""

    def __init__(self, price: Floats, step: float) -> None:
        self.price, self.bound = price, -np.inf
        self._at, self._step, self.shape = price, step, np.eye(len(price))

    @classmethod
    def after(cls, earlier: Ascent | Dilation, step: float) -> Dilation:
        """Go on from the best prices of `earlier`, on a similar function. What it knows of the ridges is kept."""
        ascent = cls(earlier.price, step)
        if isinstance(earlier, Dilation):
            ascent.shape = earlier.shape / np.linalg.norm(earlier.shape, 2) + LEAST_WIDTH * ascent.shape
        return ascent

    def climb(self, cheapest_path: Callable[[Floats], Path], rounds: int, goal: float) -> None:
        """Find about `rounds` paths, or fewer once the bound passes `goal`. The next call goes on from there."""

        def slope_here() -> Floats:
            path = cheapest_path(self._at)
            if path.bound > self.bound:
                self.price, self.bound = self._at, path.bound
            return 1 - path.runs

        slope = slope_here()
        while rounds > 0 and self.bound <= goal and slope.any():
            direction = self.shape @ _unit(self.shape.T @ slope)
            earlier, steps = slope, 0
            while steps < rounds and (not steps or direction @ slope > 0) and self.bound <= goal:
                self._at = self._at + self._step * direction
                slope, steps = slope_here(), steps + 1
                self._step *= 1.5 if steps % 2 == 0 else 1
            self._step *= 0.95 if steps == 1 else 1
            across = _unit(self.shape.T @ (slope - earlier))
            self.shape += (1 / SHRINKING - 1) * np.outer(self.shape @ across, across)
            rounds -= steps


def _unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)

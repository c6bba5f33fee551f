"""Temperatures that suit any cost, learnt from how often the annealing goes uphill.

The search is steered by *heat*: the share of all moves that are taken although they cost more. The temperatures at
which orders melt and freeze differ a thousandfold between problems of one kind, but the heats hardly do.
"""

from __future__ import annotations

import math

HOT, COLD = 0.02, 0.0002
LOWEST, HIGHEST = math.log(0.005), math.log(1e30)  # below the least price that breaks ties
MOST_ERROR = 2.0  # of the heat's logarithm: one odd round must not upset the temperatures


class Thermostat:
    """Takes the logarithm of the temperature to be linear in that of the heat."""

    def __init__(self, guess: float) -> None:
        self._hot = math.log(guess)
        self._cold = self._hot - 4

    def temperature(self, heat: float) -> float:
        return math.exp(self._cold + _warmth(heat) * (self._hot - self._cold))

    def observe(self, heat: float, moves: int, uphill: int) -> None:
        """Learn from so many `moves` at the temperature for `heat`."""
        error = min(max(math.log((heat * moves + 2) / (uphill + 2)), -MOST_ERROR), MOST_ERROR)
        # Small errors are mostly noise, so the step grows with their square.
        step, warmth = 0.25 * error * abs(error), min(max(_warmth(heat), 0), 1)
        self._cold = min(max(self._cold + (1 - warmth) * step, LOWEST), HIGHEST)
        self._hot = min(max(self._hot + warmth * step, self._cold + 0.5), self._cold + 12)


def _warmth(heat: float) -> float:
    """Return 0 for `COLD` and 1 for `HOT`."""
    return math.log(heat / COLD) / math.log(HOT / COLD)

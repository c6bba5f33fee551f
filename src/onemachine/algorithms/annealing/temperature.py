"""Temperatures that suit any cost, learnt from how often the annealing goes uphill.

The search is steered by its *acceptance*: the share of all moves that are taken although they cost more. Orders melt
and freeze at temperatures that differ a thousandfold between problems of one kind, but at nearly the same acceptance.
"""

from __future__ import annotations

import math

HOT, COLD = 0.02, 0.0002
LOWEST, HIGHEST = math.log(0.005), math.log(1e30)  # below the least price that breaks ties
MOST_ERROR = 2.0  # of the acceptance's logarithm: one odd round must not upset the temperatures


class TemperatureScale:
    """Takes the logarithm of the temperature to be linear in that of the acceptance."""

    def __init__(self, guess: float) -> None:
        self._hot = math.log(guess)
        self._cold = self._hot - 4

    def temperature(self, acceptance: float) -> float:
        return math.exp(self._cold + _warmth(acceptance) * (self._hot - self._cold))

    def observe(self, acceptance: float, moves: int, uphill: int) -> None:
        """Learn from so many `moves` at the temperature for `acceptance`."""
        error = min(max(math.log((acceptance * moves + 2) / (uphill + 2)), -MOST_ERROR), MOST_ERROR)
        # Small errors are mostly noise, so the step grows with their square.
        step, warmth = 0.25 * error * abs(error), min(max(_warmth(acceptance), 0), 1)
        self._cold = min(max(self._cold + (1 - warmth) * step, LOWEST), HIGHEST)
        self._hot = min(max(self._hot + warmth * step, self._cold + 0.5), self._cold + 12)


def _warmth(acceptance: float) -> float:
    """Return 0 for `COLD` and 1 for `HOT`."""
    return math.log(acceptance / COLD) / math.log(HOT / COLD)

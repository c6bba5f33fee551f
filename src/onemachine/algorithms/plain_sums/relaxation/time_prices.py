"""First prices for the jobs, from dual prices on machine time.

Prices that are guessed job by job are ruinous: a path repeats whichever job is overpriced. So let each job choose its
cheapest moment when machine time has a price, and price it at that. No job then gains from a second run. The price at
which the jobs just fill the machine is smooth over time, so a few knots describe it, and those are quick to tune.

Nothing here is a bound. The grid judges the prices.
"""

from __future__ import annotations

import numpy as np

from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.ticks.timing import earliest_starts

JOBS_A_KNOT, MOST_KNOTS, MOST_JUMPS = 3, 64, 10
HARDENING, STEPS_A_BLUR = 4, 12


def unit_of_cost(problem: Problem) -> float:
    """Return about what it costs to move a job by one place."""
    return float(problem.weight.mean() * (1 if problem.cost.counts_jobs else problem.duration.mean()))


class TimePrices:
    """Each job is a lump of work at its midpoint, and the price of time is linear between the knots."""

    def __init__(self, problem: Problem, earliest_start: Ints, latest_end: Ints, makespan: int) -> None:
        self._duration, half = problem.duration[:, None].astype(float), problem.duration[:, None] / 2
        self._unit = unit_of_cost(problem)
        self.knots, jumps = _knots(problem.duration, earliest_start, makespan)
        # While work waits, time can only grow cheaper. These differences of the price of time must all be positive.
        self._falls = np.eye(len(self.knots)) - np.diag(~np.isin(self.knots[1:], jumps), 1)
        first, last = earliest_start[:, None] + half, np.minimum(latest_end, makespan)[:, None] - half
        # Between these moments a job's charge and the price of time are both linear.
        moments = np.column_stack([np.tile(self.knots, (len(problem), 1)), problem.due[:, None] - half])
        moments = np.clip(moments, first, np.maximum(first, last))
        lateness = np.maximum(moments + half - problem.due[:, None], 0)
        self._charges = problem.weight[:, None] * (lateness > 0 if problem.cost.counts_jobs else lateness)
        place = np.minimum(np.interp(moments, self.knots, np.arange(len(self.knots))), len(self.knots) - 1.000001)
        self._knot, self._share = place.astype(np.int64), place % 1
        self._supply = np.convolve(np.diff(self.knots), [0.5, 0.5])
        self._supply[-1] *= 2  # the machine stays open, so the last price of time is 0

    def prices(self, precision: float) -> Floats:
        """Tune the price of time by Newton's method, letting each job's choice harden from round to round.

        In the end, choices are told apart that differ by `precision` units of cost.
        """
        blur = max(1.0, float(self._charges.max(axis=1).mean()))
        least_blur = precision * min(blur, self._unit)
        time_price = np.linalg.solve(self._falls, np.full(len(self.knots), blur / self._supply.sum()))
        while blur > least_blur:
            for _ in range(STEPS_A_BLUR):
                time_price, gain = self._improved(time_price, blur)
                if gain < blur:
                    break
            blur /= HARDENING
        price: Floats = self._offers(time_price).min(axis=1)
        return price

    def _offers(self, time_price: Floats) -> Floats:
        at_moments = time_price.take(self._knot) + np.diff(time_price).take(self._knot) * self._share
        offers: Floats = self._charges + self._duration * at_moments
        return offers

    def _value(self, time_price: Floats, blur: float) -> tuple[float, Floats]:
        """Return the dual's value with soft choices and a barrier on the falls, and each choice's probability."""
        offers = self._offers(time_price)
        lowest = offers.min(axis=1, keepdims=True)
        odds = np.exp(np.maximum((lowest - offers) / blur, -50))
        total = odds.sum(axis=1, keepdims=True)
        value = (
            (lowest - blur * np.log(total)).sum()
            - time_price @ self._supply
            + blur * np.log(self._falls @ time_price).sum()
        )
        return float(value), odds / total

    def _improved(self, time_price: Floats, blur: float) -> tuple[Floats, float]:
        """Return the price of time after one step, and what that gained."""
        (value, chance), count = self._value(time_price, blur), len(time_price)
        cell = (self._knot + count * np.arange(len(chance))[:, None]).ravel()

        def by_knot(values: Floats, offset: int = 0) -> Floats:
            sums = np.bincount(cell + offset, (chance * values).ravel(), count * len(chance))
            return sums.astype(float).reshape(-1, count)

        right = self._duration * self._share
        left = self._duration - right
        demand, beside = by_knot(left) + by_knot(right, 1), by_knot(left * right).sum(axis=0)[:-1]
        squares = (by_knot(left * left) + by_knot(right * right, 1)).sum(axis=0)
        covariance = np.diag(squares * (1 + 1e-9)) + np.diag(beside, 1) + np.diag(beside, -1) - demand.T @ demand
        barrier = self._falls / (self._falls @ time_price)[:, None]
        slope = demand.sum(axis=0) - self._supply + blur * barrier.sum(axis=0)
        step = np.linalg.lstsq(covariance / blur + blur * barrier.T @ barrier, slope)[0]
        step /= max(1.0, float((-barrier @ step).max()) / 0.8)
        for _ in range(8):
            if (gain := self._value(time_price + step, blur)[0] - value) > 0:
                return time_price + step, gain
            step /= 3
        return time_price, 0.0


def _knots(duration: Ints, release: Ints, makespan: int) -> tuple[Floats, Ints]:
    """Space the knots evenly, but let the price of time jump where the longest busy periods begin."""
    arrivals = np.argsort(release, kind="stable")
    starts, duration = earliest_starts(duration[arrivals], release[arrivals]), duration[arrivals]
    firsts = np.flatnonzero(np.append(starts[0] > 0, starts[1:] > (starts + duration)[:-1]))
    lengths = np.diff(np.append(starts[firsts], makespan))
    jumps = starts[firsts[np.argsort(-lengths, kind="stable")[:MOST_JUMPS]]]
    evenly = np.linspace(0, makespan, min(MOST_KNOTS, 3 + len(duration) // JOBS_A_KNOT))
    return np.unique(np.concatenate([evenly, jumps - 0.5, jumps])), jumps

"""By how much a time may be passed, so that one which `solve` returned, or floats added up to, is still met.

A float tells a time only to its last binary digit, and a sum of n floats to about the root of n of those. Nothing shows
that a float is such a sum: one in ten has no more digits than a decimal that someone typed. So a time counts as exact
only where no float is known to be calculated, and either floats can tell the ticks apart and it falls on one, or it is
a short decimal among decimals.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from onemachine.problem.arrays import Flags, Floats, Numbers, Whole
from onemachine.problem.rationals import Rationals, times
from onemachine.problem.ticks.tick_clock import TickClock

SHORT = 9  # digits; so few are no sum's by chance


@dataclass(frozen=True)
class Grace:
    """For times by job, on the clock of the jobs' releases and lengths.

    Attributes
    ----------
    noise
        How far the calculated floats among those may be off, in all.
    magnitude
        By job: the largest number that its times are added up from.
    """

    clock: TickClock
    noise: float
    magnitude: Floats

    def last_ticks(self, given: Numbers, column: Rationals) -> Whole | None:
        """Return the last tick that still meets each time, or None if no grace reaches any tick."""
        noise = self.noise + column.noise
        if self.clock.is_whole and not noise.any():
            return None
        grace = self._grace(given.astype(float), noise, column)
        # Two fractions that differ do so by at least one over their common denominator.
        denominator = math.lcm(column.denominator, self.clock.denominator)
        if not grace.any() or math.log2(grace.max()) + math.log2(denominator) < -1:
            return None
        return self.clock.ticks_at(column.plus(Rationals.binary(grace)))

    def moved_up(self, due: Rationals, last_ticks: Whole) -> Rationals:
        """Return due dates that charge nothing within the grace. Among typed decimals, they charge exactly."""
        clock = self.clock
        denominator = math.lcm(due.denominator, clock.denominator)
        given, last = due.over(denominator), times(clock.scaled(last_ticks), denominator // clock.denominator)
        stays = (last < given) | (clock.is_decimal & (self.noise + due.noise == 0))
        return Rationals(np.where(stays, given, last), denominator, due.noise)

    def _grace(self, given: Floats, noise: Floats, column: Rationals) -> Floats:
        clock, size = self.clock, np.maximum(np.abs(given), self.magnitude)
        last_digit = np.spacing(size)
        of_a_sum = (1 + 2 * math.isqrt(len(given))) * last_digit
        # A whole number is seldom a sum by chance, and its last digits may well count, as in a time stamp.
        if_whole = np.minimum(of_a_sum, noise + last_digit / 2 * (size < 2**53) * (not clock.is_whole))
        is_a_tick = clock.meets(column) & (float(clock.tick) > 2 * last_digit)
        is_exact = (noise == 0) & (clock.is_whole | is_a_tick | (clock.is_decimal & _is_short(given)))
        return np.where(is_exact, 0.0, np.where(given % 1 == 0, if_whole, of_a_sum))


def _is_short(numbers: Floats) -> Flags:
    digits = numbers * 10 ** (SHORT - np.ceil(np.log10(np.maximum(np.abs(numbers), 1e-99))))
    return np.asarray((numbers % 1 == 0) | (np.abs(digits - np.rint(digits)) < 1e-6))

"""The clock on which all times are whole ticks, and the way between it and the user's numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Flags, Numbers, Whole
from onemachine.problem.rationals import LARGEST_NUMBER, Rationals, common_divisor, divided, minus, times


@dataclass(frozen=True)
class TickClock:
    """Tick t is the time (first + t * step) / denominator."""

    first: int
    step: int
    denominator: int
    is_whole: bool  # whether every start and end is a whole number

    @property
    def origin(self) -> Fraction:
        return Fraction(self.first, self.denominator)

    @property
    def tick(self) -> Fraction:
        return Fraction(self.step, self.denominator)

    @property
    def is_decimal(self) -> bool:
        return pow(10, self.denominator.bit_length(), self.denominator) == 0

    def scaled(self, ticks: Whole) -> Whole:
        """Return the times as numerators."""
        scaled = times(ticks, self.step)
        is_narrow = scaled.dtype != object and abs(self.first) + int(np.abs(scaled).max()) <= LARGEST_NUMBER
        return (scaled if is_narrow else scaled.astype(object)) + self.first

    def times_at(self, ticks: Whole) -> Numbers:
        """Return integers if all the data is whole. Else return floats, but for whole times that a float would blur."""
        scaled = self.scaled(ticks)
        if self.is_whole:
            return divided(scaled, self.denominator)
        if scaled.dtype != object and max(self.denominator, np.abs(scaled).max()) < 2**53:
            return scaled / self.denominator
        scaled = scaled.astype(object)
        if np.abs(moments := (scaled / self.denominator).astype(float)).max() < 2**53:
            return moments
        stays_whole = (np.abs(scaled) > self.denominator << 53) & (scaled % self.denominator == 0)
        return np.where(stays_whole, scaled // self.denominator, moments.astype(object))

    def ticks_at(self, column: Rationals) -> Whole:
        """Return the last tick at or before each time."""
        clock, offsets = self._with_offsets(column)
        return divided(offsets, clock.step)

    def meets(self, column: Rationals) -> Flags:
        """Return whether each time falls on a tick."""
        clock, offsets = self._with_offsets(column)
        return np.asarray(times(divided(offsets, clock.step), clock.step) == offsets, bool)

    def refined(self, column: Rationals, counts: Flags) -> TickClock:
        """Return the coarsest clock that has our ticks, and one at each time that `counts`."""
        clock, offsets = self._with_offsets(column)
        return replace(clock, step=common_divisor(np.array([clock.step], object), offsets[counts]))

    def _with_offsets(self, column: Rationals) -> tuple[TickClock, Whole]:
        """Return this clock over a denominator that suits the times too, and over that their distances from 0."""
        denominator = math.lcm(column.denominator, self.denominator)
        finer, numerators = denominator // self.denominator, column.over(denominator)
        clock = TickClock(self.first * finer, self.step * finer, denominator, self.is_whole)
        return clock, minus(numerators, clock.first)

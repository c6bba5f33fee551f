"""The times of an instance as whole ticks on one clock."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Numbers, Whole
from onemachine.problem.instance import Instance
from onemachine.problem.rationals import LARGEST_NUMBER, Rationals, common_divisor, narrowed, times, total


@dataclass(frozen=True)
class TickClock:
    """Tick t is the time (first + t * step) / denominator."""

    first: int
    step: int
    denominator: int

    @property
    def origin(self) -> Fraction:
        return Fraction(self.first, self.denominator)

    @property
    def tick(self) -> Fraction:
        return Fraction(self.step, self.denominator)

    def times_at(self, ticks: Whole) -> Numbers:
        """Return integers if all the data is whole. Else return floats, but for whole times that a float would blur."""
        scaled = times(ticks, self.step)
        scaled = (scaled if abs(self.first) <= LARGEST_NUMBER else scaled.astype(object)) + self.first
        if self.denominator == 1:
            return scaled
        if scaled.dtype != object and max(self.denominator, np.abs(scaled).max()) < 2**53:
            return scaled / self.denominator
        scaled = scaled.astype(object)
        if np.abs(moments := (scaled / self.denominator).astype(float)).max() < 2**53:
            return moments
        stays_whole = (np.abs(scaled) > self.denominator << 53) & (scaled % self.denominator == 0)
        return np.where(stays_whole, scaled // self.denominator, moments.astype(object))


class Timeline:
    """The instance's times in ticks, on the coarsest clock that holds them exactly."""

    def __init__(self, instance: Instance, *, dues_on_grid: bool) -> None:
        self._instance = instance
        self._columns = {field: instance._rationals(field) for field in ("duration", "release", "due", "deadline")}
        on_grid = ("duration", "release", "due") if dues_on_grid else ("duration", "release")
        denominator = math.lcm(*(self._columns[field].denominator for field in on_grid))
        duration, release = (self._columns[field].over(denominator) for field in ("duration", "release"))
        first = int(release.min())
        self.clock = TickClock(first, 1, denominator)
        release = release - first
        steps = [duration, release]
        if dues_on_grid:
            steps.append(self.ticks("due")[~np.ma.getmaskarray(instance.due)])
        step = common_divisor(*steps)
        self.clock = TickClock(first, step, denominator)
        duration, release = narrowed(_divided(duration, step)), narrowed(_divided(release, step))
        self.horizon = int(release.max()) + total(duration)
        self._kind = np.int64 if self.horizon <= LARGEST_NUMBER else object
        self.duration, self.release = duration.astype(self._kind), release.astype(self._kind)
        self.never = np.full(len(instance), self.horizon, self._kind)

    def ticks(self, field: str, column: Rationals | None = None) -> Whole:
        """Return the last tick at or before each of a column's times."""
        column, clock = column or self._columns[field], self.clock
        denominator = math.lcm(column.denominator, clock.denominator)
        finer = denominator // clock.denominator
        numerators, first = column.over(denominator), clock.first * finer
        return _divided(
            (numerators if abs(first) <= LARGEST_NUMBER else numerators.astype(object)) - first, clock.step * finer
        )

    def limits(self, field: str) -> Whole:
        """Return the last tick at which each job meets its due date or deadline."""
        given, column = getattr(self._instance, field), self._columns[field]
        if not given.count():
            return self.never
        if (grace := self._grace(field)).any():
            extra = Rationals.binary(grace)
            denominator = math.lcm(column.denominator, extra.denominator)
            column = Rationals(column.over(denominator) + extra.over(denominator), denominator, grace)
        return self.clipped(np.where(np.ma.getmaskarray(given), self.never, self.ticks(field, column)), -1)

    def clipped(self, ticks: Whole, least: int) -> Whole:
        return np.minimum(np.maximum(ticks, least), self.never).astype(self._kind)  # type: ignore[no-any-return]

    def _grace(self, field: str) -> Numbers:
        """Return by how much a limit may be passed, so that one that was added up in floats is just met.

        Only calculated floats earn any: the few last binary digits that a sum of so many of them can be off by.
        """
        instance, columns = self._instance, self._columns
        noise = columns["duration"].noise.sum() + columns["release"].noise.max() + columns[field].noise
        if not noise.any():
            return noise  # type: ignore[no-any-return]
        limit = getattr(instance, field).data.astype(float)
        size = np.maximum.reduce([np.abs(limit), np.abs(instance.release), instance.duration])
        grace = (1 + 2 * math.isqrt(len(instance))) * np.spacing(size)
        return np.asarray(np.where((limit % 1 != 0) & (noise > 0), grace, np.minimum(grace, noise)))


def _divided(numbers: Whole, divisor: int) -> Whole:
    return numbers if divisor == 1 else (numbers if divisor <= LARGEST_NUMBER else numbers.astype(object)) // divisor

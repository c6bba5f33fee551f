"""The times of an instance as whole ticks on one clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Numbers, Whole
from onemachine.problem.calendar import Hours
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.rationals import LARGEST_NUMBER, Rationals, common_divisor, narrowed, times
from onemachine.problem.timing import Machine

MOST_SHIFTS = 5_000_000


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

    def scaled(self, ticks: Whole) -> Whole:
        """Return the times as numerators."""
        scaled = times(ticks, self.step)
        is_narrow = scaled.dtype != object and abs(self.first) + int(scaled.max()) <= LARGEST_NUMBER
        return (scaled if is_narrow else scaled.astype(object)) + self.first

    def times_at(self, ticks: Whole) -> Numbers:
        """Return integers if all the data is whole. Else return floats, but for whole times that a float would blur."""
        scaled = self.scaled(ticks)
        if self.is_whole:
            return _divided(scaled, self.denominator)
        if scaled.dtype != object and max(self.denominator, np.abs(scaled).max()) < 2**53:
            return scaled / self.denominator
        scaled = scaled.astype(object)
        if np.abs(moments := (scaled / self.denominator).astype(float)).max() < 2**53:
            return moments
        stays_whole = (np.abs(scaled) > self.denominator << 53) & (scaled % self.denominator == 0)
        return np.where(stays_whole, scaled // self.denominator, moments.astype(object))


class Timeline:
    """The instance's times in ticks, on the coarsest clock that holds them exactly."""

    def __init__(self, instance: Instance, *, dues_on_grid: bool, horizon: float | None = None) -> None:
        """With a `horizon`, jobs may be delayed until then, and by parts of a tick, so no limit is rounded."""
        self._instance, table = instance, instance._changeover_table
        self._columns = columns = {
            field: instance._rationals(field) for field in ("duration", "release", "due", "deadline")
        }
        columns["changeover"] = Rationals.of(np.zeros(2, np.int64) if table is None else table.times.ravel())
        free = columns["release"] if instance._free_from is None else Rationals.of(np.array([instance._free_from]))
        denominator = math.lcm(
            free.denominator, *(columns[field].denominator for field in ("duration", "release", "changeover"))
        )
        hours = Hours.of(instance.calendar, denominator) if instance.calendar else Hours([], None, [], denominator)
        is_whole = hours.denominator == 1
        on_grid = ["due"] * dues_on_grid
        if horizon is not None:
            columns["horizon"], on_grid = Rationals.of(np.array([horizon])), ["due", "deadline", "horizon"]
        hours = hours.over(math.lcm(hours.denominator, *(columns[field].denominator for field in on_grid)))
        duration, release, changeover = (
            columns[field].over(hours.denominator) for field in ("duration", "release", "changeover")
        )
        first = int(min(release.min(), free.over(hours.denominator).min()))
        self.clock = TickClock(first, 1, hours.denominator, is_whole)
        steps = [duration, release - first, changeover, np.array([hours.common_step(first)], object)]
        steps += [self.ticks(field)[~np.ma.getmaskarray(getattr(instance, field, np.zeros(1)))] for field in on_grid]
        self.clock = replace(self.clock, step=common_divisor(*steps))

        duration, release, changeover = (narrowed(_divided(lengths, self.clock.step)) for lengths in steps[:3])
        self.family = np.zeros(len(instance), np.int64) if table is None else table.family
        machine = Machine(
            changeover.reshape((2, 1) if table is None else table.times.shape),
            before_release=instance.changeovers is None or instance.changeovers.before_release,
            resumable=instance.calendar is None or instance.calendar.resumable,
        )
        machine, self.horizon, self._last_end = self._with_breaks(machine, hours, duration, release)
        self._kind = kind = np.int64 if self.horizon <= LARGEST_NUMBER else object
        self.duration, self.release = duration.astype(kind), release.astype(kind)
        arrays = {name: getattr(machine, name).astype(kind) for name in ("changeover", "closes", "reopens")}
        self.machine = replace(machine, **arrays)
        self.never = np.full(len(instance), self.horizon, kind)

    def _with_breaks(self, machine: Machine, hours: Hours, duration: Whole, release: Whole) -> tuple[Machine, int, int]:
        """List the breaks as far as any order can reach. Return the horizon too, and the last end that is allowed.

        A calendar that ends opens again just after that, so that every order has a schedule and some miss a deadline.
        """
        first, step = self.clock.first, self.clock.step
        least = int(self.ticks("horizon")[0]) if "horizon" in self._columns else 0
        horizon = max(least, machine.horizon(duration, release, self.family))
        last_end = None if hours.end is None else max((hours.end - first) // step, int(release.max()))
        reach = horizon + 1 if last_end is None else last_end + 1
        while hours.shifts or hours.breaks:
            if hours.period and reach * step // hours.period * len(hours.shifts) > MOST_SHIFTS:
                raise InputError(
                    f"calendar: the jobs span more than {MOST_SHIFTS:,} shifts; is the period in their unit of time?"
                )
            closes, reopens = (
                np.array(hours.closed(first, first + reach * step), object).reshape(-1, 2).T - first
            ) // step
            machine = replace(machine, closes=closes, reopens=reopens)
            horizon = max(least, machine.horizon(duration, release, self.family))
            if horizon < reach or last_end is not None:
                break
            reach = max(2 * reach, horizon + 1)
        return machine.until(horizon), horizon, horizon if last_end is None else min(last_end, horizon)

    def deadlines(self) -> Whole:
        return np.minimum(self.limits("deadline"), np.array(self._last_end, self._kind))  # type: ignore[no-any-return]

    def lateness(self, ends: Whole) -> Rationals:
        """Return by how much each job that ends at these ticks misses its due date, in the user's units."""
        due, clock = self._columns["due"], self.clock
        denominator = math.lcm(due.denominator, clock.denominator)
        return Rationals(
            times(clock.scaled(ends), denominator // clock.denominator) - due.over(denominator), denominator, due.noise
        )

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
        lengths = columns["duration"].noise.sum() + len(instance) * columns["changeover"].noise.max()
        noise = lengths + columns["release"].noise.max() + columns[field].noise
        if not noise.any():
            return noise  # type: ignore[no-any-return]
        limit = getattr(instance, field).data.astype(float)
        size = np.maximum.reduce([np.abs(limit), np.abs(instance.release), instance.duration])
        grace = (1 + 2 * math.isqrt(len(instance))) * np.spacing(size)
        return np.asarray(np.where((limit % 1 != 0) & (noise > 0), grace, np.minimum(grace, noise)))


def _divided(numbers: Whole, divisor: int) -> Whole:
    return numbers if divisor == 1 else (numbers if divisor <= LARGEST_NUMBER else numbers.astype(object)) // divisor

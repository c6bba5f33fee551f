"""From the user's numbers to a `Problem` in whole numbers, and back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Flags, Ints, Numbers
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import COST_OF, Cost, Objective
from onemachine.problem.problem import Problem, earliest_starts, exact_dot

MOST_TICKS = 2**50  # times stay exact in a float64, with room for sums of a few
TOLERANCE = 1e-9  # what `optimal` allows on data that had to be rounded


@dataclass(frozen=True)
class Scale:
    """Maps a value to (value - origin) / unit. If `exact`, that is a whole number for all the data but limits."""

    origin: Fraction
    unit: Fraction
    exact: bool
    denominator: int = 1  # if `exact`, a common one of all the data, including limits that fall between two units

    def ticks(self, values: Numbers, most: int = MOST_TICKS, *, round_up: bool = False) -> Ints:
        """Return the values in units, clipped to ±`most`."""
        if not self.exact:
            shifted = values - (int(self.origin) if self.origin.denominator == 1 else float(self.origin))
            rounded = (np.ceil if round_up else np.floor)(shifted / float(self.unit))
            return np.clip(rounded, -most, most).astype(np.int64)
        whole = _whole_multiples(values, self.denominator) - int(self.origin * self.denominator)
        return np.clip(whole // int(self.unit * self.denominator), -most, most).astype(np.int64)  # type: ignore[no-any-return]

    @property
    def for_lengths(self) -> Scale:
        return replace(self, origin=Fraction(0))


@dataclass(frozen=True)
class Normalised:
    """An instance as a `Problem`, with the way back: objective = unit * cost + constant.

    Data that fits no grid is rounded in the direction that can only lower the cost, so bounds stay valid.
    """

    instance: Instance
    objective: Objective
    problem: Problem
    clock: Scale
    unit: Fraction
    constant: Fraction
    exact: bool
    overstated: int  # what stretching durations shorter than one tick can have added to a cost

    def start_times(self, order: Ints) -> Numbers:
        """Return the earliest start of each job under `order`, by job, in the user's units."""
        duration, release = self.instance.duration, self.instance.release
        whole = duration.dtype.kind == release.dtype.kind == "i"
        if whole and float(release.max()) + duration.sum(dtype=float) < 2.0**63:
            starts = np.empty_like(duration)
            starts[order] = earliest_starts(duration[order], release[order])
            return starts
        if self.clock.exact:
            ticks = self.problem.completions(order) - self.problem.duration
            origin, unit = self.clock.origin, self.clock.unit
            denominator = math.lcm(origin.denominator, unit.denominator)
            return (ticks * float(unit * denominator) + float(origin * denominator)) / denominator
        starts, now = np.empty(len(order)), -math.inf
        for job, length, ready in zip(order.tolist(), duration[order].tolist(), release[order].tolist(), strict=True):
            starts[job] = now = max(now, ready)
            now += length
        return starts

    def objective_of(self, order: Ints) -> float:
        """Return the user's objective for `order`, computed from the unrounded data."""
        ends = self.problem.completions(order)
        if self.exact:
            return self._number(self.unit * self.problem.cost_at(ends) + self.constant)
        instance, origin = self.instance, self.instance.release.min()
        if self.objective is Objective.WEIGHTED_LATE_JOBS:
            return math.fsum(instance.weight[ends > self.problem.due].tolist())
        duration, release = instance.duration.astype(float), (instance.release - origin).astype(float)
        elapsed = np.empty(len(order))
        elapsed[order] = earliest_starts(duration[order], release[order]) + duration[order]
        if self.objective is Objective.MAKESPAN:
            return float(elapsed.max() + origin)
        if self.objective is Objective.MAX_LATENESS:
            return float((elapsed - (instance.due - origin)).max())
        if self.objective is Objective.WEIGHTED_TARDINESS:
            charged = np.maximum((elapsed - (instance.due - origin)).filled(0), 0)
        else:
            charged = elapsed + (origin if self.objective is Objective.WEIGHTED_COMPLETION else -release)
        return math.fsum((instance.weight * charged).tolist())

    def bound_of(self, cost: int) -> float:
        """Turn a lower bound on the cost into one on the user's objective."""
        return self._number(self.unit * (cost - self.overstated) + self.constant)

    def proves(self, bound: int, order: Ints, cost: int) -> bool:
        """Whether `bound` shows that `order`, whose cost is `cost`, is optimal."""
        if self.exact:
            return bound >= cost
        # Measured on the cost, because a large constant in the objective would hide a real gap.
        allowed = TOLERANCE * max(abs(cost), self._typical_job_cost())
        objective = self.objective_of(order)
        noise = 4 * math.ulp(max(abs(objective), abs(float(self.constant))))
        return cost - bound <= allowed and objective - self.bound_of(bound) <= allowed * float(self.unit) + noise

    def _typical_job_cost(self) -> float:
        problem = self.problem
        duration = 1.0 if problem.cost is Cost.LATE_JOBS else float(np.median(problem.duration))
        return duration * (1.0 if problem.cost is Cost.LATENESS else float(np.median(problem.weight)))

    def _number(self, value: Fraction) -> float:
        return int(value) if self.exact and value.denominator == 1 else float(value)


def normalise(instance: Instance, objective: Objective) -> Normalised:
    """Shift the clock to 0, scale decimals to whole numbers and divide out common factors."""
    cost, size = COST_OF[objective], len(instance)
    has_due = ~np.ma.getmaskarray(instance.due) & objective.needs_due_dates
    if objective.needs_due_dates and not has_due.any():
        raise InputError(f"the objective {objective} needs due dates, and no job has one")
    has_deadline = ~np.ma.getmaskarray(instance.deadline)
    dues, deadlines = instance.due.data[has_due], instance.deadline.data[has_deadline]

    clock = _clock(instance, dues, deadlines, dues_on_grid=cost is not Cost.LATE_JOBS)
    duration = clock.for_lengths.ticks(instance.duration)
    stretched = int((duration == 0).sum())
    duration = np.maximum(duration, 1)
    release = clock.ticks(instance.release)
    horizon = int(release.max() + duration.sum())

    def limits(values: Numbers, present: Flags, *, is_step: bool) -> Ints:
        grace = stretched + (_blur(values, clock) + _blur(instance.release, clock).max() if is_step else 0)
        ticks = np.full(size, horizon)
        ticks[present] = np.clip(clock.ticks(values, round_up=True) + grace, -1, horizon)
        return ticks

    weights = _weight_scale(instance.weight)
    weight = weights.ticks(instance.weight)
    unit, constant, due = clock.unit * weights.unit, Fraction(0), release
    if objective is Objective.WEIGHTED_COMPLETION:
        constant = unit * exact_dot(weight, release) + clock.origin * _total(instance.weight, weights, weight)
    elif objective is Objective.MAKESPAN:
        unit, constant, due = clock.unit, clock.origin, np.zeros(size, dtype=np.int64)
    elif objective is Objective.MAX_LATENESS:
        # Counted from the first due date, a job due past the horizon is never the latest.
        first = replace(clock, origin=_exact_value(dues.min(), clock))
        due = np.full(size, horizon)
        due[has_due] = first.ticks(dues, horizon, round_up=True)
        unit, constant = clock.unit, clock.origin - first.origin
    elif objective is Objective.WEIGHTED_LATE_JOBS:
        unit, due = weights.unit, limits(dues, has_due, is_step=True)
    elif objective is Objective.WEIGHTED_TARDINESS:
        due = np.maximum(limits(dues, has_due, is_step=False), 0)
        overdue = has_due & (instance.due.data < instance.release.min())
        for job_weight, date in zip(weight[overdue].tolist(), instance.due.data[overdue], strict=True):
            constant += weights.unit * job_weight * (clock.origin - _exact_value(date, clock))

    deadline = limits(deadlines, has_deadline, is_step=True)
    problem = Problem(cost, duration, release, weight, due, deadline, instance.precedences, float(constant / unit))
    overstated = stretched * (1 if cost is Cost.LATENESS else exact_dot(weight, np.ones_like(weight)))
    exact = clock.exact and (weights.exact or cost is Cost.LATENESS)
    return Normalised(
        instance, objective, problem, clock, unit, constant, exact, 0 if cost is Cost.LATE_JOBS else overstated
    )


def _clock(instance: Instance, dues: Numbers, deadlines: Numbers, *, dues_on_grid: bool) -> Scale:
    release, duration = instance.release, instance.duration
    span = float(release.max() - release.min()) + float(duration.sum(dtype=float))
    if denominator := _common_denominator([duration, release, dues, deadlines]):
        first = int(_whole_multiples(release, denominator).min())
        steps = [_whole_multiples(duration, denominator), _whole_multiples(release, denominator) - first]
        if dues_on_grid:  # a limit between two ticks may be rounded down, but a due date that is charged may not
            steps.append(_whole_multiples(dues, denominator) - first)
        unit = Fraction(math.gcd(*(int(np.gcd.reduce(step, initial=0)) for step in steps)), denominator)
        if span / unit < MOST_TICKS:
            return Scale(Fraction(first, denominator), unit, exact=True, denominator=denominator)
    return _rounding_scale(Fraction(release.min().item()), span)


def _blur(times: Numbers, clock: Scale) -> Ints:
    """Return how many ticks each float may lie from the decimal that was meant, so that 100.4 + 0.2 meets 100.6."""
    if clock.exact or times.dtype.kind != "f":
        return np.zeros(len(times), dtype=np.int64)
    return clock.for_lengths.ticks(np.spacing(np.abs(times)) * (times % 1 != 0), round_up=True)


def _weight_scale(weight: Numbers) -> Scale:
    if denominator := _common_denominator([weight]):
        unit = Fraction(int(np.gcd.reduce(_whole_multiples(weight, denominator))) or 1, denominator)
        if float(weight.max()) / unit < MOST_TICKS:
            return Scale(Fraction(0), unit, exact=True, denominator=denominator)
    return _rounding_scale(Fraction(0), float(weight.max()))


def _rounding_scale(origin: Fraction, span: float) -> Scale:
    # A power of two, so that dividing a float by it adds no rounding of its own.
    return Scale(origin, Fraction(2) ** max(math.frexp(span)[1] - 49, -1070), exact=False)


def _common_denominator(columns: list[Numbers]) -> int | None:
    """Find a q that makes every value the float nearest to some k / q: 10 for 0.1, or 3 for a third of an hour."""
    values = np.concatenate([np.zeros(1), *(column for column in columns if column.dtype.kind == "f")])
    most = int(MOST_TICKS / max(1.0, np.abs(values).max()))
    denominator = 1
    while len(values := values[np.rint(values * denominator) / denominator != values]):
        value = float(values[0])
        fraction = Fraction(repr(value))
        if float(simple := Fraction(value).limit_denominator(86_400)) == value:
            fraction = simple
        finer = math.lcm(denominator, fraction.denominator)
        if finer > most or finer == denominator:
            return None
        denominator = finer
    return denominator


def _whole_multiples(values: Numbers, denominator: int) -> Numbers:
    if values.dtype.kind == "f":
        return np.rint(values * denominator).astype(np.int64)  # type: ignore[no-any-return]
    overflows = float(np.abs(values).max(initial=0)) * denominator > 2.0**62
    return np.asarray((values.astype(object) if overflows else values) * denominator)


def _exact_value(value: np.generic, clock: Scale) -> Fraction:
    number = Fraction(value.item())
    return clock.origin + round((number - clock.origin) / clock.unit) * clock.unit if clock.exact else number


def _total(values: Numbers, scale: Scale, ticks: Ints) -> Fraction:
    if scale.exact:
        return scale.unit * exact_dot(ticks, np.ones_like(ticks))
    return Fraction(math.fsum(values.tolist()))

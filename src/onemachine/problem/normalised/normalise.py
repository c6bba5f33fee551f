"""From the user's numbers to a `Problem` in whole numbers, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Ints, Numbers, Whole
from onemachine.problem.errors import InputError
from onemachine.problem.goals import Goal, Ranking, WeightedSum, objectives_in
from onemachine.problem.instance import Instance, due_date_advice, has_set_times
from onemachine.problem.normalised.mixing import stage_of, weighed
from onemachine.problem.normalised.problem import Problem, exact_dot
from onemachine.problem.normalised.rounding import Fitted, fit
from onemachine.problem.normalised.scores import scores
from onemachine.problem.objectives import COST_OF, Cost, Objective
from onemachine.problem.rationals import as_fraction, common_divisor, narrowed, total
from onemachine.problem.ticks.tick_clock import TickClock
from onemachine.problem.ticks.timeline import Timeline

TOLERANCE = Fraction(1, 10**9)  # what `optimal` allows on data that had to be rounded
LARGEST_OFFSET = Fraction(10**300)


class Schedule(NamedTuple):
    """An order's earliest schedule, by job and in the user's units, and its value under each objective that applies."""

    starts: Numbers
    ends: Numbers
    scores: dict[str, float]


@dataclass(frozen=True)
class Normalised:
    """An instance in whole numbers, with the way back: objective = unit * cost + constant.

    Attributes
    ----------
    exact
        The problem with nothing rounded, however many digits that takes. Every order is verified on it.
    fitted
        What a solver gets: the same, or a relaxation of it if its numbers are too wide.
    later
        Under a ranking, the rest speaks of its first entry, and these are the others, on the same clock.
    """

    instance: Instance
    objective: Objective | WeightedSum
    exact: Problem
    fitted: Fitted
    timeline: Timeline
    unit: Fraction
    constant: Fraction
    later: tuple[Normalised, ...] = ()

    @property
    def clock(self) -> TickClock:
        return self.timeline.clock

    @property
    def problem(self) -> Problem:
        return self.fitted.problem

    def unrounded(self) -> Normalised:
        """Return the same for a solver that works in Python's integers, unless a float could not even hold the cost."""
        weight = sum(term.factor * max(1, total(term.weight)) for term in self.exact.summands)
        is_vast = (self.exact.horizon * weight).bit_length() > 900
        return self if is_vast else replace(self, fitted=Fitted(self.exact))

    def after(self, earlier: Sequence[Normalised], costs: Sequence[int], *, are_least: bool) -> Normalised:
        """Return the stage in which this goal follows the `earlier` ones of a ranking; see `stage_of`.

        The stage's `value_of` is this goal's for orders that have the earlier costs exactly.
        """
        problem, base = stage_of([goal.exact for goal in (*earlier, self)], costs, are_least=are_least)
        return _assembled(
            self.instance, self.objective, problem, self.timeline, self.unit, self.constant - self.unit * base
        )

    def start_times(self, order: Ints) -> Numbers:
        """Return the earliest start of each job under `order`, by job, in the user's units."""
        return self.clock.times_at(_by_job(self.exact.timetable(order).start, order))

    def schedule(self, order: Ints) -> Schedule:
        start, end, changeover = (_by_job(ticks, order) for ticks in self.exact.timetable(order))
        values = scores(self.instance, self.timeline, end, changeover)
        return Schedule(
            self.clock.times_at(start),
            self.clock.times_at(end),
            {str(name): as_number(value) for name, value in values.items()},
        )

    def objective_of(self, order: Ints) -> float:
        return as_number(self.exact_objective_of(order))

    def exact_objective_of(self, order: Ints) -> Fraction:
        return self.unit * self.exact.cost_of(order) + self.constant

    def value_of(self, cost: int) -> float:
        """Return the user's objective for a cost on the exact problem."""
        return as_number(self.unit * cost + self.constant)

    def nearly_proves(self, bound: int, cost: int) -> bool:
        """Whether `bound` is as near to `cost` as a proof on rounded data must be. Both are on the exact problem."""
        # A large constant in the objective would hide a real gap, and a negative one would make a small gap large.
        return all(cost - bound <= TOLERANCE * abs(size) for size in (Fraction(cost), cost + self.constant / self.unit))


def normalise(instance: Instance, goal: Goal, horizon: float | None = None) -> Normalised:
    """Shift the clock to 0, scale decimals to whole numbers and divide out common factors.

    `horizon` is the latest end, if jobs may be delayed.
    """
    assert not has_set_times(instance), "normalise its Remainder"
    objectives = objectives_in(goal)
    for objective in objectives:
        if objective.needs_due_dates and not instance.due.count():
            raise InputError(
                f"the objective {objective} needs due dates, and no job has one{due_date_advice(instance)}"
            )
        if objective is Objective.CHANGEOVER_TIME and instance.changeovers is None:
            raise InputError(f"the objective {objective} needs changeovers, and the instance has none")
    # A limit between two ticks may be rounded down, but a due date that is charged by the tick may not.
    by_the_tick = any(each.needs_due_dates and not COST_OF[each].counts_jobs for each in objectives)
    timeline = Timeline(instance, dues_on_grid=by_the_tick, horizon=horizon)
    parts = [_alone(instance, objective, timeline) for objective in objectives]
    if isinstance(goal, WeightedSum):
        return _weighted(goal, parts)
    return replace(parts[0], later=tuple(parts[1:])) if isinstance(goal, Ranking) else parts[0]


def exact_weights(goal: WeightedSum) -> list[Fraction]:
    """Return the fractions that the weights stand for, read like any other number of the user's."""
    return list(map(as_fraction, goal.weights))


def _weighted(goal: WeightedSum, parts: Sequence[Normalised]) -> Normalised:
    counted = [(weight, part) for weight, part in zip(exact_weights(goal), parts, strict=True) if weight]
    exact, unit = weighed([part.exact for _, part in counted], [weight * part.unit for weight, part in counted])
    constant = sum((weight * part.constant for weight, part in counted), Fraction(0))
    return _assembled(parts[0].instance, goal, exact, parts[0].timeline, unit, constant)


def _assembled(
    instance: Instance,
    goal: Objective | WeightedSum,
    problem: Problem,
    timeline: Timeline,
    unit: Fraction,
    constant: Fraction,
) -> Normalised:
    exact = replace(problem, offset=float(max(-LARGEST_OFFSET, min(constant / unit, LARGEST_OFFSET))))
    return Normalised(instance, goal, exact, fit(exact), timeline, unit, constant)


def _alone(instance: Instance, objective: Objective, timeline: Timeline) -> Normalised:
    cost, size = COST_OF[objective], len(instance)
    has_due = ~np.ma.getmaskarray(instance.due)
    clock, release = timeline.clock, timeline.release

    weights = instance._rationals("weight")
    divisor = common_divisor(weights.numerators)
    weight, weight_unit = narrowed(weights.numerators // divisor), Fraction(divisor, weights.denominator)
    unit, constant, due = clock.tick * weight_unit, Fraction(0), release
    if objective is Objective.WEIGHTED_COMPLETION:
        constant = unit * exact_dot(weight, release) + clock.origin * weight_unit * total(weight)
    elif objective is Objective.MAKESPAN:
        unit, constant, due = clock.tick, clock.origin, np.zeros_like(release)
    elif objective is Objective.MAX_LATENESS:
        # Counted from the first due date, a job due past the horizon is never the latest.
        dues = timeline.ticks("due").astype(object)
        first_due = dues[has_due].min()
        due = timeline.clipped(np.where(has_due, dues - first_due, timeline.never), 0)
        unit, constant = clock.tick, -first_due * clock.tick
    elif objective is Objective.WEIGHTED_LATE_JOBS:
        unit, due = weight_unit, timeline.limits("due")
    elif objective is Objective.WEIGHTED_TARDINESS:
        # Tardiness before the clock starts becomes a constant, which holds only because the charge is linear.
        dues = timeline.ticks("due")
        due = timeline.clipped(np.where(has_due, dues, timeline.never), 0)
        constant = unit * exact_dot(weight, np.maximum(-dues, 0) * has_due)
    elif objective is Objective.CHANGEOVER_TIME:
        unit, weight, due = clock.tick, np.zeros(size, np.int64), timeline.never
    if not objective.is_a_maximum:
        constant += instance._sunk.get(objective, 0)
    if cost is Cost.LATENESS and weight.max() >= 1 << 50:
        weight = np.ones(size, np.int64)  # they play no part

    jobs = timeline.duration, release, weight, due, timeline.deadlines(), instance.precedences
    problem = Problem(cost, *jobs, machine=timeline.machine, family=timeline.family)
    return _assembled(instance, objective, problem, timeline, unit, constant)


def _by_job(by_position: Whole, order: Ints) -> Whole:
    values = np.empty_like(by_position)
    values[order] = by_position
    return values


def as_number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else float(value)

"""A schedule's exact value under every objective that applies to its instance."""

from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Whole
from onemachine.problem.instance import Instance
from onemachine.problem.normalised.problem import exact_dot
from onemachine.problem.objectives import Objective
from onemachine.problem.rationals import total
from onemachine.problem.ticks.timeline import Timeline


def scores(instance: Instance, timeline: Timeline, ends: Whole, changeovers: Whole) -> dict[Objective, Fraction]:
    """`ends` and `changeovers` are by job, in ticks. The ends may be fractions, in an array of objects."""
    weights, clock = instance._rationals("weight"), timeline.clock

    def weighted(amounts: Whole) -> Fraction:
        are_objects = amounts.dtype == object
        dot = weights.numerators.astype(object) @ amounts if are_objects else exact_dot(weights.numerators, amounts)
        return Fraction(dot, weights.denominator)

    total_weight = Fraction(total(weights.numerators), weights.denominator)
    values = {
        Objective.WEIGHTED_COMPLETION: weighted(ends) * clock.tick + total_weight * clock.origin,
        Objective.WEIGHTED_FLOW_TIME: weighted(ends - timeline.release) * clock.tick,
    }
    if (has_due := ~np.ma.getmaskarray(instance.due)).any():
        lateness = timeline.lateness(ends)
        tardiness = np.maximum(lateness.numerators, 0) * has_due
        values[Objective.WEIGHTED_TARDINESS] = weighted(tardiness) / lateness.denominator
        values[Objective.WEIGHTED_LATE_JOBS] = weighted((ends > timeline.limits("due")).astype(np.int64))
        values[Objective.MAX_LATENESS] = Fraction(_largest(lateness.numerators[has_due]), lateness.denominator)
    values[Objective.MAKESPAN] = _largest(ends) * clock.tick + clock.origin
    if instance.changeovers is not None:
        values[Objective.CHANGEOVER_TIME] = total(changeovers) * clock.tick
    for name, sunk in instance._sunk.items():
        values[name] = max(sunk, values.get(name, sunk)) if name.is_a_maximum else sunk + values.get(name, 0)
    return values


def _largest(numbers: Whole) -> Fraction:
    return Fraction(numbers.max() if numbers.dtype == object else int(numbers.max()))

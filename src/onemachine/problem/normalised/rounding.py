"""Fitting a problem of any width into the numbers that solvers take, so that their bounds stay valid."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Ints, Whole
from onemachine.problem.normalised.mixing import mixed
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem
from onemachine.problem.objectives import Cost
from onemachine.problem.rationals import total
from onemachine.problem.ticks.repeating import RepeatingMachine
from onemachine.problem.ticks.timing import Machine

BITS = 50  # times and weights stay exact in a float64, with room for sums of a few
FACTOR_BITS = 200  # a term's factor leaves a float64 room for any cost
LONG_FACTOR = 1 << 36


@dataclass(frozen=True)
class Fitted:
    """A relaxation. Every order that is feasible in the problem is feasible here, and costs at least `lift(cost)`.

    Attributes
    ----------
    is_exact
        Whether the same orders are feasible, and cost exactly `lift(cost)`.
    tier, tier_worth
        Each `tier` of cost here stands for `tier_worth` there; see `_in_tiers`.
    """

    problem: Problem
    is_exact: bool = True
    factor: int = 1
    overstated: int = 0
    tier: int = 1
    tier_worth: int = 1

    def lift(self, cost: int) -> int:
        tiers, rest = divmod(cost, self.tier)
        return (tiers * self.tier_worth + rest) * self.factor - self.overstated


def fit(problem: Problem) -> Fitted:
    if isinstance(problem.machine, RepeatingMachine):  # an order without its long changeovers costs the same
        listed = replace(problem, machine=problem.machine.as_listed())
        return replace(fit(_within_horizon(listed)), is_exact=False)
    step = _step_for(problem.horizon)
    if problem.terms:
        return _term_by_term(problem, step)
    if step == 1:
        fitted = _in_tiers(problem)
        if _step_for(int(fitted.problem.weight.max())) == 1:
            return fitted
    return _rounded(problem, step)


def fit_with_delays(problem: Problem) -> tuple[Fitted, int]:
    """Return a fit that holds even if jobs are delayed up to their deadlines, and its step in ticks."""
    reach = max(problem.horizon, int(problem.deadline.max())) + 1
    step = _step_for(reach)
    if problem.terms:
        return _term_by_term(problem, step, reach), step
    is_narrow = step == _step_for(int(problem.weight.max())) == 1
    return Fitted(problem) if is_narrow else _rounded(problem, step, reach), step


def _within_horizon(problem: Problem) -> Problem:
    """Bring the limits that no order reaches down to the horizon, so that they are no wider than it."""
    terms = tuple(term._replace(due=np.minimum(term.due, problem.horizon)) for term in problem.terms)
    due, deadline = (np.minimum(limit, problem.horizon) for limit in (problem.due, problem.deadline))
    return replace(problem, due=due, deadline=deadline, terms=terms)


def _term_by_term(problem: Problem, step: int, reach: int = 0) -> Fitted:
    """Round each term of a mixed cost as if it stood alone, and move what that takes out into its factor.

    Factors that are all long come from a weight such as pi. Its last digits mean nothing, so neither does exactness.
    """
    factors = [term.factor for term in problem.terms]
    is_narrow = step == 1 and all(_step_for(int(term.weight.max())) == 1 for term in problem.terms)
    if is_narrow and max(factors).bit_length() <= FACTOR_BITS:
        return Fitted(problem, is_exact=min(factors) < LONG_FACTOR)
    parts = [_rounded(problem.under(term), step, reach) for term in problem.terms]
    overstated = sum(factor * part.overstated for factor, part in zip(factors, parts, strict=True))
    factors = [factor * part.factor for factor, part in zip(factors, parts, strict=True)]
    common = max(math.gcd(*factors), 1 << max(0, max(factors).bit_length() - FACTOR_BITS))
    terms = [part.problem.as_term(factor // common) for factor, part in zip(factors, parts, strict=True)]
    rounded = mixed(parts[0].problem, [term for term in terms if term.factor])
    return Fitted(replace(rounded, offset=float(Fraction(problem.offset) / common)), False, common, overstated)


def _in_tiers(problem: Problem) -> Fitted:
    """Shrink weights that only say "before all else", such as 10**16 beside single digits.

    Let the light jobs together cost less than L in any order, and the heavy weights all be multiples of some g > L.
    Orders then rank by the heavy jobs' cost first and the light ones' second, and still do with L in place of g.
    """
    weight, most_charged = problem.weight, 1 if problem.cost.counts_jobs else problem.horizon
    best = Fitted(problem)
    light = total(weight)
    if light * most_charged < EXACT_BELOW:
        return best
    values, counts = (column.tolist() for column in np.unique(weight, return_counts=True))
    divisor, lightest_heavy, tier, worth = 0, 0, 1, 1
    for value, count in zip(reversed(values), reversed(counts), strict=True):
        divisor, light = math.gcd(divisor, value), light - value * count
        if divisor <= 1:
            break
        if (light * most_charged + 1) * worth < divisor * tier:
            lightest_heavy, tier, worth = value, light * most_charged + 1, divisor
    if worth == 1:
        return best
    shrunk = np.where(weight >= lightest_heavy, weight // worth * tier, weight)
    shrunk = shrunk.astype(np.int64) if _step_for(int(shrunk.max())) == 1 else shrunk
    return Fitted(replace(problem, weight=shrunk, offset=problem.offset * (tier / worth)), tier=tier, tier_worth=worth)


def _rounded(problem: Problem, step: int, reach: int = 0) -> Fitted:
    """Round durations, releases and weights down, and due dates and deadlines up, so that no order gets dearer.

    On a plain machine a job shorter than a step is stretched to one, for the methods that need some length. That delays
    any job by one step at most, so the limits move back by as many steps as there are such jobs, or else the delay is
    taken off the cost. Limits are cut to the horizon, or to `reach` if that is later.
    """
    weight_step = _step_for(int(problem.weight.max()))
    duration, release = _down(problem.duration, step), _down(problem.release, step)
    weight, machine, stretched = _down(problem.weight, weight_step), coarse_machine(problem.machine, step), 0
    if problem.machine.is_plain and problem.duration.all():
        stretched, duration = int((duration == 0).sum()), np.maximum(duration, 1)
    horizon = max(machine.horizon(duration, release, problem.family), -(-reach // step) + stretched * bool(reach))

    def limit(times: Whole) -> Ints:
        ticks, binds = np.full(len(times), horizon), times < max(problem.horizon, reach)
        ticks[binds] = np.minimum(-_down(-times[binds], step) + stretched, horizon)
        return ticks

    factor, overstated = step * weight_step, 0
    if problem.cost is Cost.LINEAR:
        due = release  # which charges each job for up to a step that was rounded off its release
        overstated = factor * (stretched + (step > 1)) * total(weight)
    elif problem.cost is Cost.TARDINESS:
        due = limit(problem.due)
    elif problem.cost is Cost.LATE_JOBS:
        due, factor = limit(problem.due), weight_step
    elif problem.cost is Cost.CHANGEOVERS:
        due, factor = limit(problem.due), step
    else:
        assert problem.cost is Cost.LATENESS
        due = -_down(-np.minimum(problem.due.astype(object), horizon * step), step)
        factor, overstated = step, stretched * step
    rounded = replace(problem, duration=duration, release=release, weight=weight, due=due, machine=machine)
    offset = float(Fraction(problem.offset) / factor)
    return Fitted(replace(rounded, deadline=limit(problem.deadline), offset=offset), False, factor, overstated)


def coarse_machine(machine: Machine, step: int) -> Machine:
    """Return the machine on a clock of `step` ticks, with changeovers rounded down and breaks shrunk.

    Work that is rounded down as well never ends later there: every step that holds any working time is open in full.
    """
    closes, reopens = -_down(-machine.closes, step), _down(machine.reopens, step)
    remains = closes < reopens
    return replace(
        machine, changeover=_down(machine.changeover, step), closes=closes[remains], reopens=reopens[remains]
    )


def _step_for(largest: int) -> int:
    return 1 if largest < 1 << BITS else 1 << (largest.bit_length() - BITS + 1)


def _down(numbers: Whole, step: int) -> Ints:
    return ((numbers if step < 1 << 62 else numbers.astype(object)) // step).astype(np.int64)

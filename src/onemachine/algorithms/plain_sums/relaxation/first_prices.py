"""Guesses at the multipliers, for an ascent to start from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers, Variables
from onemachine.algorithms.plain_sums.relaxation.time_prices import TimePrices, unit_of_cost
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost

ROUNDS_AN_ARC, MOST_ARCS = 5, 500
SMALL = 60  # jobs; so few are proved sooner than their prices can be tuned with care
ROUGH, FINE = 0.2, 0.002


def guesses(
    problem: Problem, dominance: Dominance, variables: Variables, order: Ints, check: Callable[[], None]
) -> Iterator[Floats]:
    """Yield values for `variables`. The first takes every job to be late."""
    waiting = replace(problem, release=dominance.earliest_start) if len(problem.precedences) else problem
    is_small = len(problem) <= SMALL
    yield variables.from_job_prices(_preemptive_prices(waiting))
    if not methods.PREEMPTIVE_DUALS.serves(problem) or (problem.has_deadlines and not is_small):
        time_prices = TimePrices(
            problem, dominance.earliest_start, dominance.latest_end, int(problem.completions(order).max())
        )
        yield variables.from_job_prices(time_prices.prices(ROUGH if is_small else FINE))
    if problem.cost is not Cost.LATE_JOBS and 0 < variables.arc_count <= MOST_ARCS and not is_small:
        yield _with_priced_precedences(waiting, variables, check)


def reweighted(problem: Problem, multipliers: Multipliers) -> Problem:
    """Prices on the precedences pass weight from each job to its predecessors. Only `preemptive` takes the result."""
    if not multipliers.reach:
        return problem
    return replace(problem, weight=np.maximum(problem.weight + multipliers.slope, 0))


def _preemptive_prices(problem: Problem) -> Floats:
    return preemptive.dual_prices(problem, _preemptive_schedule(problem))


def _preemptive_schedule(problem: Problem) -> preemptive.PrioritySchedule:
    return preemptive.by_priority(problem.duration, problem.release, preemptive.by_ratio(problem), preempt=True)


def _with_priced_precedences(problem: Problem, variables: Variables, check: Callable[[], None]) -> Floats:
    """Tune the precedences' prices on the preemptive schedule, which is far quicker than a grid."""
    size = len(problem)

    def preemptive_path(arc_variables: Floats) -> Path:
        check()
        values = np.append(np.zeros(size), arc_variables)
        multipliers = variables.multipliers(values)
        ends = problem.release + _preemptive_schedule(reweighted(problem, multipliers)).mean_wait + problem.duration / 2
        value = (problem.weight + multipliers.slope) @ ends + multipliers.offset.sum()
        path = variables.by_variable(Path(value, np.ones(size), ends), values)
        return Path(value, path.runs[size:], path.ends[size:])

    ascent = Dilation(np.zeros(variables.arc_count), 3 * unit_of_cost(problem) * np.sqrt(variables.arc_count))
    ascent.climb(preemptive_path, ROUNDS_AN_ARC * variables.arc_count, np.inf)
    arc_variables = np.minimum(ascent.price, 0)
    multipliers = variables.multipliers(np.append(np.zeros(size), arc_variables))
    price = _preemptive_prices(reweighted(problem, multipliers)) + multipliers.slope * problem.due + multipliers.offset
    return np.append(price - multipliers.job, arc_variables)

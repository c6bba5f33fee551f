"""Solving an instance in which some times are set: by fixed starts, or by an earlier plan that is kept."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.goals import objectives_in
from onemachine.problem.instance import Instance, copy_with, past_of
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.precedence import find_cycle
from onemachine.problem.set_times.remainder import Remainder
from onemachine.solver.errors import Interrupted
from onemachine.solver.first_orders import LEAST_SECONDS, first_orders
from onemachine.solver.options import Options
from onemachine.solver.result import Result, StopReason

SHARE_FOR_FITTING_IN = 0.1  # of the time limit
MOST_SECONDS_FOR_FITTING_IN = 10.0
SECONDS_TO_START = 2.0  # a worker that is cut off while it starts must start again
MOST_JOBS_TIMED_FOR_PLACING = 20_000

SolveOrdinary = Callable[[Instance, Options, float], Result]


def solve_with_set_times(whole: Instance, options: Options, began: float, solve_ordinary: SolveOrdinary) -> Result:
    """Solve the remainder, and put the kept jobs back. `options.initial_order` holds each job of `whole` once."""
    rest = Remainder(whole, objectives_in(options.objective))
    if options.constraints is not None and not rest.has_same_jobs:
        from onemachine.solver.whole_model import seeing_all_jobs  # Pyomo is slow to import

        options = replace(options, constraints=seeing_all_jobs(options.constraints, rest))
    try:
        return _on_the_whole(_solve_remainder(rest, options, began, solve_ordinary), rest)
    except Interrupted as stop:
        raise Interrupted(_on_the_whole(stop.result, rest)) from None


def _solve_remainder(rest: Remainder, options: Options, began: float, solve_ordinary: SolveOrdinary) -> Result:
    if options.initial_order is not None:
        return solve_ordinary(rest.instance, replace(options, initial_order=rest.inward(options.initial_order)), began)
    options = replace(options, initial_order=_first_order(rest, options, began))
    has_time = time.monotonic() - began < max(options.time_limit / 2, LEAST_SECONDS)
    if options.constraints is None and has_time and (chained := _in_the_old_order(rest)):
        try:
            fitted_in = solve_ordinary(chained, _for_fitting_in(options, chained), time.monotonic())
        except Interrupted as stop:  # its bound holds only for the old order
            at_once = replace(options, time_limit=0, initial_order=stop.result.order or options.initial_order)
            result = solve_ordinary(rest.instance, at_once, began)
            raise Interrupted(replace(result, stop_reason=StopReason.INTERRUPTED)) from None
        options = replace(options, initial_order=fitted_in.order or options.initial_order)
        began += fitted_in.stats.phases["compile"]  # which no time limit counts
    return solve_ordinary(rest.instance, options, began)


def _first_order(rest: Remainder, options: Options, began: float) -> Ints | None:
    """Return the old order with the new jobs put into it, or else the best quick order that keeps the fixed starts."""
    problem = normalise(rest.instance, options.objective).exact
    if old := _old_order(rest.whole):
        new = np.setdiff1d(rest.jobs, old)
        new = new[np.argsort(rest.whole.release[new], kind="stable")]
        if rest.allows(order := rest.around_fixed_jobs(rest.inward([*old, *new.tolist()]))):
            return _with_each_placed(np.searchsorted(rest.jobs, new), order, rest, problem)
    feasible: list[Ints] = []
    for order in map(rest.around_fixed_jobs, first_orders(problem, began, options.time_limit, lambda: bool(feasible))):
        if rest.allows(order):
            feasible.append(order)
    return min(feasible, key=problem.cost_of, default=None)


def _with_each_placed(jobs: Ints, order: Ints, rest: Remainder, problem: Problem) -> Ints:
    """Move each of `jobs` to the best of some places, so that not even the shortest run leaves a rush order last."""
    for job in jobs:
        count = min(len(order), MOST_JOBS_TIMED_FOR_PLACING // (len(order) * len(jobs)))
        if not count:
            break
        others = order[order != job]
        places = np.linspace(0, len(others), count).round().astype(int)
        moved = (rest.around_fixed_jobs(np.insert(others, place, job)) for place in places)
        order = min([order, *filter(rest.allows, moved)], key=problem.cost_of)
    return order


def _old_order(whole: Instance) -> list[int]:
    index = {name: job for job, name in enumerate(whole.names)}
    return [index[job.name] for job in past.waiting] if (past := past_of(whole)) else []


def _in_the_old_order(rest: Remainder) -> Instance | None:
    """Return the remainder with the old jobs chained in their order, if other jobs need a place among them.

    Its optimum is the warm start, which only a strictly better schedule replaces.
    """
    is_fixed = ~np.ma.getmaskarray(rest.whole.fixed_start)
    chain = np.searchsorted(rest.jobs, [job for job in _old_order(rest.whole) if not is_fixed[job]]).tolist()
    if not 1 < len(chain) < len(rest.jobs):
        return None
    arcs = np.unique(np.vstack([rest.instance.precedences, list(pairwise(chain))]), axis=0)
    return None if find_cycle(len(rest.instance), arcs) else copy_with(rest.instance, precedences=arcs)


def _for_fitting_in(options: Options, chained: Instance) -> Options:
    order = options.initial_order
    if order is not None and not Remainder(chained).allows(order):
        order = None
    seconds = min(SHARE_FOR_FITTING_IN * options.time_limit, MOST_SECONDS_FOR_FITTING_IN)
    seconds = max(seconds, min(SECONDS_TO_START, options.time_limit / 3))
    return Options(options.objective, time_limit=seconds, memory_limit=options.memory_limit, initial_order=order)


def _on_the_whole(result: Result, rest: Remainder) -> Result:
    result = replace(result, instance=rest.whole, conflict=result.conflict and tuple(rest.jobs_behind(result.conflict)))
    if result.order is None or result.start_times is None or result.end_times is None:
        return result
    starts, ends = rest.all_times(result.start_times, "start"), rest.all_times(result.end_times, "end")
    return replace(result, order=tuple(rest.outward(result.order)), start_times=starts, end_times=ends)

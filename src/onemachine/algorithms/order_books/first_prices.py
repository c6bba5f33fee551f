"""A first guess at the jobs' prices on a machine with changeovers and breaks."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.order_books.grid import FamilyGrid
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.mixing import mixed
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost

SHARE = 0.8  # of what time seems worth; prices that are too high do far more harm than ones that are too low
SAMPLED_MOMENTS = 500


def first_prices(problem: Problem, order: Ints, grid: FamilyGrid) -> Floats:
    """The guess means nothing for jobs that are not on the grid.

    A moment is worth what a delay would cost the late jobs that then wait in `order`. A job's price is the least
    that it can cost with the time it takes, so that no job is a bargain to be run over and over.
    """
    changeover, ends = problem.timetable(order).changeover.mean(), problem.completions(order)
    flat = np.full(len(problem), float(problem.changeover_price) * changeover)
    for term in problem.summands:
        if term.cost is Cost.LATE_JOBS:
            flat += float(term.factor) * problem.under(term).charges(ends)
    by_the_tick = [term for term in problem.summands if term.cost in (Cost.LINEAR, Cost.TARDINESS)]
    guess: Floats = SHARE * flat
    if by_the_tick:
        guess += _with_time(mixed(problem, by_the_tick), order, grid, changeover)
    return guess


def _with_time(problem: Problem, order: Ints, grid: FamilyGrid, changeover: float) -> Floats:
    charges = problem.charges(problem.completions(order))
    moments, worth = _worth_of_time(problem, order)
    sample = slice(None, None, 1 + grid.moments // SAMPLED_MOMENTS)
    ends = grid.moves.end[:, sample] * float(grid.time_step)
    begins = ends - problem.duration[grid.is_kept, None] - changeover / 2
    time_costs = np.interp(ends, moments, worth) - np.interp(begins, moments, worth)
    least = (grid.moves.cost[:, sample] + SHARE * time_costs).min(axis=1)
    charges[grid.is_kept] = np.where(np.isfinite(least), least, charges[grid.is_kept])
    return charges


def _worth_of_time(problem: Problem, order: Ints) -> tuple[Ints, Floats]:
    """Return some moments of working time, and the worth of all the time before each."""
    start, end, changeover = problem.timetable(order)
    begun, done = problem.machine.working_time(start), problem.machine.working_time(end)
    slopes = [float(term.factor) * term.weight[order] * (end > term.due[order]) for term in problem.summands]
    late_weight = np.cumsum(np.sum(slopes, axis=0)[::-1])[::-1]
    # A delay ends where the machine next waits for a release.
    waits = np.flatnonzero((begun[1:] > done[:-1] + changeover[1:]) & (start[1:] <= problem.release[order][1:])) + 1
    delayed_until = np.append(waits, len(order))[np.searchsorted(waits, np.arange(len(order)), "right")]
    rate = (late_weight - np.append(late_weight, 0)[delayed_until]) * max(1, end[-1]) / max(1, done[-1])
    return np.append(0, done), np.append(0, np.cumsum(rate * np.diff(done, prepend=0)))

"""First guesses at the jobs' prices on a machine with changeovers and breaks."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.bounds.family_grid import FamilyGrid
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

SHARES = (1.1, 0.8, 0.5)  # prices that are too high do far more harm than ones that are too low
SAMPLED_MOMENTS = 500


def first_prices(problem: Problem, order: Ints, grid: FamilyGrid) -> list[Floats]:
    """Return guesses from the highest to the lowest. They mean nothing for jobs that are not on the grid.

    A moment is worth what a delay would cost the late jobs that then wait in `order`, or a share of that. A job's price
    is the least that it can cost with the time it takes, so that no job is a bargain to be run over and over.
    """
    changeover = problem.timetable(order).changeover.mean()
    charges = problem.charges(problem.completions(order))
    if problem.cost is Cost.CHANGEOVERS:
        return [np.full(len(problem), share * changeover) for share in SHARES]
    if problem.cost is Cost.LATE_JOBS:
        return [share * charges for share in SHARES]
    moments, worth = _worth_of_time(problem, order)
    sample = slice(None, None, 1 + grid.moments // SAMPLED_MOMENTS)
    ends = grid.moves.end[:, sample] * float(grid.time_step)
    begins = ends - problem.duration[grid.is_kept, None] - changeover / 2
    time_costs = np.interp(ends, moments, worth) - np.interp(begins, moments, worth)
    guesses = [charges.copy() for _ in SHARES]
    for guess, share in zip(guesses, SHARES, strict=True):
        least = (grid.moves.cost[:, sample] + share * time_costs).min(axis=1)
        guess[grid.is_kept] = np.where(np.isfinite(least), least, charges[grid.is_kept])
    return guesses


def _worth_of_time(problem: Problem, order: Ints) -> tuple[Ints, Floats]:
    """Return some moments of working time, and the worth of all the time before each."""
    start, end, changeover = problem.timetable(order)
    begun, done = problem.machine.working_time(start), problem.machine.working_time(end)
    late_weight = np.cumsum((problem.weight[order] * (end > problem.due[order]))[::-1], dtype=float)[::-1]
    # A delay ends where the machine next waits for a release.
    waits = np.flatnonzero((begun[1:] > done[:-1] + changeover[1:]) & (start[1:] <= problem.release[order][1:])) + 1
    delayed_until = np.append(waits, len(order))[np.searchsorted(waits, np.arange(len(order)), "right")]
    rate = (late_weight - np.append(late_weight, 0)[delayed_until]) * max(1, end[-1]) / max(1, done[-1])
    return np.append(0, done), np.append(0, np.cumsum(rate * np.diff(done, prepend=0)))

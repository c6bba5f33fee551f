"""One sum over the jobs on a plain machine, with any releases, deadlines and precedences.

1. Dispatch rules give a good first order (`heuristics`).
2. If the data have a special structure, a classical method solves them outright (`classical`).
3. Late jobs without side conditions are a choice of those to be on time (`late_jobs`).
4. Otherwise the order is split where no job waits, and each block is solved alone (`blocks`): by the Lagrangian method
   (`exact`), or, while it is too long for that, by wider beams and a bound in segments (`long_search`).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.plain_sums.classical.catalogue import solve_classically
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

LEAST_JOBS_FOR_DISPATCH_RULES, LEAST_JOBS_FOR_THE_RATIO_RULE = 50, 1_000
MOST_JOBS_TO_CHOOSE_FROM, SHORT_BUSY_PERIOD = 3_000, 150


def solve_plain_sum(incumbent: Incumbent, budget: Budget) -> Ending:
    problem = incumbent.problem
    # Choosing runs the late jobs last, which would tie all blocks together.
    chooses_jobs = methods.SELECTION.serves(problem) and not _falls_into_blocks(problem)
    for order in _first_orders(problem, chooses_jobs=chooses_jobs):
        incumbent.offer(order)
        incumbent.check()
    solve_classically(incumbent)
    if incumbent.is_closed:
        return Ending.PROVED
    if chooses_jobs:
        from onemachine.algorithms.plain_sums.late_jobs.selection import MOST_WEIGHT, Selection

        if len(problem) > MOST_JOBS_TO_CHOOSE_FROM:
            return Ending.TOO_MANY_JOBS
        if problem.weight.sum(dtype=float) < MOST_WEIGHT:
            Selection(incumbent, budget).run()
            return incumbent.ending
    from onemachine.algorithms.plain_sums.blocks import Blocks
    from onemachine.algorithms.plain_sums.warm_up import warm_up

    if methods.RANKED_GRID.serves(problem):  # the others use few of its kernels, and may need the annealing's
        warm_up()
    return Blocks(incumbent, budget).solve()


def _falls_into_blocks(problem: Problem) -> bool:
    """Whether the jobs are too many to choose from at once, but the machine often falls idle."""
    arrivals = np.argsort(problem.release, kind="stable")
    waits_for_none = np.flatnonzero(problem.timetable(arrivals).start == problem.release[arrivals])
    longest_busy_period = np.diff(waits_for_none, append=len(problem)).max()
    return len(problem) > MOST_JOBS_TO_CHOOSE_FROM and bool(longest_busy_period <= SHORT_BUSY_PERIOD)


def _first_orders(problem: Problem, *, chooses_jobs: bool) -> Iterator[Ints]:
    if len(problem) < LEAST_JOBS_FOR_DISPATCH_RULES:
        return
    if methods.ONLINE_MOORE.serves(problem) and chooses_jobs:
        from onemachine.algorithms.plain_sums.heuristics.online_moore import online_moore_orders

        yield from online_moore_orders(problem)
    if methods.APPARENT_COST.serves(problem):
        from onemachine.algorithms.plain_sums.heuristics.apparent_cost import apparent_cost_orders

        yield from apparent_cost_orders(problem)
    if methods.PREEMPTIVE_BOUND.serves(problem) and len(problem) > LEAST_JOBS_FOR_THE_RATIO_RULE:
        yield preemptive.by_priority(
            problem.duration, problem.release, preemptive.by_ratio(problem), preempt=False
        ).order

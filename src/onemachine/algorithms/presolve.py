"""Presolve for the MIP backends: a warm start, a bound, and windows and fixed pairs."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms import methods, subsets
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Part, RunIncumbent
from onemachine.algorithms.kernels.sets import as_sets
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.lagrangian.network import Network, outlook
from onemachine.algorithms.plain_sums.exact import MOMENTS_A_JOB, ExactSearch
from onemachine.algorithms.plain_sums.warm_up import warm_up
from onemachine.algorithms.quick_bounds.driver import bound_quickly
from onemachine.algorithms.routes import solve_by_route
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import MOST_JOBS, Reduction
from onemachine.problem.objectives import Cost
from onemachine.solver.run import Run

WIDEST = 300
MOST_NODES = 2_000
MOST_JOBS_IN_ONE_NETWORK = 300


def presolve(problem: Problem, run: Run) -> Reduction | None:
    """Give `run` an order and a bound, and return what is left for a solver.

    Return None if `run.stop_reason()` leaves nothing to do, or if there are too many jobs for any model.
    """
    if subsets.is_quick(problem):
        subsets.solve(problem, run)
        return None
    size, budget = len(problem), Budget.within(run.options.memory_bytes, Team(), WIDEST, MOST_NODES)
    fits_one_network = size <= MOST_JOBS_IN_ONE_NETWORK and problem.horizon <= MOMENTS_A_JOB * size
    with RunIncumbent(problem, run) as incumbent:
        if methods.PLAIN_SUMS.serves(problem) and fits_one_network:
            if reduction := _eliminate(incumbent, budget):
                return reduction
        elif methods.EVERY_ROUTE.serves(problem):
            solve_by_route(incumbent, budget, Timeshare(incumbent, run.options.seed))
    if run.stop_reason() or size > MOST_JOBS:
        return None
    latest_end = np.minimum(problem.deadline, problem.horizon)
    if problem.cost is Cost.LATENESS and run.order is not None:
        latest_end = np.minimum(latest_end, problem.due + int(run.cost))
    return Reduction.closed(problem, problem.release, latest_end, np.zeros((size, size), dtype=bool))


def _eliminate(incumbent: Incumbent, budget: Budget) -> Reduction | None:
    """Search all jobs as one block, so that the network speaks of them all. Return None without a feasible order."""
    warm_up()
    bound_quickly(incumbent)
    if not incumbent.is_feasible:
        from onemachine.algorithms.deadlines.driver import DeadlineSearch

        DeadlineSearch(incumbent, budget).find_order()
    if not incumbent.is_feasible:
        return None
    jobs = canonical_numbering(incumbent.problem)
    with Part.renumbered(incumbent, jobs) as part:
        search = ExactSearch(part, budget)
        search.run()
    incumbent.check()
    return reduction_of(search, incumbent.problem, np.argsort(jobs), incumbent.order)


def reduction_of(search: ExactSearch, problem: Problem, number: Ints, order: Ints) -> Reduction:
    """Join what holds for the canonical optimum with what holds for `order`, which is as good as the search's best.

    The network holds the canonical optimum only if that is cheaper than `order`. If it is not, `order` is optimal.
    Job j of `problem` is job `number[j]` of the search.
    """
    dominance, own_ends = search.dominance, problem.completions(order)
    network = search.complete_network()
    if network is None:
        before, ends = dominance.before, None
        earliest_start = np.minimum(dominance.earliest_start[number], own_ends - problem.duration)
        latest_end = np.maximum(dominance.latest_end[number], own_ends)
    else:
        before = dominance.before | ~_may_precede(network, len(problem)).T
        ends = [np.union1d(network.end[network.job == job], own_ends[[j]]) for j, job in enumerate(number.tolist())]
        earliest_start = np.array([times[0] for times in ends]) - problem.duration
        latest_end = np.array([times[-1] for times in ends])
    before = before[np.ix_(number, number)] & (own_ends[:, None] < own_ends[None, :])
    smith_rank = number if methods.SMITHS_RULE.serves(problem) else None
    return Reduction.closed(problem, earliest_start, latest_end, before, ends, smith_rank)


def _may_precede(network: Network, size: int) -> Flags:
    """Probe all pairs at once: [i, j] if some path runs j after i."""
    singles = as_sets(np.eye(size + 1, size, dtype=bool))
    later = np.zeros_like(singles)
    np.bitwise_or.at(later, network.job, outlook(network, singles).possible)
    return np.unpackbits(later[:size].view(np.uint8), axis=1, count=size, bitorder="little").view(bool)

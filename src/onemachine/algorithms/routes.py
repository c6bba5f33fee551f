"""From a problem to the proof that serves it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Stop
from onemachine.algorithms.maxima import MaximaSearch
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.solver.run import Run

FIRST_EFFORT_A_JOB_PAIR = 2e-5
MOST_FIRST_EFFORT = 1.0
LEAST_JOBS_FOR_FIRST_ORDERS = 50
MOST_JOBS_TO_CHOOSE_FROM, SHORT_BUSY_PERIOD = 3_000, 150


def prove(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    """Return False if the effort or the memory ran out with the gap still open. May raise `Stop`.

    Each route imports its own kernels, so that only those are compiled.
    """
    bound_quickly(problem, run)
    route = _on_a_plain_machine if methods.CARLIER.serves(problem) else _on_any_machine
    return route(problem, run, budget, timeshare)


def bound_quickly(problem: Problem, run: Run) -> None:
    """Every run does this first, so that even the shortest has a gap."""
    from onemachine.algorithms.quick_bounds.driver import quick_bound

    run.prove(quick_bound(problem, first_come_first_served(problem) if run.order is None else run.order))
    if run.stop_reason():
        raise Stop


def _on_a_plain_machine(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    from onemachine.algorithms.deadlines.lateness import find_feasible_order, minimise_lateness

    find_feasible_order(problem, run, budget.most_nodes)
    if problem.cost is Cost.LATENESS:
        minimise_lateness(problem, run, budget.most_nodes)
        return True
    return _sum_on_a_plain_machine(problem, run, budget, timeshare)


def _sum_on_a_plain_machine(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    from onemachine.algorithms.plain_sums.classical.catalogue import solve_classically

    assert run.order is not None
    # Choosing runs the late jobs last, which would tie all blocks together.
    chooses_jobs = methods.SELECTION.serves(problem) and not _falls_into_blocks(problem)
    for order in _first_orders(problem, chooses_jobs=chooses_jobs):
        if run.stop_reason():
            raise Stop
        run.offer(order)
    incumbent = _incumbent_of(run, problem, np.arange(len(problem)), timeshare)
    solve_classically(incumbent)
    incumbent.check()
    if chooses_jobs:
        from onemachine.algorithms.plain_sums.late_jobs.selection import MOST_WEIGHT, Selection

        if len(problem) > MOST_JOBS_TO_CHOOSE_FROM:
            return _without_proof(len(problem), run, budget, timeshare)
        if problem.weight.sum(dtype=float) < MOST_WEIGHT:
            Selection(incumbent, budget).run()
            incumbent.check()
            return incumbent.is_closed
    return _by_blocks(problem, run, budget, timeshare)


def _falls_into_blocks(problem: Problem) -> bool:
    """Whether the jobs are too many to choose from at once, but the machine often falls idle."""
    arrivals = np.argsort(problem.release, kind="stable")
    waits_for_none = np.flatnonzero(problem.timetable(arrivals).start == problem.release[arrivals])
    longest_busy_period = np.diff(waits_for_none, append=len(problem)).max()
    return len(problem) > MOST_JOBS_TO_CHOOSE_FROM and bool(longest_busy_period <= SHORT_BUSY_PERIOD)


def _first_orders(problem: Problem, *, chooses_jobs: bool) -> Iterator[Ints]:
    if len(problem) < LEAST_JOBS_FOR_FIRST_ORDERS:
        return
    if methods.ONLINE_MOORE.serves(problem) and chooses_jobs:
        from onemachine.algorithms.plain_sums.heuristics.online_moore import online_moore_orders

        yield from online_moore_orders(problem)
    if methods.APPARENT_COST.serves(problem):
        from onemachine.algorithms.plain_sums.heuristics.apparent_cost import apparent_cost_orders

        yield from apparent_cost_orders(problem)


def _by_blocks(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    from onemachine.algorithms.plain_sums.blocks import LONGEST_EXACT_BLOCK, Blocks
    from onemachine.algorithms.warm_up import warm_up

    if methods.RANKED_GRID.serves(problem):  # the others use few of its kernels, and may need the annealer's
        warm_up()
    open_sizes = Blocks(problem, run, budget, timeshare).solve()
    if open_sizes and min(open_sizes) > LONGEST_EXACT_BLOCK:
        return _without_proof(max(open_sizes), run, budget, timeshare)
    return not open_sizes


def _without_proof(size: int, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    """No limit on memory stood in the way, so a backend that promises a proof must not blame one."""
    if budget.widest < math.inf:
        return False
    timeshare.finish(is_patient=True)
    run.warn(f"no proof is tried where as many as {size:,} jobs compete for the machine")
    return True


def _on_any_machine(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    first_effort = min(MOST_FIRST_EFFORT, FIRST_EFFORT_A_JOB_PAIR * len(problem) ** 2)
    if run.order is not None and not methods.TOURS.serves(problem):
        timeshare.search(first_effort)
    elif not _by_widening(problem, run, budget, timeshare, first_effort):
        return False
    if problem.cost is Cost.CHANGEOVERS and not problem.has_deadlines:
        return False  # a bound over time adds nothing to the tour's
    if any(term.cost is Cost.LATENESS for term in problem.terms):
        return MaximaSearch(problem, run, budget, timeshare, prove).solve()
    return methods.FAMILY_SEARCH.serves(problem) and _by_family_search(problem, run, budget, timeshare)


def _by_widening(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare, first_effort: float) -> bool:
    """Return whether the run has an order. Raises `Stop` once that is proved optimal, or impossible."""
    from onemachine.algorithms.deadlines.driver import Widening

    widening = Widening(problem, run, budget, timeshare.after)
    widening.look_for_an_overload()
    if not methods.TOURS.serves(problem):
        timeshare.search(first_effort)
    if not widening.find_order():
        return False
    if problem.cost is Cost.LATENESS:
        widening.minimise_lateness()
    elif problem.cost is Cost.CHANGEOVERS:
        widening.minimise_changeovers()
    return True


def _by_family_search(problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> bool:
    from onemachine.algorithms.order_books.driver import (
        MOST_JOBS,
        MOST_JOBS_IN_LABELS,
        FamilySearch,
        family_numbering,
    )

    bound_quickly(problem, run)  # a better order guides it better
    if len(problem) > MOST_JOBS:
        return _without_proof(len(problem), run, budget, timeshare)
    jobs = family_numbering(problem)
    incumbent = _incumbent_of(run, problem.restricted_to(jobs), jobs, timeshare)
    FamilySearch(incumbent, budget).run()
    incumbent.check()
    if not incumbent.is_closed and len(problem) > MOST_JOBS_IN_LABELS:
        return _without_proof(len(problem), run, budget, timeshare)
    return incumbent.is_closed


def _incumbent_of(run: Run, renumbered: Problem, jobs: Ints, timeshare: Timeshare) -> Incumbent:
    """Return an incumbent that trades findings with `run` at each check. Its job k is the run's `jobs[k]`."""
    assert run.order is not None
    number = np.argsort(jobs)

    def checkpoint(incumbent: Incumbent) -> None:
        if incumbent.cost < run.cost:
            run.offer(jobs[incumbent.order])
        run.prove(incumbent.bound)
        if incumbent.labels:
            run.count_nodes(incumbent.labels)
        effort, incumbent.effort, incumbent.labels = incumbent.effort, 0.0, 0
        timeshare.after(effort)
        if run.order is not None and run.cost < incumbent.cost:
            incumbent.offer(number[run.order])

    return Incumbent(renumbered, number[run.order], checkpoint, int(max(0, run.bound)))

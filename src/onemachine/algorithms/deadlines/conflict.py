"""Why the deadlines cannot be met: a set of jobs that conflict, and no longer do once any one is left out.

With changeovers, the other jobs may be short cuts. So a set conflicts only if it does even with their help.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from onemachine.algorithms import methods, subsets
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import without_the_others
from onemachine.solver.run import Run

WIDTHS = 16, 1_000  # of the label search; a set that it cannot decide is not known to conflict
MOST_EFFORT = 2.0  # seconds, as counted, on a machine that is not plain
A_TRIAL, A_TRIAL_A_JOB, A_TRIAL_A_CHANGEOVER = 3e-4, 3e-6, 5e-8

Finding = tuple[Ints | None, Ints | None]  # a feasible order, or else suspects, or neither


class OutOfTime(Exception):
    pass


def explain(problem: Problem, run: Run) -> None:
    """If the run claims infeasibility, check that, and name ever fewer jobs while there is time."""
    if run.order is not None or run.bound < math.inf:
        return
    is_decided_exactly = subsets.is_quick(problem) or (problem.machine.is_plain and methods.CARLIER.serves(problem))
    spend = spending(run, math.inf if is_decided_exactly else MOST_EFFORT)

    def conflict(jobs: Ints) -> bool:
        parts = without_the_others(problem, jobs) if len(jobs) else ()
        found = any(decide(part, spend)[1] is not None for part in parts)
        if found:
            run.blame(jobs)
        return found

    everyone = np.arange(len(problem))
    run.blame(everyone)
    with suppress(OutOfTime):
        order, suspects = decide(problem, spend)
        if order is not None:
            run.offer(order)  # refutes the claim
        elif suspects is not None:
            # The suspects' windows may owe their narrowness to a chain of other jobs.
            whittle(suspects if conflict(suspects) else everyone, conflict)


def spending(run: Run, effort_left: float) -> Callable[[float, int], None]:
    """Return a check that raises `OutOfTime` once the effort or the run's time is used up."""

    def spend(effort: float = 0, nodes: int = 0) -> None:
        nonlocal effort_left
        effort_left -= effort
        if effort_left < 0 or not run.seconds_left():
            raise OutOfTime

    return spend


def whittle(jobs: Ints, conflict: Callable[[Ints], bool]) -> None:
    """Drop members of a conflict for as long as the rest still conflict."""
    chunk = len(jobs)
    while chunk > 1:
        chunk, kept = (chunk + 1) // 2, 0
        while kept < len(jobs):
            others = np.delete(jobs, slice(kept, kept + chunk))
            if conflict(others):
                jobs = others
            else:
                kept += chunk


def decide(problem: Problem, spend: Callable[[float, int], None]) -> Finding:
    if subsets.is_quick(problem):
        order = subsets.best_order(problem)
        return order, np.arange(len(problem)) if order is None else None
    spend(A_TRIAL + A_TRIAL_A_JOB * len(problem) + A_TRIAL_A_CHANGEOVER * problem.machine.changeover.size, 0)
    from onemachine.algorithms.deadlines.feasibility import Feasibility
    from onemachine.algorithms.kernels.team import Team

    feasibility = Feasibility(problem, spend, Team())
    decisions = (feasibility.decide(problem.deadline, width) for width in WIDTHS)
    return next((decision for decision in decisions if decision.is_made), (None, None))

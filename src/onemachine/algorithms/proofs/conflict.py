"""Why the deadlines cannot be met: a set of jobs that conflict, and no longer do once any one is left out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from onemachine.algorithms.incumbent import Stop
from onemachine.algorithms.proofs import subsets
from onemachine.problem.arrays import Ints
from onemachine.problem.problem import Problem
from onemachine.solver.run import Run


def explain(problem: Problem, run: Run) -> None:
    """If the run claims infeasibility, check that, and name ever fewer jobs while there is time."""
    if run.order is not None or run.bound < math.inf:
        return
    with suppress(Stop):
        order, suspects = _decide(problem, run)
        if order is not None:
            run.offer(order)  # refutes the claim
            return

        def conflict(jobs: Ints) -> bool:
            found = len(jobs) > 0 and _decide(problem.restricted_to(jobs), run)[0] is None
            if found:
                run.blame(jobs)
            return found

        everyone = np.arange(len(problem))
        run.blame(everyone)
        # The suspects' windows may owe their narrowness to a chain of other jobs.
        _whittle(suspects if conflict(suspects) else everyone, conflict)


def _whittle(jobs: Ints, conflict: Callable[[Ints], bool]) -> None:
    chunk = len(jobs)
    while chunk > 1:
        chunk, kept = (chunk + 1) // 2, 0
        while kept < len(jobs):
            others = np.delete(jobs, slice(kept, kept + chunk))
            if conflict(others):
                jobs = others
            else:
                kept += chunk


def _decide(problem: Problem, run: Run) -> tuple[Ints | None, Ints]:
    def checkpoint(_: object = None) -> None:
        if not run.seconds_left():
            raise Stop

    if subsets.is_quick(problem):
        return subsets.best_order(problem), np.arange(len(problem))
    from onemachine.algorithms.proofs.deadlines import DeadlineSearch

    checkpoint()
    return DeadlineSearch(problem, checkpoint).decide(problem.deadline)

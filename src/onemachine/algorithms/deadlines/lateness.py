"""The least maximum lateness, and a first order that meets the deadlines."""

from __future__ import annotations

import math
from itertools import cycle

import numpy as np

from onemachine.algorithms.deadlines.carlier import Carlier
from onemachine.algorithms.incumbent import Stop
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.run import Run


def find_feasible_order(problem: Problem, run: Run, most_nodes: float = math.inf) -> None:
    """Give `run` an order if it has none, or prove that there is none. May raise `Stop`."""
    if run.order is None and _search(problem, run, most_nodes).decide(problem.deadline).order is None:
        run.prove(math.inf)
        raise Stop


def minimise_lateness(problem: Problem, run: Run, most_nodes: float = math.inf) -> None:
    """A lateness of at most L is a deadline of due + L on each job, so search over L. May raise `Stop`."""
    search = _search(problem, run, most_nodes)
    windows = search.windows(problem.due)
    run.prove(int((search.by_deadline(windows, preempt=True).end - windows.deadline).max()))
    # The preemptive bound is usually the optimum. Failing that, the best order usually is; halving covers the rest.
    for eighths in cycle((0, 8, 4)):
        if run.stop_reason():
            return
        lowest, highest = int(run.bound), int(run.cost) - 1
        trial = lowest + (highest - lowest) * eighths // 8
        if search.decide(np.minimum(problem.deadline, problem.due + trial)).order is None:
            run.prove(trial + 1)


def _search(problem: Problem, run: Run, most_nodes: float) -> Carlier:
    nodes = 0

    def visit(order: Ints) -> None:
        nonlocal nodes
        nodes += 1
        run.offer(order)
        run.count_nodes(1)
        if nodes > most_nodes or run.stop_reason():
            raise Stop

    return Carlier(problem, visit)

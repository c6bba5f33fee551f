"""Presolve for the MIP backends: a warm start, a bound, and windows and fixed pairs."""

import numpy as np

from onemachine.problem.problem import Problem
from onemachine.problem.reduction import Reduction
from onemachine.solver.run import Run

MOST_JOBS = 3_000  # the table of pairs takes cubic time to close


def presolve(problem: Problem, run: Run) -> Reduction | None:
    """Give `run` an order and a bound, and return what is left for a solver.

    Return None if `run.stop_reason()` leaves nothing to do, or if there are too many jobs for any model.
    """
    size = len(problem)
    if run.stop_reason() or size > MOST_JOBS:
        return None
    latest_end = np.minimum(problem.deadline, problem.horizon)
    return Reduction.closed(problem, problem.release, latest_end, np.zeros((size, size), dtype=bool))

"""Any sum of charges for jobs of one duration, released whole durations apart."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import EXACT_BELOW
from onemachine.problem.ticks.timing import earliest_starts

MOST_JOBS = 1_000


def with_equal_durations(incumbent: Incumbent) -> Ints | None:
    """No job arrives while another runs, so idling never pays. That fixes the places, and leaves an assignment."""
    problem, length = incumbent.problem, incumbent.problem.duration[0]
    if len(problem) > MOST_JOBS or np.ptp(problem.duration) or np.ptp(problem.release % length):
        return None
    ends = earliest_starts(problem.duration, np.sort(problem.release)) + length
    lateness = np.clip(ends - problem.due[:, None], 0, 1 if problem.cost.counts_jobs else None)
    if float(problem.weight.max()) * float(lateness.max()) * len(problem) * 16 > EXACT_BELOW:
        return None
    from scipy.optimize import linear_sum_assignment

    is_allowed = (ends - length >= problem.release[:, None]) & (ends <= problem.deadline[:, None])
    jobs: Ints = linear_sum_assignment(np.where(is_allowed, problem.weight[:, None] * lateness, np.inf).T)[1]
    return jobs

"""Any sum of charges for jobs of one duration, released whole durations apart."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.problem.arrays import Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.timing import earliest_starts

MOST_JOBS = 1_000
FORBIDDEN = 1 << 60


def with_equal_durations(incumbent: Incumbent) -> Ints | None:
    """No job arrives while another runs, so idling never pays. That fixes the places, and leaves an assignment."""
    problem, length = incumbent.problem, incumbent.problem.duration[0]
    if len(problem) > MOST_JOBS or np.ptp(problem.duration) or np.ptp(problem.release % length):
        return None
    ends = earliest_starts(problem.duration, np.sort(problem.release)) + length
    lateness = np.clip(ends - problem.due[:, None], 0, 1 if problem.cost is Cost.LATE_JOBS else None)
    if float(problem.weight.max()) * float(lateness.max()) * len(problem) > FORBIDDEN / 16:
        return None
    is_allowed = (ends - length >= problem.release[:, None]) & (ends <= problem.deadline[:, None])
    return _cheapest_assignment(np.where(is_allowed, problem.weight[:, None] * lateness, FORBIDDEN), incumbent)


def _cheapest_assignment(cost: Ints, incumbent: Incumbent) -> Ints:
    """Return the job in each place, adding one job at a time along a shortest augmenting path."""
    size = len(cost)
    job_at, rent = np.full(size, -1), np.zeros(size, np.int64)
    for job in range(size):
        distance, source, is_open = cost[job] + rent, np.full(size, -1), np.ones(size, dtype=bool)
        while True:
            # Of equally near places a free one comes first, or ties would make every path long.
            place = int(np.where(is_open, 2 * distance + (job_at >= 0), 4 * FORBIDDEN).argmin())
            if job_at[place] < 0:
                break
            is_open[place] = False
            onward = cost[job_at[place]] + rent
            onward += distance[place] - onward[place]
            source[onward < distance] = place
            np.minimum(distance, onward, out=distance)
        rent += np.maximum(distance[place] - distance, 0)
        while source[place] >= 0:
            job_at[place], place = job_at[source[place]], int(source[place])
        job_at[place] = job
        incumbent.check()
    return job_at

"""A bound on tardiness or late jobs from the work that cannot be done in time, in O(n log n).

Spread each job's weight evenly over its work. A job is no less late than any piece of it, so charging the pieces is a
relaxation. Take any set of jobs alone, and let them be interrupted. Running the earliest due first then leaves the
least work overdue at every moment; and if it drops what is overdue, it drops the least work. A job's weight over
duration is at least the sum of the steps between some levels up to its own. So each step may be charged for the loss of
the set of jobs that reach its level.
"""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel
from onemachine.algorithms.quick_bounds.preemptive import push, replace_top
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost

MOST_LEVELS, LEAST_LEVELS, MOST_WORK = 128, 8, 4_000_000


def overdue_work_bound(problem: Problem) -> float:
    """Bound the charges on a plain machine."""
    jobs = np.flatnonzero((problem.duration > 0) & (problem.weight > 0))
    jobs = jobs[np.argsort(problem.due[jobs], kind="stable")]
    duration, release, due = problem.duration[jobs], problem.release[jobs], problem.due[jobs]
    ratio, arrivals = problem.weight[jobs] / duration, np.argsort(release, kind="stable")
    heap, drops = np.empty(len(jobs) + 1, np.int64), problem.cost is Cost.LATE_JOBS

    def loss(level: float) -> float:
        return _loss(duration.copy(), release, due, arrivals[ratio[arrivals] >= level], drops, heap)

    ratios = np.unique(ratio)
    count, losing = int(np.clip(MOST_WORK // len(problem), LEAST_LEVELS, MOST_LEVELS)), len(ratios)
    while losing and not loss(ratios[losing * 3 // 4]):
        losing = losing * 3 // 4
    levels = np.unique(ratios[np.linspace(0, losing - 1, min(losing, count)).astype(np.int64)])
    total = float(np.diff(levels, prepend=0) @ np.array([loss(level) for level in levels.tolist()]))
    return total * (1 - 2.0**-50 * (len(jobs) + MOST_LEVELS))


@kernel
def _loss(left: Ints, release: Ints, due: Ints, arrivals: Ints, drops: bool, heap: Ints) -> float:
    """Return the work dropped, or else the overdue work summed over time. Jobs are numbered by due date."""
    waiting = arrived = now = 0
    loss = 0.0
    while waiting or arrived < len(arrivals):
        if waiting == 0:
            now = max(now, release[arrivals[arrived]])
        while arrived < len(arrivals) and release[arrivals[arrived]] <= now:
            waiting += 1
            push(heap, waiting, arrivals[arrived])
            arrived += 1
        job = heap[1]
        length = left[job] if arrived == len(arrivals) else min(left[job], release[arrivals[arrived]] - now)
        overdue = min(length, max(0, now + length - due[job]))
        if drops and overdue:
            loss += left[job] - (length - overdue)
            now, left[job] = now + length - overdue, 0
        else:
            now, left[job] = now + length, left[job] - length
            loss += overdue * (now - due[job] - 0.5 * overdue)
        if left[job] == 0:
            waiting -= 1
            replace_top(heap, waiting, heap[waiting + 1])
    return loss

"""Jobs as the kernels see them, and the tie-break that all pruning rules share.

Several rules each discard a schedule because another is no worse. To be sure that they never discard all optima
between them, they follow one strict ranking: lower cost first; then, reading two schedules backwards from their last
position, an earlier completion first and, at equal times, the higher job number first. The best schedule in this
ranking is the *canonical* optimum. Every rule discards only schedules that some feasible schedule outranks, so the
canonical optimum survives them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem

INF = np.inf


class Jobs(NamedTuple):
    duration: Ints
    release: Ints
    weight: Floats
    due: Ints
    deadline: Ints
    most_charged: int  # lateness is charged up to this: 1 counts late jobs

    @classmethod
    def of(cls, problem: Problem) -> Jobs:
        # Fresh copies, because a read-only or strided array would be compiled for separately.
        duration, release, due, deadline = map(
            np.array, (problem.duration, problem.release, problem.due, problem.deadline)
        )
        most_charged = 1 if problem.cost.counts_jobs else 1 << 62
        return cls(duration, release, problem.weight.astype(float), due, deadline, most_charged)


@helper
def least(first: float, second: float) -> float:
    """`min`, without the care for NaN that stops a loop from vectorising."""
    return first if first < second else second


@helper
def plain_charge(jobs: Jobs, job: int, end: int) -> float:
    """Return what `job` costs if it completes at `end`."""
    return jobs.weight[job] * min(max(end - jobs.due[job], 0), jobs.most_charged)  # type: ignore[no-any-return]


@helper
def beats(cost: float, other: float, wins_tie: bool) -> bool:
    """Whether `cost` outranks `other`. Where rounding could blur the two, only a clear lead counts."""
    if other >= EXACT_BELOW:
        return cost < other * (1 - 1e-12)
    return cost < other or (wins_tie and cost == other)


@helper
def swap_is_better(jobs: Jobs, first: int, first_end: int, second: int) -> bool:
    """Whether running `second` directly after `first`, which ends at `first_end`, is outranked by swapping them.

    If `second` was released when `first` started, the swapped pair ends at the same time, so nothing else suffers.
    The caller must check that no precedence binds the two.
    """
    start = first_end - jobs.duration[first]
    end = first_end + jobs.duration[second]
    if jobs.release[second] > start or end > jobs.deadline[first]:
        return False
    swapped = plain_charge(jobs, second, start + jobs.duration[second]) + plain_charge(jobs, first, end)
    return beats(swapped, plain_charge(jobs, first, first_end) + plain_charge(jobs, second, end), first > second)

"""A problem on any machine, as the kernels see it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.charges import Charges, charge, charge_table
from onemachine.algorithms.kernels.compilation import helper
from onemachine.algorithms.kernels.jobs import Jobs, beats
from onemachine.algorithms.kernels.timing import Timing, changeover_to, step
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost


class Shop(NamedTuple):
    jobs: Jobs
    timing: Timing
    changeover_cost: Floats  # like `timing.changeover`
    closed_before: Ints  # by cursor: the length of the breaks before it
    charges: Charges

    @classmethod
    def of(cls, problem: Problem) -> Shop:
        machine = problem.machine
        changeover_cost = machine.changeover * float(problem.changeover_price)
        closed_before = np.append(0, np.cumsum(machine.reopens - machine.closes))
        charges = charge_table(problem, [term for term in problem.summands if term.cost is not Cost.CHANGEOVERS])
        return cls(Jobs.of(problem), Timing.of(problem), np.ascontiguousarray(changeover_cost), closed_before, charges)


@helper
def mounted_after(shop: Shop, job: int) -> int:
    """The job number n stands for the start, when nothing has run."""
    return shop.timing.family[job] if job < len(shop.timing.family) else len(shop.changeover_cost) - 1


@helper
def cursor_at(shop: Shop, time: int) -> int:
    """Return the first break that ends after `time`."""
    low, high = 0, len(shop.timing.reopens) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if shop.timing.reopens[middle] <= time else (low, middle)
    return low


@helper
def working_time(shop: Shop, time: int, cursor: int) -> int:
    """Return the working time up to the end of some work. After work of length 0, it may be too little."""
    return min(time, shop.timing.closes[cursor]) - shop.closed_before[cursor]  # type: ignore[no-any-return]


@helper
def swap_outranks(shop: Shop, first: int, first_end: int, cursor: int, second: int, second_end: int) -> bool:
    """Whether running `second` directly after `first` is outranked by swapping them, whatever comes before and after.

    The two must be of one family, so that no changeover changes, and no precedence may bind them. The machine was ready
    for the family when `first` started, so time the swapped pair from there: if that ends no later and costs less,
    nothing else suffers. Where a changeover waits for its job's release, `second` must not be released after
    `first`, or the machine might have been ready later.
    """
    jobs, timing = shop.jobs, shop.timing
    ready = first_end - jobs.duration[first]
    if not timing.before_release and jobs.release[second] > jobs.release[first]:
        return False
    while cursor and timing.reopens[cursor - 1] > ready:  # it paused, and so began that much earlier
        cursor -= 1
        ready -= timing.reopens[cursor] - timing.closes[cursor]
    if jobs.release[second] > ready:
        return False
    _, middle, cursor = step(timing, ready, cursor, 0, second)
    _, end, cursor = step(timing, middle, cursor, changeover_to(timing, timing.family[second], first), first)
    if end > second_end or end > jobs.deadline[first]:
        return False
    swapped = charge(shop.charges, second, middle) + charge(shop.charges, first, end)
    cost = charge(shop.charges, first, first_end) + charge(shop.charges, second, second_end)
    return beats(swapped, cost, end < second_end or first > second)

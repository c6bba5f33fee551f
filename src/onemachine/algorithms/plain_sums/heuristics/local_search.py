"""Local search on the order: move a job earlier, move it later, or swap two."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.compilation import helper, kernel
from onemachine.algorithms.kernels.jobs import INF, Jobs, plain_charge
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem

LATER, EARLIER, SWAP = range(3)
REACH = 40  # places
WORK_A_STEP = 20_000_000
LONGEST_RIPPLE = 300  # positions after a move that are looked at before it is judged


class Sequence(NamedTuple):
    """A schedule by position, with what the moves need to know of the precedences."""

    order: Ints
    free: Ints  # when the machine falls free before each position; one more entry for the end
    spent: Floats  # the charge of the job at each position
    stale: Flags  # whether the moves from this position are worth another look
    position: Ints  # by job
    first_neighbour: Ints  # by job, into `neighbours`
    neighbours: Ints  # predecessors and successors


class LocalSearch:
    """Improves feasible orders of one problem. Every move keeps the precedences and the deadlines."""

    def __init__(self, problem: Problem) -> None:
        self.jobs = Jobs.of(problem)
        arcs = np.concatenate([problem.precedences, problem.precedences[:, ::-1]])
        arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
        self._links = np.searchsorted(arcs[:, 0], np.arange(len(problem) + 1)), arcs[:, 1].copy()

    def steps(self, order: Ints, reach: int) -> Iterator[Ints]:
        """Make improving moves of up to `reach` places until none is left, yielding the live order now and then."""
        size = len(order)
        sequence = Sequence(
            order.copy(), np.full(size + 1, -1), np.empty(size), np.ones(size, bool), np.empty_like(order), *self._links
        )
        _retime(self.jobs, sequence, 0, size - 1)
        while sequence.stale.any():
            stride = max(1, WORK_A_STEP // reach**2)
            for first in range(0, size, stride):
                _sweep(self.jobs, sequence, reach, first, min(size, first + stride))
                yield sequence.order


def polish(incumbent: Incumbent, order: Ints, reach: int = REACH) -> None:
    """Offer `incumbent` what the local search makes of `order`, if that is feasible."""
    if incumbent.problem.evaluate(order) is not None:
        for improved in LocalSearch(incumbent.problem).steps(order, reach):
            incumbent.offer(improved)
            incumbent.check()


@kernel
def _sweep(jobs: Jobs, sequence: Sequence, reach: int, first: int, stop: int) -> None:
    size = len(sequence.order)
    for low in range(first, stop):
        if not sequence.stale[low]:
            continue
        sequence.stale[low] = False
        for high in range(low + 1, min(size, low + reach + 1)):
            for move in range(3 if high > low + 1 else 1):
                if _change(jobs, sequence, move, low, high) < 0 and _keeps_precedences(sequence, move, low, high):
                    _apply(sequence, move, low, high)
                    _retime(jobs, sequence, low, high)
                    for position in range(max(0, low - reach), min(size, high + 3)):
                        sequence.stale[position] = True


@helper
def _change(jobs: Jobs, sequence: Sequence, move: int, low: int, high: int) -> float:
    """Return an upper bound on the change in cost, with the same sign as the true change.

    Past the move, the schedule is followed only until it falls back onto its old times, or the sign is settled.
    """
    order = sequence.order
    now, change, size = sequence.free[low], 0.0, len(order)
    shift = 1 if move == LATER else -1 if move == EARLIER else 0
    for position in range(low, min(size, high + LONGEST_RIPPLE)):
        if position > high:
            delay = now - sequence.free[position]
            if delay == 0 or (delay > 0) == (change >= 0):
                return change
            job = order[position]
        elif position == low and move != LATER:
            job = order[high]
        elif position == high and move != EARLIER:
            job = order[low]
        else:
            job = order[position + shift]
        now = max(now, jobs.release[job]) + jobs.duration[job]
        if now > jobs.deadline[job]:
            return INF
        cost = plain_charge(jobs, job, now)
        # The margin keeps rounding from passing for a gain, which could make the search cycle.
        change += cost - sequence.spent[position] + (cost * 1e-14 if cost > 2.0**44 else 0.0)
    return change if high + LONGEST_RIPPLE >= size or now <= sequence.free[high + LONGEST_RIPPLE] else INF


@helper
def _keeps_precedences(sequence: Sequence, move: int, low: int, high: int) -> bool:
    for position in (low, high):
        if move == (EARLIER if position == low else LATER):
            continue
        job = sequence.order[position]
        for link in range(sequence.first_neighbour[job], sequence.first_neighbour[job + 1]):
            if low <= sequence.position[sequence.neighbours[link]] <= high:
                return False
    return True


@helper
def _apply(sequence: Sequence, move: int, low: int, high: int) -> None:
    order = sequence.order
    lowest, highest = order[low], order[high]
    if move == LATER:
        for position in range(low, high):
            order[position] = order[position + 1]
    elif move == EARLIER:
        for position in range(high, low, -1):
            order[position] = order[position - 1]
    if move != EARLIER:
        order[high] = lowest
    if move != LATER:
        order[low] = highest


@kernel
def _retime(jobs: Jobs, sequence: Sequence, low: int, high: int) -> None:
    now = sequence.free[low]
    for position in range(low, len(sequence.order)):
        job = sequence.order[position]
        now = max(now, jobs.release[job]) + jobs.duration[job]
        if position > high and now == sequence.free[position + 1]:
            break
        sequence.free[position + 1], sequence.spent[position] = now, plain_charge(jobs, job, now)
        sequence.position[job] = position

"""A first order for tardiness, in O(n log n): the apparent tardiness cost rule (Vepsalainen and Morton, 1987).

Start the waiting job with the highest log(weight / duration) - slack / foresight, where slack is at least 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel
from onemachine.algorithms.quick_bounds.preemptive import push, replace_top
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem

TRIALS = 7


class Queue(NamedTuple):
    """Jobs join at set times, and leave by falling merit."""

    time: Ints
    arrivals: Ints
    merit: Floats
    by_merit: Ints
    rank: Ints
    heap: Ints  # of ranks
    counts: Ints  # of the jobs that have joined, and of those in the heap

    @classmethod
    def of(cls, time: Ints, merit: Floats) -> Queue:
        by_merit, heap = np.argsort(-merit, kind="stable"), np.empty(len(time) + 1, np.int64)
        rank = np.empty_like(by_merit)
        rank[by_merit] = np.arange(len(time))
        return cls(time.copy(), np.argsort(time), merit, by_merit, rank, heap, np.zeros(2, np.int64))


def apparent_cost_orders(problem: Problem) -> Iterator[Ints]:
    """Try foresights from one job's duration up to a share of the usual slack."""
    latest_start, mean = problem.due - problem.duration, problem.duration.mean()
    log_ratio = np.log(np.maximum(problem.weight, 1e-9) / problem.duration)
    urgent = Queue.of(np.maximum(problem.release, latest_start), log_ratio)
    for foresight in np.geomspace(mean, max(4 * mean, np.median(latest_start - problem.release) / 4), TRIALS):
        order, urgent.counts[:] = np.empty(len(problem), np.int64), 0
        waiting = Queue.of(problem.release, log_ratio - latest_start / foresight)
        _dispatch(problem.duration.copy(), waiting, urgent, foresight, np.zeros(len(order), bool), order)
        yield order


@kernel
def _dispatch(duration: Ints, waiting: Queue, urgent: Queue, foresight: float, has_left: Flags, order: Ints) -> None:
    """A job with no slack is in both queues, and counts only in `urgent`."""
    now = 0
    for position in range(len(order)):
        while True:
            pressing = _best(urgent, now, has_left, urgent.time, -1)
            early = _best(waiting, now, has_left, urgent.time, now)
            if pressing >= 0 or early >= 0:
                break
            now = waiting.time[waiting.arrivals[waiting.counts[0]]]
        takes_early = pressing < 0 or (early >= 0 and waiting.merit[early] + now / foresight > urgent.merit[pressing])
        order[position] = job = early if takes_early else pressing
        has_left[job], now = True, now + duration[job]


@helper
def _best(queue: Queue, now: int, has_left: Flags, urgent_from: Ints, expiry: int) -> int:
    """Return the first job that has not left and is not urgent by `expiry`, or -1."""
    counts, heap = queue.counts, queue.heap
    while counts[0] < len(has_left) and queue.time[queue.arrivals[counts[0]]] <= now:
        counts[1] += 1
        push(heap, counts[1], queue.rank[queue.arrivals[counts[0]]])
        counts[0] += 1
    while counts[1]:
        job = queue.by_merit[heap[1]]
        if not has_left[job] and urgent_from[job] > expiry:
            return job  # type: ignore[no-any-return]
        counts[1] -= 1
        replace_top(heap, counts[1], heap[counts[1] + 1])
    return -1

"""Preemptive priority schedules: O(n log n) bounds for any size and any time unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem


class PrioritySchedule(NamedTuple):
    """A priority schedule. All but `order` are by job."""

    order: Ints  # by completion
    end: Ints
    mean_wait: Floats  # the mean time at which the job is in process, less its release
    heir: Ints  # the best job that waits when this one ends, or -1


def by_priority(duration: Ints, release: Ints, ranking: Ints, *, preempt: bool) -> PrioritySchedule:
    """Always run the released job that comes first in `ranking`, interrupting another only if `preempt`."""
    size = len(duration)
    ranked = PrioritySchedule(
        np.empty(size, np.int64), np.empty(size, np.int64), np.zeros(size), np.empty(size, np.int64)
    )
    duration, release = duration[ranking], release[ranking]
    arrivals = np.argsort(release, kind="stable")
    _run_by_priority(duration.copy(), release, arrivals, preempt, np.empty(size + 1, np.int64), ranked)
    rank = np.empty_like(ranking)
    rank[ranking] = np.arange(size)
    heir = np.where(ranked.heir < 0, -1, ranking[ranked.heir])
    return PrioritySchedule(
        ranking[ranked.order], ranked.end[rank], (ranked.mean_wait / np.maximum(duration, 1))[rank], heir[rank]
    )


def by_ratio(problem: Problem) -> Ints:
    return np.argsort(-problem.weight / problem.duration, kind="stable")


def mean_busy_time_costs(problem: Problem, schedule: PrioritySchedule) -> Floats:
    """Return each job's share of a lower bound on the sum of weight * (completion - due).

    A job that runs unbroken completes half its duration after its mean busy time, and the preemptive schedule by
    weight over duration has the least weighted sum of mean busy times (Goemans, 1997).
    """
    return (schedule.mean_wait + problem.duration / 2 + (problem.release - problem.due)) * problem.weight


def dual_prices(problem: Problem, schedule: PrioritySchedule) -> Floats:
    """Return the preemptive schedule's price for each job: what it costs, plus the machine time that it takes.

    Machine time is free at the end of a busy period, and grows dearer backwards at the ratio of the job in process.
    """
    time_price = np.zeros(len(problem))
    _time_prices(problem.weight / problem.duration, schedule, time_price)
    return problem.weight * (schedule.end - problem.due + problem.duration / 2) + problem.duration * time_price


@kernel
def _time_prices(ratio: Floats, schedule: PrioritySchedule, time_price: Floats) -> None:
    for position in range(len(time_price) - 1, -1, -1):
        job = schedule.order[position]
        heir = schedule.heir[job]
        if heir >= 0:
            time_price[job] = time_price[heir] + ratio[heir] * (schedule.end[heir] - schedule.end[job])


@kernel
def _run_by_priority(
    left: Ints, release: Ints, arrivals: Ints, preempt: bool, heap: Ints, out: PrioritySchedule
) -> None:
    size = len(left)
    waiting = arrived = finished = 0
    now = release[arrivals[0]]
    while finished < size:
        if waiting == 0:
            now = max(now, release[arrivals[arrived]])
        while arrived < size and release[arrivals[arrived]] <= now:
            waiting += 1
            push(heap, waiting, arrivals[arrived])
            arrived += 1
        job = heap[1]
        length = left[job]
        if preempt and arrived < size:
            length = min(length, release[arrivals[arrived]] - now)
        out.mean_wait[job] += length * (now - release[job] + 0.5 * length)
        left[job] -= length
        now += length
        if left[job] == 0:
            waiting -= 1
            replace_top(heap, waiting, heap[waiting + 1])
            out.order[finished], out.end[job] = job, now
            out.heir[job] = heap[1] if waiting else -1
            finished += 1


@helper
def push(heap: Ints, slot: int, job: int) -> None:
    while slot > 1 and heap[slot >> 1] > job:
        heap[slot] = heap[slot >> 1]
        slot >>= 1
    heap[slot] = job


@helper
def replace_top(heap: Ints, size: int, job: int) -> None:
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot
        if child < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] > job:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = job

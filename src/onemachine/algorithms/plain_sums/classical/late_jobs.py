"""The weight of late jobs, where those that are on time can run by due date."""

from __future__ import annotations

import heapq

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem

MOST_CELLS, MOST_WEIGHT = 3e9, 1e7  # a bit is kept for each cell
NEVER = 1 << 62


def moore_hodgson(incumbent: Incumbent) -> Ints | None:
    """Take the jobs by due date. Whenever one would be late, drop the job of lowest weight over duration so far.

    With all jobs released together that is optimal for equal weights (Moore, 1968), and whenever no longer job is
    heavier (Lawler, 1976). For other weights the order is still a good one, and is offered.
    """
    problem = incumbent.problem
    if np.ptp(problem.release):
        return None
    duration, weight, due = problem.duration.tolist(), problem.weight.tolist(), problem.due.tolist()
    jobs, now, scale = np.argsort(problem.due, kind="stable"), int(problem.release[0]), max(duration) ** 2
    kept: list[tuple[int, int]] = []
    for job in jobs.tolist():
        heapq.heappush(kept, (weight[job] * scale // duration[job], job))
        now += duration[job]
        dropped = -1
        while now > due[job] and dropped != job:
            dropped = heapq.heappop(kept)[1]
            now -= duration[dropped]
    order = _on_time_first(jobs, np.isin(jobs, [job for _, job in kept]))
    incumbent.offer(order)
    return order if (np.diff(problem.weight[np.lexsort((-problem.weight, problem.duration))]) <= 0).all() else None


def lawler_moore(incumbent: Incumbent) -> Ints | None:
    """For each weight lost among the first jobs by due date, find the earliest end of the others (1969).

    No job may be released later and due sooner than another. With equal weights, that is the case of Kise, Ibaraki and
    Mine (1978), and takes quadratic time as their method does.
    """
    problem = incumbent.problem
    jobs = np.lexsort((problem.release, problem.due))
    has_hope = (problem.release + problem.duration <= problem.due)[jobs]
    hopeful, most_lost = jobs[has_hope], int(incumbent.cost) - sum(problem.weight[jobs[~has_hope]].tolist())
    if (np.diff(problem.release[hopeful]) < 0).any() or most_lost > min(MOST_WEIGHT, MOST_CELLS / len(problem)):
        return None
    is_on_time = np.zeros(len(jobs), dtype=bool)
    is_on_time[has_hope] = _best_choice(incumbent, problem.restricted_to(hopeful), most_lost)
    return _on_time_first(jobs, is_on_time)


def _best_choice(incumbent: Incumbent, problem: Problem, most_lost: int) -> Flags:
    ends, choices, weights = np.zeros(most_lost + 1, np.int64), [], problem.weight.tolist()
    for job, weight in enumerate(weights):
        running = np.maximum(ends, problem.release[job]) + problem.duration[job]
        running[running > problem.due[job]] = NEVER
        dropping = np.append(np.full(min(weight, len(ends)), NEVER), ends[: max(0, len(ends) - weight)])
        choices.append(np.packbits(running <= dropping, bitorder="little"))
        ends = np.minimum(running, dropping)
        incumbent.check()
    lost, is_on_time = int(np.argmax(ends < NEVER)), np.zeros(len(problem), dtype=bool)
    for job in reversed(range(len(problem))):
        is_on_time[job] = choices[job][lost >> 3] >> (lost & 7) & 1
        lost -= 0 if is_on_time[job] else weights[job]
    return is_on_time


def _on_time_first(jobs: Ints, is_on_time: Flags) -> Ints:
    return np.append(jobs[is_on_time], jobs[~is_on_time])

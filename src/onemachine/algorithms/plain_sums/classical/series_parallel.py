"""Weighted completion time under precedences, with all jobs released together.

Both methods glue jobs into strings that some optimum runs unbroken, and run the strings by weight over duration.
"""

from __future__ import annotations

import heapq
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import close_transitively

MOST_JOBS_TO_DECOMPOSE = 1_000


class String(NamedTuple):
    weight: int
    duration: int
    jobs: list[int]

    def ratio(self) -> Fraction:
        return Fraction(self.weight, self.duration)


def horn(incumbent: Incumbent) -> Ints | None:
    """For chains and trees (Horn, 1972). Trees that converge are the same backwards, with the weights negated."""
    problem, arcs = incumbent.problem, incumbent.problem.precedences
    if len(arcs) and not np.ptp(problem.release):
        for sign in (1, -1):
            parents, children = arcs.T[::sign]
            parent = np.full(len(problem), len(problem))
            parent[children] = parents
            if (parent[children] == parents).all():
                return _down_the_trees(incumbent, parent.tolist(), (sign * problem.weight).tolist())[::sign]
    return None


def _down_the_trees(incumbent: Incumbent, parent: list[int], weight: list[int]) -> Ints:
    """The string of highest ratio directly follows the one that holds its parent. Job n is the root of all."""
    size, duration = len(parent), incumbent.problem.duration.tolist()
    head, last, following = list(range(size + 1)), list(range(size + 1)), [size] * (size + 1)
    scale = sum(duration) ** 2  # unequal ratios differ by at least its inverse

    def entry(job: int) -> tuple[int, int, int]:
        return -weight[job] * scale // duration[job], job, duration[job]

    queue = sorted(map(entry, range(size)))
    while queue:
        _, job, known_duration = heapq.heappop(queue)
        if known_duration != duration[job]:
            continue
        above = parent[job]
        while head[above] != above:
            head[above] = head[head[above]]
            above = head[above]
        head[job], following[last[above]], last[above] = above, job, last[job]
        if above < size:
            weight[above] += weight[job]
            duration[above] += duration[job]
            heapq.heappush(queue, entry(above))
        if job % 4096 == 0:
            incumbent.check()
    order = [following[size]]
    while len(order) < size:
        order.append(following[order[-1]])
    return np.array(order, np.int64)


def lawler(incumbent: Incumbent) -> Ints | None:
    """For precedences that are built up in series and in parallel (Lawler, 1978)."""
    problem, size = incumbent.problem, len(incumbent.problem)
    if not len(problem.precedences) or np.ptp(problem.release) or size > MOST_JOBS_TO_DECOMPOSE:
        return None
    before = np.zeros((size, size), dtype=bool)
    before[problem.precedences[:, 0], problem.precedences[:, 1]] = True
    before = close_transitively(before)
    parts, splits = [np.argsort(before.sum(axis=0), kind="stable")], {}
    for index, jobs in enumerate(parts):  # the list grows
        if len(jobs) > 1:
            incumbent.check()
            is_series, pieces = _split(before[np.ix_(jobs, jobs)])
            if len(pieces) == 1:
                return None
            splits[index] = is_series, range(len(parts), len(parts) + len(pieces))
            parts += [jobs[piece] for piece in pieces]
    return np.array([job for string in _composed(problem, parts, splits) for job in string.jobs], np.int64)


def _split(before: Flags) -> tuple[bool, list[Ints]]:
    """Return whether the jobs, which are in precedence order, fall apart in series or in parallel, and the pieces."""
    places = np.arange(len(before))
    last_unrelated = np.where(before, 0, places).max(axis=1)
    splits_at = np.flatnonzero(np.maximum.accumulate(last_unrelated)[:-1] == places[:-1]) + 1
    if len(splits_at):
        return True, np.split(places, splits_at)
    related, piece = before | before.T, places
    while not np.array_equal(lowest := np.where(related, piece, piece[:, None]).min(axis=1), piece):
        piece = lowest[lowest]
    return False, [np.flatnonzero(piece == first) for first in np.unique(piece)]


def _composed(problem: Problem, parts: list[Ints], splits: dict[int, tuple[bool, range]]) -> list[String]:
    """Work out each part's strings, by falling ratio, from those of its pieces."""
    strings: dict[int, list[String]] = {}
    for index in reversed(range(len(parts))):
        if index not in splits:
            job = int(parts[index][0])
            strings[index] = [String(int(problem.weight[job]), int(problem.duration[job]), [job])]
            continue
        is_series, pieces = splits[index]
        joined = list(chain.from_iterable(map(strings.pop, pieces)))
        strings[index] = _glued(joined) if is_series else sorted(joined, key=String.ratio, reverse=True)
    return strings[0]


def _glued(in_series: list[String]) -> list[String]:
    strings: list[String] = []
    for string in in_series:
        strings.append(string)
        while len(strings) > 1 and strings[-2].ratio() <= strings[-1].ratio():
            later, earlier = strings.pop(), strings.pop()
            strings.append(
                String(earlier.weight + later.weight, earlier.duration + later.duration, earlier.jobs + later.jobs)
            )
    return strings

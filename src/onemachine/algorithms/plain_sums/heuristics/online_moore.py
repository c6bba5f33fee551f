"""A first order for late jobs with releases, in O(n log n): Moore and Hodgson's rule, applied as the jobs arrive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

SHARES_REFUSED = (0.0, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7)
NONE = 1 << 62


class Waiting(NamedTuple):
    """A binary tree over the waiting jobs by due date. Each node sums up the jobs below it, as if they ran from 0."""

    work: Ints
    slack: Ints  # how much later they could begin, and all be on time
    worst: Ints  # the lowest rank by weight over duration


def online_moore_orders(problem: Problem) -> Iterator[Ints]:
    """The rule spends time on poor jobs before it sees the good ones to come, so also try refusing the poorest."""
    jobs = np.argsort(problem.due, kind="stable")
    part, leaves = problem.restricted_to(jobs), 1 << len(problem).bit_length()
    by_ratio, arrivals = np.argsort(part.weight / part.duration, kind="stable"), np.argsort(part.release, kind="stable")
    rank = np.argsort(by_ratio)

    def order_without(refused: float) -> Ints:
        waiting = Waiting(np.zeros(2 * leaves, np.int64), np.full(2 * leaves, NONE), np.full(2 * leaves, NONE))
        starts, admitted = np.full(len(jobs), NONE), arrivals[rank[arrivals] >= refused]
        _run(part.duration, part.release, part.due, rank, by_ratio, admitted, waiting, starts)
        return jobs[arrivals[np.argsort(starts[arrivals], kind="stable")]]

    return (order_without(share * len(jobs)) for share in SHARES_REFUSED)


@kernel
def _run(
    duration: Ints, release: Ints, due: Ints, rank: Ints, by_ratio: Ints, arrivals: Ints, tree: Waiting, starts: Ints
) -> None:
    leaves, now, arrived = len(tree.work) // 2, 0, 0
    while arrived < len(arrivals) or tree.work[1]:
        if arrived < len(arrivals) and (release[arrivals[arrived]] <= now or not tree.work[1]):
            job, arrived = arrivals[arrived], arrived + 1
            now = max(now, release[job])
            work, slack, worst = duration[job], due[job] - duration[job], rank[job]
            if slack < now:
                continue
        elif tree.slack[1] < now:
            job, work, slack, worst = by_ratio[_worst_up_to_first_late(tree, now)], 0, NONE, NONE
        else:
            node = 1
            while node < leaves:
                node = 2 * node + (tree.work[2 * node] == 0)
            job, work, slack, worst = node - leaves, 0, NONE, NONE
            starts[job], now = now, now + duration[job]
        _set(tree, leaves + job, work, slack, worst)


@helper
def _worst_up_to_first_late(tree: Waiting, now: int) -> int:
    node, worst = 1, NONE
    while 2 * node < len(tree.work):
        node *= 2
        if tree.slack[node] >= now:
            now, worst, node = now + tree.work[node], min(worst, tree.worst[node]), node + 1
    return min(worst, tree.worst[node])


@helper
def _set(tree: Waiting, node: int, work: int, slack: int, worst: int) -> None:
    tree.work[node], tree.slack[node], tree.worst[node] = work, slack, worst
    while node > 1:
        node, left = node >> 1, node & ~1
        tree.work[node] = tree.work[left] + tree.work[left + 1]
        tree.slack[node] = min(tree.slack[left], tree.slack[left + 1] - tree.work[left])
        tree.worst[node] = min(tree.worst[left], tree.worst[left + 1])

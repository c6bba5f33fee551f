"""Branch and cut for the least changeover time: the tour's linear program, split on how often an arc is taken."""

from __future__ import annotations

import math
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.tours.program import Limits, TourProgram, is_whole
from onemachine.problem.arrays import Floats

CUT_ROUNDS = 2
MOST_OPEN_NODES = 100_000


class Split(NamedTuple):
    """How a node came from its parent."""

    arc: tuple[int, int]
    is_up: bool
    distance: float  # from the parent's flow to the new limit


class Node(NamedTuple):
    bound: float
    age: int
    limits: Limits
    split: Split | None


class TourBranching:
    """Takes the node with the lowest bound first, so that this is a bound on all."""

    def __init__(self, program: TourProgram, incumbent: Incumbent) -> None:
        self._program, self._incumbent, self._ages = program, incumbent, count(0, -1)
        self._open = [Node(-math.inf, 1, {}, None)]
        self._floor = math.inf  # the lowest bound of a node that could be neither split nor dismissed
        # Pseudocosts: what a split on each arc has gained for a unit of flow, down and up.
        self._gains, self._trials = np.zeros((2, 2, *program.kinds.cost.shape))

    @property
    def can_go_on(self) -> bool:
        return 0 < len(self._open) < MOST_OPEN_NODES and self._open[0].bound <= min(self._floor, self._incumbent.target)

    def step(self) -> None:
        incumbent, node = self._incumbent, heappop(self._open)
        bound, flow = self._program.solve(node.limits, incumbent.target, CUT_ROUNDS)
        bound = max(bound, node.bound)
        if node.split:
            at = int(node.split.is_up), *node.split.arc
            self._gains[at] += (min(bound, incumbent.cost) - min(node.bound, incumbent.cost)) / node.split.distance
            self._trials[at] += 1
        if bound <= incumbent.target and not is_whole(flow):
            self._split(node.limits, bound, flow)
        elif bound <= incumbent.target:
            # Where a kind has several jobs, a whole flow may still break a precedence.
            if (order := self._program.kinds.order_along(np.rint(flow).astype(np.int64))) is not None:
                incumbent.offer(order)
            self._floor = min(self._floor, math.ceil(bound))
        incumbent.prove(min(self._floor, self._open[0].bound if self._open else math.inf, incumbent.target + 1))
        incumbent.check(nodes=1)

    def _split(self, limits: Limits, bound: float, flow: Floats) -> None:
        tail, head = np.nonzero(np.abs(flow - np.rint(flow)) >= 1e-5)
        fraction = flow[tail, head] % 1
        mean = (self._gains.sum(axis=(1, 2)) + 1e-6) / (self._trials.sum(axis=(1, 2)) + 1)
        down, up = (self._gains[:, tail, head] + mean[:, None]) / (self._trials[:, tail, head] + 1)
        best = (down * fraction * up * (1 - fraction)).argmax()
        arc = int(tail[best]), int(head[best])
        (least, most), whole = limits.get(arc, (0, math.inf)), math.floor(flow[arc])
        for is_up, side in ((False, (least, whole)), (True, (whole + 1, most))):
            split = Split(arc, is_up, abs(is_up - fraction[best]))
            heappush(self._open, Node(bound, next(self._ages), {**limits, arc: side}, split))

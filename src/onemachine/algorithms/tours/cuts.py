"""Sets of arcs of which every tour takes one, and finding those that a fractional tour misses.

For a set S of kinds without the start (Balas, Fischetti and Pulleyblank, 1995):

- The tour leaves S for the last time. Neither end of that arc must precede anything in S.
- It enters S for the first time. Neither end of that arc must follow anything in S.
- If a in S must precede b outside it, the tour leaves S between them, and there meets nothing that must precede a or
  follow b.

Without precedences, these are the cuts against subtours.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, signed
from onemachine.problem.arrays import Flags, Floats, Ints

ENOUGH_FLOW = 0.98


class Cuts(NamedTuple):
    """Flags by cut and kind. A tour takes an arc from `tails` to `heads`.

    That is yet to come if no job of `ends` has run, and either one of `begins` has not or the last job is a tail.
    """

    tails: Flags
    heads: Flags
    begins: Flags
    ends: Flags


class Separator:
    def __init__(self, before: Flags) -> None:
        self._before, self._nothing, start = before, np.zeros(len(before), dtype=bool), len(before) - 1
        # A kind that comes first or last of all is as good as the start, and adds no cuts.
        is_inner = (before.sum(axis=0) < start - 1) & (before.sum(axis=1) < start - 1)
        inner = before & is_inner & is_inner[:, None]
        direct = inner & ~(inner.astype(np.float32) @ inner > 0)
        ways = [(kind, start) for kind in range(start)]
        ways += [(start, kind) for kind in np.flatnonzero(inner.any(axis=1)).tolist()]
        ways += np.argwhere(direct)[: 4 * start].tolist()
        self._sources, self._sinks = np.array(ways).T.copy()
        self._banned = np.ascontiguousarray(before.T[self._sources] | before[self._sinks])
        self._banned[:, start] = (self._sources != start) & (self._sinks != start)
        self.work = len(ways) * len(before)

    def violated(self, flow: Floats) -> Cuts:
        size = len(flow)
        tail, head = np.nonzero(flow + flow.T > 1e-9)
        graph = _Graph(np.searchsorted(tail, np.arange(size + 1)), head.copy(), flow)
        sides, scratch = np.zeros_like(self._banned), np.empty((2, size), np.int64)
        _find_sides(graph, self._sources, self._sinks, self._banned, np.empty_like(flow), scratch, sides)
        distinct = {cut[0].tobytes() + cut[1].tobytes(): cut for cut in self._cuts_around(sides)}
        return Cuts(*np.array(list(distinct.values()), dtype=bool).reshape(-1, 4, size).transpose(1, 0, 2))

    def _cuts_around(self, sides: Flags) -> Iterator[tuple[Flags, ...]]:
        kinds, start = np.arange(len(self._before)), len(self._before) - 1
        for way in np.flatnonzero(sides.any(axis=1)).tolist():
            source, sink, side, banned = self._sources[way], self._sinks[way], sides[way], self._banned[way]
            begins, ends = kinds == source, kinds == sink
            if sink == start:
                banned, begins, ends = self._before[:, side].any(axis=1), side, self._nothing
            elif source == start:
                ends = ~side & ~banned
                banned, begins = self._before[ends].any(axis=0), ends
                side = ~ends
            yield side & ~banned, ~side & ~banned, begins, ends


class _Graph(NamedTuple):
    first_neighbour: Ints
    neighbour: Ints
    capacity: Floats


@kernel
def _find_sides(
    graph: _Graph, sources: Ints, sinks: Ints, banned: Flags, spare: Floats, scratch: Ints, sides: Flags
) -> None:
    """Push flow from each source to its sink. If too little gets through, mark what the source still reaches."""
    size, parent, queue = len(spare), scratch[0], scratch[1]
    for way in range(len(sources)):
        source, sink, pushed = sources[way], sinks[way], 0.0
        for node in range(size):
            for arc in range(graph.first_neighbour[node], graph.first_neighbour[node + 1]):
                spare[node, graph.neighbour[arc]] = graph.capacity[node, graph.neighbour[arc]]
        while pushed < ENOUGH_FLOW:
            for node in range(size):
                parent[node] = -1
            parent[source], queue[0], seen, visited = source, source, signed(1), signed(0)
            while visited < seen and parent[sink] < 0:
                node, visited = queue[visited], visited + 1
                for arc in range(graph.first_neighbour[node], graph.first_neighbour[node + 1]):
                    other = graph.neighbour[arc]
                    if parent[other] < 0 and spare[node, other] > 1e-7 and not banned[way, other]:
                        parent[other], queue[seen], seen = node, other, seen + 1
            if parent[sink] < 0:
                for node in range(size):
                    sides[way, node] = parent[node] >= 0
                break
            amount, node = 1.0, sink
            while node != source:
                amount, node = min(amount, spare[parent[node], node]), parent[node]
            pushed, node = pushed + amount, sink
            while node != source:
                spare[parent[node], node] -= amount
                spare[node, parent[node]] += amount
                node = parent[node]

"""The label search, layer by layer. With a limit on a layer's width it is a beam; if that never binds, a proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import LABEL, Expansion, Layer
from onemachine.problem.arrays import Ints

LEAST_LABELS_TO_SHARE = 400
EFFORT_A_LAYER, EFFORT_A_LABEL = 1e-4, 7e-7


class Tightener(Protocol):
    """Raises labels' bounds beyond what their expansion gives."""

    def tighten(self, layer: Layer, limit: float) -> None:
        """Apply what is known to a share of a new layer. Called on several threads."""

    def add(self, layer: Layer, limit: float, width: int) -> None:
        """Learn from a whole layer, and apply that too."""


@dataclass
class Beam:
    expansion: Expansion
    tightener: Tightener | None
    limit: float
    team: Team

    def improve(self, incumbent: Incumbent, width: int, target: float, error: float) -> Ints | None:
        """Search for orders that cost up to `target`, and give `incumbent` what is found and proved.

        The limit must be `target` plus `error`, which is the most that a label's bound can be off by.
        """
        assert math.isfinite(error), "a label whose bound is NaN would pass for pruned"

        def observe(bound: float, labels: int) -> None:
            incumbent.prove(min(target + 1, bound - error))
            incumbent.check(EFFORT_A_LAYER + EFFORT_A_LABEL * labels, labels)

        order, cost, least_dropped = self.search(width, observe)
        if order is not None:
            assert incumbent.problem.cost_of(order) <= cost * (1 + 1e-9), "the labels charge less than the problem"
            incumbent.offer(order)
        incumbent.prove(min(target + 1, incumbent.target + 1, least_dropped - error))
        return order

    def search(self, width: int, observe: Callable[[float, int], None]) -> tuple[Ints | None, float, float]:
        """Return the best order found, its label's cost, and the least bound of a label that the width dropped.

        After each layer, `observe` gets a bound on every schedule within the limit, and the layer's count of labels.
        """
        layer = Layer(np.zeros(1, LABEL), np.zeros((1, (len(self.expansion.price) + 63) // 64), np.uint64))
        layer.labels["unpaid"] = self.expansion.price.sum()
        steps, least_dropped = [], INF
        for _ in self.expansion.price:
            layer = self._children(layer)
            if self.tightener is not None and len(layer.labels):
                self.tightener.add(layer, self.limit, width)
            bounds = layer.labels["bound"]
            keep = np.flatnonzero(bounds <= self.limit)
            if not len(keep):
                return None, INF, least_dropped
            observe(min(least_dropped, bounds.min()), min(width, len(keep)))
            if len(keep) > width:
                ranks = np.argpartition(bounds[keep], width)
                least_dropped = min(least_dropped, bounds[keep[ranks[width]]])
                keep = keep[ranks[:width]]
            if len(keep) < len(bounds):
                layer = _taken(layer, keep)
            steps.append((layer.labels["parent"].copy(), self.expansion.job_at[layer.labels["node"]]))
        order, index = [], layer.labels["cost"].argmin()
        for parents, last_jobs in reversed(steps):
            order.append(last_jobs[index])
            index = parents[index]
        return np.array(order[::-1], dtype=np.int64), layer.labels["cost"].min(), least_dropped

    def _children(self, layer: Layer) -> Layer:
        shares = self.team.size if len(layer.labels) >= LEAST_LABELS_TO_SHARE else 1
        if shares == 1:
            return self._share_of_children(layer, 0, 1)
        parts = self.team.map(lambda share: self._share_of_children(layer, share, shares), range(shares))
        return Layer(*map(np.concatenate, zip(*parts, strict=True)))

    def _share_of_children(self, old: Layer, share: int, shares: int) -> Layer:
        room = 8 * len(old.labels) // shares + 256
        while True:
            new = Layer(np.empty(room, LABEL), np.empty((room, old.done.shape[1]), np.uint64))
            table = np.zeros(1 << (room + room // 4).bit_length(), np.uint32)
            count = self.expansion.extend(old, self.limit, share, shares, new, table)
            if count >= 0:
                break
            room *= 3
        new = Layer(new.labels[:count], new.done[:count])
        if self.tightener is None:
            return new
        self.tightener.tighten(new, self.limit)
        return _taken(new, np.flatnonzero(new.labels["bound"] <= self.limit))


def _taken(layer: Layer, indices: Ints) -> Layer:
    return Layer(layer.labels.take(indices), layer.done.take(indices, axis=0))

"""Further prices, tuned during a label search on a machine with changeovers and breaks.

Any prices give a valid bound on any label: its cost, plus the prices of the jobs that it has left, plus the network's
cheapest path on from its node. The root's prices suit paths that may repeat jobs from the very start. Labels repeat
none, so prices tuned for the mean bound of a sample of them discard most of a large layer, and its descendants too.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, lowest_bit
from onemachine.algorithms.labels.layers import Layer
from onemachine.algorithms.lagrangian.multipliers import Multipliers
from onemachine.algorithms.lagrangian.network import Sets
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.order_books.network import Paths
from onemachine.problem.arrays import Floats

LANES = 8
SAMPLE, ROUNDS = 100, 60
ARCS_A_LABEL = 500  # how much tuning each label in a layer pays for
FIRST_STEP = 0.25


class NetworkRepricing:
    """One set of prices in each lane. They stay valid from one search to the next."""

    def __init__(self, root: Dilation, gap: float, after_pass: Callable[[int], None]) -> None:
        """`after_pass` is told how many arcs each pass over the network has crossed."""
        self._price, self._made = np.tile(root.price[:, None], LANES), 0
        self._first_step, self._after_pass = FIRST_STEP * gap, after_pass
        self._ascent, self._random = root, np.random.default_rng(0)

    def begin(self, paths: Paths, everyone: Sets) -> NetworkRepricing:
        """Prepare for a search along `paths`."""
        self._paths, self._everyone, self._credit = Paths(paths.network, paths.arc_cost), everyone, 0
        self._rest = np.full((len(paths.network.job), LANES), -INF)
        for lane in range(min(self._made, LANES)):
            self._fill(lane)
        return self

    def tighten(self, layer: Layer, limit: float) -> None:
        if self._made:
            _tighten(self._price, self._rest, self._everyone, layer, limit, np.empty(LANES))

    def add(self, layer: Layer, limit: float, width: int) -> None:
        """Tune prices in place of the oldest, once the labels are so many that it pays."""
        bounds = layer.labels["bound"]
        alive = np.flatnonzero(bounds <= limit)
        self._credit += ARCS_A_LABEL * min(width, len(alive))
        if not len(alive) or self._credit < ROUNDS * len(self._paths.network.tail):
            return
        if len(alive) > width:
            alive = alive[np.argpartition(bounds[alive], width)[:width]]
        sample, lane = self._random.choice(alive, SAMPLE), self._made % LANES
        self._price[:, lane] = self._tuned(Layer(layer.labels[sample], layer.done[sample]))
        self._fill(lane)
        self._made, self._credit = self._made + 1, 0
        self.tighten(layer, limit)

    def _tuned(self, sample: Layer) -> Floats:
        paths, size, nodes = self._paths, len(self._price), sample.labels["node"].astype(np.int64)
        done = np.unpackbits(sample.done.view(np.uint8), axis=1, count=size, bitorder="little").mean(axis=0)

        def mean_path(price: Floats) -> Path:
            self._after_pass(len(paths.network.tail))
            rest, runs = paths.rests(price)[nodes].mean(), paths.runs_after(nodes) / len(nodes)
            return Path(rest + (1 - done) @ price, done + runs, runs)

        self._ascent = self._ascent.restarted(self._first_step)
        self._ascent.climb(mean_path, ROUNDS, INF)
        return self._ascent.price

    def _fill(self, lane: int) -> None:
        price = self._price[:, lane]
        self._rest[:, lane] = self._paths.rests(price) - 2 * Multipliers.on_jobs(price).rounding_error(0)


@kernel
def _tighten(price: Floats, rest: Floats, everyone: Sets, layer: Layer, limit: float, sums: Floats) -> None:
    for index in range(len(layer.labels)):
        label = layer.labels[index]
        if label.bound > limit:
            continue
        for lane in range(LANES):
            sums[lane] = label.cost + rest[label.node, lane]
        for word in range(len(everyone)):
            left = everyone[word] & ~layer.done[index, word]
            while left:
                job = unsigned(64 * word + lowest_bit(left))
                for lane in range(LANES):
                    sums[lane] += price[job, lane]
                left &= left - unsigned(1)
        for lane in range(LANES):
            label.bound = max(label.bound, sums[lane])

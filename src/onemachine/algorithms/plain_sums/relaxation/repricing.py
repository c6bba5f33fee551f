"""Further price vectors, made during a label search, that bound its labels far better than the root's prices.

Any prices give a valid bound on any label: its cost, plus the prices of the jobs that it has left, plus the grid's
cheapest path from its end time. The root's prices suit only the average label. When a label leaves more urgent work
behind than that, machine time is dearer for long afterwards, and the preemptive schedule of its remaining jobs shows by
how much. So the new prices are the root's, moved by the change in the preemptive prices. One pass over the grid then
bounds that label nearly as well as tuning prices for it would, and bounds many similar labels with it.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.kernels.sets import Sets, lowest_bit, sum_over
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import Layer
from onemachine.algorithms.plain_sums.relaxation.first_prices import reweighted
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Flags, Floats, Ints

LANES = 16
MOST_CHAINED = 16  # labels whose sums build on each other, and so share their rounding errors
GOLDEN_RATIO = 0.6180339887  # spreads the labels that prices are made for evenly, with no random numbers

# New prices are rationed by the grid cells that they cross, not by the clock, so that runs repeat.
CELLS_A_LAYER, CELLS_A_LABEL, CELLS_A_LANE = 20_000, 400, 100_000
PAYING_A_PLACE = 10  # labels for each place in the beam, on a grid whose cells are slow


class Pool(NamedTuple):
    """One set of prices in each lane. Lanes come last, so that a label meets them all in a few vector steps."""

    price: Floats  # [job, lane]
    rest: Floats  # [moment, lane]
    unpaid: Floats  # [lane]: the prices of the jobs that some label has left
    settled: Sets  # the jobs that every label has run
    time_step: int
    slope: Floats  # [job]: all lanes keep the root's prices on the precedences, and charge a label as `labels` does
    has_slopes: bool


class GridRepricing:
    """The prices of one search. They leave out the jobs that all its labels have run, so they serve no other."""

    def __init__(self, grid: TimeGrid, root: Multipliers, words: int, team: Team) -> None:
        self._grid, self._root, self._team = grid, root, team
        problem = self._problem = reweighted(grid.problem, root)
        self._ranking = preemptive.by_ratio(problem)
        self._root_duals = self._duals(np.ones(len(problem), bool), 0)
        self._tables = [grid.new_tables() for _ in range(min(team.size, LANES // 4))]
        rest = np.full((grid.horizon + 1, LANES), -INF)
        self._pool = Pool(
            np.zeros((len(problem), LANES)),
            rest,
            np.zeros(LANES),
            np.zeros(words, np.uint64),
            grid.time_step,
            root.slope,
            bool(root.reach),
        )
        self._use = np.zeros(LANES)
        self._most_paying = INF if grid.is_ranked else PAYING_A_PLACE
        self._credit, self._made = 0.0, 0

    def tighten(self, layer: Layer, limit: float, first: int = 0, stop: int = LANES) -> None:
        """Raise the bounds of a layer that descends from the last one passed to `add`."""
        if self._made:
            _tighten(self._pool, first, stop, layer, limit, np.empty(LANES), self._use)

    def add(self, layer: Layer, limit: float, width: int) -> None:
        """Make prices in proportion to the layer's size, in place of the least used, and raise its bounds with them."""
        self._credit += CELLS_A_LAYER + CELLS_A_LABEL * min(len(layer.labels), self._most_paying * width)
        self._use *= 0.7
        if self._credit <= 0:
            return
        bounds, pool, grid = layer.labels["bound"], self._pool, self._grid
        pool.settled[:] = np.bitwise_and.reduce(layer.done)
        is_open, since = ~self._members(pool.settled), int(layer.labels["time"].min())
        pool.unpaid[:] = is_open @ pool.price
        cells = CELLS_A_LANE + is_open.sum() * max(1, grid.slots.least_end - since // grid.time_step)
        for _ in range(LANES // 2):
            alive = np.flatnonzero(bounds <= limit)
            if self._credit <= 0 or len(alive) < 2:
                break
            if len(alive) > width:
                alive = alive[np.argpartition(bounds[alive], width)[:width]]
            lanes = np.argsort(self._use, kind="stable")[: len(self._tables)].tolist()
            make = partial(self._make, layer, alive, is_open, since)
            self._team.map(make, list(enumerate(lanes)))
            self._made, self._credit = self._made + len(lanes), self._credit - cells * len(lanes)
            self._use[lanes] = 1
            self._team.map(partial(self._tighten_with, layer, lanes, limit), self._team.slices(len(bounds)))
        self._credit = min(self._credit, 0)

    def _tighten_with(self, layer: Layer, lanes: list[int], limit: float, part: slice) -> None:
        for lane in lanes:
            self.tighten(Layer(layer.labels[part], layer.done[part]), limit, lane, lane + 1)

    def _make(self, layer: Layer, alive: Ints, is_open: Flags, since: int, thread_and_lane: tuple[int, int]) -> None:
        (thread, lane), grid, pool = thread_and_lane, self._grid, self._pool
        turn, tables, first = self._made + thread, self._tables[thread], since // grid.time_step
        model = alive[int(turn * GOLDEN_RATIO % 1 * len(alive))]
        shift = self._duals(~self._members(layer.done[model]), int(layer.labels["time"][model])) - self._root_duals
        # A full step can overshoot for the model's neighbours, so every other set takes half.
        price = self._root.job + np.where(grid.is_kept, shift, 0) * (0.5 if turn % 2 else 1)
        grid.fill(self._root._replace(job=np.where(is_open, price, -INF)), tables, since)
        error = MOST_CHAINED * self._root._replace(job=price).rounding_error(0)
        pool.price[:, lane], pool.unpaid[lane] = price, is_open @ price
        pool.rest[first:, lane] = tables.any_job[first : grid.horizon + 1] - error

    def _duals(self, left: Flags, now: int) -> Floats:
        """Return the preemptive prices from `now` on. A job that has run is priced as if a sliver of it were left."""
        problem = self._problem
        schedule = preemptive.by_priority(
            problem.duration * left, np.maximum(problem.release, now), self._ranking, preempt=True
        )
        return preemptive.dual_prices(problem, schedule)

    def _members(self, jobs: Sets) -> Flags:
        return np.unpackbits(jobs.view(np.uint8), count=len(self._root.job), bitorder="little").view(bool)


@kernel
def _tighten(pool: Pool, first: int, stop: int, layer: Layer, limit: float, unpaid: Floats, use: Floats) -> None:
    """Neighbouring labels differ in few jobs, so each one's unpaid prices are worked out from the last one's."""
    lanes, last, chained = range(unsigned(first), unsigned(stop)), 0, MOST_CHAINED
    for index in range(len(layer.labels)):
        label = layer.labels[index]
        if label.bound > limit:
            continue
        chained = chained + 1 if chained < MOST_CHAINED else 1
        if chained == 1:
            for lane in lanes:
                unpaid[lane] = pool.unpaid[lane]
        for word in range(len(pool.settled)):
            done = layer.done[index, word]
            differences = done ^ (pool.settled[word] if chained == 1 else layer.done[last, word])
            while differences:
                bit = unsigned(lowest_bit(differences))
                sign, job = 1.0 - 2.0 * (done >> bit & unsigned(1)), unsigned(64 * word) + bit
                for lane in lanes:
                    unpaid[lane] += sign * pool.price[job, lane]
                differences &= differences - unsigned(1)
        last, moment = index, unsigned(label.time if pool.time_step == 1 else label.time // pool.time_step)
        rest, best = -INF, unsigned(0)
        for lane in lanes:
            value = unpaid[lane] + pool.rest[moment, lane]
            rest, best = (value, lane) if value > rest else (rest, best)
        if pool.has_slopes:
            rest += sum_over(layer.done[index], pool.slope) * label.time
        if label.cost + rest > label.bound:
            label.bound = label.cost + rest
            use[best] += 1 / len(layer.labels)

"""The linear program of a tour: enter and leave each kind once for each of its jobs, and cross every cut.

HiGHS solves it over the arcs and cuts that have been wanted so far. Nothing rests on its tolerances: it only suggests
prices, and every bound is worked out here from those prices, over all arcs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from onemachine.algorithms.tours.cuts import Cuts, Separator
from onemachine.algorithms.tours.kinds import Kinds
from onemachine.problem.arrays import Flags, Floats, Ints

Limits = Mapping[tuple[int, int], tuple[float, float]]  # on how often some arcs are taken

ROUNDING = 2.0**-52
FIRST_ARCS_A_KIND, NEW_ARCS_A_KIND = 4, 2
MOST_IDLE_SOLVES, IDLE_CUTS_TO_DROP = 12, 30

# Effort, in seconds
A_SOLVE, A_PIVOT_A_NONZERO, A_CELL, A_SEPARATION_STEP = 1.4e-3, 1e-8, 3e-8, 5e-8


class Prices(NamedTuple):
    """A path pays for leaving and entering its kinds, the tolls of its cuts, and its arcs' `reduced` costs."""

    leave: Floats
    enter: Floats
    cuts: Cuts
    toll: Floats  # by cut
    reduced: Floats

    @classmethod
    def of(cls, cost: Floats, leave: Floats, cuts: Cuts, toll: Floats) -> Prices:
        """Make entering each kind as dear as leaves no reduced cost negative."""
        reduced = cost - leave[:, None] - _tolls(cuts, toll)
        enter = reduced.min(axis=0)
        return cls(leave, enter, cuts, toll, reduced - enter)

    @classmethod
    def first(cls, cost: Floats) -> Prices:
        return cls.of(cost, (cost - cost.min(axis=0)).min(axis=1), _no_cuts(len(cost)), np.zeros(0))

    def rounding_error(self, arcs: int, sums: int = 0) -> float:
        """Return the most by which the bound on a path of so many arcs is off, after so many more additions."""
        size = np.abs(self.leave).max() + np.abs(self.enter).max() + self.toll.sum()
        return float(2 * ROUNDING * (len(self.toll) + sums + 8) * arcs * size)


class Solved(NamedTuple):
    bound: float
    flow: Floats  # [from, to]


class TourProgram:
    def __init__(self, kinds: Kinds, ceiling: float, check: Callable[[float], None]) -> None:
        """`ceiling` is more than some tour costs. Dearer arcs are cut down to it, to keep the numbers in scale."""
        import highspy

        self.kinds, self._check, self._separator = kinds, check, Separator(kinds.before)
        is_allowed, count, size = np.isfinite(kinds.cost), kinds.visits, len(kinds.visits)
        self._cost = np.where(is_allowed, np.minimum(kinds.cost, ceiling), np.inf)
        self._most_uses = np.where(is_allowed, np.minimum.outer(count, count) - np.eye(size), 0)
        self._unit = max(1.0, ceiling / 1e6)
        self._column = np.full((size, size), -1)
        self._tail = self._head = self._idle = np.zeros(0, np.int64)
        self._cuts, self._limits = _no_cuts(size), dict[tuple[int, int], tuple[float, float]]()
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(*option)
        # Dear slack keeps the program feasible, whatever arcs it lacks: a column for all cuts, and one for each row.
        self._slacks = 2 * size + 1
        penalty = np.full(self._slacks, 4 * ceiling / self._unit)
        degrees = np.tile(count, 2).astype(float)
        self._highs.addRows(2 * size, degrees, degrees, *_sparse(np.zeros((2 * size, 0), bool)))
        self._add_columns(penalty, np.eye(self._slacks, 2 * size, -1, dtype=bool))
        self._prices = Prices.first(self._cost)
        self._add_arcs(_least_in_each_row(self._prices.reduced, FIRST_ARCS_A_KIND))
        self._add_arcs(_least_in_each_row(self._prices.reduced.T, FIRST_ARCS_A_KIND).T)

    def prices(self) -> Prices:
        """Return the prices of the last solution. They hold for every tour, whatever its limits were."""
        return Prices.of(self._cost, self._prices.leave, self._prices.cuts, self._prices.toll)

    def solve(self, limits: Limits, target: float, rounds: int) -> Solved:
        """Bound the tours within `limits`, whose arcs must have had flow. End early once the bound passes `target`.

        Cuts are added so many times, and beyond that for as long as the flow is whole.
        """
        self._drop_idle_cuts()
        self._set_limits(limits)
        bound = -math.inf
        while True:
            flow = self._solve_once()
            bound = max(bound, self._bound())
            if bound > target:
                return Solved(bound, flow)
            reduced = np.where(self._column < 0, self._prices.reduced, np.inf)
            is_wanted = reduced < -1e-7 * self._unit
            if is_wanted.any():
                self._add_arcs(is_wanted & _least_in_each_row(reduced, NEW_ARCS_A_KIND))
            has_new_cuts = (rounds > 0 or is_whole(flow)) and self._add_cuts(flow)
            rounds -= 1
            if not (has_new_cuts or is_wanted.any()):
                return Solved(bound, flow)

    def _solve_once(self) -> Floats:
        highs, size = self._highs, len(self._cost)
        highs.run()
        solution, flow = highs.getSolution(), np.zeros((size, size))
        pivots = max(0, highs.getInfoValue("simplex_iteration_count")[1])
        self._check(A_SOLVE + A_CELL * flow.size + A_PIVOT_A_NONZERO * (3 + pivots) * highs.getNumNz())
        duals = np.zeros(2 * size + len(self._idle))
        if solution.value_valid and solution.dual_valid:
            flow[self._tail, self._head] = np.nan_to_num(solution.col_value[self._slacks :])
            duals = np.nan_to_num(solution.row_dual, posinf=0, neginf=0) * self._unit
        leave, enter, toll = duals[:size], duals[size : 2 * size], duals[2 * size :]
        self._idle = np.where(toll > 0, 0, self._idle + 1)
        cuts, toll = Cuts(*(flags[toll > 0] for flags in self._cuts)), toll[toll > 0]
        self._prices = Prices(leave, enter, cuts, toll, self._cost - leave[:, None] - enter - _tolls(cuts, toll))
        return flow

    def _bound(self) -> float:
        """A tour pays the prices, and its arcs' reduced costs: at best, it takes the negative ones all it can."""
        prices, count = self._prices, self.kinds.visits
        uses = np.where(prices.reduced < 0, self._most_uses, 0)
        for arc, (least, most) in self._limits.items():
            uses[arc] = max(least, min(most, uses[arc]))
        terms = np.concatenate(
            [count * prices.leave, count * prices.enter, prices.toll, prices.reduced[uses > 0] * uses[uses > 0]]
        )
        error = prices.rounding_error(int(count.sum())) + 8 * ROUNDING * float(np.abs(terms).sum())
        return math.fsum(terms.tolist()) - error

    def _set_limits(self, limits: Limits) -> None:
        for arc in self._limits.keys() | limits.keys():
            if limits.get(arc) != self._limits.get(arc):
                self._highs.changeColBounds(int(self._column[arc]), *limits.get(arc, (0, math.inf)))
        self._limits = dict(limits)

    def _add_arcs(self, is_wanted: Flags) -> None:
        tail, head = np.nonzero(is_wanted & (self._column < 0) & (self._most_uses > 0))
        self._column[tail, head] = self._slacks + len(self._tail) + np.arange(len(tail))
        self._tail, self._head = np.append(self._tail, tail), np.append(self._head, head)
        kinds = np.arange(len(self._cost))
        rows = [tail[:, None] == kinds, head[:, None] == kinds, _crossings(self._cuts, tail, head).T]
        self._add_columns(self._cost[tail, head] / self._unit, np.hstack(rows))

    def _add_columns(self, cost: Floats, rows: Flags) -> None:
        self._highs.addCols(len(cost), cost, np.zeros(len(cost)), np.full(len(cost), math.inf), *_sparse(rows))

    def _add_cuts(self, flow: Floats) -> bool:
        self._check(A_SEPARATION_STEP * self._separator.work)
        cuts = self._separator.violated(flow)
        known = {tails.tobytes() + heads.tobytes() for tails, heads in zip(*self._cuts[:2], strict=True)}
        is_new = [tails.tobytes() + heads.tobytes() not in known for tails, heads in zip(*cuts[:2], strict=True)]
        if count := sum(is_new):
            cuts, slacks = Cuts(*(flags[is_new] for flags in cuts)), np.zeros((count, self._slacks), dtype=bool)
            slacks[:, 0] = True
            columns = np.hstack([slacks, _crossings(cuts, self._tail, self._head)])
            self._highs.addRows(count, np.ones(count), np.full(count, math.inf), *_sparse(columns))
            self._cuts = Cuts(*map(np.vstack, zip(self._cuts, cuts, strict=True)))
            self._idle = np.append(self._idle, np.zeros(count, np.int64))
        return count > 0

    def _drop_idle_cuts(self) -> None:
        is_idle = self._idle > MOST_IDLE_SOLVES
        if is_idle.sum() >= IDLE_CUTS_TO_DROP:
            rows = 2 * len(self._cost) + np.flatnonzero(is_idle)
            self._highs.deleteRows(len(rows), rows.astype(np.int32))
            self._cuts, self._idle = Cuts(*(flags[~is_idle] for flags in self._cuts)), self._idle[~is_idle]


def is_whole(flow: Floats) -> bool:
    return bool(np.abs(flow - np.rint(flow)).max() < 1e-5)


def _no_cuts(size: int) -> Cuts:
    return Cuts(*np.zeros((4, 0, size), dtype=bool))


def _tolls(cuts: Cuts, toll: Floats) -> Floats:
    return (cuts.tails.T * toll) @ cuts.heads


def _crossings(cuts: Cuts, tail: Ints, head: Ints) -> Flags:
    return cuts.tails[:, tail] & cuts.heads[:, head]


def _least_in_each_row(values: Floats, count: int) -> Flags:
    is_least = np.zeros(values.shape, dtype=bool)
    np.put_along_axis(is_least, np.argsort(values, axis=1, kind="stable")[:, :count], True, axis=1)
    return is_least


def _sparse(flags: Flags) -> tuple[Any, ...]:
    """Return rows of zeros and ones in the form that HiGHS takes."""
    row, index = np.nonzero(flags)
    starts = np.searchsorted(row, np.arange(len(flags)))
    return len(index), starts.astype(np.int32), index.astype(np.int32), np.ones(len(index))

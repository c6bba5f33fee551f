"""Strengthening an ordering model before a backend sees it: rounds of cuts on its relaxation, and probing."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from onemachine.formulations import inequalities
from onemachine.formulations.inequalities import Point, Row
from onemachine.mip.layout import Layout
from onemachine.mip.matrix import Matrix
from onemachine.mip.precision import Precision
from onemachine.mip.relaxation import Relaxation
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.reduction import close_transitively
from onemachine.solver.run import Run

MOST_ROUNDS = 100
PATIENCE = 5  # rounds
LEAST_PROGRESS = 0.01  # of the gap, in so many rounds
SHARE_OF_TIME = 0.5
CYCLES_A_JOB = 10
PROBING_ITERATIONS_A_PAIR = 20
FREE_FAILURES, FAILURES_A_SUCCESS = 30, 2  # after which probing is given up


class Root:
    """Keeps the order `kept` and every cheaper one, up to dominance, so the model's optimum stays what it was.

    Attributes
    ----------
    before
        `before[i, j]` if i is fixed before j. Transitively closed.
    bound
        The relaxation's, in the model's units.
    """

    def __init__(self, matrix: Matrix, is_foreign: Flags, layout: Layout, precision: Precision, run: Run) -> None:
        self._layout, self._precision, self._run = layout, precision, run
        scope, units = precision.scope, precision.units
        self._p, self._r = np.array(units.times(scope.problem.duration)), np.array(units.times(scope.release))
        self._reserve = 0.0 if run.seconds_left() == math.inf else (1 - SHARE_OF_TIME) * run.seconds_left()
        self.relaxation = Relaxation(matrix, is_foreign, self._seconds_left)
        self.before, self.bound = scope.before.copy(), -math.inf
        i, j = layout.pairs.T
        self.before[i, j], self.before[j, i] = (
            matrix.lower[layout.pair_columns] > 0,
            matrix.upper[layout.pair_columns] < 1,
        )
        self.before = close_transitively(self.before)
        self._kept = self._overtakes = np.zeros_like(self.before)
        self._is_long, self._cutoff = np.zeros(layout.size, bool), math.inf

    def keep(self, order: Ints, cutoff: float) -> None:
        """Name the warm start, and the model's objective above which no schedule beats it.

        The Smith rows that it breaks are left out, and pairs are only fixed its way, so it stays in the model. A later
        warm start beats the earlier cutoff, so it keeps what probing and reduced costs have fixed until then.
        """
        position, reduction = np.argsort(order), self._precision.scope.reduction
        self._kept, self._cutoff = position[:, None] < position[None, :], cutoff
        if reduction is not None and reduction.smith_rank is not None:
            scope, rank = self._precision.scope, reduction.smith_rank
            self._is_long = scope.earliest_end >= scope.problem.release.max()
            follows_a_long_job = self._kept[self._is_long].any(axis=0)
            self._overtakes = (rank[:, None] > rank[None, :]) & ~(self._kept & follows_a_long_job[:, None])

    def cut(self) -> None:
        """Add rows in rounds, until none is broken or the bound stalls."""
        lp, bounds = self.relaxation, []
        self._limit_to(self.before)
        for _ in range(MOST_ROUNDS):
            if not math.isfinite(bound := lp.solve()):
                return
            if bound > self.bound:
                lp.drop_slack_rows()
            self.bound = max(self.bound, bound)
            self._fix_by_reduced_costs(bound)
            bounds.append(bound)
            gap = min(self._cutoff - bound, abs(bound) / 10)
            has_stalled = len(bounds) > 3 * PATIENCE and bound - bounds[-1 - PATIENCE] <= LEAST_PROGRESS * gap
            if bound > self._cutoff or has_stalled or not self._separate():
                return

    def point(self) -> Point:
        return self._layout.point(self.relaxation.values)

    def bound_given(self, before: Flags) -> float:
        """Return the bound with more pairs fixed: infinity if nothing then beats the warm start; see `solve`."""
        lp = self.relaxation
        if (before & before.T).any():
            return math.inf
        if not self._seconds_left():
            return -math.inf
        self._limit_to(before)
        bound = lp.solve(self._cutoff)
        if math.isfinite(bound) and self._separate():
            bound = lp.solve(self._cutoff)
        if math.isfinite(bound):
            lp.drop_slack_rows()
        return bound

    def probe(self) -> int:
        """Fix each pair the way it stands in the warm start, if the relaxation is too dear the other way round."""
        lp, fixed, failed = self.relaxation, 0, 0
        if not -math.inf < self.bound < self._cutoff < math.inf:
            return 0
        hopeless = self.point().x.T > 0.9
        most = lp.iterations + PROBING_ITERATIONS_A_PAIR * len(self._layout.pairs)
        position = self._kept.sum(axis=0)
        pairs = np.argwhere(self._kept & ~self.before)
        # Late jobs first, against the earliest that they might overtake.
        for i, j in pairs[np.lexsort((position[pairs[:, 0]], -position[pairs[:, 1]]))].tolist():
            if lp.iterations > most or failed > FREE_FAILURES + FAILURES_A_SUCCESS * fixed or not self._seconds_left():
                break
            if self.before[i, j] or hopeless[i, j]:
                continue
            bound = self.bound_given(self._implied(j, i))
            if bound == math.inf:
                self.before = joined(self.before, i, np.arange(len(position)) == j)
                fixed += 1
            elif bound > -math.inf:
                failed += 1
                hopeless |= self.point().x.T > 0.9
        return fixed

    def _implied(self, first: int, second: int) -> Flags:
        later = np.arange(self._layout.size) == second
        if self._overtakes[first, second]:
            later |= self._is_long
            later[first] = False
        return joined(self.before, first, later)

    def _separate(self) -> int:
        lp = self.relaxation
        cuts = self._layout.cuts(self._broken_rows(self.point()))
        return lp.load_broken_rows(self._layout.size) + lp.add(cuts)

    def _broken_rows(self, point: Point) -> Iterator[Row]:
        for family in (
            inequalities.smith_rows(self._overtakes, self._is_long, point.x),
            inequalities.parallel_rows(self._p, self._r, point),
            inequalities.transitivity_rows(point.x, CYCLES_A_JOB),
            inequalities.release_rows(self._p, self._r, point),
        ):
            for row in family:
                if not self._seconds_left():
                    return
                yield row

    def _fix_by_reduced_costs(self, bound: float) -> None:
        """Moving a column from one of its limits to the other raises the bound by at least its reduced cost."""
        layout, lp = self._layout, self.relaxation
        price, value = lp.reduced_costs[layout.pair_columns], lp.values[layout.pair_columns]
        room, (i, j) = max(self._cutoff - bound, 0), layout.pairs.T
        dear = np.zeros_like(self.before)
        dear[i, j], dear[j, i] = (-price > room) & (value > 0.5), (price > room) & (value < 0.5)
        if (dear & self._kept & ~self.before).any():
            self.before = close_transitively(self.before | (dear & self._kept))
            self._limit_to(self.before)

    def _limit_to(self, before: Flags) -> None:
        i, j = self._layout.pairs.T
        self.relaxation.limit(self._layout.pair_columns, before[i, j], ~before[j, i])

    def _seconds_left(self) -> float:
        return max(0.0, self._run.seconds_left() - self._reserve)


def joined(before: Flags, first: int, later: Flags) -> Flags:
    """Return the closed relation `before`, with `first` put before each of `later`."""
    earlier = before[:, first] | (np.arange(len(before)) == first)
    return before | np.outer(earlier, later | before[later].any(axis=0))

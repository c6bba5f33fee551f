"""A matrix's linear relaxation, kept warm between solves. It runs on HiGHS, which is always installed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from onemachine.mip.layout import Cuts
from onemachine.mip.matrix import Matrix
from onemachine.problem.arrays import Flags, Floats, Ints

TOLERANCE = 1e-6


def loaded_highs(matrix: Matrix, rows: Flags, *, is_whole: bool = False) -> Any:
    """Return a silent HiGHS that holds the columns and the chosen rows, but not the offset."""
    highspy.Highs.resetGlobalScheduler(True)  # or the thread count of an earlier run would stand
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    chosen = matrix.rows[rows]
    highs.passModel(
        *(chosen.shape[1], chosen.shape[0], chosen.nnz),
        *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0, matrix.cost),
        *(matrix.lower, matrix.upper, matrix.row_lower[rows], matrix.row_upper[rows]),
        *(chosen.indptr, chosen.indices, chosen.data, (matrix.is_integer & is_whole).astype("int32")),
    )
    return highs


class Relaxation:
    """Most of the matrix's inequalities never bind, so each is loaded only once a solution breaks it.

    Attributes
    ----------
    values, reduced_costs
        By column, from the last solve that reached an optimum.
    iterations
        Of the simplex method, in all.
    """

    def __init__(self, matrix: Matrix, is_foreign: Flags, seconds_left: Callable[[], float]) -> None:
        self._matrix, self._seconds_left = matrix, seconds_left
        # Without the rows on a foreign column, the relaxation could be unbounded.
        stays = (matrix.row_lower == matrix.row_upper) | (abs(matrix.rows) @ is_foreign > 0)
        self._highs = loaded_highs(matrix, stays)
        self._highs.setOptionValue("presolve", "off")
        self._staying_rows, self._lower, self._upper = matrix.rows[stays], matrix.lower.copy(), matrix.upper.copy()
        self._staying_lower, self._staying_upper = matrix.row_lower[stays], matrix.row_upper[stays]
        floors, ceilings = (np.isfinite(side) & ~stays for side in (matrix.row_lower, matrix.row_upper))
        self._waiting = Cuts(
            vstack([matrix.rows[floors], -matrix.rows[ceilings]], format="csr"),
            np.append(matrix.row_lower[floors], -matrix.row_upper[ceilings]),
        )
        self._loaded = Cuts(csr_array((0, len(matrix.cost))), np.zeros(0))
        self._is_new = np.zeros(0, bool)  # for each loaded inequality: whether the matrix lacks it
        self.values = self.reduced_costs = np.zeros(len(matrix.cost))
        self.iterations = 0

    def solve(self, cutoff: float = math.inf) -> float:
        """Return a bound from the loaded rows: infinity if nothing is as low as `cutoff`, minus infinity on failure.

        HiGHS only suggests the rows' prices. Whatever its status says, the bound is worked out from those.
        """
        highs, cost = self._highs, self._matrix.cost
        highs.setOptionValue("time_limit", highs.getRunTime() + self._seconds_left())  # its clock runs on
        highs.setOptionValue("objective_bound", cutoff - self._matrix.offset)
        highs.run()
        status, solution = highs.getModelStatus().name, highs.getSolution()
        self.iterations += highs.getInfo().simplex_iteration_count
        if status == "kInfeasible":  # then even a cost of 0 has a bound above 0
            ray = np.array(highs.getDualRay()[2])
            is_proved = ray.any() and self._bound_by(ray / np.abs(ray).max(), 0 * cost)[0] > TOLERANCE / 100
            return math.inf if is_proved else -math.inf
        if not solution.dual_valid:
            return -math.inf
        bound, reduced_costs = self._bound_by(np.array(solution.row_dual), cost)
        if (bound := bound + self._matrix.offset) > cutoff:
            return math.inf
        if status != "kOptimal":
            return -math.inf
        self.values, self.reduced_costs = np.array(solution.col_value), reduced_costs
        return bound

    def _bound_by(self, prices: Floats, cost: Floats) -> tuple[float, Floats]:
        """Return the least cost with each row priced in, not kept, and the columns' reduced costs."""
        lower = np.append(self._staying_lower, self._loaded.lower)
        upper = np.append(self._staying_upper, np.full(len(self._loaded.lower), np.inf))
        sides = np.where(prices > 0, lower, upper)
        prices, sides = np.where(np.isfinite(sides), prices, 0), np.nan_to_num(sides, posinf=0, neginf=0)
        staying, loaded = np.split(prices, [len(self._staying_lower)])
        reduced = cost - self._staying_rows.T @ staying - self._loaded.rows.T @ loaded
        limits = np.where(reduced > 0, self._lower, self._upper)
        limits[np.isinf(limits) & (np.abs(reduced) <= TOLERANCE)] = 0  # a column without limits seldom prices out to 0
        return float(prices @ sides + reduced @ limits), reduced

    def load_broken_rows(self, most: int) -> int:
        """Load the matrix's own rows that the last solution breaks most, and return their number."""
        shortfall = self._waiting.lower - self._waiting.rows @ self.values
        broken = np.flatnonzero(shortfall > TOLERANCE)
        worst = broken[np.argsort(-shortfall[broken], kind="stable")[:most]]
        return self.add(Cuts(self._waiting.rows[worst], self._waiting.lower[worst]), is_new=False)

    def add(self, cuts: Cuts, *, is_new: bool = True) -> int:
        rows, count = cuts.rows, len(cuts.lower)
        if count:
            self._highs.addRows(
                count, cuts.lower, np.full(count, np.inf), rows.nnz, rows.indptr, rows.indices, rows.data
            )
            self._loaded = Cuts(
                vstack([self._loaded.rows, rows], format="csr"), np.append(self._loaded.lower, cuts.lower)
            )
            self._is_new = np.append(self._is_new, np.full(count, is_new))
        return count

    def drop_slack_rows(self) -> None:
        is_slack = self._loaded.rows @ self.values - self._loaded.lower > 100 * TOLERANCE
        rows = len(self._staying_lower) + np.flatnonzero(is_slack)
        self._highs.deleteRows(len(rows), rows.astype("int32"))
        self._loaded = Cuts(self._loaded.rows[~is_slack], self._loaded.lower[~is_slack])
        self._is_new = self._is_new[~is_slack]

    def new_rows(self) -> Cuts:
        return Cuts(self._loaded.rows[self._is_new], self._loaded.lower[self._is_new])

    def limit(self, columns: Ints, lower: Flags, upper: Flags) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype("int32"), lower.astype(float), upper.astype(float))

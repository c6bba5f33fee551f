"""From an order to a value for every column. It runs on HiGHS, whatever the backend."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from onemachine.mip.layout import Layout
from onemachine.mip.matrix import Matrix
from onemachine.mip.relaxation import loaded_highs
from onemachine.problem.arrays import Flags, Floats, Ints

MOST_NODES = 200
LEAST_SECONDS = 0.3  # a solver hands over its last solution when the time is already up
PULL_ON_OWN_VARIABLES = 1e-3


class Completer:
    """A solver's times are off by its tolerance times M. With the whole numbers fixed, no M is left to multiply it."""

    def __init__(self, matrix: Matrix, layout: Layout, is_own: Flags, seconds_left: Callable[[], float]) -> None:
        self._matrix, self._layout, self._seconds_left = matrix, layout, seconds_left
        self._everything = np.arange(len(matrix.cost), dtype="int32")
        self._whole = self._everything[matrix.is_integer]
        self._highs = loaded_highs(matrix, np.ones(len(matrix.row_lower), bool))
        self._highs.setOptionValue("mip_max_nodes", MOST_NODES)
        priced = self._everything[matrix.cost != 0]
        self._highs.addRow(-np.inf, np.inf, len(priced), priced, matrix.cost[priced])
        self._pull = PULL_ON_OWN_VARIABLES * (is_own & np.isfinite(matrix.lower))
        self._pull[layout.starts] = 1

    def is_unbounded(self) -> bool:
        """Whether the relaxation's cost can fall without end."""
        self._highs.setOptionValue("presolve", "off")  # it cannot tell that from infeasibility
        status = self._run()
        self._highs.setOptionValue("presolve", "choose")
        return status == "kUnbounded"

    def of_order(self, order: Ints) -> Floats | None:
        """Return a good solution with the jobs in this order, or None if none was found."""
        matrix, layout, position = self._matrix, self._layout, np.argsort(order)
        values = np.full(len(matrix.cost), np.nan)
        values[layout.pair_columns] = position[layout.pairs[:, 0]] < position[layout.pairs[:, 1]]
        if np.isnan(values[self._whole]).any():
            if not self._fix(values):
                return None
            self._set_integrality(True)
            self._run()
            solution = self._solution()
            self._set_integrality(False)
            if solution is None:
                return None
            values = solution
        return self.of_whole_numbers(values)

    def of_whole_numbers(self, values: Floats) -> Floats | None:
        """Return the cheapest solution with these whole numbers, and of those the one that starts its jobs soonest."""
        highs, cost_row = self._highs, len(self._matrix.row_lower)
        if not self._fix(values) or self._run() != "kOptimal" or (cheapest := self._solution()) is None:
            return None
        highs.changeRowBounds(cost_row, -np.inf, float(self._matrix.cost @ cheapest))
        highs.changeColsCost(len(self._everything), self._everything, self._pull)
        soonest = self._solution() if self._run() == "kOptimal" else None
        highs.changeRowBounds(cost_row, -np.inf, np.inf)
        highs.changeColsCost(len(self._everything), self._everything, self._matrix.cost)
        return cheapest if soonest is None else soonest

    def _fix(self, values: Floats) -> bool:
        """Fix the whole columns that have a value, free the others, and say whether their limits allow that."""
        whole, given = self._whole, values[self._whole].round()
        lower, upper = np.fmax(self._matrix.lower[whole], given), np.fmin(self._matrix.upper[whole], given)
        if (lower > upper).any():
            return False
        self._highs.changeColsBounds(len(whole), whole, lower, upper)
        return True

    def _set_integrality(self, is_whole: bool) -> None:
        self._highs.changeColsIntegrality(len(self._whole), self._whole, np.full(len(self._whole), is_whole, "uint8"))

    def _run(self) -> str:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(LEAST_SECONDS, self._seconds_left()))
        highs.run()
        return str(highs.getModelStatus().name)

    def _solution(self) -> Floats | None:
        is_feasible = self._highs.getInfo().primal_solution_status == 2
        return np.array(self._highs.getSolution().col_value) if is_feasible else None

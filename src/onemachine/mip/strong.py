"""Solving the strong model: cuts before the backend runs, and transitivity rows whenever its answer holds a cycle.

Without some transitivity rows the model is a relaxation. So its bound is always sound, and the objective of a solution
is never used: only the order read from it, which is timed and priced anew.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from onemachine.formulations.inequalities import Row, no_cycle, transitivity_rows
from onemachine.formulations.ordering import open_triples
from onemachine.mip.layout import Cuts, Layout
from onemachine.mip.matrix import extract
from onemachine.mip.precision import Precision
from onemachine.mip.root import Root
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run

MOST_LISTED_TRIPLES = 2_000
MOST_PROBING_PASSES = 3


class StrongModel:
    """An ordering model that lacks its transitivity rows.

    Attributes
    ----------
    start
        The warm start, by column: at first what the model's variables hold.
    is_foreign
        The columns that are not ours, and may have no limits.
    """

    def __init__(self, model: Any, precision: Precision, run: Run, also: Iterable[Any] = ()) -> None:
        self._model, self._precision, self._run = model, precision, run
        self.matrix, self.variables = extract(model, also=[*model.t.values(), *model.x.values(), *also])
        self._column = {id(variable): index for index, variable in enumerate(self.variables)}
        self.layout = Layout(model, self.columns_of, len(self.variables), precision.scope)
        self.start, self.is_foreign = self.matrix.start, np.zeros(len(self.variables), bool)
        model.cuts = pyo.ConstraintList()

    def strengthen(
        self, warm_start: Ints | None, cost: float, improve: Callable[[Root], bool] = lambda root: False
    ) -> None:
        """Cut and probe in turns. Between the two, `improve` may find a better warm start, and says if it did."""
        run, precision = self._run, self._precision
        root = Root(self.matrix, self.is_foreign, self.layout, precision, run)
        if root.before.diagonal().any():  # the user has fixed a cycle
            run.prove(math.inf)
            return
        if warm_start is not None:
            root.keep(warm_start, precision.cutoff(cost))
        for passes_left in range(MOST_PROBING_PASSES, -1, -1):
            root.cut()
            is_improved = improve(root)
            self._report(root)
            if not (passes_left and (root.probe() or is_improved)):
                break
        self._adopt(root)

    def solve(self, solve_model: Callable[[], StopReason]) -> StopReason:
        """Run the backend until its answer is an order, or there is a reason to stop."""
        while True:
            self.load(self.start)
            reason, values = solve_model(), self.values()
            if (
                self._run.stop_reason()
                or reason is not StopReason.FINISHED
                or np.isnan(values[self.layout.starts]).all()
            ):
                return reason
            x = self.layout.point(values).x.round()
            cycles = self.layout.cuts(transitivity_rows(x, self.layout.size))
            if not len(cycles.lower):
                return reason
            self._run.log(f"the solution holds a cycle: solving again with {len(cycles.lower):,} more rows")
            self._add(cycles)

    def is_order(self, values: Floats) -> bool:
        ranks = self.layout.point(values).x.round().sum(axis=0)
        return len(np.unique(ranks)) == len(ranks)

    def columns_of(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._column[id(variable)] for variable in variables], np.int64)

    def values(self) -> Floats:
        return np.array([variable.value for variable in self.variables], dtype=float)

    def load(self, values: Floats | None) -> None:
        for index, variable in enumerate(self.variables):
            variable.set_value(None if values is None else float(values[index]), skip_validation=True)
        if values is None:
            for pair in self._model.x.values():  # a solver gives no value to one that is in no row
                pair.set_value(pair.lb)

    def _report(self, root: Root) -> None:
        """The last step is left to the backend, so that a proof in its name is its own."""
        run, free = self._run, len(root.before) * (len(root.before) - 1) // 2 - root.before.sum()
        run.prove(min(self._precision.cost_bound(root.bound), run.cost - self._precision.resolution))
        run.log(f"root: bound {root.bound:.10g} after {root.relaxation.iterations:,} iterations, {free:,} free pairs")

    def _adopt(self, root: Root) -> None:
        before = root.before
        for (i, j), pair in self._model.x.items():
            if before[i, j] or before[j, i]:
                pair.bounds = (int(before[i, j]),) * 2
        self._add(root.relaxation.new_rows())
        rows = list(islice(_open_cycles(before), MOST_LISTED_TRIPLES + 1))
        if len(rows) <= MOST_LISTED_TRIPLES:
            self._add(self.layout.cuts(rows))

    def _add(self, cuts: Cuts) -> None:
        columns, factors = cuts.rows.indices.tolist(), cuts.rows.data.tolist()
        with PauseGC():
            for (begin, end), lower in zip(pairwise(cuts.rows.indptr.tolist()), cuts.lower.tolist(), strict=True):
                terms = [MonomialTermExpression((factors[at], self.variables[columns[at]])) for at in range(begin, end)]
                if terms:
                    self._model.cuts.add(LinearExpression(terms) >= lower)


def _open_cycles(before: Flags) -> Iterator[Row]:
    """Yield a row for each cycle of three that the fixed pairs still allow."""
    size = len(before)
    free = ~(before | before.T | np.eye(size, dtype=bool))
    for triple in open_triples([np.flatnonzero(row).tolist() for row in free]):
        for i, j, k in (triple, triple[::-1]):
            if not (before[j, i] or before[k, j] or before[i, k]):
                yield no_cycle(size, i, j, k)

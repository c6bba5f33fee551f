"""One model under the user's constraints, and the schedules and bounds that are found for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from onemachine.mip.constraints.completer import Completer
from onemachine.mip.constraints.conflict import ENDLESS_FALL
from onemachine.mip.constraints.diving import hinted_orders
from onemachine.mip.constraints.repair import repaired
from onemachine.mip.constraints.scaled_model import ContinuousPrecision, scaled_model
from onemachine.mip.constraints.verifier import ROW_TOLERANCE, Proposal, Verifier
from onemachine.mip.precision import Precision
from onemachine.mip.root import Root
from onemachine.mip.strong import StrongModel
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import OptionError
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, send, source_of, task_of


class ModelBackend(Protocol):
    """What such a run needs of a `ModelSolver`."""

    name: str
    trusted_ticks: int

    def version(self) -> str: ...
    def load(self) -> str: ...
    def check_options(self, options: Mapping[str, Any]) -> None: ...
    def solve_model(self, model: Any, problem: Problem, run: Run, precision: Precision) -> StopReason: ...


class ConstrainedRun(Run):
    """A run whose findings are timed schedules. `cost` and `bound` are in the model's units, and nothing is rounded."""

    def __init__(self, plain: Run, verifier: Verifier, precision: ContinuousPrecision) -> None:
        super().__init__(replace(task_of(plain), order=None), partial(send, plain))
        self._plain = plain
        self._verifier, self._precision = verifier, precision
        self._least_claimed_cost = math.inf
        self.proposal: Proposal | None = None  # the best

    def seconds_left(self) -> float:
        return self._plain.seconds_left()  # whose clock stops for compilation

    def build(self) -> bool:
        """Return False if the constraints plainly leave no schedule."""
        assert self.options.form is not None
        matrix = self._verifier.constraints.matrix
        excludes_zero = (matrix.row_lower > ROW_TOLERANCE) | (matrix.row_upper < -ROW_TOLERANCE)
        if ((excludes_zero & (np.diff(matrix.rows.indptr) == 0)) | (matrix.row_lower > matrix.row_upper)).any():
            return False
        with self.phase("build"):
            self.model, variables, self._scale = scaled_model(self.options.form, self._verifier, self._precision)
            self.strong = strong = StrongModel(self.model, self._precision, self, also=variables)
            if (strong.matrix.lower > strong.matrix.upper).any():
                return False
            self._columns, self._begins = strong.columns_of(variables), strong.columns_of(self.model.begins.values())
            strong.is_foreign[self._columns[self._verifier.constraints.is_own]] = True
            self._completer = Completer(strong.matrix, strong.layout, strong.is_foreign, self.seconds_left)
            if matrix.cost[self._verifier.constraints.is_own].any() and self._completer.is_unbounded():
                raise OptionError(ENDLESS_FALL)
        return True

    def suggest(self, order: Ints | None, source: str) -> bool:
        """Time an order under the constraints. If it is the best so far, make it the warm start and return True."""
        if order is None or not self.seconds_left():
            return False
        return self._take(order, self._completer.of_order(order), source)

    def adapt(self, order: Ints | None, source: str) -> None:
        """Try an order that was made without the constraints: as it is, and repaired."""
        self.suggest(order, source)
        if order is not None and self.seconds_left():
            self.suggest(repaired(order, self._verifier, self.seconds_left()), source)

    def improve(self, root: Root) -> bool:
        """Try the orders that the relaxation hints at, and say if one was the best so far."""
        before = self.cost
        for order in hinted_orders(root):
            if self.suggest(order, "presolve"):
                root.keep(order, self._precision.cutoff(self.cost))
        root.cut()  # back from the dive
        return self.cost < before

    def solve_on(self, backend: ModelBackend) -> StopReason:
        problem = self._verifier.scope.problem
        return self.strong.solve(partial(backend.solve_model, self.model, problem, self, self._precision))

    def take(self, proposal: Proposal, source: str) -> bool:
        """Keep a schedule if it is verified and the best so far, and say whether it was."""
        verified = self._verifier.verify(proposal)
        cost = math.inf if verified is None else self._precision.cost_of(verified.objective)
        if cost >= self.cost - self._precision.tolerance / 4:  # probing keeps only what is better by so much
            return False
        self.order, self.cost, self.proposal = proposal.order, cost, proposal
        send(self, "schedule", proposal, source)
        return True

    def offer(self, order: ArrayLike) -> bool:
        """Take the solution that the model's variables hold, or failing that, only its order."""
        jobs, values, matrix = np.array(order), self.strong.values(), self.strong.matrix
        values = np.where(np.isnan(values), np.clip(0, matrix.lower, matrix.upper), values)
        if (claimed := float(matrix.cost @ values) + matrix.offset) >= self.cost - self._precision.tolerance / 4:
            return False
        completions: list[Callable[[], Floats | None]] = [partial(self._completer.of_order, jobs)]
        if self.strong.is_order(values):
            completions.insert(0, partial(self._completer.of_whole_numbers, values))
            self._least_claimed_cost = min(self._least_claimed_cost, claimed)
        return any(self._take(jobs, complete(), source_of(self)) for complete in completions)

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            send(self, "bound", self._precision.objective_of(bound), source_of(self))

    def stop_reason(self) -> StopReason | None:
        return StopReason.FINISHED if self.bound >= self.cost - self._precision.tolerance else super().stop_reason()

    def allowed_gap(self) -> float:
        precision = self._precision
        return (
            0.0 if self.order is None else self.options.gap * abs(precision.objective_of(self.cost)) * precision.worth
        )

    def doubt(self) -> str:
        """Say why a solver that has finished may have left a gap."""
        if self._precision.error:
            return "the horizon is too long beside the shortest job for a MIP solver. Give a nearer horizon"
        if self._least_claimed_cost < self.cost - self._precision.tolerance / 2:
            return (
                "its best solution keeps your constraints only within its tolerances, or only if a job starts as the "
                "machine closes or ends as it opens. A nearer horizon or a smaller M may help"
            )
        return ""

    def _take(self, order: Ints, values: Floats | None, source: str) -> bool:
        if values is None:
            return False
        proposal = Proposal(
            order, values[self._begins] / float(self._precision.units.tick), values[self._columns] / self._scale
        )
        if is_best := self.take(proposal, source):
            self.strong.start = values
        return is_best

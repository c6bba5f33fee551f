"""The worker's side of a run under the user's constraints."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from onemachine.algorithms.warm_start import find_warm_start
from onemachine.mip.constraints.constrained_run import ConstrainedRun, ModelBackend
from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.verifier import Verifier
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.interface import Backend
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run


class ConstrainedBackend(Backend):
    """A MIP backend, together with the constraints that it must keep."""

    def __init__(self, backend: ModelBackend, verifier: Verifier, precision: ContinuousPrecision) -> None:
        self.name, self._backend, self._verifier, self._precision = backend.name, backend, verifier, precision

    def version(self) -> str:
        return self._backend.version()

    def load(self) -> str:
        return self._backend.load()

    def check_options(self, options: Mapping[str, Any]) -> None:
        self._backend.check_options(options)

    def run(self, problem: Problem, run: Run) -> StopReason:
        """`problem` is the one without the constraints. It only suggests orders."""
        constrained = ConstrainedRun(run, self._verifier, self._precision)
        reason = self._search(problem, run, constrained)
        if constrained.bound == math.inf and problem.has_deadlines:
            run.prove(math.inf)  # the worker then looks for jobs whose deadlines conflict even without the constraints
        return reason

    def _search(self, problem: Problem, run: Run, constrained: ConstrainedRun) -> StopReason:
        if self._verifier.scope.is_empty or not constrained.build():
            constrained.prove(math.inf)
            return StopReason.FINISHED
        strong, precision = constrained.strong, self._precision
        if run.options.initial_order is not None:
            constrained.suggest(run.options.initial_order, "initial_order")
        for order in fallback_orders(problem):
            constrained.adapt(order, "dispatch")
        if self._verifier.scope.is_strong:
            with constrained.phase("presolve"):
                constrained.adapt(_best_order_without_constraints(problem, run), "presolve")
            with constrained.phase("solve"):
                strong.strengthen(constrained.order, constrained.cost, constrained.improve)
        solve_model = partial(
            self._backend.solve_model, constrained.model, self._verifier.scope.problem, constrained, precision
        )
        reason = constrained.stop_reason() or strong.solve(solve_model)
        reason = constrained.stop_reason() or reason
        if reason is StopReason.FINISHED and not constrained.stop_reason() and (doubt := constrained.doubt()):
            run.warn(f"{self.name} cannot finish its proof: {doubt}")
        return reason


def _best_order_without_constraints(problem: Problem, run: Run) -> Ints | None:
    for order in fallback_orders(problem):
        run.offer(order)
    find_warm_start(problem, run)
    return run.order

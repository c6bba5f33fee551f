"""The worker's side of a run under the user's constraints."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from onemachine.algorithms.warm_start import find_warm_start
from onemachine.formulations.size import estimate
from onemachine.mip.constraints.conflict import name_conflict
from onemachine.mip.constraints.constrained_run import ConstrainedRun, ModelBackend
from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.translation import Translation
from onemachine.mip.constraints.verifier import Verifier
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.ticks.repeating import RepeatingMachine
from onemachine.solver.interface import Backend
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, send

SECONDS_A_NONZERO = 1e-4  # with less time than this, a solver does nothing for the whole model


class ConstrainedBackend(Backend):
    """A MIP backend, together with the constraints that it must keep, and perhaps with the engines."""

    def __init__(
        self, backend: ModelBackend, verifier: Verifier, precision: ContinuousPrecision, *, has_engines: bool
    ) -> None:
        self._has_engines = has_engines
        self.name, self._backend, self._verifier, self._precision = backend.name, backend, verifier, precision

    def version(self) -> str:
        return self._backend.version()

    def load(self) -> str:
        return self._backend.load()

    def check_options(self, options: Mapping[str, Any]) -> None:
        self._backend.check_options(options)

    def run(self, problem: Problem, run: Run) -> StopReason:
        """`problem` is the one without the constraints. It only suggests orders."""
        found = ConstrainedRun(run, self._verifier, self._precision)
        if self._verifier.scope.is_empty:
            found.prove(math.inf)
        elif self._has_engines:
            self._with_engines(run, found)
        reason = found.stop_reason()
        if reason is None:
            found, earlier = ConstrainedRun(run, self._verifier, self._precision), found
            found.bound = earlier.bound
            reason = self._on_whole_model(problem, run, found, earlier.order)
        if found.bound == math.inf:
            self._explain(problem, run)
        return reason

    def _with_engines(self, run: Run, found: ConstrainedRun) -> None:
        """Return once there is a reason to stop, or it is the whole model's turn."""
        from onemachine.mip.constraints.teamwork import Teamwork

        assert run.options.form is not None
        size = estimate(run.options.form, self._verifier.scope, keeps_apart=True)
        with found.phase("presolve"):
            teamwork = Teamwork(self._backend, self._verifier, self._precision, run, found)
            teamwork.relax()
            if not found.stop_reason():
                teamwork.search(until_stalled=True)
            fits = size.bytes <= run.options.memory_bytes
            if found.stop_reason() or (fits and run.seconds_left() > SECONDS_A_NONZERO * size.nonzeros):
                return
            if run.seconds_left() == math.inf:
                raise MemoryError(f"a proof needs more than the limit of {run.options.memory_limit:g} GB")
            teamwork.search(until_stalled=False)

    def _on_whole_model(self, problem: Problem, run: Run, found: ConstrainedRun, best: Ints | None) -> StopReason:
        if not found.build():
            found.prove(math.inf)
            return StopReason.FINISHED
        found.suggest(run.options.initial_order, "initial_order")
        found.suggest(best, "presolve")
        for order in fallback_orders(problem) if found.order is None or best is None else ():
            found.adapt(order, "dispatch")
        if self._verifier.scope.is_strong:
            if not self._has_engines:
                with found.phase("presolve"):
                    found.adapt(_best_order_without_constraints(problem, run), "presolve")
            with found.phase("solve"):
                found.strong.strengthen(found.order, found.cost, found.improve)
        reason = found.stop_reason() or found.solve_on(self._backend)
        reason = found.stop_reason() or reason
        if reason is StopReason.FINISHED and not found.stop_reason() and (doubt := found.doubt()):
            run.warn(f"{self.name} cannot finish its proof: {doubt}")
        return reason

    def _explain(self, problem: Problem, run: Run) -> None:
        verifier = self._verifier
        if verifier.constraints.speak_of_schedule and suits_engines(verifier.scope.problem):
            translation = Translation(verifier)
            name_conflict(translation.problem, translation.rules, run, partial(send, run, "conflicting"))
        if problem.has_deadlines:
            run.prove(math.inf)  # the worker then looks for jobs whose deadlines conflict even without the constraints


def suits_engines(problem: Problem) -> bool:
    """They need a list of all breaks up to the horizon."""
    return not isinstance(problem.machine, RepeatingMachine)


def _best_order_without_constraints(problem: Problem, run: Run) -> Ints | None:
    for order in fallback_orders(problem):
        run.offer(order)
    find_warm_start(problem, run)
    return run.order

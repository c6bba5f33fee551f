"""A MIP backend's view of the run in progress."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from onemachine.mip.precision import Precision
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.run import Run


class MipRun:
    """Speaks the solver's language: values of columns, and bounds in the units of the model's objective.

    Attributes
    ----------
    threads, seed
        The user's settings.
    solver_options
        The user's raw options for this backend. Apply them last.
    wants_log
        Whether anybody listens to what the solver prints. If not, keep it silent.
    absolute_gap, relative_gap
        The solver may stop once objective - bound is within the first, or (objective - bound) / objective within the
        second. Set both if it can: most solvers' defaults are too loose for a proof.
    """

    def __init__(self, problem: Problem, run: Run, precision: Precision, decode: Callable[[Any], Ints]) -> None:
        self.threads, self.seed = run.options.threads, run.options.seed
        self.solver_options, self.wants_log = run.solver_options, run.wants_log
        self.seconds_left, self.record, self.warn = run.seconds_left, run.record, run.warn
        self._run, self._precision, self._decode = run, precision, decode
        self.absolute_gap = precision.absolute_gap
        self.relative_gap = precision.relative_gap(problem, run)

    def offer(self, values: Any) -> None:
        """Hand over a solution: one value for each column."""
        self._run.offer(self._decode(values))

    def prove(self, bound: float) -> None:
        """Hand over the solver's lower bound as it stands, offset included; infinity if it proved infeasibility."""
        self._run.prove(self._precision.cost_bound(bound))

    def should_stop(self) -> bool:
        """Whether the time is up, or what was handed over closes the gap."""
        return self._run.stop_reason() is not None

"""Any solver that Pyomo can drive, as `backend="pyomo:<name>"`."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from typing import Any

from onemachine.mip.mip_run import MipRun
from onemachine.mip.precision import Precision
from onemachine.mip.pyomo_dialects import DIALECTS, GLPK, HIGHS, Dialect
from onemachine.mip.solver import ModelSolver
from onemachine.problem.errors import unknown_name
from onemachine.problem.problem import Problem
from onemachine.solver.discovery import find_backend
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.interface import Capabilities
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run

USUAL_DEFAULT_GAP = 1e-4
FAILURES = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem", "unbounded")


class PyomoSolver(ModelSolver):
    """Hands the model to `pyomo.environ.SolverFactory(solver_name)`."""

    def __init__(self, solver_name: str) -> None:
        self.solver_name, self.name = solver_name, f"pyomo:{solver_name}"
        # Pyomo's names for one solver differ by a word, as in "gurobi_direct" and "appsi_highs".
        self.dialect = next((DIALECTS[word] for word in solver_name.split("_") if word in DIALECTS), Dialect())
        threads, seed = bool(self.dialect.threads), bool(self.dialect.seed)
        self.capabilities = Capabilities(forms=True, threads=threads, seed=seed, log=True)

    def version(self) -> str:
        version = self._interface().version()
        return ".".join(map(str, version)) if isinstance(version, tuple) else str(version or "unknown")

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Pyomo has no list of options, so the solver must object to a bad one. HiGHS alone would say nothing."""
        if self.dialect == HIGHS:
            find_backend("highs").check_options(options)

    def solve_model(self, model: Any, problem: Problem, run: Run, precision: Precision) -> StopReason:
        from onemachine.formulations.model import order_in

        run.record(rows=model.nconstraints(), columns=model.nvariables())
        mip_run = MipRun(problem, run, precision, order_in)
        if run.options.gap and not self.dialect.relative_gap:
            run.warn(f"backend {self.name!r} cannot honour gap={run.options.gap!r} and runs without it")
        with run.phase("solve"):
            answer = self._call(model, mip_run)
            ending = str(answer.solver.termination_condition)
            run.record(raw_status=ending)
            if ending in FAILURES or (ending == "unknown" and not len(answer.solution)):
                raise RuntimeError(f"the solver ended with {ending!r}")
            if ending in ("infeasible", "infeasibleOrUnbounded") and run.seconds_left():
                mip_run.prove(math.inf)
            elif len(answer.solution) and ending != "intermediateNonInteger":
                model.solutions.load_from(answer)
                mip_run.offer(model)
                mip_run.prove(self._bound(answer, model.objective(), mip_run))
        # GLPK, whose limit is rounded down to whole seconds, says only "feasible" when it runs out of time.
        timed_out = ending == "maxTimeLimit" or (ending != "optimal" and run.seconds_left() < 1)
        return StopReason.TIME_LIMIT if timed_out else StopReason.FINISHED

    def _call(self, model: Any, run: MipRun) -> Any:
        interface, seconds = self._interface(), run.seconds_left()
        if self.dialect == GLPK and seconds < math.inf:
            seconds = max(1, int(seconds))  # it takes whole seconds
        values = (seconds if seconds < 1e9 else None, run.relative_gap, run.absolute_gap, run.threads, run.seed)
        options = {name: value for name, value in zip(self.dialect, values, strict=True) if name and value is not None}
        keywords = {"options": options | dict(run.solver_options), "tee": run.wants_log, "load_solutions": False}
        if not self.dialect.time_limit and seconds < 1e9:
            keywords["timelimit"] = math.ceil(seconds)
        if self.dialect == HIGHS and "highspy" in sys.modules:
            sys.modules["highspy"].Highs.resetGlobalScheduler(True)  # it refuses a second thread count otherwise
        if self.solver_name.endswith("_persistent"):
            interface.set_instance(model)
        try:
            return interface.solve(model, **keywords)
        except Exception as error:  # a solver that rejects an option seldom says which
            raise RuntimeError(f"{error} (its options were {keywords['options']})") from error

    def _bound(self, answer: Any, objective: float, run: MipRun) -> float:
        """Some interfaces report the objective as the bound once the solver says "optimal", whatever the gap."""
        reported = answer.problem.lower_bound
        if not isinstance(reported, int | float) or not math.isfinite(reported):
            return -math.inf
        usual = USUAL_DEFAULT_GAP if self.dialect == Dialect() else run.relative_gap
        relative = float(run.solver_options.get(self.dialect.relative_gap or "", usual))
        absolute = float(run.solver_options.get(self.dialect.absolute_gap or "", run.absolute_gap))
        return min(reported, objective - max(relative * abs(objective), absolute))

    def _interface(self) -> Any:
        from pyomo.environ import SolverFactory

        # Pyomo would take an unknown name for that of any program on the PATH.
        if self.solver_name not in SolverFactory:
            known = (name for name in SolverFactory if not name.startswith("_"))
            raise OptionError(unknown_name("Pyomo solver", self.solver_name, known))
        interface = SolverFactory(self.solver_name)
        if not interface.available(exception_flag=False):
            raise BackendUnavailableError(
                f"backend {self.name!r} is unavailable: Pyomo cannot find that solver. "
                "Install its Python package, or put its program on the PATH"
            )
        return interface

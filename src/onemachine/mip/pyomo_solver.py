"""Any solver that Pyomo can drive, as `backend="pyomo:<name>"`."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Mapping
from typing import Any

from onemachine.mip.mip_run import MipRun
from onemachine.mip.precision import Precision
from onemachine.mip.pyomo_dialects import CBC, CUTOFF, HIGHS, NO_TIME_LIMIT, Dialect, check_cbc_options, dialect_of
from onemachine.mip.pyomo_endings import Ending, bound_may_lag, ending_of, raw_status
from onemachine.mip.solver import ModelSolver, built_in_gap
from onemachine.problem.errors import unknown_name
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.discovery import find_backend
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.interface import Capabilities
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run

SAMPLED_ROWS = 500
HANDOVER_PASSES = 6  # handing a model over was seen to take from 1 to 7 times as long as expanding its rows

# Interfaces that fall short, and another to the same solver that is used in their place.
SUBSTITUTES = {
    "appsi_cbc": "cbc",  # it reads no bound, and no solution short of an optimum
    "xpress_direct_v2": "xpress_direct",  # these two refuse a model with an indexed Expression
    "xpress_persistent_v2": "xpress_persistent",
}


class PyomoSolver(ModelSolver):
    """Hands the model to `pyomo.environ.SolverFactory(solver_name)`."""

    def __init__(self, solver_name: str) -> None:
        self.solver_name, self.name = solver_name, f"pyomo:{solver_name}"
        self._interface_name = SUBSTITUTES.get(solver_name, solver_name)
        threads, seed = bool(self.dialect.threads), bool(self.dialect.seed)
        self.capabilities = Capabilities(
            forms=True,
            threads=threads,
            seed=seed,
            log=True,
            changeovers=True,
            calendar=True,
            zero_durations=True,
            mixed_costs=True,
        )

    @property
    def dialect(self) -> Dialect:
        return dialect_of(self.solver_name)

    def version(self) -> str:
        version = self._interface().version()
        return ".".join(map(str, version)) if isinstance(version, tuple) else str(version or "unknown")

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Pyomo has no list of options, so the solver must object to a bad one. HiGHS and CBC would carry on."""
        if self.dialect is HIGHS:
            find_backend("highs").check_options(options)
        elif self.dialect is CBC and options:
            check_cbc_options(self._interface().executable(), options)

    def solve_model(self, model: Any, problem: Problem, run: Run, precision: Precision) -> StopReason:
        from onemachine.formulations.model import order_in

        run.record(rows=model.nconstraints(), columns=model.nvariables())
        mip_run = MipRun(problem, run, precision, order_in)
        if run.options.gap and not self.dialect.relative_gap:
            run.warn(f"backend {self.name!r} cannot honour gap={run.options.gap!r} and runs without it")
        with run.phase("solve"):
            answer, status, ending = self._call(model, mip_run)
            run.record(raw_status=status)
            # After "intermediateNonInteger", what CBC hands back is the relaxation's solution.
            has_incumbent = status != "intermediateNonInteger" and _load_solution(model, answer)
            if has_incumbent:
                mip_run.offer(model)
            if ending is Ending.FAILURE or (ending is Ending.UNEXPLAINED and not has_incumbent):
                raise RuntimeError(f"the solver ended with {status!r}")
            if cutoff := next(filter(CUTOFF.search, run.solver_options), None):
                run.warn(f"{self.name} proves nothing under the option {cutoff!r}, which can hide the optimum")
            elif ending is Ending.INFEASIBLE:
                mip_run.prove(math.inf)
            elif has_incumbent and ending is not Ending.UNEXPLAINED:
                mip_run.prove(self._bound(answer, ending, model.objective(), mip_run))
        return StopReason.TIME_LIMIT if ending is Ending.TIME_LIMIT else StopReason.FINISHED

    def _call(self, model: Any, run: MipRun) -> tuple[Any, str, Ending]:
        """Run the solver. Return Pyomo's results, the raw status and what it means."""
        interface = self._interface()
        if self.dialect is HIGHS and "highspy" in sys.modules:
            sys.modules["highspy"].Highs.resetGlobalScheduler(True)  # it refuses a second thread count otherwise
        if self._interface_name.endswith("_persistent"):
            interface.set_instance(model)
            handover = 0.0
        else:
            handover = self._handover_seconds(model)
        left = run.seconds_left()
        seconds = max(left - handover, left / 2, 1e-3)  # to some solvers, 0 is no limit
        options = self.dialect.options(run, seconds)
        keywords = {"options": options, "tee": run.wants_log, "load_solutions": False}
        if not self.dialect.time_limit and seconds < NO_TIME_LIMIT:
            keywords["timelimit"] = math.ceil(seconds)
        began = time.monotonic()
        try:
            answer = interface.solve(model, **keywords)
        except Exception as error:  # a solver that rejects an option seldom says which
            raise RuntimeError(f"{error} (its options were {options})") from error
        used_its_time = time.monotonic() - began >= float(options.get(self.dialect.time_limit or "", seconds))
        status = raw_status(answer, interface, self.dialect)
        if bound_may_lag(interface, self.dialect):
            return answer, status, Ending.GAP  # so the bound is the objective, less the gap that it was allowed
        return answer, status, ending_of(status, run.solver_options, used_its_time)

    def _handover_seconds(self, model: Any) -> float:
        """Estimate from a sample of rows how long Pyomo takes to pass the model on.

        The solver's clock starts only then, and a solver that is killed for overrunning loses its incumbent.
        """
        from pyomo.core import Constraint
        from pyomo.repn import generate_standard_repn

        rows = list(model.component_data_objects(Constraint))
        stride = 1 + len(rows) // SAMPLED_ROWS
        began = time.monotonic()
        for row in rows[::stride]:
            generate_standard_repn(row.body)
        return HANDOVER_PASSES * stride * (time.monotonic() - began)

    def _bound(self, answer: Any, ending: Ending, objective: float, run: MipRun) -> float:
        """Some interfaces report the objective as the bound once the solver says "optimal", whatever the gap."""
        reported = objective if ending is Ending.GAP else answer.problem.lower_bound
        if not isinstance(reported, int | float) or not math.isfinite(reported):
            return -math.inf
        if ending is not Ending.OPTIMAL:
            reported -= self.dialect.bound_rounding * abs(reported)
        return min(reported, objective - self.dialect.slack(run, objective))

    def _interface(self) -> Any:
        from pyomo.environ import SolverFactory

        # Pyomo would take an unknown name for that of any program on the PATH.
        if self.solver_name not in SolverFactory:
            known = (name for name in SolverFactory if not name.startswith("_"))
            raise OptionError(unknown_name("Pyomo solver", self.solver_name, known))
        interface = SolverFactory(self._interface_name)
        if not interface.available(exception_flag=False):
            raise BackendUnavailableError(
                f"backend {self.name!r} is unavailable: Pyomo cannot find that solver. "
                "Install its Python package, or put its program on the PATH"
            )
        return interface


def _load_solution(model: Any, answer: Any) -> bool:
    """Put the solver's solution in the model's variables, and say whether it had one."""
    from pyomo.opt import SolverStatus

    if not len(answer.solution):
        return False
    # Without an incumbent, some interfaces hand back a solution that holds no values.
    if not answer.solution(0).variable and str(answer.solver.termination_condition) != "optimal":
        return False
    answer.solver.status = SolverStatus.ok  # Pyomo refuses to load after an ending that it does not know
    model.solutions.load_from(answer)
    return True


@built_in_gap.register
def _(solver: PyomoSolver) -> float:
    return solver.dialect.built_in_gap

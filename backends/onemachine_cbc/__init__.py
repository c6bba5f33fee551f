"""CBC, through OR-Tools. It takes no warm start, reports nothing until it ends, and has no raw options."""

import math
import time
from importlib import import_module
from typing import Any

from onemachine.plugin import Capabilities, Matrix, MipRun, MipSolver, StopReason

STATUSES = ("OPTIMAL", "FEASIBLE", "INFEASIBLE", "UNBOUNDED", "ABNORMAL", "MODEL_INVALID", "NOT_SOLVED")


class Cbc(MipSolver):
    name = "cbc"
    capabilities = Capabilities(forms=True, log=True, changeovers=True, calendar=True, zero_durations=True)
    requires: str = "ortools.linear_solver.pywraplp"
    install = "pip install ortools (the extra onemachine[cbc])"

    def version(self) -> str:
        return str(import_module(self.requires).Solver.CreateSolver("CBC").SolverVersion()).removeprefix("Cbc ")

    def solve_matrix(self, matrix: Matrix, run: MipRun) -> StopReason:
        pywraplp = import_module(self.requires)
        cbc = pywraplp.Solver.CreateSolver("CBC")
        if error := cbc.LoadModelFromProto(_as_proto(matrix)):
            raise RuntimeError(f"CBC refused the model: {error}")
        if run.wants_log:
            cbc.EnableOutput()
        settings = pywraplp.MPSolverParameters()
        settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, run.relative_gap)
        cpu_seconds = math.inf
        if run.seconds_left() < 1e9:
            cpu_seconds = _cpu_share() * run.seconds_left()
            cbc.SetTimeLimit(max(1, int(1000 * cpu_seconds)))  # 0 would mean no limit
        began = time.monotonic()
        status = STATUSES[cbc.Solve(settings)]
        timed_out = status == "FEASIBLE" or time.monotonic() - began >= 0.5 * cpu_seconds

        run.record(nodes=cbc.nodes(), raw_status=status)
        if status in ("OPTIMAL", "FEASIBLE"):
            run.offer([column.solution_value() for column in cbc.variables()])
            objective = cbc.Objective()
            # It calls a solution optimal once it is within the gap.
            run.prove(min(objective.BestBound(), objective.Value() - run.relative_gap * abs(objective.Value())))
        elif status == "INFEASIBLE" and not timed_out:  # it also says so when time runs out in preprocessing
            run.prove(math.inf)
        elif not timed_out:
            raise RuntimeError(f"CBC ended with status {status}")
        return StopReason.TIME_LIMIT if timed_out and status != "OPTIMAL" else StopReason.FINISHED


def _cpu_share() -> float:
    """Sample the share of a core that we get. CBC counts CPU time, and loses its work if it is late and is killed."""
    began, used = time.perf_counter(), time.process_time()
    while (elapsed := time.perf_counter() - began) < 0.02:
        pass
    share = (time.process_time() - used) / elapsed
    return 1.0 if share > 0.75 else max(share, 0.25)


def _as_proto(matrix: Matrix) -> Any:
    """Return the model without names: CBC aborts the process on a duplicate."""
    from scipy.sparse import csr_matrix

    model_builder_helper = import_module("ortools.linear_solver.python.model_builder_helper")
    model = model_builder_helper.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        matrix.lower, matrix.upper, matrix.cost, matrix.row_lower, matrix.row_upper, csr_matrix(matrix.rows)
    )
    model.set_objective_offset(matrix.offset)
    for column in matrix.is_integer.nonzero()[0].tolist():
        model.set_var_integrality(column, True)
    return model_builder_helper.to_mpmodel_proto(model)

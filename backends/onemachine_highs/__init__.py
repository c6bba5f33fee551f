"""HiGHS, through highspy."""

import math
from collections.abc import Mapping
from typing import Any

from onemachine.plugin import Capabilities, Matrix, MipRun, MipSolver, OptionError, StopReason, unknown_name

STOP_REASONS = {
    "kOptimal": StopReason.FINISHED,
    "kInfeasible": StopReason.FINISHED,
    "kUnboundedOrInfeasible": StopReason.FINISHED,
    "kTimeLimit": StopReason.TIME_LIMIT,
    "kMemoryLimit": StopReason.MEMORY_LIMIT,
    # We stopped it, or a limit among the user's raw options did.
    "kInterrupt": StopReason.FINISHED,
    "kIterationLimit": StopReason.FINISHED,
    "kSolutionLimit": StopReason.FINISHED,
    "kObjectiveBound": StopReason.FINISHED,
    "kObjectiveTarget": StopReason.FINISHED,
}


class Highs(MipSolver):
    name = "highs"
    capabilities = Capabilities(
        forms=True,
        threads=True,
        seed=True,
        warm_start=True,
        progress=True,
        log=True,
        changeovers=True,
        calendar=True,
        zero_durations=True,
    )
    requires = "highspy"
    install = 'pip install "highspy>=1.16.1"'
    trusted_ticks = 2**24

    def version(self) -> str:
        return str(_new_highs().version())

    def check_options(self, options: Mapping[str, Any]) -> None:
        if options:
            _set_options(_new_highs(), options)

    def solve_matrix(self, matrix: Matrix, run: MipRun) -> StopReason:
        import highspy

        highspy.Highs.resetGlobalScheduler(True)  # or the thread count of an earlier run would stand
        highs = _new_highs()
        settings = {
            "output_flag": run.wants_log,
            "threads": run.threads,
            "random_seed": run.seed,
            "mip_rel_gap": run.relative_gap,
            "mip_abs_gap": run.absolute_gap,
        }
        _set_options(highs, settings | dict(run.solver_options))
        _load(highs, matrix)

        def on_poll(event: Any) -> None:
            run.prove(_finite_bound(event.data_out.mip_dual_bound))
            event.interrupt(run.should_stop())

        highs.cbMipImprovingSolution += lambda event: run.offer(event.data_out.mip_solution)
        highs.cbMipInterrupt += on_poll
        highs.setOptionValue("time_limit", min(run.seconds_left(), highs.getOptions().time_limit))
        highs.run()

        status, info, is_mip = highs.getModelStatus().name, highs.getInfo(), matrix.is_integer.any()
        run.record(nodes=max(info.mip_node_count, 0), raw_status=highs.modelStatusToString(highs.getModelStatus()))
        if status not in STOP_REASONS:
            raise RuntimeError(f"HiGHS ended with status {status}")
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            run.offer(highs.getSolution().col_value)
        if status in ("kInfeasible", "kUnboundedOrInfeasible"):
            run.prove(math.inf)
        elif is_mip:
            run.prove(_finite_bound(info.mip_dual_bound))
        elif status == "kOptimal":
            run.prove(info.objective_function_value)
        return STOP_REASONS[status]


def _finite_bound(bound: float) -> float:
    """Infeasibility counts only as the final status, so an infinite bound stands for no bound."""
    return bound if math.isfinite(bound) else -math.inf


def _new_highs() -> Any:
    import highspy

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def _set_options(highs: Any, options: Mapping[str, Any]) -> None:
    """HiGHS answers a bad option with a status, not an exception."""
    for name, value in options.items():
        if highs.getOptionType(str(name))[0].name == "kError":
            known = (option for option in dir(highs.getOptions()) if not option.startswith("_"))
            raise OptionError(unknown_name("highs option", name, known))
        # As text, HiGHS parses and checks the value by the option's own type.
        if highs.setOptionValue(name, str(value).lower() if isinstance(value, bool) else str(value)).name == "kError":
            raise OptionError(f"highs option {name!r} cannot be {value!r}; it is now {highs.getOptionValue(name)[1]!r}")


def _load(highs: Any, matrix: Matrix) -> None:
    import highspy

    rows = matrix.rows
    status = highs.passModel(
        *(rows.shape[1], rows.shape[0], rows.nnz),
        *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, matrix.offset, matrix.cost),
        *(matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(rows.indptr, rows.indices, rows.data, matrix.is_integer.astype("int32")),
    )
    if status.name == "kError":
        raise RuntimeError("HiGHS refused the model")
    if matrix.start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = matrix.start.tolist()
        highs.setSolution(solution)

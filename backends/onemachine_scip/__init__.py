"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from onemachine.plugin import Capabilities, Matrix, MipRun, MipSolver, OptionError, StopReason, unknown_name

STOP_REASONS = {"timelimit": StopReason.TIME_LIMIT, "memlimit": StopReason.MEMORY_LIMIT}


class Scip(MipSolver):
    name = "scip"
    capabilities = Capabilities(
        forms=True,
        seed=True,
        warm_start=True,
        progress=True,
        log=True,
        changeovers=True,
        calendar=True,
        zero_durations=True,
    )
    requires = "pyscipopt"
    install = "pip install pyscipopt (the extra onemachine[scip])"
    trusted_ticks = 2**24

    def version(self) -> str:
        from pyscipopt import Model

        scip = Model(defaultPlugins=False)
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def check_options(self, options: Mapping[str, Any]) -> None:
        from pyscipopt import Model

        if options:
            _set_options(Model(), options)

    def solve_matrix(self, matrix: Matrix, run: MipRun) -> StopReason:
        from pyscipopt import Model
        from pyscipopt.scip import PY_SCIP_EVENTTYPE as Event

        scip = Model()
        scip.hideOutput(not run.wants_log)
        settings = {
            "misc/catchctrlc": False,
            "randomization/randomseedshift": run.seed,
            "limits/absgap": run.absolute_gap,
            "limits/gap": run.relative_gap,  # SCIP divides by the bound, so alone this would stop it late
        }
        scip.setParams(settings)
        _set_options(scip, run.solver_options)
        columns = _load(scip, matrix)

        def offer_best() -> None:
            best = scip.getBestSol()
            run.offer([scip.getSolVal(best, column) for column in columns])

        def on_event(_: Any, event: Any) -> None:
            # While SCIP takes in a solution, its dual bound can read as high as the solution before.
            if event.getType() == Event.BESTSOLFOUND:
                offer_best()
            elif -scip.infinity() < (bound := scip.getDualbound()) < scip.getPrimalbound():
                run.prove(bound)
            if run.should_stop():
                scip.interruptSolve()

        events = [Event.BESTSOLFOUND, Event.LPEVENT, Event.NODESOLVED]
        scip.attachEventHandlerCallback(on_event, events)
        scip.setParam("limits/time", min(run.seconds_left(), scip.getParam("limits/time")))
        try:
            scip.optimizeNogil()
            status = scip.getStatus()
            run.record(nodes=scip.getNTotalNodes(), raw_status=status)
            if scip.getNSols():
                offer_best()
            if status in ("infeasible", "inforunbd"):
                run.prove(math.inf)
            elif not scip.isInfinity(abs(scip.getDualbound())):
                run.prove(scip.getDualbound())
        finally:
            scip.freeProb()  # the event handler and the model refer to each other
        return STOP_REASONS.get(status, StopReason.FINISHED)


def _set_options(scip: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            present = scip.getParam(str(name))
        except KeyError:
            raise OptionError(unknown_name("scip option", name, scip.getParams())) from None
        try:
            scip.setParam(name, value)
            # PySCIPOpt casts what it is given, so 1.5 would pass for a count, and "no" for True.
            is_taken = scip.getParam(name) == value
        except (ValueError, TypeError, OverflowError, AttributeError):
            is_taken = False
        if not is_taken:
            raise OptionError(f"scip option {name!r} cannot be {value!r}; it is now {present!r}")


def _load(scip: Any, matrix: Matrix) -> list[Any]:
    from pyscipopt.scip import Expr, ExprCons, Term

    def limits(values: Any) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values.tolist()]

    kinds = ["I" if whole else "C" for whole in matrix.is_integer]
    fields = zip(kinds, limits(matrix.lower), limits(matrix.upper), matrix.cost.tolist(), strict=True)
    columns = [scip.addVar(vtype=kind, lb=lower, ub=upper, obj=cost) for kind, lower, upper, cost in fields]
    scip.addObjoffset(matrix.offset)
    terms, rows = [Term(column) for column in columns], matrix.rows
    spans = pairwise(rows.indptr.tolist())
    for (begin, end), lower, upper in zip(spans, limits(matrix.row_lower), limits(matrix.row_upper), strict=True):
        entries = zip(rows.indices[begin:end].tolist(), rows.data[begin:end].tolist(), strict=True)
        scip.addCons(ExprCons(Expr({terms[index]: value for index, value in entries}), lower, upper))
    if matrix.start is not None:
        solution = scip.createSol()
        for column, value in zip(columns, matrix.start.tolist(), strict=True):
            scip.setSolVal(solution, column, value)
        scip.addSol(solution)
    return columns

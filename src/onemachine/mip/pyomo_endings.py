"""Why a solver behind Pyomo stopped. Pyomo calls many a limit "error" or "unknown", so its word is not enough."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

from onemachine.mip.pyomo_dialects import CPLEX, GLPK, GUROBI, WORK_LIMIT, XPRESS, Dialect

FAILURES = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem", "unbounded")

# The solvers' own codes for the limits that Pyomo's older interfaces call "error".
GUROBI_LIMITS = {16: "workLimit", 17: "memoryLimit"}
CPLEX_LIMITS = {
    104: "solutionLimit",
    105: "nodeLimit",
    106: "nodeLimit",
    108: "maxTimeLimit",
    111: "memoryLimit",
    112: "memoryLimit",
    132: "workLimit",
}
CPLEX_TREE_EXHAUSTED = 101
XPRESS_LIMITS = {1: "maxTimeLimit", 3: "nodeLimit", 4: "iterationLimit", 6: "solutionLimit", 14: "workLimit"}


class Ending(Enum):
    OPTIMAL = auto()
    GAP = auto()
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    OWN_LIMIT = auto()
    UNEXPLAINED = auto()
    FAILURE = auto()


def raw_status(answer: Any, interface: Any, dialect: Dialect) -> str:
    """Return Pyomo's termination condition, or a name for the limit that it did not recognise."""
    status = str(answer.solver.termination_condition)
    # Pyomo has no public way to the solver's log or to its own status.
    if dialect is GLPK and status == "feasible" and "MIP GAP TOLERANCE REACHED" in getattr(interface, "_log", ""):
        return "gapLimit"
    native = getattr(interface, "_solver_model", None)
    if native is None or status not in ("error", "other"):
        return status
    if dialect is GUROBI:
        return GUROBI_LIMITS.get(native.Status, status)
    if dialect is CPLEX:
        return CPLEX_LIMITS.get(native.solution.get_status(), status)
    if dialect is XPRESS:
        return XPRESS_LIMITS.get(int(native.attributes.stopstatus), status)
    return status


def bound_may_lag(interface: Any, dialect: Dialect) -> bool:
    """Whether CPLEX has searched its whole tree. If a restart ended the search, it reports the bound from before."""
    native = getattr(interface, "_solver_model", None)
    return dialect is CPLEX and native is not None and native.solution.get_status() == CPLEX_TREE_EXHAUSTED


def ending_of(status: str, raw_options: Mapping[str, Any], used_its_time: bool) -> Ending:
    if status == "optimal":
        return Ending.OPTIMAL
    if status == "gapLimit":
        return Ending.GAP
    if status in FAILURES:
        return Ending.FAILURE
    # GLPK says only "feasible" when time runs out, and CBC can say "infeasible".
    if used_its_time:
        return Ending.TIME_LIMIT
    if status in ("infeasible", "infeasibleOrUnbounded"):
        return Ending.INFEASIBLE
    if status == "maxTimeLimit" and not any(map(WORK_LIMIT.search, raw_options)):
        return Ending.TIME_LIMIT
    # Only a raw option can have set a limit that Pyomo has no word for.
    return Ending.UNEXPLAINED if status == "unknown" and not raw_options else Ending.OWN_LIMIT

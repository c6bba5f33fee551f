"""What each solver behind Pyomo calls our settings."""

from __future__ import annotations

from typing import NamedTuple


class Dialect(NamedTuple):
    """What a solver calls our settings; None if it has no such option."""

    time_limit: str | None = None
    relative_gap: str | None = None
    absolute_gap: str | None = None
    threads: str | None = None
    seed: str | None = None


HIGHS = Dialect("time_limit", "mip_rel_gap", "mip_abs_gap", "threads", "random_seed")
GUROBI = Dialect("TimeLimit", "MIPGap", "MIPGapAbs", "Threads", "Seed")
CPLEX = Dialect("timelimit", "mip_tolerances_mipgap", "mip_tolerances_absmipgap", "threads", "randomseed")
SCIP = Dialect("limits/time", "limits/gap", "limits/absgap", None, "randomization/randomseedshift")
CBC = Dialect("sec", "ratio", "allow", "threads", "randomCbcSeed")
GLPK = Dialect("tmlim")  # stopped at a gap, it reports no bound
DIALECTS = {"highs": HIGHS, "gurobi": GUROBI, "cplex": CPLEX, "scip": SCIP, "cbc": CBC, "glpk": GLPK}

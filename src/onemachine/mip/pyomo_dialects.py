"""What each solver behind Pyomo calls our settings, and how far its options let it stop short of the optimum."""

from __future__ import annotations

import math
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from onemachine.mip.mip_run import MipRun
from onemachine.solver.errors import OptionError

NO_TIME_LIMIT = 1e9  # solvers refuse an infinite one

# Solvers take aliases, any case and abbreviations, so raw options are recognised by a part of their name.
ABSOLUTE_GAP = re.compile(r"abs.*(gap|stop)|gapabs|^allow|^inc|addcutoff|_objdifference", re.IGNORECASE)
RELATIVE_GAP = re.compile(r"gap|^ratio|rel(stop|cutoff|objdifference)|^optcr", re.IGNORECASE)
CUTOFF = re.compile(r"^cuto(f|ff)?$|(abs|upper)cutoff|objective_bound", re.IGNORECASE)
WORK_LIMIT = re.compile(r"worklimit|dettimelimit", re.IGNORECASE)

CBC_COMPLAINT = re.compile(r"(No|Short|Multiple) match|is illegal for|Possible options for|valid range is")


@dataclass(frozen=True)
class Dialect:
    """What a solver calls our settings; None if it has no such option.

    Attributes
    ----------
    seeds
        The values that its seed may take.
    fixed
        Options that it is always given.
    built_in_gap
        The relative gap within which it says "optimal" whatever we ask for.
    bound_rounding
        The relative error of the bound that Pyomo reads from its log.
    """

    time_limit: str | None = None
    relative_gap: str | None = None
    absolute_gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    seeds: range = range(2**31)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    whole_seconds: bool = False
    built_in_gap: float = 0.0
    bound_rounding: float = 0.0

    def options(self, run: MipRun, seconds: float) -> dict[str, Any]:
        """Return our settings in the solver's words, and then the user's raw options."""
        if self.whole_seconds and seconds < NO_TIME_LIMIT:
            seconds = max(1, int(seconds))
        settings = (
            (self.time_limit, seconds if seconds < NO_TIME_LIMIT else None),
            # Pyomo applies its own alias "mipgap" first, so ours would undo it.
            (self.relative_gap, None if "mipgap" in run.solver_options else run.relative_gap),
            (self.absolute_gap, run.absolute_gap),
            (self.threads, run.threads),
            (self.seed, self.seeds[run.seed % len(self.seeds)]),
        )
        ours = {name: value for name, value in settings if name and value is not None}
        return {**self.fixed, **ours, **run.solver_options}

    def slack(self, run: MipRun, objective: float) -> float:
        """Return how far above the optimum a solution may be that the solver calls optimal."""
        slacks = [run.absolute_gap, max(run.relative_gap, self.built_in_gap) * abs(objective)]
        for name, value in run.solver_options.items():
            if ABSOLUTE_GAP.search(name):
                slacks.append(_size(value))
            elif RELATIVE_GAP.search(name):
                slacks.append(_size(value) * max(1.0, abs(objective)))
        return max(slacks)


HIGHS = Dialect("time_limit", "mip_rel_gap", "mip_abs_gap", "threads", "random_seed")
GUROBI = Dialect("TimeLimit", "MIPGap", "MIPGapAbs", "Threads", "Seed")
CPLEX = Dialect(
    "timelimit", "mip_tolerances_mipgap", "mip_tolerances_absmipgap", "threads", "randomseed", range(2_100_000_001)
)
XPRESS = Dialect(
    "timelimit",
    "miprelstop",
    "mipabsstop",
    "threads",
    "randomseed",
    fixed={"miprelcutoff": 0.0},  # by default it prunes within 0.01% of the incumbent, whatever the gap
    built_in_gap=5e-7,  # it was seen to call a solution optimal that was 2e-8 too dear
)
SCIP = Dialect("limits/time", "limits/gap", "limits/absgap", None, "randomization/randomseedshift")
CBC = Dialect(
    "sec",
    "ratio",
    "allow",
    "threads",
    "randomCbcSeed",
    seeds=range(1, 2**31),  # 0 stands for the time of day
    fixed={"timeMode": "elapsed"},  # it counts CPU time otherwise
    bound_rounding=1e-5,  # it prints six digits
)
GLPK = Dialect("tmlim", "mipgap", whole_seconds=True, built_in_gap=1e-7)  # its tol_obj, which glpsol cannot set
UNLISTED = Dialect(built_in_gap=1e-4)  # the usual default
DIALECTS = {"highs": HIGHS, "gurobi": GUROBI, "cplex": CPLEX, "xpress": XPRESS, "scip": SCIP, "cbc": CBC, "glpk": GLPK}


def dialect_of(solver_name: str) -> Dialect:
    """Pyomo's names for one solver differ by a word, as in "gurobi_direct" and "appsi_highs"."""
    return next((DIALECTS[word] for word in solver_name.split("_") if word in DIALECTS), UNLISTED)


def check_cbc_options(program: str, options: Mapping[str, Any]) -> None:
    """Try each option on the program, which only remarks on a bad one and then solves without it."""
    for name, value in options.items():
        command = [program, f"-{name}", *([str(value)] if str(value).strip() else []), "-quit"]
        printed = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
        if complaint := next(filter(CBC_COMPLAINT.search, printed.splitlines()), None):
            raise OptionError(f"CBC does not take the option {name}={value!r}: {complaint.strip('< ')}")


def _size(value: Any) -> float:
    try:
        return abs(float(value))
    except (TypeError, ValueError):
        return math.inf

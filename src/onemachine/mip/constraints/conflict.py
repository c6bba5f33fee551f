"""What the user's rows come to without the machine's capacity, and which of them cannot hold together."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from onemachine.algorithms.deadlines.conflict import OutOfTime, decide, spending, whittle
from onemachine.algorithms.own_rules.implications import Implications, implications, least_price
from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.mip.matrix import Matrix
from onemachine.mip.relaxation import loaded_highs
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import OptionError
from onemachine.solver.run import Run

ENDLESS_FALL = "constraints: the cost can fall without end; give your variables limits"
SOLVER_ERROR = 1e-7  # of a linear program's optimum
MOST_EFFORT, A_TRIAL = 2.0, 0.005  # seconds, as counted


def least_added_cost(rules: Inequalities, implied: Implications, seconds: float) -> float:
    """Return a floor under the rules' price; infinity if the rows cannot hold even where jobs may overlap."""
    count, floor = len(rules.least), least_price(rules, implied)
    limits = implied.lower, implied.upper, rules.is_integer
    highs = loaded_highs(
        Matrix(rules.price, 0, *limits, rules.rows, rules.least, np.full(count, np.inf), None), np.ones(count, bool)
    )
    highs.setOptionValue("presolve", "off")  # it cannot tell an endless fall from infeasibility
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    status = highs.getModelStatus().name
    if status == "kUnbounded":
        raise OptionError(ENDLESS_FALL)
    if status != "kOptimal":
        return math.inf if status == "kInfeasible" else floor
    values = np.array(highs.getSolution().col_value)
    return max(floor, float(rules.price @ values - SOLVER_ERROR * np.abs(rules.price) @ np.abs(values)))


def name_conflict(problem: Problem, rules: Inequalities, run: Run, blame: Callable[[tuple[str, ...]], None]) -> None:
    """Name ever fewer constraints that leave no schedule, if quick tests can tell. None, if the jobs are to blame."""
    spend = spending(run, MOST_EFFORT)

    def conflict(rows: Ints) -> bool:
        some = rules.only(rows)
        spend(A_TRIAL, 0)
        implied = implications(problem, some)
        found = (
            implied is None
            or least_added_cost(replace(some, price=0 * some.price), implied, run.seconds_left()) == math.inf
            or (implied.problem.has_deadlines and decide(implied.problem, spend)[1] is not None)
        )
        if found:
            blame(rules.names_of(rows))
        return found

    with suppress(OutOfTime):
        if conflict(everything := np.arange(len(rules.least))) and not conflict(everything[:0]):
            whittle(everything, conflict)

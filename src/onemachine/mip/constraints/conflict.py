"""What the user's rows come to without the machine's capacity, and which of them cannot hold together."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from onemachine.algorithms.deadlines.conflict import OutOfTime, decide, spending, whittle
from onemachine.algorithms.own_rules.implications import Implications, implications, least_price, loosened
from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.mip.matrix import Matrix
from onemachine.mip.relaxation import loaded_highs
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import OptionError
from onemachine.solver.run import Run

ENDLESS_FALL = "constraints: the cost can fall without end; give your variables limits"
ROUNDING = 1e-13  # of the terms of a sum
MOST_EFFORT, A_TRIAL = 2.0, 0.005  # seconds, as counted


def least_added_cost(rules: Inequalities, implied: Implications, seconds: float) -> float:
    """Return a floor under the rules' price; infinity if the rows cannot hold even where jobs may overlap."""
    count, floor = len(rules.least), least_price(rules, implied)
    least = loosened(rules, rules.rows.data * implied.upper[rules.rows.indices])
    limits = implied.lower, implied.upper, rules.is_integer
    highs = loaded_highs(
        Matrix(rules.price, 0, *limits, rules.rows, least, np.full(count, np.inf), None), np.ones(count, bool)
    )
    highs.setOptionValue("presolve", "off")  # it cannot tell an endless fall from infeasibility
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    status = highs.getModelStatus().name
    if status == "kUnbounded":
        raise OptionError(ENDLESS_FALL)
    if status == "kOptimal":
        return max(floor, _bound_by(np.array(highs.getSolution().row_dual), rules.price, rules, least, implied))
    if status == "kInfeasible":
        _, has_ray, ray = highs.getDualRay()
        if has_ray and _bound_by(np.array(ray), 0 * rules.price, rules, least, implied) > 0:
            return math.inf
    return floor


def _bound_by(duals: Floats, price: Floats, rules: Inequalities, least: Floats, implied: Implications) -> float:
    """Return what weak duality gives for any duals. The solver drops tiny factors, so its own bound may not hold."""
    duals = np.maximum(duals, 0)
    reduced, size = price - rules.rows.T @ duals, np.abs(price) + abs(rules.rows).T @ duals
    cheapest = np.where(reduced > 0, implied.lower, implied.upper)
    cheapest[np.isinf(cheapest) & (np.abs(reduced) <= ROUNDING * size)] = 0
    if np.isinf(cheapest).any():
        return -math.inf
    return float(duals @ least + reduced @ cheapest - ROUNDING * (duals @ np.abs(least) + size @ np.abs(cheapest)))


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

"""The model that a solver gets: ours on a clock that suits its tolerances, with the user's rows attached."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Model
from onemachine.formulations.delays import DelayScope, delay_model
from onemachine.formulations.scope import Units
from onemachine.mip.constraints.verifier import Verifier
from onemachine.mip.matrix import Matrix
from onemachine.mip.precision import Precision
from onemachine.problem.arrays import Flags, Floats
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.run import Run

TOLERANCE_A_PRICE = 2e-6  # a solver may leave each variable 1e-6 short
TOLERANCE_OF_LARGEST_COST = 1e-10
MOST_RELATIVE_TOLERANCE = 1e-6
# A heavy weight or penalty must not drown the light ones, since it may add nothing to the optimum.
LEAST_PRICE, GREATEST_PRICE = 2**-6, 2**30  # in the model
MOST_TOLERANCE_OF_LEAST_PRICE = 1e-2
RELATIVE_TOLERANCE_IF_CAPPED = 1e-9


@dataclass(frozen=True)
class ContinuousPrecision(Precision):
    """Costs are not whole numbers here, so a cost is the model's objective, and a bound within `tolerance` proves it.

    The user's objective is `cost / worth + constant`, and a time of theirs is `stretch` times as long in the model.
    """

    tolerance: float = 0.0
    relative_tolerance: float = 0.0  # more, for a solver that never closes a gap fully
    stretch: float = 1.0
    worth: float = 1.0
    constant: float = 0.0

    @classmethod
    def for_constraints(cls, verifier: Verifier, trusted_ticks: int, built_in_gap: float) -> ContinuousPrecision:
        normalised, scope, tick = verifier.normalised, verifier.scope, verifier.normalised.clock.tick
        constraints = verifier.constraints
        durations = [duration for duration in scope.problem.duration.tolist() if duration] or [1]
        stretch = _into_range(float(min(durations) * tick))
        prices = np.array(constraints.prices) / float(stretch)
        worth = _into_range(float(prices.max(initial=0)) or float(normalised.unit))
        charged = [price for price in (*prices.tolist(), *constraints.whole_prices) if price] or [1 / float(worth)]
        while min(charged) * worth < LEAST_PRICE and max(charged) * worth < GREATEST_PRICE:
            worth *= 2
        span, price = float(scope.latest_end.max() * tick * stretch), max(1.0, float(prices.sum() * worth))
        tolerance = price * (TOLERANCE_A_PRICE + TOLERANCE_OF_LARGEST_COST * span)
        cap = MOST_TOLERANCE_OF_LEAST_PRICE * max(LEAST_PRICE, min(charged) * float(worth))
        relative_tolerance = min(1.5 * built_in_gap, MOST_RELATIVE_TOLERANCE)
        return cls(
            scope,
            Units(tick * stretch, normalised.unit * worth),
            error=0.0 if span <= trusted_ticks else math.inf,
            tolerance=min(tolerance, cap),
            relative_tolerance=max(relative_tolerance, RELATIVE_TOLERANCE_IF_CAPPED * (cap < tolerance)),
            stretch=float(stretch),
            worth=float(worth),
            constant=float(normalised.constant) + constraints.matrix.offset,
        )

    @property
    def resolution(self) -> float:
        return 2 * self.tolerance

    @property
    def absolute_gap(self) -> float:
        return self.tolerance / 4

    def relative_gap(self, problem: Problem, run: Run) -> float:
        return min(1.0, run.allowed_gap() / max(abs(run.cost), abs(run.bound))) / 2 if run.allowed_gap() else 0.0

    def cost_bound(self, bound: float) -> float:
        return -math.inf if self.error else bound

    def cutoff(self, cost: float) -> float:
        return cost - self.tolerance / 4 + self.error

    def objective_of(self, cost: float) -> float:
        return cost / self.worth + self.constant

    def cost_of(self, objective: float) -> float:
        return (objective - self.constant) * self.worth


def scaled_model(form: str, verifier: Verifier, precision: ContinuousPrecision) -> tuple[Model, list[Any], Floats]:
    """Return the model, the variable behind each of the user's columns, and the model's value of one unit of each."""
    scope = precision.scope
    assert isinstance(scope, DelayScope)
    model = delay_model(form, scope, precision.units)
    constraints, matrix = verifier.constraints, verifier.constraints.matrix
    ours = [
        None if own else model.find_component(name)
        for name, own in zip(constraints.names, constraints.is_own, strict=True)
    ]
    model.own = pyo.Var([at for at, variable in enumerate(ours) if variable is None])
    variables = [model.own[at] if variable is None else variable for at, variable in enumerate(ours)]
    for at in model.own:  # a narrow scope has no variable for a fixed pair, or for a job that cannot be late
        if not constraints.is_own[at]:
            value = int(scope.before[constraints.pairs[at]]) if at in constraints.pairs else 0
            model.own[at].domain, model.own[at].bounds = pyo.Integers, (value, value)
    is_time = np.array([variable.is_continuous() for variable in variables], bool) & ~constraints.is_own
    scale = _column_scale(matrix, is_time, precision.stretch)
    limits = zip(variables, (matrix.lower * scale).tolist(), (matrix.upper * scale).tolist(), strict=True)
    for at, (variable, lower, upper) in enumerate(limits):
        if constraints.is_own[at]:
            variable.domain = pyo.Integers if matrix.is_integer[at] else pyo.Reals
            variable.bounds = (np.ceil(lower), np.floor(upper)) if matrix.is_integer[at] else (lower, upper)
        else:  # a limit of ours may be narrowed, but not lifted
            own_lower, own_upper = variable.bounds
            variable.setlb(lower if own_lower is None else max(lower, own_lower))
            variable.setub(upper if own_upper is None else min(upper, own_upper))

    def sum_of(columns: list[int], factors: Floats) -> Any:
        return pyo.quicksum(factor * variables[at] for at, factor in zip(columns, factors.tolist(), strict=True))

    model.user_rows, rows = pyo.ConstraintList(), matrix.rows
    for (begin, end), least, most in zip(pairwise(rows.indptr), matrix.row_lower, matrix.row_upper, strict=True):
        if begin < end and (math.isfinite(least) or math.isfinite(most)):
            columns = rows.indices[begin:end].tolist()
            # Solvers drop tiny factors, and their tolerance would swallow a row of small ones.
            factors = rows.data[begin:end] / scale[columns]
            gain = max(1.0, scale[columns].max(), 1 / (np.abs(factors).max() or 1))
            body, lower, upper = sum_of(columns, gain * factors), gain * least, gain * most
            model.user_rows.add(body == float(lower) if lower == upper else (float(lower), body, float(upper)))
    priced = np.flatnonzero(matrix.cost).tolist()
    model.objective.expr += sum_of(priced, (precision.worth * matrix.cost / scale)[priced])
    return model, variables, scale


def _column_scale(matrix: Matrix, is_time: Flags, stretch: float) -> Floats:
    """Where times are stretched, so is a continuous variable that a row sets against them."""
    scale = np.where(is_time, stretch, 1.0)
    if stretch > 1:
        sizes = abs(matrix.rows).tocoo()
        on_times = (abs(matrix.rows) @ is_time)[sizes.row]
        beside = (on_times > 0) & ~matrix.is_integer[sizes.col]
        np.maximum.at(scale, sizes.col[beside], stretch * np.minimum(1, sizes.data[beside] / on_times[beside]))
    return scale


def _into_range(size: float) -> Fraction:
    """Return the power of two that brings `size` between 1 and 64, or 1 if it is there."""
    exponent = math.frexp(size)[1]
    return Fraction(2) ** (max(1, min(exponent, 6)) - exponent)

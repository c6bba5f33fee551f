"""How to scale a model for a floating-point solver, and how far to believe its answer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from onemachine.formulations.scope import Scope, Units
from onemachine.problem.objectives import Cost

TIME_BITS = 17
COST_BITS = 27
ABSOLUTE_ERROR = 1e-3
RELATIVE_ERROR = 1e-9


@dataclass(frozen=True)
class Precision:
    units: Units
    error: float

    @classmethod
    def of(cls, scope: Scope) -> Precision:
        problem, span = scope.problem, float(scope.latest_end.max())
        weight = 1.0 if problem.cost is Cost.LATENESS else float(problem.weight.sum(dtype=float))
        largest_cost = weight * (1.0 if problem.cost is Cost.LATE_JOBS else span)
        units = Units(tick=_shrink(span, TIME_BITS), cost=_shrink(largest_cost, COST_BITS))
        return cls(units, ABSOLUTE_ERROR + RELATIVE_ERROR * largest_cost)


def _shrink(largest: float, bits: int) -> Fraction:
    """Return the power of two that brings `largest` below 2**bits. Multiplying by it rounds nothing."""
    return Fraction(1, 2 ** max(0, math.frexp(largest)[1] - bits))

"""Which numbers a floating-point solver is given, and how far its bound is believed.

Once a tick is smaller than a solver's tolerance, a schedule that is off by one looks feasible to it. It may then drop
a whole branch, and be wrong by any amount. No margin covers that, so such a bound is never used.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from onemachine.formulations.scope import Scope, Units
from onemachine.problem.normalised.dispatch import simple_bound
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost
from onemachine.solver.run import Run

SAFE_TICKS = 2**20  # CBC was first seen to go wrong at five times this
SAFE_COST = 2**27  # objectives are scaled to below this
CUTOFF_MARGIN = 0.5  # of a unit of cost, for the tolerances of the simplex method
PROVABLE_COST = 8e8  # of the largest cost; the error reaches one unit soon after


@dataclass(frozen=True)
class Precision:
    """A model to build, and the way from its bound to one on the problem's cost.

    Attributes
    ----------
    error
        What to take off the solver's bound, in units of the scope's cost; infinity if it is not to be believed.
    step
        The problem's cost for one unit of the scope's: more than 1 if the scope is a coarser relaxation.
    held
        The cost of the terms that the model has as limits, and leaves out of its objective.
    """

    scope: Scope
    units: Units
    error: float
    step: int = 1
    held: int = 0

    @classmethod
    def of(cls, scope: Scope, trusted_ticks: int) -> Precision:
        """Take the numbers as they are if the solver can tell ticks apart, else on a coarser clock if that serves."""
        span = int(scope.latest_end.max())
        held = sum(term.factor * term.held for term in scope.problem.terms if term.held)
        if span <= trusted_ticks:
            return cls(scope, *_units_and_error(scope), held=held)
        step = -(-span // SAFE_TICKS)
        duration = scope.problem.duration
        if (duration[duration > 0] >= step).all() and not scope.lists_ends:
            coarse = scope.coarsened(step)
            worth = 1 if scope.problem.cost in (Cost.LATE_JOBS, Cost.MIXED) else step
            return cls(coarse, *_units_and_error(coarse), worth, held)
        return cls(scope, _units_and_error(scope)[0], math.inf)

    @property
    def resolution(self) -> float:
        """A difference in cost that leaves a gap open."""
        return 1

    def relative_gap(self, problem: Problem, run: Run) -> float:
        """Return a gap relative to the cost that implies the user's on cost + offset, for any cost still possible."""
        least, most, offset = max(run.bound, simple_bound(problem)), run.cost, problem.offset
        if least + offset <= 0 <= most + offset:
            return 0.0
        return min(1.0, *(run.options.gap * abs(1 + offset / max(cost, 1)) for cost in (least, most)))

    @property
    def absolute_gap(self) -> float:
        """Costs are whole numbers, so a bound that is less than one below the best, error included, is a proof."""
        return max(0.0, 0.9 - 2 * self.error) * float(self.units.cost)

    def cost_bound(self, bound: float) -> float:
        """Turn the solver's bound on the model into a safe one on the problem."""
        if self.error == math.inf:
            return -math.inf
        paid = (bound / float(self.units.cost) - self.error) * self.step
        return self.held + math.ceil(paid) if self.held and math.isfinite(paid) else paid

    def cutoff(self, cost: float) -> float:
        """Return the bound on the model above which no order costs less than `cost`."""
        return ((cost - self.held - 1) / self.step + self.error + CUTOFF_MARGIN) * float(self.units.cost)


def _units_and_error(scope: Scope) -> tuple[Units, float]:
    span = float(scope.latest_end.max())
    largest_cost = sum(_largest_cost(term, span) for term in scope.problem.summands if term.held is None)
    error = 1e-3 + largest_cost * (1e-9 if largest_cost <= PROVABLE_COST else 1e-6)
    return Units(tick=_shrinking(span, SAFE_TICKS), cost=_shrinking(largest_cost, SAFE_COST)), error


def _largest_cost(term: Term, span: float) -> float:
    weight = 1.0 if term.cost in (Cost.LATENESS, Cost.CHANGEOVERS) else float(term.weight.sum(dtype=float))
    return term.factor * weight * (1.0 if term.cost.counts_jobs else span)


def _shrinking(largest: float, limit: int) -> Fraction:
    """Return the power of two that brings `largest` below `limit`. Multiplying by it rounds nothing."""
    return Fraction(1, 2 ** max(0, math.frexp(largest / limit)[1]))

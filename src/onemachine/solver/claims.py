"""The bounds that solvers claim on one problem, held against the orders that are known."""

from __future__ import annotations

import math
from collections.abc import Iterator

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import simple_bound
from onemachine.problem.normalised.normalise import Normalised


class Claims:
    def __init__(self, normalised: Normalised) -> None:
        self.normalised = normalised
        self.by_source: dict[str, float] = {}
        self._least_cost: float = math.inf  # on the problem that the solver has, which may be a relaxation
        self._simple_bound = simple_bound(normalised.exact)

    def witness(self, order: Ints) -> int | None:
        """Let `order` refute what it can. Return its exact cost, or None if it is infeasible."""
        exact, fitted = self.normalised.exact, self.normalised.problem
        cost = exact.evaluate(order)
        fitted_cost = cost if fitted is exact else fitted.evaluate(order)
        if fitted_cost is not None:
            self._least_cost = min(self._least_cost, fitted_cost)
        return cost

    def bound(self) -> tuple[float, str]:
        """Return the best bound on the exact problem that no known schedule refutes, and who proved it."""
        lift = self.normalised.fitted.lift
        credible = [
            (claim if claim == math.inf else lift(int(claim)), name)
            for name, claim in self.by_source.items()
            if claim <= self._least_cost
        ]
        return max([*credible, (self._simple_bound, "presolve")], key=lambda pair: pair[0])

    def refutations(self) -> Iterator[str]:
        for name, claim in self.by_source.items():
            if claim > self._least_cost:
                what = "infeasibility" if claim == math.inf else "a bound"
                yield f"{name} claimed {what} that a known schedule refutes; the claim was dropped"

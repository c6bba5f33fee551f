"""The caller's record of a run under the user's constraints."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.verifier import Verified, Verifier
from onemachine.solver.ledger import Ledger
from onemachine.solver.options import Options
from onemachine.solver.result import Result, Status, StopReason


class ConstrainedLedger(Ledger):
    """It believes no schedule that the verifier has not passed. Bounds are in the user's units."""

    def __init__(
        self, verifier: Verifier, precision: ContinuousPrecision, options: Options, began: float, **stats: Any
    ) -> None:
        super().__init__(verifier.normalised, options, began, **stats)
        self._verifier, self._precision = verifier, precision
        self._verified: Verified | None = None
        self._bounds: dict[str, float] = {}
        self._blamed: dict[Status, tuple[str, ...]] = {}

    def receive(self, kind: str, *content: Any) -> None:
        match kind, content:
            case "schedule", (proposal, source):
                found = self._verifier.verify(proposal)
                if found and (self._verified is None or found.objective < self._verified.objective):
                    self._verified, self.best = found, (proposal.order, (0,), source)
            case "bound", (bound, source):
                self._bounds[source] = max(bound, self._bounds.get(source, bound))
            case "conflicting", (names,):
                self._blamed[Status.INFEASIBLE] = names
            case "broken", (names,):
                self._blamed[Status.UNKNOWN] = names
            case "order", _:  # it has not been held against the constraints
                pass
            case _:
                super().receive(kind, *content)

    def is_proved(self, rank: int, *, exactly: bool = False) -> bool:
        objective, bound = self.figures(self.bound()[0])
        return objective is not None and objective == bound

    def result(self, stop_reason: StopReason) -> Result:
        for source in self._bounds.keys() - self._credible().keys():
            self.warnings.append(f"{source} claimed a bound that a known schedule refutes; the claim was dropped")
            stop_reason = StopReason.ERROR if stop_reason is StopReason.FINISHED else stop_reason
        result = super().result(stop_reason)
        blamed = self._blamed.get(result.status) or None
        result = replace(result, horizon=self.options.horizon, conflicting_constraints=blamed)
        return result if self._verified is None else replace(result, **self._verified._asdict())

    def _credible(self) -> dict[str, float]:
        most = math.inf if self._verified is None else self._verified.objective + self._slack()
        return {source: bound for source, bound in self._bounds.items() if bound <= most}

    def bound(self) -> tuple[float, str]:
        return max(((bound, source) for source, bound in self._credible().items()), default=(-math.inf, ""))

    def figures(self, cost_bound: float) -> tuple[float | None, float | None]:
        bound = cost_bound if math.isfinite(cost_bound) else None
        if self._verified is None:
            return None, bound
        objective = self._verified.objective
        return objective, objective if cost_bound >= objective - self._slack() else bound

    def _slack(self) -> float:
        """On a clock that starts far from 0, the objective's last binary digits can outweigh the tolerance."""
        precision, objective = self._precision, self._verified.objective if self._verified else 0
        tolerance = precision.tolerance + precision.relative_tolerance * abs(precision.cost_of(objective))
        return tolerance / precision.worth + 4 * math.ulp(objective)

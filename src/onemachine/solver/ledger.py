"""The caller's record of a run: verified schedules, claimed bounds, and the verdict drawn from them."""

from __future__ import annotations

import math
import time
from typing import Any

from onemachine.problem.arrays import Ints
from onemachine.problem.dispatch import simple_bound
from onemachine.problem.normalise import Normalised
from onemachine.solver.options import Options
from onemachine.solver.result import Progress, Result, Stats, Status, StopReason, relative_gap
from onemachine.solver.run import solver_log

PHASES = ("compile", "presolve", "build", "solve")


class Ledger:
    """Takes the messages of a `Run`. It believes no order without timing it, and no bound that an order refutes."""

    def __init__(self, normalised: Normalised, options: Options, began: float, **stats: Any) -> None:
        self.normalised, self.options, self.began = normalised, options, began
        self.warnings: list[str] = []
        self.is_compiling = False
        self._stats = stats
        self._best: tuple[Ints, int, str] | None = None  # one value, so that Ctrl-C cannot leave it half set
        self._least_cost: float = math.inf  # on the problem that the solver has, which may be a relaxation
        self._simple_bound = simple_bound(normalised.exact)
        self._claims: dict[str, float] = {}
        self._conflict: tuple[int, ...] | None = None
        self._seconds = dict.fromkeys(PHASES, 0.0)
        self._phase: tuple[str | None, float] = None, began

    @property
    def order(self) -> Ints | None:
        return self._best[0] if self._best else None

    @property
    def deadline(self) -> float:
        return self.began + self.options.time_limit + self._seconds["compile"]

    def receive(self, kind: str, *content: Any) -> None:
        match kind, content:
            case "order", (order, source):
                self._judge(order, source)
            case "bound", (bound, source):
                self._claims[source] = bound
            case "stats", (stats,):
                self._stats.update(stats)
            case "warning", (message,):
                self.warnings.append(message)
            case "log", (line,):
                solver_log.info("%s", line)
            case "conflict", (jobs,):
                self._conflict = tuple(jobs)
            case "phase", (name, now):
                self._enter_phase(name, now)
            case "compiling", ():
                self.is_compiling = True
            case "compiled", (seconds,):
                self.is_compiling = False
                self._seconds["compile"] += seconds
                self._phase = self._phase[0], self._phase[1] + seconds

    def progress(self) -> Progress:
        objective, bound = self._figures(self._bound()[0])
        return Progress(time.monotonic() - self.began, objective, bound, relative_gap(objective, bound))

    def result(self, stop_reason: StopReason) -> Result:
        """Draw the verdict. `stop_reason` stands only if the gap is still open."""
        normalised = self.normalised
        cost_bound, prover = self._bound()
        objective, bound = self._figures(cost_bound)
        gap = relative_gap(objective, bound)
        order = start_times = end_times = scores = source = None
        if self._best:
            jobs, cost, source = self._best
            starts, ends, scores = normalised.schedule(jobs)
            order, start_times, end_times = (tuple(values.tolist()) for values in (jobs, starts, ends))
            status = Status.OPTIMAL if normalised.proves(int(cost_bound), cost) else Status.FEASIBLE
            for liar in (name for name, claim in self._claims.items() if claim > self._least_cost):
                claim = "infeasibility" if self._claims[liar] == math.inf else "a bound"
                self.warnings.append(f"{liar} claimed {claim} that a known schedule refutes; the claim was dropped")
                stop_reason = StopReason.ERROR if stop_reason is StopReason.FINISHED else stop_reason
        else:
            status = Status.INFEASIBLE if cost_bound == math.inf else Status.UNKNOWN
        proved = status in (Status.OPTIMAL, Status.INFEASIBLE)
        if stop_reason not in (StopReason.INTERRUPTED, StopReason.ERROR):
            if proved:
                stop_reason = StopReason.FINISHED
            elif gap is not None and self.options.gap and gap <= self.options.gap:
                stop_reason = StopReason.GAP
            elif stop_reason is StopReason.GAP:  # by the solver's own measure, but not by ours
                stop_reason = StopReason.FINISHED
        now = time.monotonic()
        self._enter_phase(None, now)
        stats = Stats(
            solved_by=prover if proved else None,
            schedule_from=source,
            seconds=now - self.began,
            phases=dict(self._seconds),
            **self._stats,
        )
        conflict = self._conflict if status is Status.INFEASIBLE else None
        name = str(normalised.objective)
        return Result(
            status,
            stop_reason,
            start_times,
            order,
            objective,
            bound,
            gap,
            stats,
            name,
            conflict,
            normalised.instance,
            end_times,
            scores,
        )

    def _judge(self, order: Ints, source: str) -> None:
        exact, fitted = self.normalised.exact, self.normalised.problem
        cost = exact.evaluate(order)
        fitted_cost = cost if fitted is exact else fitted.evaluate(order)
        if fitted_cost is not None:
            self._least_cost = min(self._least_cost, fitted_cost)
        if cost is not None and (self._best is None or cost < self._best[1]):
            self._best = order, cost, source

    def _bound(self) -> tuple[float, str]:
        """Return the best bound on the exact problem that no known schedule refutes, and who proved it."""
        lift = self.normalised.fitted.lift
        credible = [
            (claim if claim == math.inf else lift(int(claim)), name)
            for name, claim in self._claims.items()
            if claim <= self._least_cost
        ]
        return max([*credible, (self._simple_bound, "presolve")], key=lambda pair: pair[0])

    def _figures(self, cost_bound: float) -> tuple[float | None, float | None]:
        if cost_bound == math.inf:
            return None, None
        bound = self.normalised.value_of(int(cost_bound))
        if self._best is None:
            return None, bound
        objective = self.normalised.value_of(self._best[1])
        return objective, min(bound, objective)

    def _enter_phase(self, name: str | None, now: float) -> None:
        current, since = self._phase
        if current is not None:
            self._seconds[current] = self._seconds.get(current, 0.0) + max(0.0, now - since)
        self._phase = name, now

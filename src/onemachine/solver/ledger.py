"""The caller's record of a run: verified schedules, claimed bounds, and the verdict drawn from them."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.normalise import Normalised
from onemachine.solver.claims import Claims
from onemachine.solver.options import Options
from onemachine.solver.result import Progress, Result, Stats, Status, StopReason, relative_gap
from onemachine.solver.run import solver_log

PHASES = ("compile", "presolve", "build", "solve")


class _Stage(NamedTuple):
    claims: Claims
    kept: tuple[int, ...] = ()  # the earlier goals' costs, which the claims take as limits


class Ledger:
    """Takes the messages of a `Run`. It believes no order without timing it, and no bound that an order refutes."""

    def __init__(
        self, normalised: Normalised, options: Options, began: float, *, is_unrounded: bool = False, **stats: Any
    ) -> None:
        self.options, self.began, self._is_unrounded = options, began, is_unrounded
        self.normalised = self._as_handed_over(normalised)
        self.goals = (self.normalised, *normalised.later)
        self.warnings: list[str] = []
        self.is_compiling = False
        self.seconds_to_verify = 0.0  # what the last order took
        self._stats = stats
        self.best: tuple[Ints, tuple[int, ...], str] | None = None  # one value, so Ctrl-C cannot leave it half set
        self._stages = [_Stage(Claims(self.normalised))]  # by rank, up to the one in progress
        self._reserved = 0.0  # seconds, for the later goals
        self._conflict: tuple[int, ...] | None = None
        self._seconds = dict.fromkeys(PHASES, 0.0)
        self._phase: tuple[str | None, float] = None, began

    @property
    def order(self) -> Ints | None:
        return self.best[0] if self.best else None

    @property
    def stage(self) -> Normalised:
        """What the solver is working on."""
        return self._stages[-1].claims.normalised

    @property
    def final_deadline(self) -> float:
        return self.began + self.options.time_limit + self._seconds["compile"]

    @property
    def deadline(self) -> float:
        """That of the stage in progress."""
        return self.final_deadline - self._reserved

    def begin_stage(self, rank: int, share: float) -> None:
        """Turn to a goal of the ranking, with a share of the time left. A later goal starts from the best order."""
        seconds_left = max(0.0, self.final_deadline - time.monotonic())
        self._reserved = (1 - share) * seconds_left if seconds_left < math.inf else 0.0
        del self._stages[max(1, rank) :]
        if rank:
            assert self.best is not None
            order, costs, _ = self.best
            are_least = all(self.is_proved(earlier, exactly=True) for earlier in range(rank))
            stage = self.goals[rank].after(self.goals[:rank], costs[: rank + 1], are_least=are_least)
            claims = Claims(self._as_handed_over(stage))
            claims.witness(order)
            self._stages.append(_Stage(claims, costs[:rank]))

    def is_proved(self, rank: int, *, exactly: bool = False) -> bool:
        """Whether no order that is as good as the best on the earlier goals beats it on this one."""
        if self.best is None or rank >= len(self._stages):
            return False
        goal, costs, (claims, kept) = self.goals[rank], self.best[1], self._stages[rank]
        if any(cost > limit for cost, limit in zip(costs, kept, strict=False)):
            return False
        stage = claims.normalised
        bound = int(claims.bound()[0]) - int((goal.constant - stage.constant) / goal.unit)
        if exactly or stage.fitted.is_exact:
            return bound >= costs[rank]
        return goal.nearly_proves(bound, costs[rank])

    def receive(self, kind: str, *content: Any) -> None:
        match kind, content:
            case "order", (order, source):
                since = time.monotonic()
                self._verify(order, source)
                self.seconds_to_verify = time.monotonic() - since
            case "bound", (bound, source):
                by_source = self._stages[-1].claims.by_source
                by_source[source] = max(bound, by_source.get(source, bound))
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
        objective, bound = self.figures(self.bound()[0])
        return Progress(time.monotonic() - self.began, objective, bound, relative_gap(objective, bound))

    def result(self, stop_reason: StopReason) -> Result:
        """Draw the verdict. `stop_reason` stands only if the gap is still open."""
        normalised = self.normalised
        cost_bound, prover = self.bound()
        objective, bound = self.figures(cost_bound)
        gap = relative_gap(objective, bound)
        order = start_times = end_times = scores = source = None
        if self.best:
            jobs, _, source = self.best
            starts, ends, scores = normalised.schedule(jobs)
            order, start_times, end_times = (tuple(values.tolist()) for values in (jobs, starts, ends))
            status = Status.OPTIMAL if all(map(self.is_proved, range(len(self.goals)))) else Status.FEASIBLE
            for refutation in (message for stage in self._stages for message in stage.claims.refutations()):
                self.warnings.append(refutation)
                stop_reason = StopReason.ERROR if stop_reason is StopReason.FINISHED else stop_reason
        else:
            status = Status.INFEASIBLE if cost_bound == math.inf else Status.UNKNOWN
        proved = status in (Status.OPTIMAL, Status.INFEASIBLE)
        is_ranking_cut_short = len(self.goals) > 1 and stop_reason in (StopReason.TIME_LIMIT, StopReason.MEMORY_LIMIT)
        if stop_reason not in (StopReason.INTERRUPTED, StopReason.ERROR):
            if proved:
                stop_reason = StopReason.FINISHED
            elif gap is not None and self.options.gap and gap <= self.options.gap and not is_ranking_cut_short:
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
        name = str(self.options.objective)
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

    def _verify(self, order: Ints, source: str) -> None:
        cost = self._stages[0].claims.witness(order)
        for stage in self._stages[1:]:
            stage.claims.witness(order)
        if cost is not None:
            costs = (cost, *(goal.exact.cost_of(order) for goal in self.goals[1:]))
            if self.best is None or costs < self.best[1]:
                self.best = order, costs, source

    def bound(self) -> tuple[float, str]:
        return self._stages[0].claims.bound()

    def _as_handed_over(self, normalised: Normalised) -> Normalised:
        return normalised.unrounded() if self._is_unrounded else normalised

    def figures(self, cost_bound: float) -> tuple[float | None, float | None]:
        if cost_bound == math.inf:
            return None, None
        bound = self.normalised.value_of(int(cost_bound))
        if self.best is None:
            return None, bound
        objective = self.normalised.value_of(self.best[1][0])
        return objective, min(bound, objective)

    def _enter_phase(self, name: str | None, now: float) -> None:
        current, since = self._phase
        if current is not None:
            self._seconds[current] = self._seconds.get(current, 0.0) + max(0.0, now - since)
        self._phase = name, now

"""A ranking under the user's constraints, as a series of weighted sums.

The first goal, with the user's added cost, keeps the weight 1. Each turn adds the next goal with a small weight, and
its schedule is taken only if the ranking prefers it. No proof rests on the weights being small enough: if a schedule
meets the bound on a sum, none that is as good on the earlier goals is better on the last. Weights that are too large
only let a turn trade an earlier goal away, and it is then repeated with smaller ones.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import wraps
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from onemachine.problem.goals import goal_from, objectives_in
from onemachine.problem.instance import Instance
from onemachine.problem.normalised.normalise import Normalised, normalise
from onemachine.problem.objectives import Cost
from onemachine.solver.errors import Interrupted, OptionError
from onemachine.solver.options import Options
from onemachine.solver.result import Progress, Result, Status, StopReason, relative_gap
from onemachine.solver.set_times import SolveOrdinary
from onemachine.solver.stages import BY_GRAVITY, SHARE

LEAST_STEP = 1e-3  # of a goal's cost: the next goal in all weighs no less, or tolerances would swallow it
MOST_TURNS = 4  # for one goal
NOISE = 1e-7  # of a goal's least charge
# What the proof of a sum may be off by, beyond a hundredth of its least charge:
BLUR_OF_COST, BLUR_OF_COST_THROUGH_PYOMO, BLUR_OF_GREATEST_CHARGE = 1e-9, 1e-6, 1e-12
MOST_BLUR_OF_COST, MOST_BLUR_OF_UNIT = 1e-5, 1e-2  # and what either comes to for the last goal, if it is to be proved


def solve_ranking(instance: Instance, options: Options, began: float, solve_ordinary: SolveOrdinary) -> Result:
    """`solve_ordinary` is given one objective or a weighted sum."""
    turns = _Turns(instance, options, began, solve_ordinary)
    try:
        turns.take_all()
    except KeyboardInterrupt:
        if not turns.results:
            raise
        raise Interrupted(turns.result(StopReason.INTERRUPTED)) from None
    result = turns.result(min(turns.reasons, key=BY_GRAVITY.index))
    if options.on_progress is not None and result.stop_reason is not StopReason.INTERRUPTED:
        options.on_progress(Progress(result.stats.seconds, result.objective, result.bound, result.gap))
    return result


class _Scale(NamedTuple):
    """The sizes of a goal, in the user's units. A charge is for one job, late by the length of the shortest."""

    constant: float
    unit: float
    least_charge: float
    greatest_charge: float

    @classmethod
    def of(cls, goal: Normalised) -> _Scale:
        problem = goal.exact
        is_weighted = problem.cost not in (Cost.LATENESS, Cost.CHANGEOVERS)
        weights = (is_weighted and list(filter(None, problem.weight.tolist()))) or [1]
        ticks = 1 if problem.cost is Cost.LATE_JOBS else min(filter(None, problem.duration.tolist()), default=1)
        charge = goal.unit * ticks
        return cls(*map(float, (goal.constant, goal.unit, charge * min(weights), charge * max(weights))))

    def cost(self, value: float) -> float:
        return max(abs(value - self.constant), self.least_charge)

    def noise(self, value: float) -> float:
        return NOISE * self.least_charge + 4 * math.ulp(value)


class _Turns:
    def __init__(self, instance: Instance, options: Options, began: float, solve_ordinary: SolveOrdinary) -> None:
        assert options.constraints is not None
        self._instance, self._began, self._solve = instance, began, solve_ordinary
        self._options = replace(options, constraints=_only_adding(options.constraints))
        self._goals, first = objectives_in(options.objective), normalise(instance, options.objective)
        self._scales = [_Scale.of(goal) for goal in (first, *first.later)]
        self._best: Result | None = None
        self._values: list[float] = []  # the best schedule's, the first with the added cost
        self._bounds: dict[int, tuple[list[float], float]] = {}  # by rank: the weights of a sum, and a bound on it
        self.results: list[Result] = []
        self.reasons: list[StopReason] = []

    def take_all(self) -> None:
        weights = [1.0]
        self._take(weights, SHARE)
        if self._best is None and self.reasons == [StopReason.TIME_LIMIT]:
            self._take(weights, 1.0)
        for rank in range(1, len(self._goals) if self._best else 0):
            earlier, scale = self._scales[rank - 1], self._scales[rank]
            step = max(earlier.unit, LEAST_STEP * earlier.cost(self._values[rank - 1]))
            weights = [*weights, _one_digit(weights[-1] * step / scale.cost(self._values[rank]))]
            for _ in range(MOST_TURNS):
                values = self._take(weights, SHARE if rank < len(self._goals) - 1 else 1.0)
                if not values or (lighter := self._against_trading(weights, values)) == weights:
                    break
                weights = lighter

    def result(self, reason: StopReason) -> Result:
        result = self._best or self.results[-1]
        phases = {name: sum(each.stats.phases.get(name, 0) for each in self.results) for name in result.stats.phases}
        stats = replace(result.stats, seconds=time.monotonic() - self._began, phases=phases)
        if self._best:
            is_proved = all(map(self._is_proved, range(len(self._goals))))
            _, objective, bound, gap = astuple(self._progress())
            status = Status.OPTIMAL if is_proved else Status.FEASIBLE
            result = replace(result, status=status, objective=objective, bound=bound, gap=gap)
            stats = replace(stats, solved_by=self.results[0].stats.solved_by if is_proved else None)
        if result.status in (Status.OPTIMAL, Status.INFEASIBLE) and reason not in (
            StopReason.INTERRUPTED,
            StopReason.ERROR,
        ):
            reason = StopReason.FINISHED
        return replace(result, stop_reason=reason, stats=stats, objective_name=str(self._options.objective))

    def _take(self, weights: list[float], share: float) -> list[float] | None:
        """Solve for this sum, unless the run is over. Return the values of the schedule found."""
        options, now = self._options, time.monotonic()
        compiling = sum(each.stats.phases["compile"] for each in self.results)  # which no time limit counts
        seconds_left = max(0.0, self._began + options.time_limit + compiling - now)
        if self.results and (not seconds_left or StopReason.INTERRUPTED in self.reasons):
            self.reasons.append(StopReason.TIME_LIMIT)
            return None
        goal = goal_from(dict(zip(self._goals, weights, strict=False)))
        options = replace(options, objective=goal, time_limit=share * seconds_left)
        if self._best:
            gap = self._gap(weights) if options.gap else 0.0
            options = replace(options, initial_order=self._best.order, horizon=self._best.horizon, gap=gap)
        if options.on_progress is not None:
            options = replace(options, on_progress=self._report)
        try:
            return self._record(self._solve(self._instance, options, now), weights)
        except Interrupted as stop:
            self._record(stop.result, weights)
            raise

    def _record(self, result: Result, weights: list[float]) -> list[float] | None:
        self.results.append(result)
        self.reasons.append(result.stop_reason)
        if result.bound is not None:
            self._bounds[len(weights) - 1] = weights, result.bound
        if result.objective is None or result.scores is None:
            return None
        values = [result.scores[goal] for goal in self._goals]
        values[0] = self._first_value(result.objective - _weighed(weights[1:], values[1:]), values[0], result.objective)
        rank = self._first_difference(values) if self._best else None
        if self._best is None or (rank is not None and values[rank] < self._values[rank]):
            self._best, self._values = result, values
        return values

    def _first_value(self, value: float, score: float, objective: float) -> float:
        """Undo the rounding that taking the later goals off the objective has left."""
        for plain in (score, *self._values[:1], round(value), round(value, 6)):
            if abs(plain - value) <= 4 * math.ulp(max(abs(objective), abs(objective - value))):
                return plain
        return value

    def _first_difference(self, values: list[float]) -> int | None:
        pairs = enumerate(zip(values, self._values, self._scales, strict=True))
        return next((rank for rank, (value, best, scale) in pairs if abs(value - best) > scale.noise(best)), None)

    def _against_trading(self, weights: list[float], values: list[float]) -> list[float]:
        """Return weights under which a schedule with these values does not beat the best."""
        rank = self._first_difference(values)
        if rank is None or rank >= len(weights) - 1:
            return weights
        loss = weights[rank] * (values[rank] - self._values[rank])
        gain = loss + _weighed(weights, self._values) - _weighed(weights, values)
        if not 0 < loss < gain:
            return weights
        return [*weights[: rank + 1], *(_one_digit(weight * loss / gain / 10) for weight in weights[rank + 1 :])]

    def _is_proved(self, rank: int) -> bool:
        if rank not in self._bounds:
            return False
        (weights, bound), scale, value = self._bounds[rank], self._scales[rank], self._values[rank]
        digits = 8 * math.ulp(_weighed(weights, list(map(abs, self._values))))
        if _weighed(weights, self._values) > bound + weights[rank] * scale.noise(value) + digits:
            return False
        # Some solvers that Pyomo reaches never close a gap fully.
        share = BLUR_OF_COST_THROUGH_PYOMO if self.results[0].stats.backend.startswith("pyomo") else BLUR_OF_COST
        pairs = zip(self._scales, self._values, strict=True)
        blurs = [share * each.cost(at) + BLUR_OF_GREATEST_CHARGE * each.greatest_charge for each, at in pairs]
        allowed = max(MOST_BLUR_OF_UNIT * scale.unit, MOST_BLUR_OF_COST * scale.cost(value))
        return rank == 0 or _weighed(weights, blurs) + digits <= weights[rank] * allowed

    def _gap(self, weights: list[float]) -> float:
        """Return the gap on the sum that leaves the last goal the one asked for, beside what the others have open."""
        rank = len(weights) - 1
        earlier, bound = self._bounds.get(rank - 1, ([], 0.0))
        still_open = max(0.0, _weighed(earlier, self._values) - bound)
        allowed = still_open + self._options.gap * weights[rank] * abs(self._values[rank])
        return min(self._options.gap, allowed / (abs(_weighed(weights, self._values)) or math.inf))

    def _report(self, progress: Progress) -> bool | None:
        assert self._options.on_progress is not None
        elapsed = time.monotonic() - self._began
        return self._options.on_progress(self._progress() if self._best else replace(progress, elapsed=elapsed))

    def _progress(self) -> Progress:
        objective = self._values[0]
        bound = objective if self._is_proved(0) else self._bounds[0][1] if 0 in self._bounds else None
        return Progress(time.monotonic() - self._began, objective, bound, relative_gap(objective, bound))


def _weighed(weights: Sequence[float], values: Sequence[float]) -> float:
    return math.fsum(weight * value for weight, value in zip(weights, values, strict=False))


def _one_digit(weight: float) -> float:
    """More digits would only widen the whole numbers that the sum becomes."""
    return float(f"{weight:.0e}")


def _only_adding(function: Callable[[Any], object]) -> Callable[[Any], object]:
    """`model.objective` is another sum in each turn, so a rule or a cost that depends on it would not stay the same."""

    @wraps(function, updated=())
    def constraints(model: Any) -> object:
        objective, ours, stand_in = model.objective, model.objective.expr, pyo.Var(name="objective")
        stand_in.construct()
        objective.expr = stand_in
        answer = function(model)
        rows = [row.expr for row in model.component_data_objects(pyo.Constraint, active=True)]
        rest = generate_standard_repn(objective.expr - stand_in).to_expression()
        is_read = any(variable is stand_in for each in (rest, *rows) for variable in identify_variables(each))
        if is_read or model.component("objective") is not objective or not objective.active:
            raise OptionError("under a ranking, model.objective may only be added to, by model.objective.expr += ...")
        objective.expr = ours + rest
        return answer

    return constraints

"""Verifying and scoring schedules that we did not make: someone's plan, or that of a rule of thumb."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from onemachine.io.plans import Plan
from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.goals import Goal, WeightedSum, objectives_in
from onemachine.problem.instance import Instance
from onemachine.problem.normalised.dispatch import MOST_JOBS_FOR_SEVERAL_RULES, dispatch
from onemachine.problem.normalised.normalise import as_number, exact_weights, normalise
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Objective
from onemachine.problem.set_times.remainder import Remainder
from onemachine.report.replay import Replay, rounding_in_files
from onemachine.report.violations import violations_of
from onemachine.report.wording import shown


class Verdict(NamedTuple):
    """What is wrong with a plan or, if nothing is, its order and objective."""

    violations: list[str]
    order: list[int] | None = None
    objective: float | None = None


def rules_of_thumb(instance: Instance, objective: Goal) -> dict[str, float | None]:
    """Return the objective under each rule that a planner might follow, or None where it misses a deadline."""
    rest = Remainder(instance, objectives_in(objective))
    normalised, jobs = normalise(rest.instance, objective), rest.instance
    rules: dict[str, Numbers] = {"the table's order": np.arange(len(jobs))}
    if jobs.due.count() or jobs.deadline.count():
        limits = (np.ma.filled(column.astype(float), math.inf) for column in (jobs.due, jobs.deadline))
        rules["earliest due date"] = np.minimum(*limits)
    if (np.diff(jobs.release) < 0).any():
        rules["first come, first served"] = jobs.release

    def value(priority: Numbers) -> float | None:
        orders = map(rest.around_fixed_jobs, _orders_by(priority, normalised.problem))
        feasible = (order for order in orders if normalised.exact.evaluate(order) is not None)
        return min(map(normalised.objective_of, feasible), default=None)

    return {rule: value(priority) for rule, priority in rules.items()}


def _orders_by(priority: Numbers, problem: Problem) -> Iterator[Ints]:
    """A planner may wait for the job whose turn it is, or pass over those that are not ready."""
    yield np.argsort(priority, kind="stable")
    if len(problem.precedences) or (problem.release.any() and len(problem) <= MOST_JOBS_FOR_SEVERAL_RULES):
        yield dispatch(problem, priority)


def saving(baseline: float, objective: float) -> str:
    share = f" ({(baseline - objective) / baseline:.1%})" if baseline > 0 and objective >= 0 else ""
    return shown(baseline - objective) + share


def verify(instance: Instance, plan: Plan, objective: Goal) -> Verdict:
    """Hold a plan against every constraint. A plan without times runs each job as early as it can."""
    index, counts = {name: job for job, name in enumerate(instance.names)}, Counter(plan.names)
    violations = [f"{name!r} is not one of the jobs" for name in counts if name not in index]
    violations += [f"{name!r} runs {count} times" for name, count in counts.items() if count > 1]
    violations += [f"{name!r} is missing" for name in index if name not in counts]
    if violations:
        return Verdict(violations)
    order = [index[name] for name in plan.names]
    rest = Remainder(instance, objectives_in(objective))
    normalise(rest.instance, objective)  # refuses an objective that does not apply
    times = plan.starts or plan.ends or rest.schedule(order).starts[order].tolist()
    replay = Replay(instance, order, times, rounding_in_files(instance), are_ends=bool(plan.ends and not plan.starts))
    if violations := list(violations_of(instance, order, replay, plan.ends)):
        return Verdict(violations)
    weights = exact_weights(objective) if isinstance(objective, WeightedSum) else [Fraction(1)]
    terms = zip(weights, objectives_in(objective), strict=False)  # of a ranking, the first entry alone
    value = sum((weight * _exact_value(rest, order, replay, each) for weight, each in terms), Fraction(0))
    return Verdict([], order, as_number(value))


def waits_needlessly(instance: Instance, order: list[int], starts: Sequence[float]) -> bool:
    replay = Replay(instance, order, starts, rounding_in_files(instance), are_ends=False)
    return any(slot.start != slot.earliest for slot in replay.slots)


def _exact_value(rest: Remainder, order: list[int], replay: Replay, objective: Objective) -> Fraction:
    instance = rest.whole
    if objective is Objective.CHANGEOVER_TIME or all(slot.start == slot.earliest for slot in replay.slots):
        return normalise(rest.instance, objective).exact_objective_of(rest.inward(order))
    # With idle time: costs depend on the ends alone, so score jobs of duration 0 that are released at those times.
    ends = [replay.time_of(slot.end) for slot in replay.slots]
    if objective is Objective.WEIGHTED_FLOW_TIME:
        ends = [replay.length_of(slot.end - ready) for slot, ready in zip(replay.slots, replay.release, strict=True)]
        objective = Objective.WEIGHTED_COMPLETION
    instants = Instance.from_arrays([0] * len(order), ends, instance.weight[order], instance.due[order])
    return normalise(instants, objective).exact_objective_of(np.array(sorted(range(len(ends)), key=ends.__getitem__)))

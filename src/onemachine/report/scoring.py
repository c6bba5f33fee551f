"""Verifying and scoring schedules that we did not make: someone's plan, or first come, first served."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from onemachine.io.job_table import origin_of
from onemachine.io.plans import Plan
from onemachine.problem.dispatch import first_come_first_served
from onemachine.problem.instance import Instance
from onemachine.problem.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.report.wording import shown


class Verdict(NamedTuple):
    """What is wrong with a plan or, if nothing is, its order and objective."""

    violations: list[str]
    order: list[int] | None = None
    objective: float | None = None


def first_come_objective(instance: Instance, objective: Objective) -> float | None:
    """Return the objective of running the jobs in order of release, or None if that misses a deadline."""
    normalised = normalise(instance, objective)
    order = first_come_first_served(normalised.problem)
    return None if normalised.exact.evaluate(order) is None else normalised.objective_of(order)


def saving(baseline: float, objective: float) -> str:
    share = f" ({(baseline - objective) / baseline:.1%})" if baseline > 0 and objective >= 0 else ""
    return shown(baseline - objective) + share


def verify(instance: Instance, plan: Plan, objective: Objective) -> Verdict:
    """Hold a plan against every constraint. A plan without times runs each job as early as it can."""
    index, counts = {name: job for job, name in enumerate(instance.names)}, Counter(plan.names)
    violations = [f"{name!r} is not one of the jobs" for name in counts if name not in index]
    violations += [f"{name!r} runs {count} times" for name, count in counts.items() if count > 1]
    violations += [f"{name!r} is missing" for name in index if name not in counts]
    if violations:
        return Verdict(violations)
    order = [index[name] for name in plan.names]
    starts = _starts(instance, plan, order, objective)
    slack = _slack(instance, starts)
    if violations := list(_violations(instance, plan, starts, order, slack)):
        return Verdict(violations)

    # Idle time that the plan chose acts as a later release. The core then scores the order exactly.
    held, free = instance.release.tolist(), -math.inf
    for job, start, duration in zip(order, starts, instance.duration[order].tolist(), strict=True):
        held[job] = start if start > max(free, held[job]) + slack else held[job]
        free = start + duration
    delayed = Instance.from_arrays(instance.duration, held, instance.weight, instance.due)
    value = normalise(delayed, objective).objective_of(np.array(order))
    if objective is Objective.WEIGHTED_FLOW_TIME:
        value += math.fsum((delayed.release - instance.release).astype(float) * instance.weight) or 0
    return Verdict([], order, value)


def _starts(instance: Instance, plan: Plan, order: list[int], objective: Objective) -> list[float]:
    if plan.starts is not None:
        return plan.starts
    if plan.ends is not None:
        return [end - duration for end, duration in zip(plan.ends, instance.duration[order].tolist(), strict=True)]
    return list(normalise(instance, objective).start_times(np.array(order))[order].tolist())


def _slack(instance: Instance, starts: list[float]) -> float:
    """Allow for the digits that a file drops: a workbook holds 15, and dates to the millisecond."""
    clock = origin_of(instance).clock
    floats = [abs(start) for start in starts if isinstance(start, float)]
    if instance.duration.dtype.kind == "f":
        floats.append(max(map(abs, starts)) + float(instance.duration.max()))
    rounding = clock.length_of(timedelta(milliseconds=2)) if clock.start else 0
    return max(rounding, 1e-14 * max(floats), 1e-6 * float(instance.duration.min())) if floats else 0


def _violations(instance: Instance, plan: Plan, starts: list[float], order: list[int], slack: float) -> Iterator[str]:
    clock, jobs = origin_of(instance).clock, [instance.jobs[job] for job in order]
    ends = [start + job.duration for start, job in zip(starts, jobs, strict=True)]
    place = {job.name: position for position, job in enumerate(jobs)}

    def at(time: float) -> str:
        try:
            return shown(clock.date_of(time) if clock.start else time)
        except OverflowError:
            return shown(time)

    for position, (job, start, end) in enumerate(zip(jobs, starts, ends, strict=True)):
        if start < job.release - slack:
            yield f"{job.name!r} starts at {at(start)}, before its release at {at(job.release)}"
        if plan.ends is not None and abs(plan.ends[position] - end) > slack:
            yield f"{job.name!r} is said to end at {at(plan.ends[position])}, but its duration takes it to {at(end)}"
        if job.deadline is not None and end > job.deadline + slack:
            yield f"{job.name!r} ends at {at(end)}, after its deadline at {at(job.deadline)}"
        yield from (
            f"{job.name!r} runs before its predecessor {name!r}" for name in job.after if place[name] > position
        )
    running = 0
    for previous, position in pairwise(range(len(jobs))):
        running = max(running, previous, key=ends.__getitem__)
        if starts[position] < ends[running] - slack:
            overlap = f"overlaps {jobs[running].name!r}, which ends at {at(ends[running])}"
            yield f"{jobs[position].name!r} starts at {at(starts[position])} and {overlap}"

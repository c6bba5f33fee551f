"""`why_late`: whether a late job could be on time, and at what price."""

from __future__ import annotations

from bisect import bisect_left
from typing import Any

import numpy as np

from onemachine.planning.explanation import Explanation, late_jobs
from onemachine.problem.arrays import Ints
from onemachine.problem.errors import InputError, unknown_name
from onemachine.problem.instance import Instance, copy_with, given_values
from onemachine.problem.normalised.relaxations import least_lead_in
from onemachine.problem.set_times.remainder import Remainder
from onemachine.problem.ticks.timing import NOTHING_MOUNTED
from onemachine.solver.driver import merged_options, solve
from onemachine.solver.errors import Interrupted
from onemachine.solver.result import Result, Status

ROUNDING = 1e-12  # shortest paths are summed in floats


def why_late(plan: Result, job: str, **options: Any) -> Explanation:
    """Say whether the job with this name could meet its due date, what that costs, and which jobs are then late.

    It solves once more, with the due date as a deadline, under the plan's objective. Kept jobs and fixed starts stay.
    `options` are the other keywords of `solve`. A plan that was made under `constraints` needs the same ones, and the
    horizon is at least the plan's. On Ctrl-C, the explanation holds what is known by then.
    """
    if not isinstance(plan, Result) or plan.instance is None:
        raise InputError(f"why_late takes the Result of solve() or read_result(), not {type(plan).__name__}")
    if fixed := options.keys() & {"objective", "initial_order"}:
        raise InputError(f"why_late takes the {min(fixed)} from the plan")
    if plan.horizon is not None:
        if options.get("constraints") is None:
            raise InputError("this plan was made under constraints; give why_late the same ones")
        asked = merged_options({"horizon": options.get("horizon")}, options.get("config")).horizon
        options["horizon"] = plan.horizon if asked is None else max(asked, plan.horizon)
    instance, name = plan.instance, str(job)
    index = index_of(instance, name)
    if plan.order is None or plan.end_times is None or plan.scores is None:
        why = f"its status is {plan.status}" if plan.order is None else "its times were edited"
        raise InputError(f"this result holds no schedule to explain: {why}")
    if name not in late_jobs(plan):
        return Explanation(plan, name, possible=True, alternative=plan)
    rest = Remainder(instance)
    if index in rest.kept or instance.jobs[index].fixed_start is not None:
        return Explanation(plan, name, possible=False, earliest_end=plan.end_times[index])

    deadlines = given_values(instance, "deadline")
    deadlines[index] = instance.jobs[index].due  # a deadline that the plan meets is later than that
    rest = Remainder(copy_with(instance, deadline=deadlines))
    place = int(np.searchsorted(rest.jobs, index))
    if (soonest := _soonest_end(rest, place)) > rest.problem.deadline[place]:
        return Explanation(plan, name, possible=False, earliest_end=rest.times_at([soonest])[0])
    order = _moved_up(rest, rest.inward(plan.order), place)
    warm_start = rest.outward(order) if rest.allows(order) else None
    try:
        hurried = solve(rest.whole, objective=plan.objective_name, initial_order=warm_start, **options)
    except Interrupted as interruption:
        hurried = interruption.result
    possible = None if hurried.status is Status.UNKNOWN else hurried.order is not None
    return Explanation(plan, name, possible, hurried)


def index_of(instance: Instance, name: str) -> int:
    """Raise `InputError` unless a job with a due date has this name."""
    if name not in instance.names:
        raise InputError(unknown_name("job", name, instance.names))
    index = instance.names.index(name)
    if instance.jobs[index].due is None:
        raise InputError(f"job {name!r} has no due date, so it is never late")
    return index


def _soonest_end(rest: Remainder, job: int) -> int:
    """Return a tick before which the job ends in no order.

    Before it starts, the machine has worked for at least the shortest way to its family, through any other jobs. If
    changeovers wait for the release, the shortest one that leads to it follows that too. The timing rule is monotone.
    """
    problem, machine = rest.problem, rest.problem.machine
    family, release, others = problem.family[job], int(problem.release[job]), np.arange(len(problem)) != job
    lead_in = least_lead_in(machine.changeover, NOTHING_MOUNTED, problem.family[others], problem.duration[others])
    free = machine.work(0, int(lead_in[family] * (1 - ROUNDING * (lead_in[family] >= 2**53))))[1]
    last_changeover = machine.changeover[np.append(problem.family[others], NOTHING_MOUNTED), family].min()
    ready = release if machine.before_release else machine.work(release, int(last_changeover))[1]
    return machine.step(max(free, ready), 0, release, int(problem.duration[job]))[1]


def _moved_up(rest: Remainder, order: Ints, job: int) -> Ints:
    """Return the order with the job and its predecessors moved forward, about as little as gets it on time."""
    problem, needed = rest.problem, np.arange(len(order)) == job
    earlier, later = problem.precedences.T
    while not needed[missing := earlier[needed[later]]].all():
        needed[missing] = True

    def moved_to(place: int) -> Ints:
        tail = order[place:]
        return rest.around_fixed_jobs(np.concatenate([order[:place], tail[needed[tail]], tail[~needed[tail]]]))

    def is_late(place: int) -> bool:
        return bool(problem.completions(moved_to(place))[job] > problem.deadline[job])

    return moved_to(max(0, bisect_left(range(len(order)), True, key=is_late) - 1))

"""`replan`: keep what an earlier plan has begun, and plan the rest anew."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from onemachine.io.context import Reading
from onemachine.io.job_table import origin_of
from onemachine.io.moments import time_given
from onemachine.io.plans import Plan, read_plan
from onemachine.problem.changeovers import Family
from onemachine.problem.errors import InputError, OneMachineWarning
from onemachine.problem.goals import Goal
from onemachine.problem.instance import Instance
from onemachine.problem.past import KeptJob, Past, WaitingJob
from onemachine.problem.remainder import Remainder, table_after_past
from onemachine.report.replay import Replay, rounding_in_files
from onemachine.report.wording import counted, listed
from onemachine.solver.driver import merged_options, solve
from onemachine.solver.result import Result

MOST_DOUBTS_SHOWN = 10


def replan(instance: Instance, keep: Any, until: float | str | date, **options: Any) -> Result:
    """Plan `instance`, in which the jobs that the plan `keep` started before `until` keep their times.

    The others, new ones included, are planned from then, or from the end of the job that is running then, with the last
    family mounted. The objective counts all jobs. The old order stays unless another is strictly better.

    Parameters
    ----------
    keep
        A `Result`, a file that `write` made of one, or a table or frame of job names with their starts or ends.
    until
        A date, as text or an object, or a number on the instance's clock.
    options
        The keywords of `solve`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"replan takes an Instance, not {type(instance).__name__}; use read() for a file or a frame")
    goal = merged_options({"objective": options.get("objective")}, options.get("config")).objective
    start = origin_of(instance).clock.start
    reading = Reading(timezone=start.tzinfo if start else None)
    return solve(keeping(instance, keep, until, goal, reading), **options)


def keeping(instance: Instance, source: Any, until: float | str | date, goal: Goal, reading: Reading) -> Instance:
    """Return the instance with the plan in `source` as its past, which `solve` then keeps."""
    instance = instance._with(_past=None)
    time = time_given("--until", until, origin_of(instance).clock, reading.dates)
    plan = read_plan(source, instance, reading, in_full=True)
    if repeated := [name for name, count in Counter(plan.names).items() if count > 1]:
        raise InputError(f"the plan to keep runs these jobs more than once: {listed(repeated)}")
    _warn(list(_forgotten_flags(instance, plan, goal)))
    known = set(instance.names)
    gone = tuple(name for name in plan.names if name not in known)
    if len(gone) == len(plan.names):
        _warn([f"none of its jobs is in the table, so none is kept: {listed(gone, 5)}"])
    timed = list(_timed(instance, plan, time))
    past = Past(
        time,
        kept=tuple(job for job in timed if job.start < time),
        waiting=tuple(WaitingJob(name, start) for name, start, _ in timed if start >= time),
        gone=gone,
    )
    instance = instance._with(_past=replace(past, mounted=_family_left_mounted(instance, plan, past)))
    _warn(list(_rules_broken(instance, past)))
    return instance


def _forgotten_flags(instance: Instance, plan: Plan, goal: Goal) -> Iterator[str]:
    """No setting is taken from the plan, so point out those that this run lacks."""
    if plan.objective not in (None, str(goal)):
        yield f"it minimised {plan.objective}, and this run minimises {goal}; see --objective"
    if (earlier := plan.instance) is None:
        return
    if earlier.changeovers and not instance.changeovers:
        yield "it had changeovers, and this run has none; see --changeovers"
    if not (hours := earlier.calendar):
        return
    if hours.shifts and not (instance.calendar and instance.calendar.shifts):
        yield "it had shifts, and this run has none; see --shifts"
    if not hours.resumable and instance.calendar and instance.calendar.resumable:
        yield "its jobs ran whole, and in this run they may pause; see --whole-jobs"


def _timed(instance: Instance, plan: Plan, until: float) -> Iterator[KeptJob]:
    """Yield the plan's jobs that are still in the table, each with its start and, if that is before `until`, its end.

    Today's duration and calendar give the end, so that a planner can report a job that overruns. Where they contradict
    the plan's other times, the plan is the record of what happened.
    """
    index = {name: job for job, name in enumerate(instance.names)}
    rows = [row for row, name in enumerate(plan.names) if name in index]
    if not rows:
        return
    order = [index[plan.names[row]] for row in rows]
    if given := plan.starts or plan.ends:
        times = [given[row] for row in rows]
    else:  # a bare order runs without needless waiting, and new jobs after it
        new = sorted(set(range(len(instance))) - set(order))
        times = Remainder(instance).schedule([*order, *new]).starts[order].tolist()
    replay = Replay(instance, order, times, rounding_in_files(instance), are_ends=bool(given and not plan.starts))
    at, doubts = instance._time_text, []
    starts = [replay.time_of(slot.planned) for slot in replay.slots]
    for row, slot, start, following in zip(rows, replay.slots, starts, [*starts[1:], until], strict=True):
        name, end = plan.names[row], replay.time_of(slot.end)
        if start < until:
            stated = replay.time_of(replay.tick_of(plan.ends[row])) if plan.ends else end
            is_open = slot.start == slot.planned and (slot.planned >= 0 or instance.calendar is None)
            is_open &= replay.closes_for_good is None or slot.end <= replay.closes_for_good
            if following < min(end, until):
                doubts.append(f"{name!r} would now last until {at(end)}, but the next job began at {at(following)}")
                end = max(start, min(stated, following))
            elif not is_open:
                end = max(start, min(stated, following) if following < until else stated)
            elif abs(replay.tick_of(stated) - slot.end) > replay.slack:
                doubts.append(f"{name!r} keeps its start, but now ends at {at(end)}, not at {at(stated)}")
        yield KeptJob(name, start, end)
    _warn(doubts)


def _family_left_mounted(instance: Instance, plan: Plan, past: Past) -> Family | None:
    """Return the family of the last job begun, if that job has left the table."""
    begun = [row for row, start in enumerate(plan.starts or ()) if start < past.until]
    if instance.changeovers is None or not begun or (name := plan.names[begun[-1]]) not in past.gone:
        return None
    label = name if set(instance.family) == {None} else plan.families and plan.families[begun[-1]]
    for family in _spellings(instance, label) if label not in (None, "", []) else ():
        try:
            table_after_past(instance._with(_past=replace(past, mounted=family)))
        except InputError:
            continue
        return family
    instead = f"that of {past.kept[-1].name!r} counts as mounted" if past.kept else "say what is mounted with --mounted"
    _warn([f"{name!r} was the last job begun, but left the table, and its family is not known; {instead}"])
    return None


def _spellings(instance: Instance, label: Any) -> list[Family]:
    """A table may spell a family in any letter case."""
    times = instance.changeovers and instance.changeovers.times
    listed_families = [family for pair in times for family in pair] if isinstance(times, dict) else []
    known = dict.fromkeys([*instance.family, *listed_families])
    return [*(each for each in known if each is not None and str(each).casefold() == str(label).casefold()), label]


def _rules_broken(instance: Instance, past: Past) -> Iterator[str]:
    """What has happened cannot be undone, so it makes no instance infeasible."""
    jobs, at = {job.name: job for job in instance}, instance._time_text
    slack, begun = rounding_in_files(instance), set()
    for name, start, end in past.kept:
        job = jobs[name]
        if job.deadline is not None and end > job.deadline + slack:
            yield f"{name!r} is kept, though it ends at {at(end)}, after its deadline at {at(job.deadline)}"
        if job.fixed_start is not None and abs(start - job.fixed_start) > slack:
            yield f"{name!r} is kept at {at(start)}, though its fixed start is {at(job.fixed_start)}"
        if later := [other for other in job.after if other not in begun]:
            yield f"{name!r} is kept, though it began before its predecessor {later[0]!r}"
        begun.add(name)


def _warn(doubts: list[str]) -> None:
    more = len(doubts) - MOST_DOUBTS_SHOWN
    for doubt in [*doubts[:MOST_DOUBTS_SHOWN], *[f"and {counted(more, 'more job')} like these"] * (more > 0)]:
        warnings.warn(f"the plan to keep: {doubt}", OneMachineWarning, stacklevel=4)

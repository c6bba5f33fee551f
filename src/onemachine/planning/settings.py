"""Replanning takes no setting from the earlier plan. These point out the ones that seem forgotten or mistyped."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from onemachine.io.job_table import origin_of
from onemachine.io.plans import Plan
from onemachine.io.wall_clock import zone_name
from onemachine.planning.history import History
from onemachine.planning.matching import unchanged_jobs
from onemachine.problem.calendar import Calendar, ExactCalendar
from onemachine.problem.instance import Instance, time_text
from onemachine.problem.ticks.timeline import Timeline
from onemachine.report.closed_time import closed_between
from onemachine.report.replay import rounding_in_files
from onemachine.report.wording import shown_delay
from onemachine.solver.options import Options

FAR_FROM_THE_PLAN = timedelta(weeks=2)
HOLIDAYS_AHEAD = timedelta(weeks=26)  # every run lists them for longer than this after its last job


def mistyped_until(instance: Instance, plan: Plan, until: float) -> Iterator[str]:
    clock, at = origin_of(instance).clock, partial(time_text, instance)
    times = [*(plan.starts or ()), *(plan.ends or ())]
    if clock.start and times:
        for distance, where in (
            (min(times) - until, f"before it begins, at {at(min(times))}, so no job is kept"),
            (until - max(times), f"after it ends, at {at(max(times))}, so all its jobs count as done"),
        ):
            if distance > clock.length_of(FAR_FROM_THE_PLAN):
                yield f"--until {at(until)} is {shown_delay(distance, clock)} {where}; are its year and month right?"


def forgotten_flags(instance: Instance, plan: Plan, until: float, options: Options) -> Iterator[str]:
    if plan.objective not in (None, str(options.objective)):
        yield f"it minimised {plan.objective}, and this run minimises {options.objective}; see --objective"
    if plan.had_constraints and options.constraints is None:
        yield "it was made under constraints, and this run has none; see --constraints"
    if (earlier := plan.instance) is None:
        return
    then, now = origin_of(earlier).clock, origin_of(instance).clock
    if then.start and zone_name(now) and now.date_of(now.time_of(then.start)).utcoffset() != then.start.utcoffset():
        yield f"its dates are in {then.start.tzinfo}, and those of this run in {zone_name(now)}; see --timezone"
    if earlier.changeovers and not instance.changeovers:
        yield "it had changeovers, and this run has none; see --changeovers"
    if not (calendar := earlier.calendar):
        return
    if calendar.shifts and not (instance.calendar and instance.calendar.shifts):
        yield "it had shifts, and this run has none; see --shifts"
    if not calendar.resumable and instance.calendar and instance.calendar.resumable:
        yield "its jobs ran whole, and in this run they may pause; see --whole-jobs"
    if lost := _lost_closures(instance, earlier, calendar, until):
        start, end = (time_text(instance, time) for time in lost[0])
        more = f" and in {len(lost) - 1:,} more spells" * (len(lost) > 1)
        yield f"it was closed from {start} to {end}{more}, and this run works then; see --closed and --holidays"


def unexplained_delay(instance: Instance, plan: Plan, history: History) -> Iterator[str]:
    """A plan as a table holds no machine, but its times show where the machine did not work."""
    if plan.instance is None and origin_of(instance).clock.start and (delays := list(history.delays())):
        unchanged = unchanged_jobs(instance, plan)
        for name, end in [(name, end) for name, end in delays if name in unchanged][:1]:
            yield (
                f"{name!r} ends only at {time_text(instance, end)}, later than this run's machine explains; unless "
                "that was chosen, see --shifts, --closed, --holidays, --changeovers and --whole-jobs"
            )


def _lost_closures(instance: Instance, earlier: Instance, calendar: Calendar, until: float) -> list[list[float]]:
    """Return the closures of the earlier calendar in which today's machine works, after `until`."""
    then, now, slack = origin_of(earlier).clock, origin_of(instance).clock, rounding_in_files(instance)
    exact = ExactCalendar.of(calendar)
    closures = [[time / exact.denominator for time in closure] for closure in exact.breaks]
    if then != now:
        closures = [[now.time_of(then.date_of(time)) for time in closure] for closure in closures]
    closures = [closure for closure in closures if closure[1] > until + slack]
    if not closures or instance.calendar is None:
        return closures
    timeline = Timeline(instance, dues_on_grid=False)
    reach = max(until, float(timeline.clock.origin)) + float(timeline.horizon * timeline.clock.tick)
    reach += now.length_of(HOLIDAYS_AHEAD) if now.start else reach - until
    if (closed := closed_between(instance.calendar, until, reach)) is None:  # too many shifts to list
        closed = closed_between(Calendar(breaks=instance.calendar.breaks), until, reach)
    assert closed is not None
    closes, reopens = closed.T.tolist()

    def is_closed(start: float, end: float) -> bool:
        place = bisect_right(closes, max(start, until) + slack) - 1
        return place >= 0 and reopens[place] >= min(end, reach) - slack

    return [closure for closure in closures if closure[0] < reach and not is_closed(*closure)]

"""What a run found, in a few labelled lines that the terminal, the workbook and the page share."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from onemachine.io.job_table import origin_of
from onemachine.problem.calendar import ExactCalendar
from onemachine.problem.goals import goal_from, objectives_in
from onemachine.problem.instance import Instance
from onemachine.report.changes import changes
from onemachine.report.figures import lead_figures
from onemachine.report.goal_words import goal_lines, objective_words
from onemachine.report.schedule import Schedule
from onemachine.report.scoring import rules_of_thumb, saving
from onemachine.report.wording import aligned, counted, listed, shown, shown_time
from onemachine.solver.options import Options
from onemachine.solver.result import Result, Status, StopReason

IGNORES_DUE_DATES = " (this objective ignores due dates; weighted_tardiness heeds them)"
_STATUS = {
    Status.OPTIMAL: "proved",
    Status.FEASIBLE: "not proved optimal",
    Status.INFEASIBLE: "no order meets all deadlines",
    Status.UNKNOWN: "no schedule that meets all deadlines was found, nor ruled out",
}
_STOPPED = {
    StopReason.GAP: "stopped at the gap asked for",
    StopReason.TIME_LIMIT: "stopped at the time limit",
    StopReason.MEMORY_LIMIT: "stopped at the memory limit",
    StopReason.INTERRUPTED: "interrupted",
    StopReason.ERROR: "the solver failed",
}


def summary(result: Result) -> dict[str, str]:
    instance, stats = result.instance, result.stats
    closing = _closing_time(instance, result.conflict) if instance and result.order is None else None
    meaning, clash = _STATUS[result.status], "meet their deadlines together"
    if closing and instance:
        has_deadlines = instance.deadline[list(result.conflict or range(len(instance)))].count()
        demand = "meets all deadlines and " * bool(has_deadlines) + f"fits the calendar, which ends at {closing}"
        is_proved = result.status is Status.INFEASIBLE
        meaning = f"no order {demand}" if is_proved else f"no schedule that {demand}, was found or ruled out"
        clash = "all be done " + "by their deadlines and " * bool(has_deadlines) + "before the calendar ends"
    if instance and instance.fixed_start.count() and result.order is None:
        meaning = meaning.replace(" order ", " order keeps the fixed starts and ").replace(
            " that ", " that keeps the fixed starts and "
        )
        clash = f"keep their fixed starts and {clash}"
    if result.horizon is not None:
        meaning = _meaning_under_constraints(result, result.horizon)
    remarks = "; ".join(filter(None, [meaning, _STOPPED.get(result.stop_reason)]))
    schedule = Schedule(result) if instance and result.objective is not None else None
    lines = _planner_lines(result, schedule) if schedule else {}
    lines["Status"] = f"{result.status} ({remarks})"
    if result.conflict and instance:
        names = listed([instance.names[job] for job in result.conflict], 100)
        lines["Conflict"] = f"these jobs cannot {clash}: {names}"
    if result.conflicting_constraints:
        verdict = "these cannot all hold" if result.status is Status.INFEASIBLE else "the best attempt broke these"
        lines["Constraints"] = f"{verdict}: {listed(result.conflicting_constraints, 100)}"
    if result.objective is not None:
        lines |= goal_lines(result)
    if result.variables:
        values = sorted(result.variables.items(), key=lambda item: item[1] == 0)  # zeros say least
        lines["Variables"] = listed([f"{name} = {shown(value)}" for name, value in values], 8)
    if result.bound is not None:
        lines["Bound"] = shown(result.bound) + ("" if result.gap is None else f" (gap {percent(result.gap)})")
    if schedule and result.objective is not None and result.horizon is None:  # the baseline knows no constraints
        lines["Saving"] = _saving(result, schedule, result.objective)
    backend = " ".join(filter(None, [stats.backend, stats.version])) + f", form {stats.form}" * bool(stats.form)
    lines["Backend"] = backend + f" (chosen by auto: {stats.chosen_because})" * bool(stats.chosen_because)
    if stats.solved_by:
        lines["Gap closed by" if result.order else "Proved by"] = stats.solved_by
    return lines | {"Run took": f"{stats.seconds:.2f} s"}


def verdict_words(result: Result) -> str:
    verdict = result.status if result.status is Status.OPTIMAL or result.gap is None else f"gap {percent(result.gap)}"
    return f"{objective_words(result)}: {shown(result.objective)} ({verdict})"


def percent(gap: float) -> str:
    return f"{gap:.2%}" if gap >= 0.0001 else "below 0.01%" if gap else "0%"


def _meaning_under_constraints(result: Result, horizon: float) -> str:
    when = shown_time(horizon, origin_of(result.instance).clock) if result.instance else shown(horizon)
    within = f"keeps the constraints and ends by the horizon, {when}"
    return {
        Status.OPTIMAL: f"proved: no better schedule {within}",
        Status.FEASIBLE: f"not proved the best schedule that {within}",
        Status.INFEASIBLE: f"no schedule {within}",
        Status.UNKNOWN: f"no schedule that {within}, was found or ruled out",
    }[result.status]


def _closing_time(instance: Instance, jobs: Sequence[int] | None = None) -> str | None:
    """Return when the calendar ends, unless it never does, or the deadlines of all these jobs come no later."""
    if instance.calendar is None or (exact := ExactCalendar.of(instance.calendar)).end is None:
        return None
    end = exact.end / exact.denominator
    if np.ma.filled(instance.deadline[list(jobs or range(len(instance)))] <= end, False).all():
        return None
    return shown_time(end, origin_of(instance).clock)


def _planner_lines(result: Result, schedule: Schedule) -> dict[str, str]:
    lines = {label: figure.line for label, figure in lead_figures(schedule).items()}
    heeds_due_dates = any(objective.needs_due_dates for objective in objectives_in(goal_from(result.objective_name)))
    if schedule.tardiness.any() and not heeds_due_dates:
        lines["Late"] += IGNORES_DUE_DATES
    if schedule.instance.calendar is not None and schedule.pauses.any():
        paused = list(compress(schedule.names, schedule.pauses))
        lines["Paused"] = f"{counted(len(paused), 'job')}, while the machine is closed: {listed(paused, 8)}"
    return lines | dict(changes(schedule))


def _saving(result: Result, schedule: Schedule, value: float) -> str:
    rules = rules_of_thumb(schedule.instance, goal_from(result.objective_name))
    feasible = {rule: baseline for rule, baseline in rules.items() if baseline is not None}
    if not feasible:
        limits = ["a deadline"] * bool(schedule.deadline.count())
        limits += ["a fixed start"] * bool(schedule.instance.fixed_start.count())
        limits += ["the calendar's end"] * bool(_closing_time(schedule.instance))
        return f"{' and '.join(rules)} would miss {' or '.join(limits)}"
    rule, baseline = min(feasible.items(), key=lambda entry: entry[1])
    if baseline < value:
        return f"none: {rule} gives {shown(baseline)}"
    return f"{saving(baseline, value)} over {rule}, which gives {shown(baseline)}"


def text_report(result: Result) -> Iterator[str]:
    """Yield the lines of the schedule, if there is one, and then of the summary."""
    if result.order is not None:
        yield from aligned([[header, *map(shown, values)] for header, values in Schedule(result).overview().items()])
        yield ""
    lines = summary(result)
    if "Late" in lines and result.objective_name == Options.objective:  # the command has said so before it solved
        lines["Late"] = lines["Late"].removesuffix(IGNORES_DUE_DATES)
    yield from labelled(lines)


def labelled(lines: dict[str, str]) -> Iterator[str]:
    width = max(map(len, lines))
    return (f"{label:{width}}  {text}" for label, text in lines.items())

"""What a planner asks first: late jobs, time spent on changeovers, use of the machine, the finish."""

from typing import NamedTuple

import numpy as np

from onemachine.report.schedule import Schedule
from onemachine.report.wording import counted, listed, shown, shown_day, shown_delay, shown_length

MOST_NAMES = 8


class LeadFigure(NamedTuple):
    """`line` is for a summary. A page shows the `headline` large, and the `detail` below it."""

    line: str
    headline: str
    detail: str


def lead_figures(schedule: Schedule) -> dict[str, LeadFigure]:
    """Return those that apply, by label. None does to bare numbers on a plain machine without due dates."""
    instance, figures = schedule.instance, {}
    if schedule.due.count():
        figures["Late"] = _late(schedule)
    if instance.changeovers is not None:
        figures["Changeovers"] = _changeovers(schedule)
    if figures or schedule.clock.start or instance.calendar is not None:
        if schedule.open_time > 0:
            figures["Machine use"] = _use(schedule)
        figures["Finish"] = _finish(schedule)
    return figures


def _late(schedule: Schedule) -> LeadFigure:
    tardiness = schedule.tardiness
    worst_first = np.argsort(-tardiness, kind="stable")[: np.count_nonzero(tardiness)].tolist()
    share = f"{len(worst_first):,} of {counted(len(schedule), 'job')}"
    if not worst_first:
        return LeadFigure(share, share, "every due date is met")
    names = listed([schedule.names[place] for place in worst_first], MOST_NAMES)
    worst = shown_delay(tardiness.max().item(), schedule.clock)
    detail = f"{names}; {'the worst ' * (len(worst_first) > 1)}by {worst}"
    return LeadFigure(f"{share}: {detail}", share, detail)


def _changeovers(schedule: Schedule) -> LeadFigure:
    count = int(np.count_nonzero(schedule.changeover))
    time = shown_length(sum(schedule.changeover.tolist()), schedule.clock)
    headline = time if schedule.clock.unit else f"{time} units of time"
    return LeadFigure(f"{count:,}, which take {time} in all", headline, f"in {counted(count, 'changeover')}")


def _use(schedule: Schedule) -> LeadFigure:
    running = float(schedule.instance.duration.sum(dtype=float)) / schedule.open_time
    changing = sum(schedule.changeover.tolist()) / schedule.open_time
    rest = [f"{changing:.0%} changing over"] * bool(changing) + [f"{max(0, 1 - running - changing):.0%} idle"]
    detail = f"of {shown_length(schedule.open_time, schedule.clock)} of working time; {', '.join(rest)}"
    return LeadFigure(f"{running:.0%} {detail}", f"{running:.0%}", detail)


def _finish(schedule: Schedule) -> LeadFigure:
    first, last = schedule.moments(np.array([schedule.span[0], schedule.span[1]]))
    if not schedule.clock.start:
        finish = f"{shown(last)} {schedule.clock.unit or ''}".strip()
        return LeadFigure(finish, finish, f"work begins at {shown(first)}")
    headline = f"{shown_day(last, first.year)} {last:%H:%M}"
    return LeadFigure(f"{last:%a} {shown(last)}", headline, f"work begins {first:%a} {shown(first)}")

"""The Gantt chart: one row for each job, in running order."""

from __future__ import annotations

import math
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import dates
from matplotlib.collections import PolyCollection

from onemachine.problem.arrays import Floats
from onemachine.report.chart_kinds import MOST_NAMED_ROWS
from onemachine.report.closed_time import closed_between, working_pieces
from onemachine.report.fonts import text_style
from onemachine.report.schedule import Schedule
from onemachine.report.summary import verdict_words
from onemachine.report.wording import counted, printable, shortened, shown
from onemachine.solver.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 2_000  # already more than a picture has pixels
RUNNING, LATE, WAITING, INK = "#2166ac", "#d6542b", "#d5dde6", "#222222"
CHANGEOVER, CLOSED = "#e9b21c", "#f1ede4"


def draw_gantt(ax: Axes, result: Result, schedule: Schedule) -> None:
    step = math.ceil(len(schedule) / MOST_ROWS)
    rows = np.arange(0, len(schedule), step)
    closed: Floats | None = np.zeros((0, 2))
    if schedule.instance.calendar is not None:
        low, high = _shown_range(schedule)
        closed = closed_between(schedule.instance.calendar, low - (high - low) / 50, high + (high - low) / 50)
    _draw_bars(ax, schedule, rows, np.zeros((0, 2)) if closed is None else closed)
    _draw_marks(ax, schedule, rows)
    if closed is not None and len(closed):
        _draw_closed_time(ax, schedule, closed)
    _label_rows(ax, schedule, rows)
    _label_time(ax, schedule)
    jobs = counted(len(schedule), "job") + f" (1 in {step} drawn)" * (step > 1)
    jobs += " (too many breaks to draw)" * (closed is None)
    ax.set_title(f"{jobs}, {verdict_words(result)}", loc="left", fontsize=11)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.6, ncols=6, frameon=False, fontsize=9)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.grid(axis="x", color="#eceff2")
    ax.set_axisbelow(True)


def gantt_size(jobs: int) -> tuple[float, float]:
    return 11, 1.6 + min(0.3 * jobs, 3 + 0.12 * jobs, 10)


def _axis_scale(schedule: Schedule) -> tuple[float, float]:
    """Return the origin and scale that put a time on the axis."""
    clock = schedule.clock
    if not clock.start:
        return 0.0, 1.0
    return dates.date2num(clock.start), 1 / clock.length_of(timedelta(days=1))  # type: ignore[no-untyped-call]


def _shown_range(schedule: Schedule) -> tuple[float, float]:
    """One far-off date must not squeeze the whole schedule into a corner: it is drawn at the edge."""
    first, last = float(schedule.release.min()), float(schedule.end.max())
    return first - (last - first) / 4, last + (last - first) / 4


def _rectangles(left: Any, right: Any, top: Any, bottom: Any) -> list[Any]:
    return list(np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1))


def _draw_bars(ax: Axes, schedule: Schedule, rows: Any, closed: Floats) -> None:
    (origin, scale), crowded = _axis_scale(schedule), len(rows) > MOST_NAMED_ROWS
    height = len(schedule) / len(rows) * (1 if crowded else 0.62)
    outline = 1.6 if crowded else 0.5  # keeps a short job in sight among hundreds

    def bars(span: Any, chosen: Any, colour: str, label: str, *, is_work: bool = True, size: float = height) -> None:
        if len(places := rows[chosen[rows]]):
            left, right = (times[places].astype(float) for times in span)
            if is_work:
                pieces, left, right = working_pieces(left, right, closed)
                places = places[pieces]
            corners = _rectangles(origin + scale * left, origin + scale * right, places - size / 2, places + size / 2)
            layer = 1 if not is_work else 3 if crowded else 1.5  # the marks are on layer 2
            ax.add_collection(PolyCollection(corners, color=colour, lw=outline * is_work, label=label, zorder=layer))

    running, late = (schedule.start, schedule.end), schedule.tardiness > 0
    if schedule.instance.changeovers is not None:
        bars(schedule.changeover_span, schedule.changeover > 0, CHANGEOVER, "changeover")
    bars(running, ~late, RUNNING, "running")
    bars(running, late, LATE, "running, ends late")
    bars((schedule.release, schedule.start), schedule.start > schedule.release, WAITING, "waiting", is_work=False)
    if len(closed):
        bars(running, schedule.pauses, INK, "paused", is_work=False, size=height / 6)


def _draw_closed_time(ax: Axes, schedule: Schedule, closed: Floats) -> None:
    origin, scale = _axis_scale(schedule)
    left, right = origin + scale * closed.T
    bands = _rectangles(left, right, np.zeros(len(left)), np.ones(len(left)))
    style: dict[str, Any] = {"color": CLOSED, "lw": 0, "zorder": 0.2, "transform": ax.get_xaxis_transform()}
    ax.add_collection(PolyCollection(bands, label="closed", **style), autolim=False)


def _draw_marks(ax: Axes, schedule: Schedule, rows: Any) -> None:
    (origin, scale), crowded = _axis_scale(schedule), len(rows) > MOST_NAMED_ROWS
    times = (schedule.release, schedule.due, schedule.deadline)
    release, due, deadline = (origin + scale * column[rows] for column in times)
    low, high = (origin + scale * time for time in _shown_range(schedule))
    size = 2.2 if crowded else 5.5
    for values, marker, colour, label in (
        (np.ma.array(release), ">", "#66778a", "release"),
        (due, "D", INK, "due"),
        (deadline, "X", "#8c1030", "deadline"),
    ):
        places, present = np.clip(values.data, low, high), ~np.ma.getmaskarray(values)
        moved = places != values.data
        for chosen, face, text in (
            (present & ~moved, colour, label),
            (present & moved, "w", f"{label}, off the chart"),
        ):
            if chosen.any():
                ax.plot(places[chosen], rows[chosen], marker, ms=size, mec=colour, mfc=face, mew=0.6, label=text)
    ax.margins(x=0.015)
    ax.autoscale_view()


def _label_rows(ax: Axes, schedule: Schedule, rows: Any) -> None:
    inches = ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi
    step = math.ceil(len(rows) / min(MOST_NAMED_ROWS, max(1, inches * 7.5)))
    named = rows[::step].tolist()
    labels = [shortened(printable(schedule.names[row]), 36) for row in named]
    ax.set_yticks(named, labels, fontsize=9 if len(named) < 30 else 8, **text_style(labels))
    ax.tick_params(axis="y", length=0 if step == 1 else 3)
    margin = max(0.6, len(schedule) / 100)
    ax.set_ylim(len(schedule) - 1 + margin, -margin)
    if step > 1:
        ax.set_ylabel(f"jobs in running order (1 in {named[1] if named[1:] else len(schedule)} named)", fontsize=9)


def _label_time(ax: Axes, schedule: Schedule) -> None:
    clock = schedule.clock
    if clock.start:
        calendar: Any = dates
        locator = calendar.AutoDateLocator(tz=clock.start.tzinfo)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, clock.start.tzinfo, show_offset=False))
    ax.set_xlabel(f"from {shown(clock.start)}" if clock.start else clock.unit or "time", fontsize=9)
    ax.tick_params(axis="x", labelsize=9)

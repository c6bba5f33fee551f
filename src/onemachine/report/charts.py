"""`plot` and the picture files: which chart suits a schedule, and the figure around it."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.figure import Figure

from onemachine.files import OutputError
from onemachine.problem.errors import OneMachineWarning
from onemachine.report.chart_kinds import chosen_chart
from onemachine.report.figures import lead_figures
from onemachine.report.fonts import text_width
from onemachine.report.gantt import draw_gantt, gantt_size
from onemachine.report.lane_chart import LaneChart, height_of
from onemachine.report.lanes import Lane, Layout
from onemachine.report.schedule import Schedule
from onemachine.report.summary import verdict_words
from onemachine.report.wording import counted
from onemachine.solver.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches. A PDF has the shape of A4, which a printer shrinks it to.
WIDTH, PAGE_HEIGHT, LANE_HEIGHT, TALL_LANE_HEIGHT = 13, 9.19, 0.62, 0.8
ABOVE, BELOW, LEFT, RIGHT, LEGEND_ROW = 0.9, 0.35, 1.3, 0.35, 0.2
MOST_LANES_IN_PICTURE, MOST_PAGES = 200, 100
DPI = 140


def plot(result: Result, ax: Axes | None = None, *, chart: str = "gantt") -> Axes:
    """Draw the schedule on `ax`, or else on a new pyplot figure, and return the Axes.

    `chart` is "gantt", with one row for each job and time along the x axis, or "lanes", with one lane for each day.
    "auto" takes lanes for a plan that has dates or more than 60 jobs, unless it is very large.
    """
    schedule = Schedule(result)
    layout = _layout(schedule, chart)
    if ax is None:
        from matplotlib import pyplot

        return next(_figures(result, schedule, layout, pyplot.figure, MOST_LANES_IN_PICTURE)).axes[0]
    if layout is None:
        draw_gantt(ax, result, schedule)
    else:
        _draw_lanes(ax, result, layout, next(_pages(layout, MOST_LANES_IN_PICTURE)))
    return ax


def picture(result: Result, kind: str, chart: str = "auto", most_lanes: int = MOST_LANES_IN_PICTURE) -> bytes:
    """Return the chart as "png", "svg" or "pdf". An SVG keeps its text as text, for the viewer's own fonts."""
    schedule, file = Schedule(result), io.BytesIO()
    layout = _layout(schedule, chart)
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "onemachine"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        try:
            _save(_figures(result, schedule, layout, Figure, most_lanes, paged=kind == "pdf"), file, kind)
        except (ValueError, OverflowError) as error:  # the axis may reach past the years 1 to 9999
            raise OutputError(f"the chart cannot be drawn: {error}") from None
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        message = "no font was found for some letters in the names; an SVG or HTML output will show them"
        warnings.warn(message, OneMachineWarning, stacklevel=2)
    return file.getvalue()


def _layout(schedule: Schedule, chart: str) -> Layout | None:
    """A picture has no zoom, so it splits crowded days."""
    return Layout(schedule, splits_days=True) if chosen_chart(chart, schedule) == "lanes" else None


def _save(figures: Iterator[Figure], file: io.BytesIO, kind: str) -> None:
    if kind != "pdf":
        next(figures).savefig(file, format=kind, dpi=DPI, metadata={"Date": None} if kind == "svg" else None)
        return
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(file, metadata={"CreationDate": None}) as document:
        for figure, _ in zip(figures, range(MOST_PAGES), strict=False):
            document.savefig(figure)


def _figures(
    result: Result, schedule: Schedule, layout: Layout | None, new_figure: Any, most_lanes: int, *, paged: bool = False
) -> Iterator[Figure]:
    if layout is None:
        figure = new_figure(figsize=gantt_size(len(schedule)), layout="constrained")
        draw_gantt(figure.add_subplot(), result, schedule)
        yield figure
        return
    fit_a_page = (PAGE_HEIGHT - ABOVE - BELOW - 3 * LEGEND_ROW) / LANE_HEIGHT
    for lanes in _pages(layout, fit_a_page if paged else most_lanes):
        inches = height_of(lanes) * (TALL_LANE_HEIGHT if height_of(layout.lanes) < 6 else LANE_HEIGHT)
        figure = new_figure(figsize=(WIDTH, inches), layout="none")
        ax = figure.add_axes((LEFT / WIDTH, 0, 1 - (LEFT + RIGHT) / WIDTH, 1))
        above = ABOVE + LEGEND_ROW * _draw_lanes(ax, result, layout, lanes)
        height = max(above + inches + BELOW, PAGE_HEIGHT * paged)
        figure.set_size_inches(WIDTH, height)
        ax.set_position((LEFT / WIDTH, 1 - (above + inches) / height, 1 - (LEFT + RIGHT) / WIDTH, inches / height))
        yield figure


def _pages(layout: Layout, most: float) -> Iterator[list[Lane]]:
    """Yield runs of lanes that are at most so high. One that can ends before days without work, such as a weekend."""
    lanes = layout.lanes
    while lanes:
        count = next((n for n in range(1, len(lanes)) if height_of(lanes[: n + 1]) > most), len(lanes))
        if count < len(lanes):
            count = next((n for n in range(count, count * 2 // 3, -1) if not lanes[n].pieces), count)
        yield lanes[:count]
        lanes = lanes[count:] if count == len(lanes) or lanes[count].pieces else lanes[count + 1 :]


def _draw_lanes(ax: Axes, result: Result, layout: Layout, lanes: Sequence[Lane]) -> int:
    """Draw lanes below a title and a legend, and return the number of the legend's rows."""
    chart = LaneChart(ax, layout, lanes)
    chart.draw()
    handles, labels = chart.legend_entries()
    points, rows = chart.points_across * (layout.right - layout.left), 0
    if labels:
        widest_first = sorted((8 * (text_width(label) + 3.2) for label in labels), reverse=True)
        columns = max(1, sum(sum(widest_first[: n + 1]) <= points for n in range(len(labels))))
        rows = -(-len(labels) // columns)
        above_ticks = (0, 1 + 15 / (chart.points_down * height_of(lanes)))
        spacing = {"borderaxespad": 0, "handlelength": 1.4, "handletextpad": 0.5, "columnspacing": 1.3}
        place = {"loc": "lower left", "bbox_to_anchor": above_ticks, "ncols": columns, "frameon": False}
        # The labels go in afterwards: matplotlib 3.9 drops an entry whose label begins with "_".
        legend = ax.legend(handles, [" "] * len(labels), fontsize=8, **place, **spacing)  # type: ignore[call-overload]
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, **chart.style)
    title = _title(result, layout, lanes)
    size = min(10.5, points / max(map(text_width, title.splitlines())))
    ax.set_title(title, loc="left", fontsize=size, y=1, pad=24 + 72 * LEGEND_ROW * rows, linespacing=1.5)
    return rows


def _title(result: Result, layout: Layout, lanes: Sequence[Lane]) -> str:
    schedule = layout.schedule
    jobs = counted(len(schedule), "job")
    first, last = lanes[0].pieces[0].job + 1, lanes[-1].pieces[-1].job + 1
    if (first, last) != (1, len(schedule)):
        jobs = f"Jobs {first:,} to {last:,} of {len(schedule):,}"
    if schedule.clock.start:
        jobs += f", {schedule.clock.date_of(float(schedule.start[first - 1])):%B %Y}"
    jobs += " (too many breaks to draw)" * layout.hides_breaks
    figures = "     ".join(f"{label}: {figure.headline}" for label, figure in lead_figures(schedule).items())
    return f"{figures}\n{jobs}; {verdict_words(result)}".strip()

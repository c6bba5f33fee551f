"""The lanes as a picture: jobs coloured by family, with changeovers, closed time, and late jobs underlined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from onemachine.report.colours import CHANGEOVER, CLOSED, FAINT_INK, FRAME, INK, LATE, family_colours, in_reading_order
from onemachine.report.fonts import text_style, text_width
from onemachine.report.lanes import Lane, Layout, Piece
from onemachine.report.wording import printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Heights count in lanes, downwards.
GAP_HEIGHT = 0.36
BAR_TOP, BAR_BOTTOM, LATE_BOTTOM = 0.06, 0.84, 0.94
CHANGEOVER_TOP, CHANGEOVER_BOTTOM = 0.27, 0.63
MOST_FAMILIES_IN_LEGEND = 20


def height_of(lanes: Sequence[Lane]) -> float:
    return sum(1 if lane.pieces else GAP_HEIGHT for lane in lanes)


class LaneChart:
    """Draws some lanes of a layout on an Axes, whose size decides which names fit."""

    def __init__(self, ax: Axes, layout: Layout, lanes: Sequence[Lane]) -> None:
        self.ax, self.layout, self.lanes, self.schedule = ax, layout, lanes, layout.schedule
        self.colours = family_colours(self.schedule.family)
        self.style = text_style([*self.schedule.names[: layout.count], *map(str, self.colours)])
        self.tops = [0.0]
        for lane in lanes:
            self.tops.append(self.tops[-1] + height_of([lane]))
        self.placed = [(top, piece) for top, lane in zip(self.tops, lanes, strict=False) for piece in lane.pieces]
        box, points = ax.get_position(), 72 / ax.figure.dpi
        self.points_across = box.width * ax.figure.bbox.width * points / (layout.right - layout.left)
        self.points_down = float(box.height * ax.figure.bbox.height * points / self.tops[-1])

    def draw(self) -> None:
        self._draw_closed_time()
        self._draw_work()
        for top, piece in self.placed:
            if not piece.is_changeover:
                self._name(top, piece)
        self._label_axes()

    def legend_entries(self) -> tuple[list[Any], list[str]]:
        drawn = {self.schedule.family[piece.job] for _, piece in self.placed}
        families = [family for family in self.colours if family is not None and family in drawn]
        named = in_reading_order(families[:MOST_FAMILIES_IN_LEGEND])
        handles: list[Any] = [Patch(facecolor=self.colours[family], edgecolor=FAINT_INK, lw=0.4) for family in named]
        labels = [shortened(printable(str(family)), 22) for family in named]
        if more := len(families) - len(named):
            handles, labels = [*handles, Patch(color="none")], [*labels, f"and {more:,} more"]
        marks = [bars for bars in self.ax.collections if bars.get_label() != "jobs"]
        handles, labels = handles + marks, labels + [str(bars.get_label()) for bars in marks]
        if any(piece.goes_on and not piece.is_changeover for _, piece in self.placed):
            handles, labels = [*handles, Patch(color="none")], [*labels, "» continues"]
        return handles, labels

    def _bars(self, label: str, boxes: list[tuple[float, float, float, float]], **style: Any) -> None:
        corners = [[(left, top), (right, top), (right, bottom), (left, bottom)] for left, right, top, bottom in boxes]
        if corners:
            self.ax.add_collection(PolyCollection(corners, label=label, **style), autolim=False)

    def _draw_closed_time(self) -> None:
        layout, boxes = self.layout, []
        for lane, top, bottom in zip(self.lanes, self.tops, self.tops[1:], strict=False):
            spans = [(layout.left, layout.right)] if lane.is_closed else layout.visible_closed(lane)
            boxes += [(left, right, top, bottom) for left, right in spans]
            if not lane.pieces and self.points_down * GAP_HEIGHT > 7:
                words = f" {lane.name}: {lane.emptiness}"
                self.ax.text(layout.left, (top + bottom) / 2, words, size=7, color=FAINT_INK, va="center_baseline")
        self._bars("closed", boxes, facecolor=CLOSED, lw=0, zorder=0.2)

    def _draw_work(self) -> None:
        def boxes(placed: list[tuple[float, Piece]], upper: float, lower: float) -> list[Any]:
            return [(piece.left, piece.right, top + upper, top + lower) for top, piece in placed]

        jobs = [(top, piece) for top, piece in self.placed if not piece.is_changeover]
        changeovers = [(top, piece) for top, piece in self.placed if piece.is_changeover]
        late = [(top, piece) for top, piece in jobs if self.schedule.tardiness[piece.job]]
        faces = [self.colours[self.schedule.family[piece.job]] for _, piece in jobs]
        self._bars("changeover", boxes(changeovers, CHANGEOVER_TOP, CHANGEOVER_BOTTOM), facecolor=CHANGEOVER, lw=0)
        self._bars("jobs", boxes(jobs, BAR_TOP, BAR_BOTTOM), facecolor=faces, edgecolor=FAINT_INK, lw=0.4)
        self._bars("late", boxes(late, BAR_BOTTOM, LATE_BOTTOM), facecolor=LATE, edgecolor="white", lw=0.3)

    def _name(self, top: float, piece: Piece) -> None:
        """Write the name across the bar, with the start and the family if there is room; or else upright."""
        across = (piece.right - piece.left) * self.points_across - 2
        down = (BAR_BOTTOM - BAR_TOP) * self.points_down - 1
        name, middle = printable(self.layout.label(piece)), top + (BAR_TOP + BAR_BOTTOM) / 2

        def write(text: str, size: float, y: float, **style: Any) -> None:
            x = (piece.left + piece.right) / 2
            self.ax.text(x, y, text, size=size, ha="center", va="center", color=INK, **self.style | style)

        is_upright = across < 6 * text_width(name) and down > across + 2
        lines = _broken(name) if across < 6.5 * text_width(name) and down >= 24 else [name]
        size = min(8.5, across / max(1e-9, *map(text_width, lines)), down)
        if size < 6 and is_upright:
            if across >= 3.5 and (text := _fitted(name, down / 5) or _fitted(name.strip("» "), down / 5)):
                write(text, min(7, across + 1.5, down / text_width(text)), middle, rotation=90)
            return
        size = max(size, 6)
        lines = [_fitted(line, across / size + 1e-6) for line in lines]
        if down < 6 or not all(lines):
            return
        detail = self._detail(piece, across / 6.5) if down >= 10 * len(lines) + 10 else ""
        write("\n".join(lines), size, middle - 5 / self.points_down * bool(detail))
        if detail:
            write(detail, 6.5, middle + (1 + 4 * len(lines)) / self.points_down, alpha=0.75)

    def _detail(self, piece: Piece, room: float) -> str:
        parts = list(map(printable, self.layout.captions(piece)))
        return next((text for text in (" · ".join(parts), *reversed(parts)) if text_width(text) <= room), "")

    def _label_axes(self) -> None:
        ax, layout = self.ax, self.layout
        ax.set(xlim=(layout.left, layout.right), ylim=(self.tops[-1], 0))
        names = [layout.ruler.tick_name(tick) for tick in layout.ticks]
        every = 1 + int(8 * 1.2 * max(map(text_width, names)) / (layout.step * self.points_across))
        ax.set_xticks(layout.ticks[::every], names[::every])
        ax.tick_params(axis="x", labeltop=True, labelbottom=self.tops[-1] > 3, length=0, labelsize=8)
        working = [(top + 0.45, lane) for top, lane in zip(self.tops, self.lanes, strict=False) if lane.pieces]
        for y, lane in working[:: 1 + int(10 / self.points_down)]:  # plain text is much quicker than ticks
            name = f"{lane.name}\n{layout.ruler.lane_note(lane.number) * (self.points_down > 22)}".strip()
            ax.annotate(name, (layout.left, y), (-6, 0), textcoords="offset points", ha="right", va="center", size=9)
        ax.set_yticks([])
        ax.grid(axis="x", color="#dde1e5", lw=0.6)
        ax.set_axisbelow(True)
        ax.spines[:].set_color(FRAME)


def _broken(name: str) -> list[str]:
    """Return the name in two lines, if it has a space between words to break at."""
    spaces = [place for place, letter in enumerate(name) if letter == " " and 1 < place < len(name) - 2]
    place = min(spaces, key=lambda place: abs(2 * place - len(name)), default=None)
    return [name] if place is None else [name[:place], name[place + 1 :]]


def _fitted(text: str, room: float) -> str:
    """Return the text, shortened to `room` times the font's size; or nothing, if too little would be left."""
    if text_width(text) <= room:
        return text
    shorter = (shortened(text, most) for most in range(min(len(text) - 1, 80), 5, -1))
    return next((short for short in shorter if text_width(short) <= room), "")

"""The lanes as HTML. Places are percentages, so that zooming only widens the sheet and the text keeps its size."""

import math
from collections.abc import Iterator, Mapping

from onemachine.problem.changeovers import Family
from onemachine.report import colours
from onemachine.report.lanes import NOISE, Lane, Layout, Piece
from onemachine.report.wording import as_html

MOST_FAMILIES_IN_LEGEND = 60


def lanes_html(layout: Layout) -> str:
    palette = colours.family_colours(layout.schedule.family)
    variables = {"ink": colours.INK, "late": colours.LATE, "changeover": colours.CHANGEOVER, "closed": colours.CLOSED}
    variables["tick"] = _share(layout, layout.step)
    style = ";".join(f"--{name}:{value}" for name, value in variables.items())
    lanes = "\n".join(_lane(layout, lane, palette) for lane in layout.lanes)
    return (
        f'<section id="chart" style="{style}"><ul id="legend">{"".join(_legend(layout, palette))}</ul>\n'
        '<div id="view" tabindex="0" role="group" aria-label="Chart of the schedule"><div id="sheet">\n'
        f'<div class="lane" id="axis"><div class="name"></div><div class="track">{"".join(_ticks(layout))}</div></div>'
        f"\n{lanes}</div></div></section>"
    )


def _legend(layout: Layout, palette: Mapping[Family | None, str]) -> Iterator[str]:
    families = [family for family in palette if family is not None]
    for family in colours.in_reading_order(families[:MOST_FAMILIES_IN_LEGEND]):
        yield f'<li><span style="background:{palette[family]}"></span>{as_html(str(family))}</li>'
    if families[MOST_FAMILIES_IN_LEGEND:]:
        yield f"<li>and {len(families) - MOST_FAMILIES_IN_LEGEND:,} more</li>"
    schedule = layout.schedule
    is_drawn = {
        "closed": any(lane.is_closed or layout.visible_closed(lane) for lane in layout.lanes),
        "changeover": schedule.changeover.any(),
        "late": schedule.tardiness.any(),
    }
    yield from (f'<li><span style="background:var(--{kind})"></span>{kind}</li>' for kind in is_drawn if is_drawn[kind])
    if any(piece.goes_on for lane in layout.lanes for piece in lane.pieces):
        yield "<li>» continues</li>"


def _ticks(layout: Layout) -> Iterator[str]:
    """The parts of a step are named once zoom leaves room."""
    parts = layout.ruler.parts_of(layout.step)
    step = layout.step / parts
    for number in range(math.ceil((layout.right - layout.left) / step - NOISE)):
        left, is_minor = layout.left + number * step, number % parts
        place = _place(layout, left, min(left + (step if is_minor else layout.step), layout.right))
        kind = "minor" if is_minor else "major"
        yield f'<div class="{kind}" style="{place}"><span>{layout.ruler.tick_name(left)}</span></div>'


def _lane(layout: Layout, lane: Lane, palette: Mapping[Family | None, str]) -> str:
    if not lane.pieces:
        return f'<div class="gap{" closed" * lane.is_closed}"><span>{lane.name}: {lane.emptiness}</span></div>'
    parts = [f'<div class="closed" style="{_place(layout, *span)}"></div>' for span in layout.visible_closed(lane)]
    parts += [_piece(layout, piece, palette) for piece in lane.pieces]
    name = f'<a href="#day-{lane.number}">{lane.name}</a>' if layout.has_days else lane.name
    name += f"<small>{layout.ruler.lane_note(lane.number)}</small>"
    return f'<div class="lane"><div class="name">{name}</div><div class="track">{"".join(parts)}</div></div>'


def _piece(layout: Layout, piece: Piece, palette: Mapping[Family | None, str]) -> str:
    place, schedule = _place(layout, piece.left, piece.right), layout.schedule
    if piece.is_changeover:
        return f'<div class="changeover" data-job="{piece.job}" style="{place}"></div>'
    kind = "bar late" if schedule.tardiness[piece.job] else "bar"
    label, caption = layout.label(piece), " · ".join(layout.captions(piece))
    text = f"<span>{as_html(label)}</span><small>{as_html(caption)}</small>"
    style = f"{place};background:{palette[schedule.family[piece.job]]};--letters:{len(label) or 1}"
    return f'<div class="{kind}" data-job="{piece.job}" style="{style}">{text}</div>'


def _place(layout: Layout, left: float, right: float) -> str:
    return f"left:{_share(layout, left - layout.left)};width:{_share(layout, right - left)}"


def _share(layout: Layout, length: float) -> str:
    return f"{length / (layout.right - layout.left):.4%}"

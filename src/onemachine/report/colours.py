"""The colours of the lanes. Families get light ones, so that dark text, the red of late jobs and grey stand out."""

import colorsys
import re
from collections import Counter
from collections.abc import Sequence

from matplotlib.colors import CSS4_COLORS, to_hex, to_rgb

from onemachine.problem.changeovers import Family

INK, FAINT_INK, LATE, CHANGEOVER, CLOSED, FRAME = "#1c2530", "#55616e", "#c4161c", "#3d4752", "#e3e6ea", "#c6ccd2"
NO_FAMILY = "#b5d3ee"
_PALETTE = (
    *("#9cc8f0", "#ffd27a", "#a3dba0", "#d3b5ee", "#8fe0d8", "#f9b9d4"),
    *("#f3f08c", "#d9b996", "#b3b8f7", "#c8d67c", "#ffbd9b", "#d6ecfa"),
)
_GOLDEN_TURN = 0.381966


def family_colours(families: Sequence[Family | None]) -> dict[Family | None, str]:
    """Return a colour for each family, the most frequent first. A family called Red must not be drawn in blue."""
    counts = Counter(family for family in families if family is not None)
    ranked = sorted(counts, key=lambda family: (-counts[family], str(family)))
    colours = [_named_colour(str(family)) for family in ranked]
    if len(set(colours) - {""}) < len(ranked):
        colours = [*_PALETTE, *map(_further_colour, range(len(ranked) - len(_PALETTE)))]
    chosen: dict[Family | None, str] = dict(zip(ranked, colours, strict=False))
    return chosen | {None: "#f5f0e1" if ranked else NO_FAMILY}


def in_reading_order(families: Sequence[Family]) -> list[Family]:
    return sorted(families, key=lambda family: (isinstance(family, str), family))


def _named_colour(family: str) -> str:
    words = re.findall("[a-z]+", family.casefold())
    name = next((word for word in ("".join(words), *reversed(words)) if word in CSS4_COLORS), None)
    if name is None:
        return ""
    red, green, blue = (0.6 + 0.4 * part for part in to_rgb(CSS4_COLORS[name]))
    return to_hex((red, green, blue))


def _further_colour(number: int) -> str:
    return to_hex(colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, (0.7, 0.87, 0.78)[number % 3], 0.5))

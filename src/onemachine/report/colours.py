"""The colours of the lanes. Families get light ones, so that dark text, the red of late jobs and grey stand out."""

import colorsys
import re
from collections import Counter
from collections.abc import Sequence

from onemachine.problem.changeovers import Family

INK, FAINT_INK, LATE, CHANGEOVER, CLOSED, FRAME = "#1c2530", "#55616e", "#c4161c", "#3d4752", "#e3e6ea", "#c6ccd2"
NO_FAMILY = "#b5d3ee"
_PALETTE = (
    *("#9cc8f0", "#ffd27a", "#a3dba0", "#d3b5ee", "#8fe0d8", "#f9b9d4"),
    *("#f3f08c", "#d9b996", "#b3b8f7", "#c8d67c", "#ffbd9b", "#d6ecfa"),
)
_GOLDEN_TURN = 0.381966
_NAMES_BY_COLOUR = {
    "#ffffff": "white weiss blanc blanco bianco",
    "#aab0b6": "black schwarz noir negro nero",
    "#cfd3d7": "grey gray silver grau gris grigio",
    "#f5a3a0": "red rot rouge rojo rosso",
    "#9cc8f0": "blue blau bleu azul blu",
    "#a3dba0": "green grün vert verde",
    "#fbe870": "yellow gelb jaune amarillo giallo",
    "#ffc285": "orange naranja arancione",
    "#d3b5ee": "purple violet lila violett viola",
    "#f9c6de": "pink rosa rose",
    "#d0ab87": "brown braun marron marrón marrone",
    "#f7ecd0": "cream beige ivory creme crème crema",
}
_COLOUR_OF = {name: colour for colour, names in _NAMES_BY_COLOUR.items() for name in names.split()}


def family_colours(families: Sequence[Family | None]) -> dict[Family | None, str]:
    """Return a colour for each family, the most frequent first. A family called Red must not be drawn in blue."""
    counts = Counter(family for family in families if family is not None)
    ranked = sorted(counts, key=lambda family: (-counts[family], str(family)))
    chosen: dict[Family, str] = {}
    for family in ranked:
        words = re.findall(r"[^\W\d_]+", str(family).casefold())
        colour = next((_COLOUR_OF[word] for word in words if word in _COLOUR_OF), None)
        if colour and colour not in chosen.values():
            chosen[family] = colour
    others = [family for family in ranked if family not in chosen]
    free = [colour for colour in _PALETTE if colour not in chosen.values()]
    # By name, so that a family keeps its colour in the next plan although the counts change.
    chosen |= zip(in_reading_order(others[: len(free)]), free, strict=False)
    chosen |= {family: _further_colour(number) for number, family in enumerate(others[len(free) :])}
    return {**{family: chosen[family] for family in ranked}, None: "#f2f5f8" if ranked else NO_FAMILY}


def in_reading_order(families: Sequence[Family]) -> list[Family]:
    return sorted(families, key=lambda family: (isinstance(family, str), family))


def _further_colour(number: int) -> str:
    parts = colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, (0.7, 0.87, 0.78)[number % 3], 0.5)
    return "#" + bytes(round(255 * part) for part in parts).hex()

"""Users' text in pictures: fonts for the scripts that Matplotlib's own lacks, and the room that text takes."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font

_FOR_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "PingFang SC", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Yu Gothic", "Meiryo", "Microsoft YaHei", "Malgun Gothic", "IPAexGothic", "Segoe UI Symbol"),
    *("Noto Sans CJK SC", "Noto Sans CJK TC", "Noto Sans CJK KR", "Noto Sans SC", "Noto Sans TC", "Noto Sans KR"),
    *("IPAGothic", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "NanumGothic", "Droid Sans Fallback"),
)


def text_style(texts: Iterable[str]) -> dict[str, Any]:
    """Return the keywords that draw these texts as they are, and not as formulas."""
    family = [*rcParams["font.family"], *(() if all(map(str.isascii, texts)) else fallback_fonts())]
    return {"parse_math": False, "usetex": False, "family": family}


def text_width(text: str) -> float:
    """Return the width in multiples of the font's size, much more quickly than a renderer would."""
    return sum(map(_letter_width, text))


@cache
def _letter_width(letter: str) -> float:
    font = _usual_font()
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100 if font.get_char_index(ord(letter)) else 1


@cache
def _usual_font() -> FT2Font:
    font = FT2Font(font_manager.findfont("DejaVu Sans"))
    font.set_size(100, 72)
    return font


def fallback_fonts() -> list[str]:
    """Return those that are installed now. Matplotlib lists the fonts once, and never looks for new ones."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or of a kind that Matplotlib cannot draw
            manager.addfont(path)
    installed = {font.name for font in manager.ttflist}
    return [name for name in _FOR_OTHER_SCRIPTS if name in installed]

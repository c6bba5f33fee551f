"""Fonts for the scripts that Matplotlib's own lacks."""

from contextlib import suppress

from matplotlib import font_manager

_FOR_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "PingFang SC", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Yu Gothic", "Meiryo", "Microsoft YaHei", "Malgun Gothic", "IPAexGothic", "Segoe UI Symbol"),
    *("Noto Sans CJK SC", "Noto Sans CJK TC", "Noto Sans CJK KR", "Noto Sans SC", "Noto Sans TC", "Noto Sans KR"),
    *("IPAGothic", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "NanumGothic", "Droid Sans Fallback"),
)


def fallback_fonts() -> list[str]:
    """Return those that are installed now. Matplotlib lists the fonts once, and never looks for new ones."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or of a kind that Matplotlib cannot draw
            manager.addfont(path)
    installed = {font.name for font in manager.ttflist}
    return [name for name in _FOR_OTHER_SCRIPTS if name in installed]

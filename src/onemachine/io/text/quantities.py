"""Numbers and lengths of time as people type them."""

import re
from datetime import timedelta
from typing import NamedTuple

from onemachine.io.clock import UNITS, unit_named

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_COLONS = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?|std\.?))?")
_TERM = re.compile(r"([\d.,]+) ?([^\W\d]+)\.?,? ?")
_ISO_PERIOD = re.compile(r"p(\d+d)?(?:t(.+))?")


class Span(NamedTuple):
    """A length of time, and the unit that it was written in. `colons` is 1 for 1:30, and 2 for 1:30:00."""

    length: timedelta
    unit: str = "hours"
    colons: int = 0


def possible_quantities(text: str) -> dict[str, float | Span]:
    """Return the value under each decimal mark that fits. The key is "" where the text has no mark."""
    text = text.casefold()
    if span := _with_colons(text):
        return {"": span}
    marks = {".": ".", ",": ","} if "." in text or "," in text else {"": "."}
    possible: dict[str, float | Span] = {}
    for key, mark in marks.items():
        if (value := _number(text, mark)) is not None:
            possible[key] = value
        elif not text[-1].isdigit() or "h" in text:
            possible |= {key: span} if (span := _with_units(text, mark)) else {}
    return possible


def _number(text: str, mark: str) -> float | None:
    if not _NUMBER[mark].fullmatch(text):
        return None
    plain = text.translate(_TO_PYTHON[mark])
    return float(plain) if "." in plain or "e" in plain else int(plain)


def _with_colons(text: str) -> Span | None:
    negative = text.startswith("-") and "day" not in text  # in Python's "-1 day, 22:00", only the days are negative
    if ":" not in text or not (found := _COLONS.fullmatch(text[negative:])):
        return None
    days, hours, minutes, seconds = found.groups("0")
    length = timedelta(int(days), int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".")))
    return Span(-length if negative else length, colons=text.count(":"))


def _with_units(text: str, mark: str) -> Span | None:
    """Read 90 min, 1 h 30 min, 1h30 or PT1H30M."""
    if period := _ISO_PERIOD.fullmatch(text):
        text = "".join(period.groups(""))
    sign, text = -1 if text.startswith("-") else 1, re.sub(r"(?<=\dh)([0-5]\d)$", r"\1min", text.removeprefix("-"))
    if not text or _TERM.sub("", text):
        return None
    length = timedelta()
    units: list[str] = []
    for digits, word in _TERM.findall(text):
        number, unit = _number(digits, mark), unit_named(word)
        if number is None or unit is None or (units and UNITS[unit] >= UNITS[units[-1]]):
            return None
        length += UNITS[unit] * number
        units.append(unit)
    return Span(sign * length, units[0])

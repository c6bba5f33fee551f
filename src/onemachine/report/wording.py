"""Numbers, dates and users' text, made fit to show."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from html import escape
from typing import Any

from onemachine.io.cells import text_of
from onemachine.io.clock import UNITS, Clock

# Control characters, marks that reverse the text after them, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def shown(value: Any) -> str:
    """Return a value for the eye: numbers to four decimals, dates to the second."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.4g}"
    return printable(text_of(value))


def shown_time(time: float, clock: Clock) -> str:
    """Return a time as a date, if the clock has dates that reach so far."""
    try:
        return shown(clock.date_of(time) if clock.start else time)
    except OverflowError:
        return shown(time)


def shown_day(day: datetime, usual_year: int) -> str:
    return f"{day:%a} {day.day} {day:%b}" + f" {day.year}" * (day.year != usual_year)


def shown_length(length: float, clock: Clock) -> str:
    """Return 375 minutes as "6 h 15 min". Days, weeks and less than a minute stay in the clock's unit."""
    if clock.unit in (None, "days", "weeks") or 0 < (minutes := length * (UNITS[clock.unit] / UNITS["minutes"])) < 1:
        return f"{shown(length)} {clock.unit or ''}".strip()
    hours, minutes = divmod(round(minutes), 60)
    return " ".join([f"{hours:,} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes or not hours))


def shown_delay(length: float, clock: Clock) -> str:
    """Unlike working time, lateness runs on the wall clock, so a long one reads best in days."""
    if clock.unit in (None, "days", "weeks") or (hours := length * (UNITS[clock.unit] / UNITS["hours"])) < 48:
        return shown_length(length, clock)
    days, hours = divmod(round(hours), 24)
    return f"{days:,} days" + f" {hours} h" * bool(hours)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def as_html(text: str) -> str:
    return escape(printable(text))


def listed(names: Sequence[str], most: int = 20) -> str:
    return ", ".join(map(printable, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)


def aligned(columns: Sequence[Sequence[str]], *, left: int = 1) -> Iterator[str]:
    """Yield the lines of a table. The first `left` columns are flush left, the others flush right."""
    padded = []
    for place, column in enumerate(columns):
        widths = list(map(_width, column))
        widest = min(max(widths), 60)
        pad = str.ljust if place < left else str.rjust
        padded.append([pad(text, len(text) + widest - width) for text, width in zip(column, widths, strict=True)])
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text if not unicodedata.combining(char))

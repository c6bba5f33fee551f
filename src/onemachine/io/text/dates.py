"""Dates and times of day as people type them. A date that can be read in two ways comes back in both."""

import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import product

from onemachine.io.vocabulary import LANGUAGES, phrases_in

NEVER = 9999  # the year of a date that stands for none, as 9999-12-31 does in ERP systems
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _months() -> dict[str, int]:
    """Take each name, and its first three or four letters unless another month shares them, as juin and juillet do."""
    numbers = defaultdict(set)
    for language in LANGUAGES:
        for number, names in enumerate(phrases_in(language.get("months", "")), 1):
            for name, length in product(names.split(), (3, 4, None)):
                numbers[name[:length]].add(number)
    return {name: min(months) for name, months in numbers.items() if len(months) == 1}


_MONTHS = _months()
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?")
# A bare 6, 6.00 or 0600 is a time of day only where nothing else can be meant, so not after a date.
_HALF = r"(?P<half>[ap])\.?m"
TIME = re.compile(
    rf"(?P<hour>\d\d?)(?:[:.h時]?(?P<minute>\d\d)分?(?::(?P<second>\d\d))?|h|時)?(?!\d)(?: ?{_HALF}\b\.?)?"
)
_MARKED_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[:h時](?P<minute>\d\d?)分?(?::(?P<second>\d\d(?:\.\d+)?))?|時|(?= ?[ap]\.?m))"
    rf" ?(?:{_HALF}\.?|uhr)?"
)
_TIME_AT_END = re.compile(f"[ t]({_MARKED_TIME.pattern})$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |^(?:mo|di|mi|do|fr|sa|so)\.?,? |\([月火水木金土日]\)")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.年년]) ?(\d\d?) ?[-/.月월] ?(\d{1,4})[日일.]?")
_DAY_MONTH = re.compile(r"(\d\d?)(?:st|nd|rd|th|er|\.)?[- /]?(?:de )?([^\W\d]+)\.?,?[- /]?(?:de )?(\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"([^\W\d]+)\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")


def possible_dates(text: str) -> dict[str, datetime]:
    """Return the date under each order of day and month that fits. The key is "" where the order is plain."""
    try:
        if text[4:5] == "-" and _ISO.fullmatch(text):
            return {"": datetime.fromisoformat(text)}
    except ValueError:
        pass
    day, _, rest = text.partition(" ")  # the usual shape, whose two parts recur all down a column
    if not (days := _midnights(day)) or (time := time_after_date(rest)) is None:
        text = _WEEKDAY.sub("", text.casefold()).replace("日", "日 ").strip()
        found = _TIME_AT_END.search(text)
        days, time = _midnights(text[: found.start()] if found else text), time_after_date(found[1] if found else "")
    try:
        return {} if time is None else {order: midnight + time for order, midnight in days.items()}
    except OverflowError:  # 24:00 on the last of all days
        return days


def time_of_day(text: str) -> timedelta | None:
    """Read 06:00, 6.00, 0600, 6h, 6 or 6 am."""
    return _time(TIME.fullmatch(re.sub(r" ?(uhr|hrs|h)$", "", unicodedata.normalize("NFKC", text).casefold())))


@lru_cache(maxsize=4096)
def time_after_date(text: str) -> timedelta | None:
    return _time(_MARKED_TIME.fullmatch(text.casefold())) if text else timedelta()


def _time(found: re.Match[str] | None) -> timedelta | None:
    if not found:
        return None
    hour, minute, second = (float(found[part] or 0) for part in ("hour", "minute", "second"))
    if minute >= 60 or second >= 60 or (hour, minute, second) >= ((13, 0, 0) if found["half"] else (24, 0, 1)):
        return None
    hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
    return timedelta(hours=hour, minutes=minute, seconds=second)


@lru_cache(maxsize=4096)
def _midnights(text: str) -> dict[str, datetime]:
    possible = {}
    for order, (year, month, day) in _days(text.casefold().rstrip(", ")).items():
        if len(year) in (2, 4):
            with suppress(ValueError):
                possible[order] = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return possible


def _days(text: str) -> dict[str, tuple[str, str | int, str]]:
    if found := _NUMERIC.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return {"": (first, second, third)}
        if mark in "年년":  # a short year may be one of an era
            return {}
        if mark == ".":
            return {"dmy": (third, second, first)}
        return {"dmy": (third, second, first), "mdy": (third, first, second)} | (
            {"ymd": (first, second, third)} if len(third) < 3 else {}
        )
    if (found := _DAY_MONTH.fullmatch(text)) and found[2] in _MONTHS:
        return {"": (found[3], _MONTHS[found[2]], found[1])}
    if (found := _MONTH_DAY.fullmatch(text)) and found[1] in _MONTHS:
        return {"": (found[3], _MONTHS[found[1]], found[2])}
    return {}

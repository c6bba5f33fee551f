"""Shifts as text: "Mon-Fri 06:00-14:00, 14:30-22:00; Sat 6-12"."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from onemachine.io.fields.values import parse_date
from onemachine.io.machine.roster import DAY, Day, Hours, Roster, days_between, hours_between
from onemachine.io.text.dates import TIME, time_of_day
from onemachine.io.text.words import meanings_of, weekdays_named
from onemachine.problem.calendar import merged
from onemachine.problem.errors import InputError

EXAMPLE = "'Mon-Fri 06:00-14:00, 14:30-22:00; Sat 06:00-12:00'"
_TOKEN = re.compile(
    r"(?P<date>\d{4}[-/]\d\d?[-/]\d\d?|\d\d?(?:/\d\d?/|\.\d\d?\.)\d\d(?:\d\d)?(?![\d:]))"
    rf"|(?P<week>24 ?[/x] ?[567])|(?P<time>{TIME.pattern})"
    r"|(?P<through>\.\.|[-\u2010-\u2015\u2212~〜])|(?P<stop>[;\n])"
    r"|(?P<word>[^\W\d_]+(?: [^\W\d_]+){0,2})|[\s,.:&+/()|、]"
)


class Token(NamedTuple):
    kind: str  # "days", "time", "through", "stop", "break" or "closed"
    value: Any
    text: str


@dataclass
class Entry:
    """Some days, and what is said of them."""

    days: list[Day] = field(default_factory=list)
    shifts: list[Hours] = field(default_factory=list)
    breaks: list[Hours] = field(default_factory=list)
    is_closed: bool = False
    opens_with: str | None = None

    @property
    def has_hours(self) -> bool:
        return bool(self.shifts or self.breaks or self.is_closed)


def roster_in(text: str, dates: str | None) -> Roster:
    roster, days = Roster(), list[Day](range(7))
    for entry in entries_in(text, dates):
        if not entry.has_hours:
            raise InputError(f"some days have no hours; write them as in {EXAMPLE}, or 00:00-24:00 for a whole day")
        days = entry.days or days
        if entry.is_closed:
            roster.shifts |= {day: [] for day in days}
        else:
            roster.add(days, entry.shifts, entry.breaks)
    return roster


def entries_in(text: str, dates: str | None) -> list[Entry]:
    tokens = [*_tokens(text, dates), Token("stop", None, "")]
    entries, is_break = [Entry()], False
    at = 0
    while at < len(tokens):
        ahead = tokens[at : at + 5]
        kinds, token, step = [it.kind for it in ahead], tokens[at], 1
        entry = entries[-1]  # whose days may lead its hours, or follow them
        if token.kind == "stop" or (token.kind == entry.opens_with and entry.has_hours and entry.days):
            entries.append(Entry())
            is_break = False
        entry = entries[-1]
        if entry.opens_with is None and token.kind in ("days", "time"):
            entry.opens_with = token.kind
        if kinds == ["days", "time", "through", "days", "time"]:  # Mon 06:00 - Sat 06:00
            days = len(days_between(token.value[0], ahead[3].value[0])) - 1
            days = 7 if not days and ahead[4].value <= ahead[1].value else days
            entries += [Entry(list(token.value), [(ahead[1].value, ahead[4].value + days * DAY)]), Entry()]
            step = 5
        elif kinds[:3] == ["days", "through", "days"]:
            entry.days += days_between(token.value[0], ahead[2].value[-1])
            step = 3
        elif kinds[:3] == ["time", "through", "time"]:
            hours = hours_typed(token.text, ahead[2].text)
            # After a break, hours are another break if they lie within the shifts, and else the next shift.
            is_break &= (
                tokens[at - 1].kind in ("break", "closed") or not entry.shifts or _is_within(hours, entry.shifts)
            )
            (entry.breaks if is_break else entry.shifts).append(hours)
            step = 3
        elif token.kind == "days":
            entry.days += token.value
        elif token.kind == "break":
            is_break = True
        elif token.kind == "closed":
            is_break = kinds[1:2] == ["time"]
            entry.is_closed = not is_break
        elif token.kind == "time":
            raise InputError(f"{token.text!r} needs an end, as in {EXAMPLE}")
        at += step
    return [entry for entry in entries if entry.days or entry.has_hours]


def _is_within(hours: Hours, shifts: list[Hours]) -> bool:
    moved = [(hours[0] + later, hours[1] + later) for later in (timedelta(), DAY)]
    return any(start < begins and ends <= end for start, end in merged(shifts) for begins, ends in moved)


def hours_typed(first: str, last: str) -> Hours:
    """Refuse "9-5" and "2-10pm", which read one way on a 12-hour clock and another way on a 24-hour one."""
    start, end = time_of_day(first), time_of_day(last)
    assert start is not None
    assert end is not None
    noon, halves = DAY / 2, ["m" in text.casefold() for text in (first, last)]
    may_be_afternoon = not halves[1] and not last.startswith("0") and end < start < min(end + noon, noon + DAY / 24)
    if may_be_afternoon or (halves == [False, True] and start + noon < end and not first.startswith("0")):
        raise InputError(f"'{first}-{last}' can be read in two ways; write it on the 24-hour clock, as in 09:00-17:00")
    return hours_between(start, end)


def _tokens(text: str, dates: str | None) -> list[Token]:
    text, at = unicodedata.normalize("NFKC", text).casefold(), 0
    tokens: list[Token] = []
    while at < len(text):
        if not (found := _TOKEN.match(text, at)):
            raise InputError(f"cannot read {text[at : at + 20]!r}; write shifts as in {EXAMPLE}")
        piece = found[0]
        if found["word"]:
            piece, token = _longest_phrase(piece)
            tokens += [token] if token else []
        elif found["date"]:
            moment: datetime = parse_date(piece, dates, "a shift's day")
            tokens.append(Token("days", [moment.date()], piece))
        elif found["week"]:
            tokens += [Token("days", list(range(int(piece[-1]))), piece), *_tokens("00:00-24:00", dates)]
        elif found["time"]:
            if (time := time_of_day(piece)) is None:
                raise InputError(f"{piece!r} is not a time of day")
            tokens.append(Token("time", time, piece))
        elif kind := "through" if found["through"] else "stop" if found["stop"] else None:
            tokens.append(Token(kind, None, piece))
        at += len(piece)
    return tokens


def _longest_phrase(text: str) -> tuple[str, Token | None]:
    """Return the known words at the start of the text, and their token unless they say nothing."""
    words = text.split(" ")
    for phrase in (" ".join(words[:count]) for count in range(len(words), 0, -1)):
        if days := weekdays_named(phrase):
            return phrase, Token("days", list(days), phrase)
        if kind := next((kind for kind in ("through", "break", "closed") if kind in meanings_of(phrase)), None):
            return phrase, Token(kind, None, phrase)
        if "aside" in meanings_of(phrase):
            return phrase, None
    raise InputError(f"{words[0]!r} is not a day or a time; write shifts as in {EXAMPLE}")

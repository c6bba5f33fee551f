"""What the header of a column says."""

import re
import unicodedata
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from onemachine.io.clock import unit_named
from onemachine.io.text.words import look_up, meanings_of, mentions, spellings, words_of
from onemachine.io.vocabulary import FIRST_LANGUAGES, LANGUAGES, phrases_in

DURATION_PARTS = ("setup", "quantity", "cycle_time", "rate")
_SYMBOLS = {"j": "job", "p": "duration", "r": "release", "w": "weight", "d": "due"}
_AFTER_A_SYMBOL = re.compile(r"(time|date|value|weight)s?")
_QUALIFIED = ("duration", "release", "due", *DURATION_PARTS)
_MEASURES = ("kg", "g", "t", "lb", "lbs", "l", "m", "mm", "cm", "km", "ft", "m2", "m3")
_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")
_IN = ("in", "en", "em", "w", "v", "в")


class Heading(NamedTuple):
    """What a header says. `remark` is what it holds in brackets, and `unit` the unit of time that it names."""

    field: str | None = None
    kind: str = "word"  # or "symbol", or "vague": taken only when no other column offers the field
    rank: int = 0
    unit: str | None = None
    remark: str = ""
    is_later: bool = False  # see the vocabulary
    pieces: int = 1  # 100 in "min/100 pcs"
    measure: str = ""  # "kg" in "kg/h"


Known = dict[str, Heading]


def _vocabulary(*, later: bool) -> Known:
    known: Known = {}
    for language in LANGUAGES if later else FIRST_LANGUAGES:
        for key, entry in language.items():
            field, is_header, marks = key.partition(" header")
            for phrase in phrases_in(entry) if is_header and (later or "later" not in marks) else ():
                found = Heading(field, "vague" if "vague" in marks else "word", len(known))
                found = found._replace(field="rate", unit="hours") if field == "hourly rate" else found
                for spelling in spellings(phrase):
                    known.setdefault(spelling, found)
    symbols = {letter + index: field for letter, field in _SYMBOLS.items() for index in ("", "i", "j")}
    return known | {symbol: Heading(field, "symbol") for symbol, field in symbols.items()}


_FIRST, _ALL = _vocabulary(later=False), _vocabulary(later=True)


def _look_up(words: list[str], known: Known) -> Heading | None:
    return look_up(known, words, "".join(word.removesuffix("s") for word in words))


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    """Understand a header in any case, plural or camelCase, with a unit in brackets or at its end."""
    header = unicodedata.normalize("NFKC", header[:200])
    remarks = [remark.strip().casefold() for remark in _BRACKETS.findall(header)]
    units = (unit_named(re.sub(f"^({'|'.join(_IN)}) ", "", remark)) for remark in remarks)
    unit, remark = next(filter(None, units), None), " ".join(remarks)
    words = words_of(_BRACKETS.sub(" ", header))
    found = _with_unit(words, unit, _FIRST)
    if not found.field:
        found = _later(words, unit)
        found = found._replace(is_later=bool(found.field))
    measure = next((word for word in (remark, *words[1:][-1:]) if word in _MEASURES), "")
    if measure and (found.field == "quantity" or words[:1] == ["length"]):
        found = Heading(
            "quantity", found.kind if found.field == "quantity" else "vague", is_later=True, measure=measure
        )
    return (_ratio(header, found) or found)._replace(remark=remark)


def _with_unit(words: list[str], unit: str | None, known: Known) -> Heading:
    found = _look_up(words, known)
    if words and (found is None or found.kind == "vague") and (last := unit_named(words[-1])):
        if found is None:
            has_in = len(words) > 2 and words[-2] in _IN and words[-2] != "w"  # not "p w d"
            found = _look_up(words[:-2] if has_in else words[:-1], known)
        unit = unit or last
    if found is None or (found.field == "job" and unit):  # "job hours" names no jobs
        found = Heading()
    return found._replace(unit=unit or found.unit)


def _later(words: list[str], unit: str | None) -> Heading:
    """Also take "Planned run time", "Est. hrs", "p_times" and "Quantity, pcs"."""
    if (found := _with_unit(words, unit, _ALL)).field:
        return found
    if len(words) == 2 and words[0] in _SYMBOLS and _AFTER_A_SYMBOL.fullmatch(words[1]):
        return Heading(_SYMBOLS[words[0]], unit=unit)
    core = [word for word in words if "qualifier" not in meanings_of(word)]
    if (plain := _with_unit(core, unit, _ALL)).field in _QUALIFIED:
        return plain._replace(kind="vague" if "total" in mentions(" ".join(words)) else plain.kind)
    only = unit_named(core[0]) if len(core) == 1 and len(core[0]) > 2 else None
    if only and (core != words or only in ("seconds", "minutes", "hours")):  # a bare "Day" or "Week" says when
        return Heading("duration", "vague", unit=only)
    if words and _is_piece(words[-1]) and (counted := _look_up(words[:-1], _ALL)) and counted.field == "quantity":
        return counted
    things = core[2:] if core[:2] in (["no", "of"], ["number", "of"]) else core
    is_count = len(things) == 1 and things[0].endswith("s") and _is_piece(things[0])
    if not unit and (is_count or (core[:1] in (["quantity"], ["qty"]) and len(core) > 1 and "per" not in core)):
        return Heading("quantity", "vague")
    return found


def _is_piece(word: str) -> bool:
    return word in _MEASURES or "piece" in meanings_of(word)


def _ratio(header: str, found: Heading) -> Heading | None:
    """Understand a rate such as "pcs/h", or a cycle time such as "Minutes per piece" or "Time (s/100 pcs)"."""
    words = words_of(header.replace("/", " per "))
    at = max((at for at, word in enumerate(words[:-1]) if at and "per" in meanings_of(word)), default=0)
    if (
        not at
        or re.search(r"[;|\t]|,\S", header)
        or found.field not in (None, "duration", "cycle_time", "rate", "quantity")
    ):
        return None
    if not mentions(header).isdisjoint({"worth", "cost", "changeover"}):
        return None
    before, after = words[:at], words[at + 1 :]
    pieces = int(after.pop(0)) if after[0].isdecimal() and 0 < len(after[0].lstrip("0")) < 8 else 1
    below, lead = after[0] if after else "piece", _later(before, None)
    if (unit := unit_named(below)) and below != "m" and pieces == 1:
        is_rate = _is_piece(before[-1]) or "rate" in (found.field, lead.field)
        measure = before[-1] if before[-1] in _MEASURES else ""
        return Heading("rate", unit=unit, is_later=True, measure=measure) if is_rate else None
    unit = unit_named(before[-1]) or found.unit or unit_named(words[-1] if after[1:] else "")
    if _is_piece(below) and (unit or {found.field, lead.field} & {"duration", "cycle_time"}):
        measure = below if below in _MEASURES else ""
        return Heading("cycle_time", unit=unit, is_later=True, pieces=pieces, measure=measure)
    return None


@lru_cache(maxsize=4096)
def resembles(header: str, *, later: bool = True) -> str | None:
    """Return the field that an unknown header may have been meant for: "Relase", or "Customer due date"."""
    words, known = words_of(header[:200]), _ALL if later else _FIRST
    spelt_out = {key: it.field for key, it in known.items() if it.kind == "word"}
    spelt_out = {key: field for key, field in spelt_out.items() if field not in ("job", *DURATION_PARTS)}
    near = get_close_matches("".join(words), spelt_out, n=1, cutoff=0.82)
    within = [key for key in spelt_out if key in words or (key in "".join(words) and (len(key) > 6 or key > "ぁ"))]
    return next((spelt_out[key] for key in near + within), None)

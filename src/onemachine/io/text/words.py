"""Looking text up in the vocabulary."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from onemachine.io.cells import folded
from onemachine.io.clock import unit_named
from onemachine.io.vocabulary import LANGUAGES

Entry = TypeVar("Entry")
_LONGEST_PHRASE = 3  # words
_NO_MEANING = re.compile(" header| unit| row$|months|code pages|letters|signs")
SHEET_KINDS = ("changeovers", "shifts", "closed")
_DAY_GROUPS = {"every day": (0, 1, 2, 3, 4, 5, 6), "working days": (0, 1, 2, 3, 4), "weekend": (5, 6)}


def words_of(text: str) -> list[str]:
    """Split at spaces, marks and camelCase, and drop case and accents."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def spellings(phrase: str) -> list[str]:
    """Return each way to write a phrase of the vocabulary, with its words run together."""
    return ["".join(words_of(it)) for it in (phrase, phrase.replace("ä", "ae").replace("ü", "ue"))]


def _index() -> tuple[dict[str, set[str]], dict[str, tuple[int, ...]]]:
    meanings: dict[str, set[str]] = defaultdict(set)
    days: dict[str, tuple[int, ...]] = {}
    for meaning, phrases in (entry for language in LANGUAGES for entry in language.items()):
        if _NO_MEANING.search(meaning):
            continue
        for place, phrase in enumerate(phrases.split(",")):
            keys = spellings(phrase)
            if meaning == "weekdays":
                days |= dict.fromkeys(words_of(phrase), (place,))
            elif meaning in _DAY_GROUPS:
                days |= dict.fromkeys(keys, _DAY_GROUPS[meaning])
            else:
                for key in keys:
                    meanings[key].add(meaning)
    return dict(meanings), days


_MEANINGS, _DAYS = _index()
_UNSPACED = [key for key in _MEANINGS if key > "ぁ" and len(key) > 1]  # in a script that runs its words together


def look_up(known: Mapping[str, Entry], words: list[str], *others: str) -> Entry | None:
    """Try the words as they are, then `others`, and then without the ending of a plural."""
    joined = "".join(words)
    singulars = (*others, *(joined.removesuffix(ending) for ending in ("s", "es", "e", "n", "en")))
    return next((known[key] for key in (joined, *(key for key in singulars if len(key) > 2)) if key in known), None)


def _meanings(words: list[str]) -> set[str]:
    return look_up(_MEANINGS, words) or set()


@lru_cache(maxsize=4096)
def meanings_of(text: str) -> frozenset[str]:
    """Return what the text means as a whole."""
    return frozenset(_meanings(words_of(text[:200])))


@lru_cache(maxsize=4096)
def mentions(text: str) -> frozenset[str]:
    """Return the meanings of every phrase in the text: "Break start 2" mentions `break` and `start`."""
    words = re.findall(r"[^\d ]+", " ".join(words_of(text[:200])))
    phrases = [words[at : at + length] for length in range(1, _LONGEST_PHRASE + 1) for at in range(len(words))]
    phrases += [[key] for key in _UNSPACED if key in "".join(words)]
    return frozenset().union(*map(_meanings, phrases))


def unit_mentioned(text: str) -> str | None:
    """Return the unit of time in a title or header. "Week 12" and the "d" of "Line D" are none."""
    text = unicodedata.normalize("NFKC", text[:200])
    marked = re.findall(r"[(\[【](?:in |en )? *([^\W\d]+)\.?[)\]】]", text) + re.findall(r"(?:_|\bin )(\w+)\W*$", text)
    if unit := next(filter(None, map(unit_named, marked)), None):
        return unit
    words = (word for word in words_of(text) if len(word) > 1 and word != "second")
    spelt_out = (unit_named(word) for word in words if "length" not in _meanings([word]))  # 時間 is also "time"
    return next((unit for unit in spelt_out if unit in ("seconds", "minutes", "hours")), None)


def weekdays_named(text: str) -> tuple[int, ...]:
    """Return the days, with Monday as 0, that a word such as "Tue", "Mondays" or "weekend" stands for."""
    key = "".join(words_of(text[:50]))
    return _DAYS.get(key) or _DAYS.get(key.removesuffix("s"), ())


def sheet_kind(name: str) -> str | None:
    """Return "changeovers", "shifts" or "closed" for a sheet with one of the usual names."""
    words = words_of(re.sub(r"\(.*\)", "", name))
    is_filler = ["filler" in _meanings([word]) or bool(len(word) > 1 and unit_named(word)) for word in words]
    for at, word in enumerate(words):  # "Holidays 2027" and "Shifts line 2", but not "Shift 2", which may list jobs
        is_filler[at] |= word.isdigit() and (len(word) == 4 or (at > 0 and is_filler[at - 1]))
    core = [word for word, filler in zip(words, is_filler, strict=True) if not filler]
    each = set.intersection(*(_meanings([word]) for word in core)) if core else set()
    found = _meanings(words) | _meanings(core) | each
    if not found and {"shifts sheet", "closed sheet"} <= mentions(name) and len(core) == 2:  # "Holiday calendar"
        return "closed" if "closed sheet" in _meanings(core[:1]) else None
    return next((kind for kind in SHEET_KINDS if f"{kind} sheet" in found), None)

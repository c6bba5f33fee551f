"""From bytes to text."""

import codecs
import re

from onemachine.io.context import Reading
from onemachine.io.headers import heading
from onemachine.problem.errors import InputError

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp932", "euc_jp", "cp1250", "cp1251", "gb18030", "big5", "cp949"]
_UNLIKE_WESTERN = re.compile(r"[^\x00-\x7f\xa0-\xffœŒ€…\u2018\u2019“”„\u2013—•™]|[\xa1-\xff]{3}")
_UNLIKE_JAPANESE = re.compile(r"[\x80\ue000-\uf8ff\uff61-\uff9f]")  # what other code pages turn into, read as cp932


def decode(raw: bytes, reading: Reading) -> str:
    """Trust a byte-order mark, then the user, then UTF-8. A code page can only be guessed, so the guess is told."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = marked or reading.encoding or _unmarked_utf16(raw[:2000]) or "utf-8"
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp932") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
    guess = None if marked or reading.encoding else _code_page(raw, reading)
    if guess is None or (text := _decoded(raw, guess)) is None:
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8, or name its --encoding")
    return text


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes, reading: Reading) -> str | None:
    lines = [line for line in raw.splitlines() if not line.isascii()][:2000]
    sample = b"\n".join(lines)
    letters = re.findall(r"[^\x00-\x7f]", sample.decode(errors="replace"))
    if 2 * letters.count("\ufffd") <= len(letters):
        return None  # UTF-8 with stray bytes
    if likely := _likely_code_page(sample):
        reading.notes.append(f"The text is read as {likely}; if names look wrong, give --encoding")
        return likely

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is not None:
        reading.warnings.append(f"the encoding is guessed to be {best.encoding}; if names look wrong, give --encoding")
    return None if best is None else best.encoding


def _likely_code_page(sample: bytes) -> str | None:
    """Tell the commonest code pages apart by rule: a short table is too little text for statistics."""
    if (text := _decoded(sample, "cp1252")) and not _UNLIKE_WESTERN.search(text):
        return "cp1252"
    for name in ("cp932", "euc_jp"):
        words = re.findall(r"[^\x00-\x7f]+", (_decoded(sample, name) or "")[:2000])
        if any(heading(word).field for word in words):
            return name
    return "cp932" if (text := _decoded(sample, "cp932")) and not _UNLIKE_JAPANESE.search(text) else None


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None

"""From bytes to text."""

import codecs
import re
import unicodedata

from onemachine.io.context import Reading
from onemachine.io.text.headers import heading
from onemachine.io.vocabulary import LANGUAGES, phrases_for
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
_RUSSIAN_WORD = re.compile("[\u0410-\u042f]?[\u0430-\u044f\u0451]*")
_RARE_JAMO = re.compile(
    "[\u1101\u1104\u1108\u110a\u110d\u1163\u1164\u116b\u116c\u1170\u11a9\u11aa\u11ac-\u11ae\u11b0-\u11b6\u11b9-\u11bb"
    "\u11bd-\u11c2]"
)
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
    if likely := _by_headers(raw[:4000].splitlines()[:20], sample):
        reading.notes.append(f"The text is read as {likely}; if names look wrong, give --encoding")
        return likely
    guess = _by_letters(sample)
    if not guess and (likely := _commonest_code_page(sample)):
        reading.notes.append(f"The text is read as {likely}; if names look wrong, give --encoding")
        return likely
    if guess := guess or _by_script(sample) or _by_statistics(sample):
        reading.warnings.append(f"the encoding is guessed to be {guess}; if names look wrong, give --encoding")
    return guess


def _by_headers(top: list[bytes], sample: bytes) -> str | None:
    """Take the code page in which most headers are words that we know. A short table is too little for statistics."""

    def known_words(page: str) -> int:
        cells = re.split(r"[,;|\t\n]", b"\n".join(top).decode(page, errors="replace"))[:300]
        words = {re.split(r"[(\[\uff08]", cell)[0].strip('" ') for cell in cells if "\ufffd" not in cell}
        words |= {word for cell in cells for word in cell.split() if len(word) > 1 and min(word) > "ぁ"}
        return sum(bool(heading(word).field) for word in words if not word.isascii() and _is_wordy(word))

    pages = [page for page in dict.fromkeys(phrases_for("code pages")) if _decoded(sample, page)]
    counts = {page: known_words(page) for page in pages}
    best = [page for page in pages if counts[page] == max(counts.values()) > 0]
    return best[0] if len(best) == 1 or best[:1] == ["cp932"] else None


def _is_wordy(text: str) -> bool:
    return all(char.isascii() or char.isalpha() for char in text)


def _by_letters(sample: bytes) -> str | None:
    """Tell the Latin code pages from the West European one, which would read any of them without an error."""
    for language in (language for language in LANGUAGES if "signs" in language):
        page = language["code pages"]
        text = (_decoded(sample, page) or "")[:20_000].lower()
        letters = [char for char in text if char.isalpha() and not char.isascii()]
        fits = sum(char in language["letters"] for char in letters) >= 0.9 * len(letters)
        if fits and any(re.search(language["signs"], line[:200]) for line in text.splitlines()):
            return page
    return None


def _commonest_code_page(sample: bytes) -> str | None:
    if (text := _decoded(sample, "cp1252")) and not _UNLIKE_WESTERN.search(text):
        return "cp1252"
    return "cp932" if (text := _decoded(sample, "cp932")) and not _UNLIKE_JAPANESE.search(text) else None


def _by_script(sample: bytes) -> str | None:
    """Go by the first byte of each character: Hangul has B0 to C8, and the common Chinese characters B0 to D7."""
    pairs = re.findall(rb"[\x81-\xfe].", sample)
    if _decoded(sample, "gb18030") and sum(pair[1] > 0xA0 for pair in pairs) >= 0.9 * len(pairs):
        leads = [pair[0] for pair in pairs if pair[0] > 0xA3]  # below are the marks
        if sum(0xB0 <= lead <= 0xD7 for lead in leads) >= 0.8 * len(leads) > 0:
            if (
                0xB0 <= min(leads) <= max(leads) <= 0xC8
                and len(leads) > 2
                and _is_everyday_hangul(_decoded(sample, "cp949"))
            ):
                return "cp949"
            is_japanese = max(leads) <= 0xCF and _by_statistics(sample) == "euc_jp"
            return "euc_jp" if is_japanese else "gb18030"
    words = re.findall(r"[^\W\d_]*[^\x00-\x7f\W][^\W\d_]*", _decoded(sample, "cp1251") or "")
    is_russian = sum(bool(_RUSSIAN_WORD.fullmatch(word)) for word in words) >= 0.8 * len(words) > 0
    return "cp1251" if is_russian else None


def _is_everyday_hangul(text: str | None) -> bool:
    """Chinese that is read as Korean has many syllables with tense or rare letters, which real words seldom have."""
    syllables = [unicodedata.normalize("NFD", char) for char in re.findall("[가-힣]", text or "")[:2000]]
    rare = sum(bool(_RARE_JAMO.search(letters)) for letters in syllables)
    return len(syllables) > 4 or 4 * rare < len(syllables)  # more Chinese would hardly all be within that range


def _by_statistics(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return None if best is None else best.encoding


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None

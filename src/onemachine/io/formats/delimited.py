"""CSV, TSV and their kin."""

import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, pairwise

from onemachine.io.cells import ROWS_SEARCHED, Grid, check_size
from onemachine.io.context import Reading
from onemachine.io.tables.header_search import find_header, is_by_number, looks_numeric
from onemachine.io.text.headers import heading
from onemachine.problem.errors import InputError

SEPARATORS = ",;\t| "
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # a spreadsheet would run such text, so we write it after an apostrophe
_MARKUP = re.compile(r"^(?:```\w*|\|[-:| ]*-[-:| ]*)(?=\r?$)", re.MULTILINE)  # a code fence, or a Markdown table's rule
_NUMBERS_SIDE_BY_SIDE = re.compile(r"^ *[\d.]+[ ,;\t]+[\d.]+(?:[ ,;\t]|\r?$)", re.MULTILINE)
_PADDING = " \t\r\n\x00\xa0\u3000\u200b\ufeff"
_LAST_LINE = "\n\uffff"  # a row of its own, unless a cell is still open at the end of the text
_FIELD_LIMIT_LOCK = threading.Lock()


def delimited_grid(text: str, reading: Reading, needed: str | None) -> Grid:
    """Split text with the separator under which the header reads best, or without a `needed` field, the rows."""
    check_size(rows=max(text.count("\n"), text.count("\r")) - 1)
    if "```" in text or "|-" in text or "| -" in text or "|:" in text:
        text = _MARKUP.sub("", text)
    separator = reading.separator
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = separator or declared[1], text[declared.end() :]
    with _cells_as_long_as(len(text) + len(_LAST_LINE)):
        sample = text[:1_000_000]
        separator = separator or (_best_separator(sample, reading, needed) if needed else _steadiest_separator(sample))
        check_size(cells=text.count(separator))
        if needed == "duration" and not reading.separator and _is_spaced_numbers(sample):
            text, separator = text.replace("\t", " "), " "
        rows = _with_header_split(_rows(text, separator), separator)
    if '"' in text:
        _refuse_swallowed_rows(rows, separator)
    if "'" in text:
        rows = [[cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell for cell in row] for row in rows]
    return Grid(rows, separator=separator)


@contextmanager
def _cells_as_long_as(length: int) -> Iterator[None]:
    """Lift the `csv` module's limit, which a long list of predecessors passes. It is shared, so we put it back."""
    with _FIELD_LIMIT_LOCK:
        before = csv.field_size_limit(max(length, csv.field_size_limit()))
        try:
            yield
        finally:
            csv.field_size_limit(before)


def _rows(text: str, separator: str) -> list[list[str]]:
    rows = [[cell.strip(_PADDING) for cell in row] for row in _split(text + _LAST_LINE, separator)]
    if rows[-1] == [_LAST_LINE.strip()]:
        return rows[:-1]
    rows[-1][-1] = cell = rows[-1][-1].removesuffix(_LAST_LINE).strip(_PADDING)
    if "\n" in cell or "\r" in cell:
        raise InputError(f"row {len(rows)}: a quotation mark opens a cell and is never closed")
    return rows


def _split(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _best_separator(sample: str, reading: Reading, needed: str) -> str:
    is_numbered = needed == "duration" and is_by_number(reading.columns.get(needed))

    def merit(separator: str) -> tuple[object, ...]:
        rows = [[cell.strip(_PADDING) for cell in row] for row in islice(_split(sample, separator), ROWS_SEARCHED)]
        header = find_header(_with_header_split(rows, separator), reading, needed)
        is_wide = header and any(len(row) > 1 for row in (rows if header.transposed else [rows[header.line]]))
        is_split = is_wide and any(len(row) > 1 for row in rows[header.line + 1 if header else 0 :])
        is_title = (
            is_numbered and not (is_split or (header and header.transposed)) and _NUMBERS_SIDE_BY_SIDE.search(sample)
        )
        if header is None or is_title or (header.is_later and not is_wide and not header.merit.heads_numbers):
            return 0, separator != " " and sample.count(separator)
        if separator == " ":  # any title splits into words, so this is the last resort
            is_sound = is_wide and (header.merit.heads_numbers or not (header.is_later or is_numbered))
            return (1,) if is_sound and not any(other in sample for other in "\t;|") else (-1,)
        is_firm = header.merit.heads_numbers or header.merit.has_two_words
        return 2, is_firm, not header.is_later, header.is_later and is_wide, header.merit

    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return _steadiest_separator(sample) if merits[best][0] == 0 and needed == "duration" else best


def _is_spaced_numbers(sample: str) -> bool:
    """Whether there are only numbers, with any mix of spaces and tabs that makes the rows equally long."""
    if not re.fullmatch(r"[\d.\s-]+", sample):
        return False
    return len({len(line.split()) for line in sample.splitlines()[1:ROWS_SEARCHED]} - {0}) == 1


def _with_header_split(rows: list[list[str]], separator: str) -> list[list[str]]:
    """Split a header that was typed with spaces, above rows that were pasted with tabs."""
    if separator == " " and len(rows) > 1 and rows[0][:1] == ["#"] and len(rows[0]) > len(rows[1]) > 1:
        del rows[0][0]  # the mark of a comment
    top = [row for row in rows[:ROWS_SEARCHED] if any(row)] if separator == "\t" else []
    for typed, row in pairwise(top):
        if not any(typed[1:]) and any(row[1:]) and any(map(looks_numeric, row)):
            width = max(place for place, cell in enumerate(row, 1) if cell)
            splits = (re.split(r" {2,}", typed[0]), typed[0].split(), _phrases(typed[0].split()))
            cells = next((cells for cells in splits if len(cells) == width), None)
            if cells and (typed is top[0] or any(heading(cell).field for cell in cells)):
                typed[:] = cells
                break
    return rows


def _phrases(words: list[str]) -> list[str]:
    """Join the words that make one header: "Due date", or "Duration (min)"."""
    phrases: list[str] = []
    for word in words[:200]:
        if phrases and (word[0] in "([" or heading(f"{phrases[-1]} {word}").field):
            phrases[-1] += f" {word}"
        else:
            phrases.append(word)
    return phrases


def _steadiest_separator(sample: str) -> str:
    """Take the one that splits the most rows alike. A comma may be a decimal mark, and a space part of a date."""

    def rows_alike(separator: str) -> int:
        widths = Counter(len(row) for row in islice(_split(sample, separator), ROWS_SEARCHED) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max("\t;|,", key=rows_alike)
    return " " if not rows_alike(best) and not re.search(r"\d[-:./ ]\w+[-:./ ,]+\d{4}|\d[-:/]\d", sample) else best


def _refuse_swallowed_rows(rows: list[list[str]], separator: str) -> None:
    """A stray quotation mark makes one cell of the rows below it, and their jobs would vanish."""
    width = max(map(len, rows), default=0)
    for number, row in enumerate(rows, 1):
        for line in (line for cell in row if "\n" in cell or "\r" in cell for line in cell.splitlines()[1:]):
            parts = line.split(separator)
            if len(parts) == width and any(re.fullmatch(r" *\d[\d.,:]* *", part) for part in parts):
                raise InputError(f"row {number}: a quotation mark opens a cell that runs on over the next rows")

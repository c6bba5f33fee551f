"""Finding the header among title rows and notes, and which way the table runs."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from onemachine.io.cells import ROWS_SEARCHED, Cell, text_of, top_lines
from onemachine.io.context import Reading
from onemachine.io.text.headers import Heading, heading

Lines = dict[int, Sequence[Cell]]
_SERVING = {"duration": ("duration", "quantity", "cycle_time", "rate"), "pace": ("cycle_time", "rate", "duration")}
_NUMERIC = re.compile(r"[-+.,]?\d")


class Merit(NamedTuple):
    """How much a line reads like a header, the weightiest sign first. Symbols count last: jobs may be named P and R."""

    has_two_words: bool
    heads_numbers: bool
    is_all_labels: bool
    words: int
    share_known: float


class HeaderLine(NamedTuple):
    merit: Merit
    line: int
    transposed: bool
    is_later: bool = False  # whether it takes the later words of the vocabulary


def find_header(rows: list[list[Cell]], reading: Reading, needed: str) -> HeaderLine | None:
    """Return the row, or else the column, that reads most like a header with the `needed` field."""
    top: Lines = {line: rows[line][:1000] for line in top_lines(rows)}
    sideways: Lines = dict(islice(enumerate(zip_longest(*top.values(), fillvalue="")), ROWS_SEARCHED))
    candidates: list[HeaderLine] = []
    best = None
    for later in (False, True):
        candidates += _headers(top, reading, needed, transposed=False, later=later)
        candidates += _headers(sideways, reading, needed, transposed=True, later=later)
        best = max(candidates, key=lambda header: header.merit, default=None)
        if best and (best.merit.heads_numbers or best.merit.has_two_words or needed == "job"):
            break
    return best


def is_by_number(given: object) -> bool:
    return bool(re.fullmatch(r"#\d+", str(given)))


def same_header(given: object, header: str) -> bool:
    return text_of(given).casefold().split() == header.casefold().split()


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.match(cell))


def _headers(lines: Lines, reading: Reading, needed: str, *, transposed: bool, later: bool) -> Iterator[HeaderLine]:
    serving = _SERVING.get(needed, (needed,))
    for line, cells in lines.items():
        filled = {place: cell for place, cell in enumerate(cells) if cell != ""}
        labels = {place: heading(cell) for place, cell in filled.items() if not looks_numeric(cell)}
        known = {place: it for place, it in labels.items() if it.field and (later or not it.is_later)}
        places = {it.field: place for place, it in known.items()}
        words = {it.field for it in known.values() if it.kind == "word"}
        is_named = not places.keys().isdisjoint(serving)
        for field, given in reading.columns.items():
            for place, cell in filled.items() if given else ():
                if same_header(given, text_of(cell)):
                    places[field] = place
                    words.add(field)
                    is_named |= field in serving
                elif given == f"#{place + 1}" and place in labels:
                    places[field] = place
        if (place := next((places[field] for field in serving if field in places), -1)) < 0:
            continue
        if transposed:
            if needed == "duration" and len(words) < 2 and _are_names(lines, labels, len(filled), place, reading):
                continue
        elif needed == "duration" and not is_named and _is_no_header(lines, line, place):
            continue
        elif needed == "duration" and len(words) < 2 and len(labels) < len(filled) and _is_like_the_next(lines, line):
            continue  # a job named P
        below = [row[place] if place < len(row) else "" for after, row in lines.items() if after > line]
        heads_numbers = needed != "job" and 2 * sum(map(looks_numeric, below)) >= len(below) > 0
        merit = Merit(len(words) > 1, heads_numbers, len(labels) == len(filled), len(words), len(places) / len(filled))
        yield HeaderLine(merit, line, transposed, later)


def _are_names(columns: Lines, labels: dict[int, Heading], count: int, place: int, reading: Reading) -> bool:
    """Whether a column holds the names in a table without a header, which may well include a P or a "Part"."""
    fields = Counter(label.field for label in labels.values() if label.field)
    known = fields.total() - fields["job"] * (fields["job"] > 1)
    if any(is_by_number(reading.columns.get(field)) for field in _SERVING["duration"]):
        return (2 if known < 3 else 3) * known < count and not _is_topped_by_labels(columns)
    is_symbol = place in labels and labels[place].kind == "symbol" and "duration" not in reading.columns
    return is_symbol and count > max(8, 3 * known)


def _is_topped_by_labels(columns: Lines) -> bool:
    firsts = [cells[0] for cells in columns.values() if cells[0] != ""]
    return len(firsts) > 1 and not any(map(looks_numeric, firsts))


def _is_like_the_next(lines: Lines, line: int) -> bool:
    neighbour = next((row for other, row in lines.items() if other > line), None) or next(iter(lines.values()))
    return len(lines) > 1 and list(map(looks_numeric, neighbour)) == list(map(looks_numeric, lines[line]))


def _is_no_header(lines: Lines, line: int, place: int) -> bool:
    """Whether text in a column that was chosen by number is only a title, or a job's bad cell."""
    cells, others = lines[line], [row for other, row in lines.items() if other != line]
    if others and len(cells) == 1 < min(len(row) - row.count("") for row in others[-2:]):
        return True
    above = [row for other, row in lines.items() if other < line][-1:]
    follows_a_job = any(len(row) == len(cells) and looks_numeric(row[place]) for row in above)
    return follows_a_job and any(map(looks_numeric, cells))

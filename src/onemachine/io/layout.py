"""Finding the header among title rows and notes, and which way the table runs."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from onemachine.io.cells import Cell, is_blank, text_of
from onemachine.io.context import Reading
from onemachine.io.headers import heading

ROWS_SEARCHED = 100
_NUMERIC = re.compile(r"[-+.,]?\d")


class Merit(NamedTuple):
    """How much a line reads like a header, the weightiest sign first. Symbols count last: jobs may be named P and R."""

    has_two_words: bool
    heads_numbers: bool
    is_all_labels: bool
    words: int
    share_known: float


class Header(NamedTuple):
    merit: Merit
    line: int
    transposed: bool


def find_header(rows: list[list[Cell]], reading: Reading, needed: str) -> Header | None:
    """Return the row, or else the column, that reads most like a header with the `needed` field."""
    top = dict(islice(((line, row[:1000]) for line, row in enumerate(rows) if not is_blank(row)), ROWS_SEARCHED))
    sideways = dict(islice(enumerate(zip_longest(*top.values(), fillvalue="")), ROWS_SEARCHED))
    candidates = [Header(merit, line, False) for line, merit in _merits(dict(top), reading, needed)]
    candidates += [Header(merit, line, True) for line, merit in _merits(dict(sideways), reading, needed)]
    return max(candidates, key=lambda header: header.merit, default=None)


def same_header(given: object, header: str) -> bool:
    return text_of(given).casefold().split() == header.casefold().split()


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.match(cell))


def _merits(lines: dict[int, Sequence[Cell]], reading: Reading, needed: str) -> Iterator[tuple[int, Merit]]:
    for line, cells in lines.items():
        filled = {place: cell for place, cell in enumerate(cells) if cell != ""}
        labels = {place: heading(cell) for place, cell in filled.items() if not looks_numeric(cell)}
        places = {known.field: place for place, known in labels.items() if known.field}
        words = {known.field for known in labels.values() if known.field and known.kind == "word"}
        for field, given in reading.columns.items():
            for place, cell in filled.items() if given else ():
                if same_header(given, text_of(cell)):
                    places[field] = place
                    words.add(field)
                elif given == f"#{place + 1}" and place in labels:
                    places[field] = place
        if (place := places.get(needed, -1)) >= 0:
            below = [row[place] if place < len(row) else "" for later, row in lines.items() if later > line]
            heads_numbers = needed != "job" and 2 * sum(map(looks_numeric, below)) >= len(below) > 0
            yield (
                line,
                Merit(len(words) > 1, heads_numbers, len(labels) == len(filled), len(words), len(places) / len(filled)),
            )

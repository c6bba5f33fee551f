"""The cells of a sheet, whatever kind of file held them, and how many we take."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Any

from onemachine.problem.errors import InputError

MOST_ROWS = 2_000_000
MOST_CELLS = 40_000_000
MOST_BYTES = 500_000_000
ROWS_SEARCHED = 100  # for a header
DAY_ZERO = datetime(1899, 12, 30)  # from which most spreadsheets count their days
DAY_NUMBERS = (40_000, 60_000)  # which are taken for dates
_LAST_DAY = datetime(9999, 12, 31)

Cell = Any  # trimmed text, a number, a date, a length of time or a list; "" when empty
Rows = list[list[Cell]]


class _NotANumber(str):
    """Empty, yet known to have been a NaN, which must not pass for a default."""


NAN = _NotANumber()


@dataclass(frozen=True)
class Grid:
    """Rows of cells, which may differ in length. The other fields say where they came from."""

    rows: Rows
    sheet: str | None = None
    separator: str | None = None
    first_row: int = 1  # the number by which the user knows rows[0]
    first_column: int = 0
    row_word: str = "row"
    all_sheets: "Callable[[], list[Grid]] | None" = None  # of its workbook, if only some were loaded
    hides_errors: bool = False  # whether a cell such as #N/A comes as an empty one
    day_zero: datetime = DAY_ZERO

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.rows))

    def is_day_number(self, number: float) -> bool:
        return DAY_NUMBERS[0] <= number < DAY_NUMBERS[1] or number // 1 == (_LAST_DAY - self.day_zero).days

    def date_of(self, day_number: float) -> datetime:
        return self.day_zero + min(timedelta(seconds=round(day_number * 86_400)), _LAST_DAY - self.day_zero)

    def row_name(self, row: int) -> str:
        return f"{self.row_word} {row + self.first_row}"

    def column_name(self, column: int) -> str:
        letters, number = "", column + self.first_column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"column {letters}"


def check_size(*, rows: int = 0, cells: int = 0, size: int = 0) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells"), (size, MOST_BYTES, "bytes")):
        if count > most:
            raise InputError(f"too large: the limit is {most:,} {what}; split the table, or remove what is not needed")


def is_blank(row: list[Cell]) -> bool:
    return row.count("") == len(row)


def filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def filled_lines(rows: Rows, first: int = 0) -> list[int]:
    return [line for line in range(first, len(rows)) if any(rows[line]) or not is_blank(rows[line])]


def top_lines(rows: Rows) -> Iterator[int]:
    """Yield the lines in which to look for a header."""
    return islice((line for line, row in enumerate(rows) if not is_blank(row)), ROWS_SEARCHED)


def turned(rows: Rows) -> Rows:
    """Return the columns, all of one length."""
    check_size(cells=len(rows) * max(map(len, rows), default=0))
    return list(map(list, zip_longest(*rows, fillvalue="")))


def folded(text: str) -> str:
    """Drop case and accents, also from the letters that Unicode does not take apart."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return plain.casefold().replace("\u0131", "i").replace("ł", "l")


def text_of(cell: Cell) -> str:
    """Return a cell as its owner sees it: a workbook stores the order number 1001 as 1001.0."""
    if isinstance(cell, str):
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, date) else str(cell)


def texts_of(cells: list[Cell]) -> list[str]:
    is_plain = set(map(type, cells)) == {str} and "".join(cells).isascii()
    return cells.copy() if is_plain else list(map(text_of, cells))


def key_of(cell: Cell) -> str:
    """Return what two spellings of one name have in common."""
    return _key(text_of(cell))


@lru_cache(maxsize=16_384)
def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

"""From cells to numbers, lengths of time and dates, in the one notation that fits the whole table."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

from onemachine.io.cells import Cell
from onemachine.io.context import Reading
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.dates import ORDERS, possible_dates
from onemachine.io.text.quantities import Span, possible_quantities
from onemachine.problem.errors import InputError
from onemachine.problem.rationals import LARGEST_NUMBER

_NOTHING = ("", "-", "--", "\u2013", "—", "none")
# Not NFKC, which would turn 10² into 102.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("\u2212\xa0\u202f\u3000", "-   ")
_DIGITS_AND_MARKS = re.compile(r"[0-9.,\n]+")
_PLAIN_DECIMAL = re.compile(r"^\d{1,15}([.,])(?:\d\d?|\d{4,20})$", re.MULTILINE)  # three decimals might be thousands
_STYLES = {".": "a decimal point", ",": "a decimal comma"} | {order: f"the {what}" for order, what in ORDERS.items()}


class Bad(NamedTuple):
    """A cell that cannot be used, and why."""

    why: str


Value = Any  # a number, a Span, a datetime, a Bad, or None for an empty cell
UNREADABLE = Bad("is not a number, a length of time or a date")
TOO_LARGE = Bad("is too large")


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NOTHING


def parse_columns(table: Table, columns: Mapping[str, Column], reading: Reading) -> dict[str, list[Value]]:
    """Parse each distinct text once. The notation that the table turns out to use is left in `reading`."""
    values: dict[str, list[Value]] = {}
    texts: list[str] = []
    for field, column in columns.items():
        values[field], undecided = _in_one_go(column.cells, reading.decimal)
        texts += undecided
    known: dict[str, Value] = {}
    numbers: dict[str, Mapping[str, Value]] = {}
    dates: dict[str, Mapping[str, Value]] = {}
    for text in dict.fromkeys(texts):
        possible = _possible_values(text)
        if "" in possible:
            known[text] = possible[""]
        else:
            (numbers if "." in possible or "," in possible else dates)[text] = possible

    def quote(text: str) -> str:
        column = next(column for column in columns.values() if text in column.cells)
        return f"{text!r} in {table.place(column, column.cells.index(text))}"

    # Where commas part the cells, nobody means a thousand by 1.250.
    pointed = table.grid.separator == "," and not any("," in text or "." not in numbers[text] for text in numbers)
    reading.decimal = reading.decimal or ("." if pointed and numbers else _settle(numbers, "--decimal", quote))
    if dates and reading.dates is None:
        reading.dates = _settle(dates, "--dates", quote)
        reading.notes.append(f"Dates are read with {_STYLES[reading.dates or 'dmy']}")
    for styled, style in ((numbers, reading.decimal or ""), (dates, reading.dates or "")):
        misfit = Bad(f"cannot be read with {_STYLES.get(style)}")
        known |= {text: possible.get(style, misfit) for text, possible in styled.items()}
    for field, column in columns.items():
        if not values[field]:
            try:
                values[field] = list(map(known.__getitem__, column.cells))
            except (KeyError, TypeError):  # not all cells are text
                values[field] = [known[cell] if isinstance(cell, str) else _value_of(cell) for cell in column.cells]
            values[field] = [in_zone(value, reading.zone) for value in values[field]] if reading.zone else values[field]
    return values


def in_zone(value: Value, zone: tzinfo | None) -> Value:
    """Take a date without a zone for one on that zone's clock."""
    return value.replace(tzinfo=zone) if isinstance(value, datetime) and not value.tzinfo else value


def _in_one_go(cells: list[Cell], decimal: str | None) -> tuple[list[Value], list[str]]:
    """Convert a column of plain numbers at once, for speed; else give []. Also return the texts that show its style."""
    kinds = set(map(type, cells))
    if kinds <= {int, float} and all(abs(cell) <= LARGEST_NUMBER for cell in cells):
        return cells, []
    if kinds == {str} and max(map(len, cells)) < 25 and _DIGITS_AND_MARKS.fullmatch(joined := "\n".join(cells)):
        marks = [mark for mark in ".," if mark in joined]
        witness = _PLAIN_DECIMAL.search(joined) if len(marks) == 1 and decimal in (None, *marks) else None
        with suppress(ValueError):
            if witness or not marks:
                numbers = [float(cell.replace(",", ".")) for cell in cells] if marks else list(map(int, cells))
                if max(numbers) <= LARGEST_NUMBER:
                    return numbers, [witness[0]] if witness else []
    return [], cells if kinds == {str} else [cell for cell in cells if isinstance(cell, str)]


def parse_date(given: object, order: str | None, what: str = "--start") -> datetime:
    """Read a date that was given with a flag."""
    possible = _possible_values(given) if isinstance(given, str) else {"": _value_of(given)}
    values = [possible[order]] if order and order in possible else list(set(possible.values()))
    if len(values) != 1 or not isinstance(values[0], datetime):
        remedy = "; or give --dates" * (len(values) > 1)
        raise InputError(f"{what} must be one clear date, such as '2027-03-15 08:00', not {given!r}{remedy}")
    return datetime.combine(values[0].date(), values[0].timetz())  # a plain one, in place of a pandas Timestamp


def _possible_values(text: str) -> Mapping[str, Value]:
    if len(text) < 16 and text.isdecimal():
        return {"": int(text)}
    if " " not in text and (found := _PLAIN_DECIMAL.fullmatch(text)):
        return {found[1]: float(text.replace(",", "."))}
    if not text.isascii():
        text = text.translate(_NARROW).strip()
    try:
        if 6 <= len(text) <= 100 and (moments := possible_dates(text)):
            return moments
        if is_nothing(text):
            return {"": None}
        return (len(text) <= 100 and possible_quantities(text)) or {"": UNREADABLE}
    except OverflowError:
        return {"": TOO_LARGE}


def _settle(texts: Mapping[str, Mapping[str, Value]], flag: str, quote: Callable[[str], str]) -> str | None:
    """Return the style that all the texts allow, provided that any other such style would read them alike."""
    styles: list[str] = []
    witness = ""
    for text, possible in texts.items():
        if len(styles) == 1 and styles[0] in possible:
            continue
        fitting = [style for style in styles or possible if style in possible]
        if not fitting:
            raise InputError(
                f"{quote(witness)} has {_STYLES[styles[0]]}, but {quote(text)} has {_STYLES[next(iter(possible))]}; "
                f"write them alike ({flag} lists the cells that differ)"
            )
        if fitting != styles:
            styles, witness = fitting, text
    for text, possible in texts.items() if len(styles) > 1 else ():
        if len({possible[style] for style in styles}) > 1:
            choices = " or ".join(f"{flag} {style} for {_STYLES[style]}" for style in styles)
            raise InputError(f"{quote(text)} can be read in more than one way; give {choices}")
    return styles[0] if styles else None


def _value_of(cell: Cell) -> Value:
    kind = type(cell)
    if kind is datetime and cell.year != 1900:
        return cell
    if kind is float or kind is int:
        return cell if abs(cell) <= LARGEST_NUMBER else TOO_LARGE if cell == cell else UNREADABLE
    if isinstance(cell, timedelta):
        return Span(cell)
    if isinstance(cell, time):
        return Span(datetime.combine(date.min, cell, None) - datetime.min, colons=2)
    if not isinstance(cell, date):
        return UNREADABLE
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if moment.year == 1900 and not moment.tzinfo:  # how a workbook holds 30:00 in a cell formatted h:mm
        return Span(moment - datetime(1899, 12, 31 if moment.month < 3 else 30))
    return moment

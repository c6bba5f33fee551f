"""The cells of a sheet that hold no usable value: errors such as #N/A, and formulas that were never calculated.

Calamine reports these as empty or as 0, either of which would change the jobs without a word.
"""

import ast
import io
import operator
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

from onemachine.io.cells import check_size

UNCALCULATED = "#UNCALCULATED FORMULA"
Place = tuple[int, int]  # row and column, from 0

_ERROR = re.compile(rb"""t\s*=\s*["']e["']""")
_END_OF_FORMULA = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*"
_NO_RESULT = re.compile(_END_OF_FORMULA + rb"(?!\s|<(?:\w+:)?v>\s*[^<\s])")
_ZERO_RESULT = re.compile(_END_OF_FORMULA + rb"<(?:\w+:)?v>[0.]+<")
_PLAIN_NO_RESULT = re.compile(rb"<f(?![a-zA-Z]|(?: [^<>]*+(?<=/)>|(?: [^<>]*+)?>[^<]*+</f>)<v>[^<\s])")
_PLAIN_ZERO_RESULT = re.compile(rb"<f(?: [^<>]*+)?>(?:[^<]*+</f>)?<v>[0.]+<")
_PLAIN_ERROR = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>(#[^<&]+)</v>')
_ROW = re.compile(rb"(<row\b[^<>]*(?<!/)>).*?</row>", re.DOTALL)
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


class _StoredCell(NamedTuple):
    place: Place
    kind: str  # "n" for a number, "str" for a formula's text, "e" for an error, and others
    value: str | None
    formula: ElementTree.Element | None


def place_of(reference: str) -> Place:
    """Return (1, 2) for "C2"."""
    if not (found := _REFERENCE.fullmatch(reference.upper())):
        raise ValueError(f"{reference!r:.20} names no cell")
    column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(found[1])))
    return int(found[2]) - 1, column - 1


def valueless_cells(xml: bytes, *, stale: bool) -> dict[Place, str]:
    """Return a text to stand in each such cell.

    `stale` says that the workbook asks to be calculated on opening, as those do whose writer cannot calculate and
    stores 0 or an empty text for each formula.
    """
    # Walking through the cells is slow, so it is kept to the sheets and rows that need it.
    stale = stale and _has_formulas(xml) and _has_doubtful_results(xml)
    if not stale:
        if (errors := _plain_errors(xml)) is not None:
            return errors
        if not _may_lack_a_value(xml):
            return {}
        xml = _ROW.sub(lambda row: row[0] if _may_lack_a_value(row[0]) else row[1] + b"</row>", xml)
    valueless: dict[Place, str] = {}
    numbers: dict[Place, float] = {}
    doubtful, calculated_columns = [], set()
    for cell in _cells(xml):
        is_formula, is_text = cell.formula is not None, cell.kind in ("str", "inlineStr")
        if cell.kind == "e":
            valueless[cell.place] = cell.value or "#ERROR"
        elif is_formula and (cell.value is None or not (cell.value or is_text)):
            valueless |= dict.fromkeys(_filled_by(cell), UNCALCULATED)
        elif stale and is_formula and not (cell.value or "").strip("0."):
            doubtful.append(cell)
        elif stale:
            if is_formula:
                calculated_columns.add(cell.place[1])
            if cell.kind == "n" and cell.value:
                numbers[cell.place] = float(cell.value)
    for cell in doubtful:
        # Plain arithmetic shows whether the 0 is true. Else the other results in its column must vouch for it.
        result = _worked_out(cell, numbers)
        if result == 0 and cell.value:
            numbers[cell.place] = 0
        elif result is not None or cell.place[1] not in calculated_columns:
            for place in _filled_by(cell):
                valueless[place] = UNCALCULATED
                numbers.pop(place, None)
    return valueless


def _has_doubtful_results(xml: bytes) -> bool:
    if b":f" not in xml and not _PLAIN_NO_RESULT.search(xml):  # patterns that begin with plain text are far quicker
        return bool(_PLAIN_ZERO_RESULT.search(xml))
    return bool(_ZERO_RESULT.search(xml) or _NO_RESULT.search(xml))


def _plain_errors(xml: bytes) -> dict[Place, str] | None:
    """Return the errors without parsing, if all is written the way spreadsheet programs do and all is calculated."""
    if b"'e'" in xml or b":f" in xml or (b"<f" in xml and _PLAIN_NO_RESULT.search(xml)):
        return None
    errors, at = {}, 0
    while (at := xml.find(b'"e"', at + 1)) > 0:
        if not (cell := _PLAIN_ERROR.match(xml, xml.rfind(b"<", 0, at))):
            return None
        errors[int(cell[2]) - 1, _column_of(cell[1])] = cell[3].decode()
    return errors


@lru_cache(maxsize=1024)
def _column_of(letters: bytes) -> int:
    return place_of(f"{letters.decode()}1")[1]


def _may_lack_a_value(xml: bytes) -> bool:
    has_errors = (b'"e"' in xml or b"'e'" in xml) and _ERROR.search(xml)
    return bool(has_errors or (_has_formulas(xml) and _NO_RESULT.search(xml)))


def _has_formulas(xml: bytes) -> bool:
    return b"<f" in xml or b":f" in xml


def _cells(xml: bytes) -> Iterator[_StoredCell]:
    """A row or cell that does not give its place follows the one before it."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        space, _, name = element.tag.rpartition("}")
        if name != "row":
            continue
        space += "}" * bool(space)
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.findall(f"{space}c"):
            place = place_of(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
            column, stored = place[1], cell.find(f"{space}v")
            stored = cell.find(f"{space}is") if stored is None else stored
            value = None if stored is None else "".join(stored.itertext()).strip()
            yield _StoredCell(place, cell.get("t", "n"), value, cell.find(f"{space}f"))
        element.clear()


def _filled_by(cell: _StoredCell) -> list[Place]:
    """An array formula stands in its first cell, and fills a range."""
    if cell.formula is None or cell.formula.get("t") != "array" or ":" not in cell.formula.get("ref", ""):
        return [cell.place]
    (top, left), (bottom, right) = map(place_of, cell.formula.attrib["ref"].split(":"))
    check_size(cells=(bottom - top + 1) * (right - left + 1))
    return list(product(range(top, bottom + 1), range(left, right + 1)))


def _worked_out(cell: _StoredCell, numbers: Mapping[Place, float]) -> float | None:
    """Return the result of a formula made of numbers, cells, + - * /, MIN and MAX; None for any other."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return number
            case ast.Name(reference):
                return numbers[place_of(reference)]
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right):
                return float(_OPERATORS[type(sign)](value(left), value(right)))
            case ast.Call(ast.Name("MIN" | "MAX" as name), arguments):
                return (min if name == "MIN" else max)(map(value, arguments))
        raise ValueError("not plain arithmetic")

    text = "" if cell.formula is None else (cell.formula.text or "").replace("$", "").strip()
    try:
        return value(ast.parse(text, mode="eval").body) if re.fullmatch(r"[A-Z\d.,+\-*/() ]{1,200}", text) else None
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        return None

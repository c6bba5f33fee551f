"""Finding the families and their times in a from-to grid, or in rows of from, to and time."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from onemachine.io.cells import Cell, Rows, filled, filled_lines, key_of, text_of, top_lines, turned
from onemachine.io.clock import unit_named
from onemachine.io.machine.sheets import InapplicableError, Sheet
from onemachine.io.tables.header_search import looks_numeric, same_header
from onemachine.io.text.words import meanings_of, mentions, unit_mentioned
from onemachine.problem.errors import InputError, unknown_name

LABEL_COLUMNS_SEARCHED = 10


@dataclass
class Layout:
    """`places` holds the row and column of the time for each from and to.

    A grid may label its families in several ways, such as by name and by code. Each of `namings` maps the `key_of` one
    way's labels to the labels in `places`.
    """

    rows: Rows
    description: str
    unit: str | None
    places: list[tuple[str, str, int, int]]
    namings: list[dict[str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        labels = dict.fromkeys(label for place in self.places for label in place[:2])
        self.namings.insert(0, {key_of(label): label for label in labels})


def find_layout(sheet: Sheet) -> Layout:
    rows = _without_prefixes(turned(turned(sheet.grid.rows)))  # all of one length
    layout = _headed_pairs(rows, sheet) or _grid(_with_row_labels(rows), sheet) or _bare_pairs(rows, sheet)
    layout = layout or _by_family(rows, sheet)
    if layout is None:
        raise InapplicableError(
            "expected a grid with the same families along its top and side, or columns headed from, to and time"
        )
    return layout


def _unit_in(headers: Iterable[Cell], titles: Rows, sheet: Sheet) -> str | None:
    """The nearer to the times that a unit stands, the more it counts."""
    cells = [*headers, *(cell for row in reversed(titles) for cell in row), sheet.grid.sheet]
    return next(filter(None, (unit_mentioned(cell) for cell in cells if isinstance(cell, str) and cell)), None)


def _headed_pairs(rows: Rows, sheet: Sheet) -> Layout | None:
    for line in top_lines(rows):
        said = [mentions(cell) if isinstance(cell, str) else frozenset() for cell in rows[line]]
        named = [at for at, it in enumerate(said) if it and "length" not in it and not unit_mentioned(rows[line][at])]
        sources = [at for at in named if "from" in said[at] and "to" not in said[at]]
        targets = [at for at in named if "to" in said[at]]
        if not sources or not targets or len(filled(rows[line])) < 3:
            continue
        body = filled_lines(rows, line + 1)
        down, across = ({key_of(rows[later][at]) for later in body} - {""} for at in (sources[0], targets[0]))
        # In a grid, these words stand beside the families, or above them.
        is_grid = len(down & set(map(key_of, rows[line]))) > 1 or (body and rows[body[0]][sources[0]] == "")
        if across and down and (not is_grid or unit_named(text_of(rows[body[0]][-1]).strip("()[]"))):
            time = _time_column(rows, line, body, {*sources, *targets}, sheet)
            layout = _pairs(rows, body, (sources[0], targets[0], time), sheet)
            for source, target in zip(sources[1:], targets[1:], strict=False):  # such as names beside codes
                pairs = ((source, sources[0]), (target, targets[0]))
                layout.namings.append({key_of(rows[it][a]): text_of(rows[it][b]) for it in body for a, b in pairs})
            return layout
    return None


def _time_column(rows: Rows, line: int, body: list[int], taken: set[int], sheet: Sheet) -> int:
    headers = {at: text_of(cell) for at, cell in enumerate(rows[line]) if at not in taken}
    if given := sheet.reading.columns.get("changeovers"):
        offers = [at for at, header in headers.items() if same_header(given, header) or given == f"#{at + 1}"]
        if not offers:
            raise InputError(f"--column: {unknown_name('column', given, headers.values())}")
        return offers[0]
    offers = [at for at in headers if _are_times(rows[it][at] for it in body)]
    offers = [at for at in offers if mentions(headers[at]).isdisjoint({"cost", "machine"})]
    timed = [at for at in offers if unit_mentioned(headers[at]) or mentions(headers[at]) & {"changeover", "length"}]
    if not (offers := timed or offers):
        raise InapplicableError(
            "there are columns for from and to, but none of times; give --column changeovers=HEADER"
        )
    if len(offers) > 1:
        names = " and ".join(repr(headers[at]) for at in offers)
        raise InputError(f"the columns {names} could each be the time; choose with --column changeovers=HEADER")
    return offers[0]


def _bare_pairs(rows: Rows, sheet: Sheet) -> Layout | None:
    """Three columns under unknown headers, or none."""
    used = filled_lines(turned(rows))
    if len(used) != 3:
        return None
    body = [line for line, row in enumerate(rows) if row[used[1]] != "" and looks_numeric(row[used[2]])]
    sources, targets = ({key_of(rows[line][at]) for line in body} for at in used[:2])
    if not sources & targets:
        return None
    body = filled_lines(rows, body[0])
    return _pairs(rows, body, (used[0], used[1], used[2]), sheet)


def _by_family(rows: Rows, sheet: Sheet) -> Layout | None:
    """Two columns: a family, and the time to set it up after any other."""
    used = filled_lines(turned(rows))
    lines = [line for line, row in enumerate(rows) if len(used) == 2 and "" not in (row[used[0]], row[used[1]])]
    if len(lines) < 2 or "changeover" not in mentions(header := text_of(rows[lines[0]][used[1]])):
        return None
    places = [("*", text_of(rows[line][used[0]]), line, used[1]) for line in lines[1:]]
    return Layout(rows, "one time for each family", _unit_in([header], rows[: lines[0]], sheet), places)


def _without_prefixes(rows: Rows) -> Rows:
    """Take columns headed "to Red", and the rows labelled "from Red" beneath them, for Red."""

    def bare(cell: Cell, meaning: str) -> Cell:
        word, _, label = text_of(cell).partition(" ")
        return label if label and word.isalpha() and meaning in meanings_of(word) else cell

    line = next(
        (line for line in top_lines(rows) if sum(bare(cell, "to") is not cell for cell in rows[line]) > 1), None
    )
    if line is None:
        return rows
    header = [bare(cell, "to") for cell in rows[line]]
    below = [[bare(row[0], "from"), *row[1:]] for row in rows[line + 1 :]]
    labels = {key_of(row[0]) for row in below} - {""}
    is_better = len(labels & set(map(key_of, header))) > 1 >= len(labels & set(map(key_of, rows[line])))
    return [*rows[:line], header, *below] if is_better else rows


def _pairs(rows: Rows, body: list[int], columns: tuple[int, int, int], sheet: Sheet) -> Layout:
    source, target, time = columns
    places: list[tuple[str, str, int, int]] = []
    for line in (line for line in body if rows[line][target] != ""):
        # A family is often written only beside the first of its rows. Rows above the first family are the start.
        label = text_of(rows[line][source]) or (places[-1][0] if places else "start")
        places.append((label, text_of(rows[line][target]), line, time))
    first = places[0][2] if places else 0
    headers = [text_of(row[time]).strip("()[]") for row in reversed(rows[:first])]
    unit = next(filter(None, map(unit_named, headers[:1])), None) or _unit_in(headers, rows[:first], sheet)
    for at in (at for at in range(len(rows[0])) if at not in columns):
        units = {unit_named(text_of(rows[place[2]][at])) for place in places}
        if units and None not in units:
            if len(units) > 1:
                raise InputError(f"{sheet.grid.column_name(at)} mixes units; write each beside its time, as in 15 min")
            unit = units.pop()
    return Layout(rows, "rows of from, to and time", unit, places)


def _with_row_labels(rows: Rows) -> Rows:
    """Mend a square table whose rows have no labels, or whose header lacks the corner's cell, as R writes it."""
    lines = filled_lines(rows)
    size = len(rows[0])
    top = next((line for line in lines if "" not in rows[line]), lines[-1])
    body = [line for line in lines if line > top]
    if len(body) == len(set(map(key_of, rows[top]))) == size > 1:
        is_labelled = {key_of(rows[line][0]) for line in body} >= set(map(key_of, rows[top][1:]))
        if not is_labelled and all(rows[line][0] == "" or looks_numeric(rows[line][0]) for line in body[1:]):
            labels = dict(zip(body, rows[top], strict=True))
            return [[labels.get(line, ""), *row] for line, row in enumerate(rows)]
    header = rows[lines[0]]
    if header[-1] == "" and list(map(key_of, header[:-1])) == [key_of(rows[line][0]) for line in lines[1:]]:
        return [["", *row[:-1]] if row is header else row for row in rows]
    return rows


def _corner(rows: Rows) -> tuple[int, int, set[str]] | None:
    """Return the row and the column of labels, which have the most families in common, and those families."""
    width = min(len(rows[0]), LABEL_COLUMNS_SEARCHED)
    down = [[key_of(row[at]) for row in rows] for at in range(width)]
    last_line = [{key: line for line, key in enumerate(keys) if key} for keys in down]
    best, most = None, 1
    for line in top_lines(rows):
        across = list(map(key_of, rows[line]))
        for at in range(width):
            shared = {key for key in across[at + 1 :] if last_line[at].get(key, -1) > line}
            if len(shared) > most:
                listed = [key for key in down[at][line + 1 :] if key in shared][: len(shared)]
                if len(set(listed)) == len(shared) or not all(map(looks_numeric, shared)):
                    best, most = (line, at, shared), len(shared)
    return best


def _grid(rows: Rows, sheet: Sheet) -> Layout | None:
    if (corner := _corner(rows)) is None:
        return None
    top, left, shared = corner
    header = rows[top]
    lines: list[int] = []
    for line in range(top + 1, len(rows)):
        if rows[line][left + 1 :] == header[left + 1 :] and not all(map(looks_numeric, shared)):
            if not any(key_of(rows[it][left]) in shared for it in lines):  # only the header again
                continue
            sheet.warn(f"a second grid begins in {sheet.grid.row_name(line)}; only the first is read")
            break
        lines += [line] * (rows[line][left] != "")
    columns = [at for at in range(left + 1, len(header)) if header[at] != ""]
    family_lines = [line for line in lines if key_of(rows[line][left]) in shared]
    family_columns = [at for at in columns if key_of(header[at]) in shared]
    # Other rows and columns count if they hold times: a family that is only left, or the start of the run.
    lines = [
        it for it in lines if key_of(rows[it][left]) in shared or _are_times(rows[it][at] for at in family_columns)
    ]
    columns = [at for at in columns if key_of(header[at]) in shared or _are_times(rows[it][at] for it in family_lines)]
    places = [(text_of(rows[line][left]), text_of(header[at]), line, at) for line in lines for at in columns]
    titles = [cell for row in rows[: family_lines[0]] for cell in row[: family_columns[0]]]
    is_turned = _rows_are_targets(titles, [cell for row in rows[:top] for cell in row[family_columns[0] :]])
    if is_turned:
        places = [(target, source, line, at) for source, target, line, at in places]
    namings = [
        *(_naming((row[at], header[at]) for at in family_columns) for row in rows[: family_lines[0]]),
        *(_naming((rows[it][at], rows[it][left]) for it in family_lines) for at in range(family_columns[0])),
    ]
    around = [row for line, row in enumerate(rows) if line != top and not lines[0] <= line <= lines[-1]]
    unit = _unit_in([*reversed(titles), *(cell for cell in header if key_of(cell) not in shared)], around, sheet)
    description = "a grid from each " + ("column to each row" if is_turned else "row to each column")
    return Layout(rows, description, unit, places, [naming for naming in namings if len(naming) == len(shared)])


def _are_times(cells: Iterable[Cell]) -> bool:
    return any(cell != "" and looks_numeric(cell) for cell in cells)


def _naming(pairs: Iterable[tuple[Cell, Cell]]) -> dict[str, str]:
    return {key_of(alias): text_of(label) for alias, label in pairs if alias != ""}


def _rows_are_targets(titles: list[Cell], above: list[Cell]) -> bool:
    """Whether the corner says "To / from" or "From → / to ↓", or "From" stands alone above the columns."""
    for title in reversed(titles):
        parts = [part for part in re.split(r"[/\\|\n,;]|(?<=[↓→)])(?= *\w+ *[↓→(])", text_of(title)) if part.strip()]
        sides = [part for part in parts if len(mentions(part) & {"from", "to"}) == 1]
        if len(sides) == 2 and ("to" in mentions(sides[0])) != ("to" in mentions(sides[1])):
            of_rows = next((part for part in sides if "↓" in part or "rows" in mentions(part)), sides[0])
            return "to" in mentions(of_rows)
    said = [meanings_of(text_of(cell)) or mentions(text_of(cell)) for cell in above if len(text_of(cell).split()) <= 2]
    return any("from" in it for it in said) and not any("to" in it for it in said)

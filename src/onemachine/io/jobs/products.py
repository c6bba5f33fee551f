"""Times that stand on another sheet, with one row for each product."""

from dataclasses import replace

from onemachine.io.cells import Grid, key_of, text_of
from onemachine.io.context import Reading
from onemachine.io.tables.columns import column_for
from onemachine.io.tables.header_search import find_header, looks_numeric, same_header
from onemachine.io.tables.table import Column, Table, cut_out, only_rows
from onemachine.io.text.words import mentions
from onemachine.problem.errors import InputError


def with_product_times(
    table: Table, chosen: dict[str, Column], grids: list[Grid], reading: Reading
) -> tuple[Table, dict[str, Column]]:
    """Join each job's cycle time or rate, and its set-up, to the table. Without such a sheet, change nothing."""
    free = table.unused(chosen, but="job")
    offers = []
    for grid in (grid for grid in grids if grid.sheet != table.grid.sheet):
        if (found := _products_on(grid, reading)) and (keys := _keys(free, found[0], found[2])):
            offers.append((*found, *keys))
    if not offers:
        return table, chosen
    if len(offers) > 1:
        sheets = " and ".join(repr(offer[0].grid.sheet) for offer in offers)
        raise InputError(f"the sheets {sheets} each give times for the products; hide or remove all but one")
    [(products, field, pace, own_key, their_key)] = offers
    has_setup = any(column.heading.field == "setup" for column in table.columns)
    taken = [pace, *(column for column in products.columns if column.heading.field == "setup" and not has_setup)]
    rows = _rows_of(table, own_key, products, their_key, taken, reading)
    sheet = f"the sheet {products.grid.sheet!r}"
    joined = [
        replace(column, cells=[column.cells[row] for row in rows], line=own_key.line, source=sheet) for column in taken
    ]
    if pace.heading.field == "duration":  # so that our plan, which repeats the column, reads back the same
        joined[0] = replace(
            joined[0], header=f"cycle time ({pace.heading.unit})" if pace.heading.unit else "cycle time"
        )
    reading.notes.append(f"{products.name(pace)} is looked up by {table.name(own_key)} on {sheet}")
    after = table.columns.index(chosen["quantity"]) + 1
    return replace(table, columns=[*table.columns[:after], *joined, *table.columns[after:]]), chosen | {
        field: joined[0]
    }


def _products_on(grid: Grid, reading: Reading) -> tuple[Table, str, Column] | None:
    search = Reading(only=reading.only)
    if not (header := find_header(grid.rows, search, "pace")):
        return None
    try:
        products = only_rows(cut_out(grid, header, search), search, must_apply=False)
    except InputError:
        return None
    for field in ("cycle_time", "rate", "duration"):
        if pace := column_for(field, products.columns, products):
            return products, "rate" if field == "rate" else "cycle_time", pace
    return None


def _keys(own: list[Column], products: Table, pace: Column) -> tuple[Column, Column] | None:
    """Return the two columns that share most names. Numbers match by chance, so they need headers that agree."""
    theirs = {column: set(map(key_of, column.cells)) for column in products.columns if column is not pace}
    pairs = []
    for column in own:
        keys = set(map(key_of, column.cells)) - {""}
        for other, listed in theirs.items():
            is_alike = same_header(column.header, other.header)
            are_products = all(mentions(it.header) & {"product", "lot"} for it in (column, other))
            if keys & listed and (is_alike or are_products or not all(map(looks_numeric, keys))):
                pairs.append(((len(listed), is_alike, len(keys & listed) / len(keys)), column, other))
    return max(pairs, key=lambda pair: (pair[0][2] > 0.5, pair[0]))[1:] if pairs else None


def _rows_of(
    table: Table, own_key: Column, products: Table, their_key: Column, taken: list[Column], reading: Reading
) -> list[int]:
    first: dict[str, int] = {}
    clashes = {}
    for row, key in enumerate(map(key_of, their_key.cells)):
        earlier = first.setdefault(key, row)
        if any(column.cells[row] != column.cells[earlier] for column in taken):
            clashes[key] = f"{products.job_place(earlier)} and {products.job_place(row)}"
    keys, sheet = list(map(key_of, own_key.cells)), f"the sheet {products.grid.sheet!r}"
    for job, key in enumerate(keys):
        if not key or key not in first or key in clashes:
            why = f"has different times on {sheet}, in {clashes[key]}" if key in clashes else f"is not on {sheet}"
            reading.faults.append((job, f"{table.place(own_key, job)}: {text_of(own_key.cells[job])!r:.60} {why}"))
    reading.raise_faults()
    return [first[key] for key in keys]

"""Tables that hold the jobs of several machines."""

import shlex
from collections.abc import Mapping

from onemachine.io.cells import key_of, text_of
from onemachine.io.context import Reading, some_of
from onemachine.io.tables.columns import header_in_flag
from onemachine.io.tables.header_search import looks_numeric
from onemachine.io.tables.table import Column, Table, column_called
from onemachine.io.text.words import meanings_of, mentions, words_of

_NO_NAME = {"length", "cost", "worth", "changeover", "piece", "day", "open", "total"}


def warn_of_several_machines(table: Table, chosen: Mapping[str, Column], reading: Reading) -> None:
    settled = [*chosen.values(), *(column_called(header, table, "--only") for header in reading.only)]
    for column in (column for column in table.columns if column not in settled and _names_machines(column)):
        cells = column.cells if list in set(map(type, column.cells)) else dict.fromkeys(column.cells)
        names = {key_of(text): text for text in map(text_of, cells) if text}
        counts_rows = len(names) == len(column.cells) > 3 and all(map(looks_numeric, names))  # an order's "Line"
        if len(names) > 1 and not counts_rows:
            texts = list(names.values())
            some = some_of(texts, show="{!r:.30}".format)
            reading.warnings.append(
                f"{table.name(column)} names several machines ({some}), yet all rows are planned on one. To plan one "
                f"of them, give --only {header_in_flag(column, table)}={shlex.quote(texts[0])}"
            )


def _names_machines(column: Column) -> bool:
    if "machine" in meanings_of(column.header):
        return True
    said, heading = mentions(column.header), column.heading
    if "machine" not in said or heading.field or heading.unit or said & _NO_NAME:
        return False
    words = words_of(column.header)
    return words[0] != "order" and meanings_of(words[-1]).isdisjoint({"start", "end"})

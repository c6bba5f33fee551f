"""The names of jobs, in their own column and in lists of predecessors."""

import ast
import json
import re
from collections.abc import Container, Sequence
from contextlib import suppress

from onemachine.io.cells import Cell, text_of, texts_of
from onemachine.io.context import Reading
from onemachine.io.fields.values import is_nothing
from onemachine.io.job_table import OpenPredecessors
from onemachine.io.tables.table import Column, Table
from onemachine.problem.errors import unknown_name

_BETWEEN_NAMES = re.compile(r"[;,|\n、\uff0c\uff1b]")


def job_names(table: Table, column: Column | None, reading: Reading) -> list[str]:
    """Return the names, or 1, 2, 3 and so on if the table has none."""
    if column is None:
        return [str(job + 1) for job in range(len(table.lines))]
    names = texts_of(column.cells)
    if all(names) and len(set(names)) == len(names):
        return names
    first: dict[str, int] = {}
    for job, name in enumerate(names):
        if not name:
            reading.faults.append((job, f"{table.place(column, job)}: the job has no name"))
        elif (earlier := first.setdefault(name, job)) != job:
            why = (
                f"{name!r} is a duplicate name, used in {table.job_place(earlier)} too (--column job= numbers the jobs)"
            )
            reading.faults.append((job, f"{table.place(column, job)}: {why}"))
    return names


def precedences(
    table: Table, column: Column, names: list[str], reading: Reading
) -> tuple[list[tuple[int, int]], tuple[OpenPredecessors, ...]]:
    index = {name: job for job, name in enumerate(names)}
    arcs, unsettled = [], {}
    for job, cell in enumerate(column.cells):
        for name in split_names(cell, index) if cell != "" else ():
            if name in index:
                arcs.append((index[name], job))
            elif reading.replanning:
                unsettled[job] = OpenPredecessors(job, cell, table.place(column, job))
            else:
                choices = names[:2000] if len(reading.faults) < 20 else ()  # looking for the nearest is slow
                reading.faults.append(
                    (job, f"{table.place(column, job)}: {unknown_name('predecessor', name, choices)}")
                )
    return arcs, tuple(unsettled.values())


def split_names(cell: Cell, known: Container[str]) -> list[str]:
    """Split a list of names, but no further than needed: a name may hold a comma or a space."""
    if isinstance(cell, list):
        return list(map(text_of, cell))
    text = text_of(cell).strip()
    if text in known:
        return [text]
    if is_nothing(text):
        return []
    if text[0] + text[-1] == "[]":
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return list(map(text_of, ast.literal_eval(text)))
    parts = text.split(";") if ";" in text else _BETWEEN_NAMES.split(text)
    if len(parts) > 1:
        return [name for part in parts for name in split_names(part, known)]
    return text.split() if all(word in known for word in text.split()) else [text]


def join_names(names: Sequence[str]) -> str:
    """Reverse `split_names`."""
    return json.dumps(list(names), ensure_ascii=False) if any(";" in name for name in names) else "; ".join(names)

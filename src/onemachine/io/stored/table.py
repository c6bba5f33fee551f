"""The user's own columns in a stored result, so that a table written from it has them too.

Releases that do not know the key pass over it, so it needs no newer version of the format.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from onemachine.io.cells import Cell, text_of
from onemachine.io.job_table import KeptColumn, Origin

TABLE_KEY = "table"
_PLAIN = {str, int, bool}
_MOMENTS: dict[str, type[date | time]] = {"datetime": datetime, "date": date, "time": time}


def table_document(origin: Origin, jobs: list[Any]) -> dict[str, Any]:
    """`jobs` are those of the stored instance."""
    if not origin.kept:
        return {}
    columns = [
        {"header": header, "cells": _stored(cells)} | ({} if values == cells else {"values": _stored(values)})
        for header, cells, values in origin.kept
    ]
    notation = {"separator": origin.separator, "decimal": origin.decimal}
    return {TABLE_KEY: {"columns": columns, "fields": dict(origin.fields), **notation, "checksum": _checksum(jobs)}}


def with_stored_table(origin: Origin, document: Mapping[str, Any], jobs: list[Any]) -> Origin:
    """Once someone has edited the stored jobs, the columns no longer describe them, and are left out."""
    if (table := document.get(TABLE_KEY)) is None or table["checksum"] != _checksum(jobs):
        return origin
    kept = []
    for column in table["columns"]:
        cells = list(map(_cell, column["cells"]))
        values = list(map(_cell, column["values"])) if "values" in column else cells
        if not len(cells) == len(values) == len(jobs):
            raise ValueError(f"the column {column['header']!r} does not have a cell for each job")
        kept.append(KeptColumn(str(column["header"]), cells, values))
    separator, decimal = table["separator"], table["decimal"]
    if separator not in (",", ";", "\t") or decimal not in (".", ","):
        raise ValueError("its table has an unknown separator or decimal mark")
    return replace(origin, kept=tuple(kept), fields=dict(table["fields"]), separator=separator, decimal=decimal)


def _checksum(jobs: list[Any]) -> int:
    return zlib.crc32(json.dumps(jobs, sort_keys=True).encode())


def _stored(cells: list[Cell]) -> list[Any]:
    return cells if set(map(type, cells)) <= _PLAIN else list(map(_record, cells))


def _record(cell: Cell) -> Any:
    if type(cell) in _PLAIN or (isinstance(cell, float) and abs(cell) < float("inf")):
        return cell
    if isinstance(cell, list):
        return _stored(cell)
    if isinstance(cell, timedelta):
        return {"seconds": cell.total_seconds()}
    kind = next((name for name, kind in _MOMENTS.items() if isinstance(cell, kind)), None)
    return {kind: cell.isoformat()} if kind else text_of(cell)


def _cell(record: Any) -> Cell:
    if isinstance(record, list):
        return list(map(_cell, record))
    if not isinstance(record, dict):
        return record
    [(kind, value)] = record.items()
    return timedelta(seconds=value) if kind == "seconds" else _MOMENTS[kind].fromisoformat(value)

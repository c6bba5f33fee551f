"""Data that arrives with named columns: pandas and Polars frames, and JSON records."""

import json
import math
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

from onemachine.io.cells import NAN, Cell, Grid, check_size
from onemachine.io.context import Reading
from onemachine.io.text.headers import heading
from onemachine.problem.errors import InputError


def is_frame(source: object) -> bool:
    bases = {(base.__module__.partition(".")[0], base.__name__) for base in type(source).__mro__}
    return not bases.isdisjoint({("pandas", "DataFrame"), ("polars", "DataFrame")})


def frame_grid(frame: Any) -> Grid:
    """Rows are numbered by position, from 0."""
    check_size(rows=frame.shape[0], cells=math.prod(frame.shape))
    if hasattr(frame, "get_columns"):
        columns = [(series.name, series) for series in frame.get_columns()]
    else:
        index = frame.index
        labelled = any(index.names) or index.dtype.kind not in "iu"
        levels = [(name or "", index.get_level_values(level)) for level, name in enumerate(index.names)]
        columns = [*(levels if labelled else []), *frame.items()]
    rows = zip(*([_cell(name), *_frame_cells(series)] for name, series in columns), strict=True)
    return Grid(list(map(list, rows)), first_row=-1)


def _frame_cells(series: Any) -> list[Cell]:
    values = series.to_list()
    if str(series.dtype).lower() == "float32":  # 0.1 means 0.1, not 0.10000000149
        values = [float(f"{value:.7g}") if isinstance(value, float) else value for value in values]
    if hasattr(series, "isna"):
        missing = series.isna().tolist()
        values = [
            None if gap and type(value) is not float else value for value, gap in zip(values, missing, strict=True)
        ]
    return [NAN if type(value) is float and math.isnan(value) else _cell(value) for value in values]


def parse_json(text: str) -> Any:
    check_size(rows=text.count("{") // 2)  # a stored result has two objects for each job
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON cannot be used: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {max(record, key=keys.count)!r} is given twice in one object")
    return record


def records_grid(document: Any, reading: Reading) -> Grid:
    """Take a list of records or of names, or an object keyed by job or by column. Either may lie within an object."""
    if isinstance(document, dict):
        lists = [key for key, value in document.items() if isinstance(value, list)]
        lists = lists or [key for key, value in document.items() if _holds_jobs(key, value)]
        if "jobs" in lists or len(lists) == 1:
            key = "jobs" if "jobs" in lists else lists[0]
            if others := [repr(other) for other in document if other != key]:
                reading.warnings.append(f"only {key!r} is read; ignored: {', '.join(others)}")
            document = document[key]
    if isinstance(document, list) and all(map(_is_one_named_job, document)):
        document = [record for item in document for record in _as_named(item)]
    if isinstance(document, dict) and document:
        document = _as_records(document)
    if isinstance(document, list):
        check_size(rows=len(document))
        if all(isinstance(item, str | int) for item in document):
            return Grid([[_cell(item)] for item in document], row_word="record")
        if all(isinstance(item, dict) for item in document):
            keys = list(dict.fromkeys(key for record in document for key in record))
            check_size(cells=len(keys) * len(document))
            rows = [[_cell(record.get(key)) for key in keys] for record in document]
            return Grid([list(map(_cell, keys)), *rows], first_row=0, row_word="record")
    raise InputError('the JSON must be a list of records, such as [{"job": "A", "duration": 3}]')


def _is_one_named_job(item: Any) -> bool:
    return isinstance(item, dict) and list(map(type, item.values())) == [dict]


def _holds_jobs(key: str, value: Any) -> bool:
    is_plural = key.endswith("s") and heading(key).field == "job"
    return isinstance(value, dict) and (is_plural or {type(item) for item in value.values()} == {dict})


def _as_records(keyed: dict[str, Any]) -> Any:
    kinds, fields = set(map(type, keyed.values())), {heading(key).field for key in islice(keyed, 1000)}
    if kinds == {list} and len(set(map(len, keyed.values()))) == 1 and "duration" in fields:
        return [dict(zip(keyed, cells, strict=True)) for cells in zip(*keyed.values(), strict=True)]
    if kinds == {dict}:
        if "duration" in fields and not any(heading(key).field for key in islice(next(iter(keyed.values())), 2)):
            names = dict.fromkeys(name for column in keyed.values() for name in column)  # keyed by column, then job
            check_size(cells=len(names) * len(keyed))
            records = {name: {key: column.get(name) for key, column in keyed.items()} for name in names}
            return list(records.values()) if "job" in fields else _as_named(records)
        return _as_named(keyed)
    if kinds <= {int, float, str} and not any(len(key) > 2 and heading(key).field == "duration" for key in keyed):
        return [{"job": name, "duration": duration} for name, duration in keyed.items()]
    return keyed


def _as_named(records: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    return [{"job": name} | record for name, record in records.items()]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float, bool):
        return value
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.strip().encode(errors="replace").decode()
    if isinstance(value, list | tuple | set):
        return [_cell(item) for item in value]
    if isinstance(value, Decimal):
        return float(value)
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False)
    if hasattr(value, "to_pytimedelta"):
        return value.to_pytimedelta()
    if hasattr(value, "tolist") and getattr(value.dtype, "kind", "") not in ("m", "M"):  # times would become numbers
        return _cell(value.tolist())
    return value if isinstance(value, date | time | timedelta) else str(value)

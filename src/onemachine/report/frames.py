"""The schedule as a pandas or Polars frame."""

from importlib import import_module
from typing import Any

from onemachine.files import OutputError
from onemachine.io.cells import text_of
from onemachine.problem.errors import unknown_name
from onemachine.report.schedule import Schedule
from onemachine.solver.result import Result

LIBRARIES = ("pandas", "polars")


def schedule_frame(result: Result, library: str) -> Any:
    if library not in LIBRARIES:
        raise OutputError(unknown_name("library", library, LIBRARIES))
    try:
        module = import_module(library)
    except ImportError:
        raise OutputError(f"{library} is not installed. Install it with: pip install {library}") from None
    data: dict[str, list[Any]] = {}
    for place, column in enumerate(Schedule(result).table(), 1):
        header = column.header if column.header and column.header not in data else f"{column.header} #{place}".strip()
        data[header] = _of_one_type([None if value == "" else value for value in column.values])
    return module.DataFrame(data)


def _of_one_type(values: list[Any]) -> list[Any]:
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) < 2:
        return values
    convert = float if kinds == {int, float} else text_of
    return [None if value is None else convert(value) for value in values]

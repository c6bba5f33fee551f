"""Where the machine's tables are: in files, in frames, or on other sheets of the jobs' workbook."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

from onemachine.io.cells import Grid
from onemachine.io.context import Reading, errors_in
from onemachine.io.formats.records import is_frame
from onemachine.io.sources import label_of, load
from onemachine.io.tables.header_search import find_header
from onemachine.io.text.words import SHEET_KINDS, mentions, sheet_kind
from onemachine.problem.errors import InputError


class InapplicableError(InputError):
    """A table is not of the expected kind, or does not fit these jobs. If nobody asked for it, it is only skipped."""


class Sheet(NamedTuple):
    grid: Grid
    kind: str  # "changeovers", "shifts" or "closed", which is also its flag
    label: str
    reading: Reading  # its own, as another file may write numbers and dates in another way
    was_found: bool = False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Put the table's name before each error."""
        try:
            yield
        except InputError as error:
            if not self.was_found:
                raise InputError(f"--{self.kind} {self.label}: {error}") from None
            if not isinstance(error, InapplicableError):
                raise InputError(f"{self.label}: {error}\nTo leave this sheet out, give --{self.kind} none") from None
            self.warn(f"it is not used (--{self.kind} none says so too): {error}")

    def warn(self, message: str) -> None:
        self.reading.warnings.append(f"{self.label}: {message}")


class Sources(NamedTuple):
    sheets: list[Sheet]
    values: list[Any]  # which were given, and name no table

    def on_trial(self) -> Sources:
        return Sources([sheet._replace(reading=sheet.reading.on_trial()) for sheet in self.sheets], self.values)


@dataclass(frozen=True)
class MachineRequest:
    """The keywords of `read` that describe the machine, and the sheets of the jobs' workbook that may."""

    changeovers: Any = None
    mounted: Any = None
    shifts: Any = None
    closed: list[Any] = field(default_factory=list)
    holidays: str | None = None
    whole_jobs: bool = False
    as_given: Reading = field(default_factory=Reading)  # before the jobs' table has settled its notation
    spare: list[Grid] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        given = (self.changeovers, self.mounted, self.shifts, self.holidays, *self.closed)
        return not self.whole_jobs and all(value is None or is_none(value) for value in given)

    def wants(self, sheet: str) -> bool:
        given = (self.changeovers, self.shifts, *self.closed)
        names = [name for text in given if isinstance(text, str) for name in (text, text.partition("#")[2])]
        return bool(sheet_kind(sheet)) or any(_is_called(sheet, name) for name in names)

    def set_aside(self, grids: list[Grid], reading: Reading) -> tuple[list[Grid], MachineRequest]:
        """Part the sheets that may hold the jobs from the machine's. The only table of jobs may have any name."""
        if reading.sheet is not None:
            return grids[:1], replace(self, spare=grids[1:])
        others = [grid for grid in grids if not (grid.sheet and self.wants(grid.sheet))]
        if len(others) < len(grids):
            merits = [(grid, header.merit) for grid in grids if (header := find_header(grid.rows, reading, "duration"))]
            # A sheet of notes may mention a duration, and one of shifts may have a column of hours.
            tables = [grid for grid, merit in merits if merit.has_two_words] or [grid for grid, _ in merits]
            has_numbers = any(grid in others and merit.heads_numbers for grid, merit in merits)
            if not has_numbers and not any(grid in others for grid in tables):
                others = tables or grids
        return others, replace(self, spare=[grid for grid in grids if not any(grid is other for other in others)])

    def opened(self, kind: str, reading: Reading) -> Sources:
        """What is given replaces the workbook's sheets, but closed time adds to them. "none" leaves them out."""
        given = self._given(kind)
        is_replaced = any(map(is_none, given)) or (given and kind != "closed")
        sheets, values = [] if is_replaced else self._found(kind, reading), []
        for source in (source for source in given if not is_none(source)):
            is_day = kind == "closed" and isinstance(source, date | tuple | list)
            if not is_day and (sheet := self._open(kind, source, reading)):
                sheets = [*(other for other in sheets if other.grid is not sheet.grid), sheet]
            else:
                values.append(source)
        return Sources(sheets, values)

    def is_settled(self, kind: str) -> bool:
        return bool(self._given(kind)) or any(_is_usual(grid, kind) for grid in self.spare)

    def _given(self, kind: str) -> list[Any]:
        given = getattr(self, kind)
        return self.closed if kind == "closed" else [] if given is None else [given]

    def _found(self, kind: str, reading: Reading) -> list[Sheet]:
        """Return the workbook's sheets with the usual names. Only closed time may be spread over several."""
        grids = [grid for grid in self.spare if _is_usual(grid, kind)]
        if len(grids) > 1 and kind != "closed":
            names = " and ".join(repr(grid.sheet) for grid in grids)
            raise InputError(f"the sheets {names} could each hold the {kind}; choose with --{kind} SHEET, or none")
        return [_beside_jobs(grid, kind, reading)._replace(was_found=True) for grid in grids]

    def _open(self, kind: str, source: Any, reading: Reading) -> Sheet | None:
        """Open a frame, a file, FILE#SHEET, or a sheet of the jobs' workbook. Return None for other text."""
        name = None
        if isinstance(source, str) and not os.path.exists(source):
            if grid := next((grid for grid in self.spare if _is_called(grid.sheet, source)), None):
                return _beside_jobs(grid, kind, reading)
            source, _, name = source.rpartition("#")
            if not os.path.isfile(source):
                return None
        own = replace(self.as_given.on_trial(), sheet=name, sheet_flag="a #SHEET", separator=None)
        label = label_of(source)
        with errors_in(f"--{kind} {label}"):
            grid = _choose(load(_with_row_labels(source), own, None), kind)
        reading.warnings += [f"{label}: {message}" for message in own.warnings]
        reading.notes += [f"{label}: {message}" for message in own.notes]
        label += f", sheet {grid.sheet!r}" * bool(grid.sheet)
        return Sheet(grid, kind, label, replace(own, warnings=reading.warnings))


def as_list(closed: Any) -> list[Any]:
    """Return `closed` as a list. A tuple of two could be two days or one range, so it must say which."""
    if isinstance(closed, tuple) and len(closed) == 2 and not any(isinstance(it, tuple | list) for it in closed):
        raise InputError("closed: write [first, second] for two days, or [(first, last)] for the time between them")
    is_one = isinstance(closed, str) or is_frame(closed) or hasattr(closed, "read") or not isinstance(closed, Iterable)
    return [] if closed is None else [closed] if is_one else list(closed)


def is_none(value: Any) -> bool:
    return value is False or (isinstance(value, str) and value.casefold() == "none")


def warn_of_unread_sheets(grids: list[Grid], used: Grid, request: MachineRequest, reading: Reading) -> None:
    for grid in (grid for grid in grids if grid is not used and grid.sheet):
        for kind in SHEET_KINDS:
            if f"{kind} sheet" in mentions(grid.sheet or "") and not request.is_settled(kind):
                reading.warnings.append(
                    f"the sheet {grid.sheet!r} is not read; to use it, give --{kind} {grid.sheet!r}"
                )


def _is_called(sheet: str | None, given: Any) -> bool:
    return isinstance(given, str) and given.casefold() == (sheet or "").casefold()


def _is_usual(grid: Grid, kind: str) -> bool:
    return sheet_kind(grid.sheet or "") == kind and not grid.is_empty


def _beside_jobs(grid: Grid, kind: str, reading: Reading) -> Sheet:
    return Sheet(grid, kind, f"the sheet {grid.sheet!r}", replace(reading, notes=[], faults=[]))


def _choose(content: list[Grid] | dict[str, Any], kind: str) -> Grid:
    if isinstance(content, dict):
        raise InputError("this is a stored instance or result, not a table")
    grids = [grid for grid in content if not grid.is_empty]
    if not grids:
        raise InputError("the table is empty")
    grids = [grid for grid in grids if _is_usual(grid, kind)] or grids
    if len(grids) > 1:
        names = ", ".join(repr(grid.sheet) for grid in grids)
        raise InputError(f"it has the sheets {names}; choose one with --{kind} FILE#SHEET")
    return grids[0]


def _with_row_labels(source: Any) -> Any:
    """Keep a pandas index of numbers if it repeats the columns, for then it holds families and not positions."""
    if is_frame(source) and hasattr(source, "index") and set(map(str, source.index)) == set(map(str, source.columns)):
        return source.rename_axis(source.index.name or "from")
    return source

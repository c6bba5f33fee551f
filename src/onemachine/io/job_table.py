"""An instance that remembers the table it was read from, so that the schedule can go back in the same shape."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from onemachine.io.cells import Cell
from onemachine.io.clock import Clock
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, due_date_advice, time_text
from onemachine.problem.ticks.timeline import Timeline


class KeptColumn(NamedTuple):
    """A column as it was typed, and as it was understood: with real numbers and dates in place of their text."""

    header: str
    cells: list[Cell]
    values: list[Cell]

    def in_order(self, order: Sequence[int]) -> KeptColumn:
        return KeptColumn(self.header, [self.cells[job] for job in order], [self.values[job] for job in order])


class OpenPredecessors(NamedTuple):
    """A job's cell of predecessors that are not all in the table. Only the plan to keep can settle them."""

    job: int
    cell: Cell
    place: str


@dataclass(frozen=True)
class Origin:
    clock: Clock = field(default_factory=Clock)
    path: Path | None = None
    kept: tuple[KeptColumn, ...] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    separator: str = ","
    decimal: str = "."
    due_flag: str | None = None  # which would read another column as the due dates
    plan_headers: Mapping[str, str] = field(default_factory=dict)  # of the columns that make it a plan of ours
    is_stored: bool = False  # whether it was read from one of our JSON formats
    open_predecessors: tuple[OpenPredecessors, ...] = ()

    @property
    def numbers_the_jobs(self) -> bool:
        """Whether no column names the jobs, so that their names are their rows' numbers."""
        return bool(self.kept) and "job" not in self.fields


class JobTable(Instance):
    """What `read` returns: an `Instance` that carries the table's own columns and its clock to the outputs."""

    _origin = Origin()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say how the table was understood: which column is what, which are ignored, the unit."""
        return self._origin.notes

    @property
    def clock(self) -> Clock:
        """The `unit` of all times, and the date `start` of time 0. Either is None if the table does not say."""
        return self._origin.clock

    def __repr__(self) -> str:
        return ". ".join([super().__repr__()[:-1], *self.notes]) + ">"


@time_text.register
def _(table: JobTable, time: float) -> str:
    with suppress(OverflowError):
        if table.clock.start:
            moment = table.clock.date_of(time)
            return moment.isoformat(" ", "seconds" if moment.second else "minutes")
    return time_text.dispatch(Instance)(table, time)


@due_date_advice.register
def _(table: JobTable) -> str:
    flag = origin_of(table).due_flag
    return f"; if the table holds them, give {flag}" if flag else ""


def check_calendar(jobs: Instance, clock: Clock) -> None:
    """Refuse now the jobs whose schedule could not be given as dates."""
    if not clock.start:
        return
    timeline = Timeline(jobs, dues_on_grid=False)
    horizon = float(timeline.clock.origin + timeline.horizon * timeline.clock.tick)
    optional = (column.compressed() for column in (jobs.due, jobs.deadline, jobs.fixed_start))
    times = np.concatenate([[jobs.release.min(), horizon], *optional])
    try:
        for time in (times.min(), times.max()):
            clock.date_of(float(time))
    except OverflowError:
        raise InputError(f"in {clock.unit}, the times run off the calendar; is --unit right?") from None


def with_origin(table: JobTable, origin: Origin) -> JobTable:
    vars(table)["_origin"] = origin
    return table


def origin_of(instance: Instance) -> Origin:
    return instance._origin if isinstance(instance, JobTable) else Origin()  # noqa: SLF001

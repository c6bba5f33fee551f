"""A result as columns in running order, which every output starts from."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from onemachine.files import OutputError
from onemachine.io.job_table import KeptColumn, origin_of
from onemachine.io.jobs.names import join_names
from onemachine.io.wall_clock import on_the_wall
from onemachine.problem.arrays import Flags, Numbers
from onemachine.problem.instance import Instance
from onemachine.report.replay import Replay
from onemachine.solver.result import Result


class Schedule:
    """The jobs of a result. Each array is in running order, and `due` and `deadline` are masked where missing."""

    def __init__(self, result: Result) -> None:
        if not isinstance(result, Result):
            raise OutputError(f"expected the Result of solve(), not {type(result).__name__}")
        if result.order is None or result.start_times is None:
            raise OutputError(f"there is no schedule: the status is {result.status}")
        if result.instance is None:
            raise OutputError("this result has lost its instance; use Result.from_dict(data, instance)")
        self.instance = instance = result.instance
        self.order = order = list(result.order)
        self.clock = origin_of(instance).clock
        self.names = [instance.names[job] for job in order]
        self.family = [instance.family[job] for job in order]
        self.release, self.due, self.deadline = instance.release[order], instance.due[order], instance.deadline[order]
        self.start = np.array(result.start_times)[order]
        self.end = self._times("end") if result.end_times is None else np.array(result.end_times)[order]

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def changeover(self) -> Numbers:
        """The working time spent changing over to each job."""
        if self.instance.changeovers is None:
            return np.zeros(len(self), np.int64)
        return np.array([self._replay.length_of(slot.changeover) for slot in self._replay.slots])

    @cached_property
    def changeover_span(self) -> tuple[Numbers, Numbers]:
        """The start and end of the changeover to each job, which is over when the job starts."""
        start, end = self._times("changeover_start"), self._times("changeover_end")
        return np.minimum(start, self.start), np.minimum(end, self.start)

    @cached_property
    def span(self) -> tuple[float, float]:
        """When work begins, with the first changeover if there is one, and when it ends."""
        starts = self.changeover_span[0] if self.changeover[0] else self.start
        return starts[0].item(), self.end.max().item()

    @cached_property
    def open_time(self) -> float:
        """How long the machine is open within the `span`."""
        if self.instance.calendar is None:
            return self.span[1] - self.span[0]
        replay = self._replay
        before, by_the_end = replay.machine.working_time(np.array(list(map(replay.tick_of, self.span)), object))
        busy = sum(replay.duration) + sum(slot.changeover for slot in replay.slots)  # today's shifts may omit the past
        return replay.length_of(max(by_the_end - before, busy))

    @cached_property
    def pauses(self) -> Flags:
        """Whether the machine closes while each job is on it."""
        slots, durations = self._replay.slots, self._replay.duration
        return np.array([slot.end - slot.start > length for slot, length in zip(slots, durations, strict=True)])

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self.instance, self.order, self.start.tolist(), are_ends=False)

    def _times(self, field: str) -> Numbers:
        return np.array([self._replay.time_of(getattr(slot, field)) for slot in self._replay.slots])

    @cached_property
    def tardiness(self) -> Numbers:
        """How late each job is. 0.1 + 0.2 ends on time for 0.3."""
        late: Numbers = np.ma.filled(self.end - self.due, 0)
        noise = 4 * np.spacing(np.maximum(abs(self.start), abs(self.end))) if late.dtype.kind == "f" else 0
        return np.where(late > noise, late, 0)

    def moments(self, times: Numbers) -> list[Any]:
        """Return times as dates if the table had dates, else as numbers without the noise of float sums."""
        convert = self.clock.date_of if self.clock.start else _tidy
        return [None if time is None else convert(time) for time in times.tolist()]

    def lengths(self, times: Numbers) -> list[Any]:
        """Beside dates, 2:20 reads better than 2.3333 hours. A length of 0 comes back as None."""
        in_hours = self.clock.start and self.clock.unit == "hours"
        return [None if not time else timedelta(hours=time) if in_hours else time for time in times.tolist()]

    def overview(self) -> dict[str, list[Any]]:
        """Return the columns that people read. Those that say nothing are left out."""
        instance = self.instance
        columns = {"job": self.names, "start": self.moments(self.start), "end": self.moments(self.end)}
        columns["duration"] = self.lengths(instance.duration[self.order])
        if set(instance.family) != {None}:
            columns["family"] = self.family
        if instance.changeovers is not None:
            columns["changeover"] = self.lengths(self.changeover)
        if self.release.any():
            columns["release"] = self.moments(self.release)
        if (instance.weight != 1).any():
            columns["weight"] = instance.weight[self.order].tolist()
        if self.deadline.count():
            columns["deadline"] = self.moments(self.deadline)
        if self.due.count():
            columns["due"] = self.moments(self.due)
            columns["late by"] = self.lengths(self.tardiness)
        return columns

    def unread_columns(self) -> list[KeptColumn]:
        """Return the user's columns that hold no field, such as the customer."""
        origin = origin_of(self.instance)
        unread = [column for column in origin.kept if column.header not in origin.fields.values()]
        return [column.in_order(self.order) for column in unread["job" not in origin.fields :]]

    def table(self, wall_clock: str | None = None) -> list[KeptColumn]:
        """Return the user's own columns, with the start, end, changeover and lateness added.

        With the name of a zone as `wall_clock`, dates are what its clock shows, and have no zone.
        """
        own = [column.in_order(self.order) for column in job_columns(self.instance)]
        taken = {column.header.casefold() for column in own}
        prefix = "" if taken.isdisjoint({"start", "end"}) else "scheduled "
        starts, ends = self.moments(self.start), self.moments(self.end)
        added = {f"{prefix}start": starts, f"{prefix}end": ends}
        lengths = {"changeover": self.changeover} if self.instance.changeovers is not None else {}
        if self.due.count():
            lengths["late by"] = self.tardiness
        for name, values in lengths.items():
            header = f"{name} ({self.clock.unit})" if self.clock.unit else name
            added["scheduled " * (header in taken) + header] = list(map(_tidy_length, values.tolist()))
        columns = [*own, *(KeptColumn(header, values, values) for header, values in added.items())]
        return on_the_wall(columns, starts, ends, wall_clock) if wall_clock else columns


def job_columns(instance: Instance) -> Sequence[KeptColumn]:
    """Return the columns that the instance was read from, or else one for each field that it uses."""
    return origin_of(instance).kept or field_columns(instance)


def field_columns(instance: Instance) -> list[KeptColumn]:
    clock = origin_of(instance).clock
    columns: dict[str, list[Any]] = {"job": list(instance.names)}
    for field in ("duration", "release", "weight", "due", "deadline", "fixed_start"):
        values = getattr(instance, field).tolist()
        if clock.start and field not in ("duration", "weight"):
            values = [None if time is None else clock.date_of(time) for time in values]
        if values.count(None) < len(values):
            header = f"{field} ({clock.unit})" if field == "duration" and clock.unit else field.replace("_", " ")
            columns[header] = ["" if value is None else value for value in values]
    if set(instance.family) != {None}:
        columns["family"] = ["" if family is None else family for family in instance.family]
    if len(instance.precedences):
        columns["predecessors"] = [join_names(job.after) for job in instance]
    return [KeptColumn(header, cells, cells) for header, cells in columns.items()]


def _tidy_length(length: float) -> float:
    """A difference of two times has fewer true digits than they have."""
    short = float(f"{length:.10g}") if length % 1 else length
    return short if short % 1 else int(short)


def _tidy(time: float) -> float:
    if isinstance(time, int):
        return time
    short = float(f"{time:.14g}")
    return short if abs(short - time) <= 4e-16 * abs(time) else time

"""The times of an instance as whole ticks on one clock."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from onemachine.problem.arrays import Whole
from onemachine.problem.calendar import ExactCalendar
from onemachine.problem.instance import Instance, changeover_table_of
from onemachine.problem.rationals import LARGEST_NUMBER, Rationals, common_divisor, divided, minus, narrowed, times
from onemachine.problem.ticks.breaks import BreakLister
from onemachine.problem.ticks.grace import Grace
from onemachine.problem.ticks.tick_clock import TickClock
from onemachine.problem.ticks.timing import Machine


class Timeline:
    """The instance's times in ticks, on the coarsest clock that holds them exactly.

    Attributes
    ----------
    latest_start
        By job, for those that must start at their release: the last tick that counts as that.
    """

    def __init__(self, instance: Instance, *, dues_on_grid: bool, horizon: float | None = None) -> None:
        """With a `horizon`, jobs may be delayed until then, and by parts of a tick, so no limit is rounded."""
        self._instance, table = instance, changeover_table_of(instance)
        self._columns = columns = {
            field: instance._rationals(field) for field in ("duration", "release", "due", "deadline")
        }
        columns["changeover"] = Rationals.of(np.zeros(2, np.int64) if table is None else table.times.ravel())
        free = instance._free_from
        columns["free"] = columns["release"] if free is None else Rationals.of(np.array([free]))
        calendar, coarse, lengths = self._coarsest_clock()
        grace, self.clock = self._grace_on(coarse), coarse
        last_ticks = {
            field: ticks
            for field in ("due", "deadline", *["release"] * bool(instance._starting_at_release))
            if np.ma.count(given := getattr(instance, field))
            and (ticks := grace.last_ticks(np.ma.getdata(given), columns[field])) is not None
        }
        if "due" in last_ticks:
            columns["due"] = grace.moved_up(columns["due"], last_ticks["due"])
        on_grid = ["due"] * dues_on_grid
        if horizon is not None:
            columns["horizon"], on_grid = Rationals.of(np.array([horizon])), ["due", "deadline", "horizon"]
        for field in on_grid:
            self.clock = self.clock.refined(columns[field], ~np.ma.getmaskarray(getattr(instance, field, np.zeros(1))))
        finer = int(coarse.tick / self.clock.tick)
        duration, release, changeover = (narrowed(times(ticks, finer)) for ticks in lengths)
        self._last_ticks = {field: times(ticks, finer) for field, ticks in last_ticks.items()}

        self.family = np.zeros(len(instance), np.int64) if table is None else table.family
        machine = Machine(
            changeover.reshape((2, 1) if table is None else table.times.shape),
            before_release=instance.changeovers is None or instance.changeovers.before_release,
            resumable=instance.calendar is None or instance.calendar.resumable,
        )
        least_horizon = None if horizon is None else int(self.ticks("horizon")[0])
        lister = BreakLister(calendar.over(self.clock.denominator), self.clock, duration, release, self.family)
        machine, self.horizon = lister.listed_on(machine, least_horizon)
        self.last_end = self.horizon if lister.last_end is None else min(lister.last_end, self.horizon)
        self._kind = kind = np.int64 if self.horizon <= LARGEST_NUMBER else object
        self.duration, self.release = duration.astype(kind), release.astype(kind)
        arrays = {name: getattr(machine, name).astype(kind) for name in ("changeover", "closes", "reopens")}
        self.machine = replace(machine, **arrays)
        self.never = np.full(len(instance), self.horizon, kind)
        latest = self._last_ticks.get("release", self.release)
        self.latest_start = {job: int(latest[job]) for job in instance._starting_at_release}
        self._keep_clear_of_breaks()

    def _coarsest_clock(self) -> tuple[ExactCalendar, TickClock, list[Whole]]:
        """Return the calendar, the clock that every start and end falls on, and the three kinds of length on that."""
        instance, columns = self._instance, [self._columns[field] for field in ("duration", "release", "changeover")]
        free = self._columns["free"]
        denominator = math.lcm(free.denominator, *(column.denominator for column in columns))
        always_open = ExactCalendar([], None, [], denominator)
        calendar = ExactCalendar.of(instance.calendar, denominator) if instance.calendar else always_open
        duration, release, changeover = (column.over(calendar.denominator) for column in columns)
        first = int(min(release.min(), free.over(calendar.denominator).min()))
        lengths = [duration, minus(release, first), changeover]
        step = common_divisor(*lengths, np.array([calendar.common_step(first)], object))
        clock = TickClock(first, step, calendar.denominator, is_whole=calendar.denominator == 1)
        return calendar, clock, [divided(each, step) for each in lengths]

    def _grace_on(self, clock: TickClock) -> Grace:
        instance, columns = self._instance, self._columns
        lengths = columns["duration"].noise.sum() + len(instance) * columns["changeover"].noise.max()
        table = changeover_table_of(instance)
        work = float(instance.duration.sum(dtype=float)) + (len(instance) * float(table.times.max()) if table else 0)
        longest_sum = min(abs(float(clock.origin)), work)  # no sum reaches a job from a release that lies further back
        magnitude = np.maximum(np.maximum(np.abs(instance.release), instance.duration), longest_sum)
        return Grace(clock, lengths + max(columns["release"].noise.max(), columns["free"].noise.max()), magnitude)

    def _keep_clear_of_breaks(self) -> None:
        """Let a job with a fixed start begin earlier by its grace, lest it push itself or a follower into a break."""
        if self.machine.has_breaks:
            for job, latest in self.latest_start.items():
                start = int(self.release[job])
                self.release[job] = max(0, start - (latest - start))

    def deadlines(self) -> Whole:
        """Return the last tick at which each job may end, by its own deadline, its fixed start and the calendar."""
        deadlines: Whole = np.minimum(self.limits("deadline"), np.array(self.last_end, self._kind))
        for job, start in self.latest_start.items():
            duration = int(self.duration[job])
            end = self.machine.work(start, duration)[1] if self.machine.resumable else start + duration
            deadlines[job] = min(deadlines[job], end)
        return deadlines

    def lateness(self, ends: Whole) -> Rationals:
        """Return by how much each job that ends at these ticks misses its due date, in the user's units."""
        due, clock = self._columns["due"], self.clock
        denominator = math.lcm(due.denominator, clock.denominator)
        return Rationals(
            times(clock.scaled(ends), denominator // clock.denominator) - due.over(denominator), denominator, due.noise
        )

    def ticks(self, field: str) -> Whole:
        """Return the last tick at or before each of a column's times."""
        return self.clock.ticks_at(self._columns[field])

    def limits(self, field: str) -> Whole:
        """Return the last tick at which each job meets its due date or deadline."""
        if not (given := getattr(self._instance, field)).count():
            return self.never
        ticks = self.ticks(field)
        if field in self._last_ticks:
            ticks = np.maximum(ticks, self._last_ticks[field])
        return self.clipped(np.where(np.ma.getmaskarray(given), self.never, ticks), -1)

    def clipped(self, ticks: Whole, least: int) -> Whole:
        return np.minimum(np.maximum(ticks, least), self.never).astype(self._kind)  # type: ignore[no-any-return]

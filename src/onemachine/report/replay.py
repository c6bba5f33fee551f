"""Running jobs at times that someone chose, by the timing rule. Times are exact, in ticks of the instance's clock."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from onemachine.io.job_table import origin_of
from onemachine.problem.calendar import Calendar, ExactCalendar
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, past_of
from onemachine.problem.past import Past
from onemachine.problem.rationals import as_fraction
from onemachine.problem.set_times.remainder import table_after_past
from onemachine.problem.ticks.breaks import MOST_SHIFTS, breaks_until
from onemachine.problem.ticks.timeline import Timeline
from onemachine.problem.ticks.timing import NOTHING_MOUNTED, Machine

Tick = Any  # an int, or a Fraction where a plan starts a job between two ticks


class Slot(NamedTuple):
    """One job's turn. `planned` is the plan's start, rid of its rounding."""

    changeover: Tick  # the working time that it takes
    changeover_start: Tick
    changeover_end: Tick
    earliest: Tick
    planned: Tick
    start: Tick  # the first working moment from `planned`
    end: Tick


def rounding_in_files(instance: Instance) -> float:
    """Return by how much a date may be off, as a workbook's are no finer."""
    clock = origin_of(instance).clock
    return clock.length_of(timedelta(milliseconds=2)) if clock.start else 0


class Replay:
    """The jobs of `order`, at `times`: their starts or, with `are_ends`, their ends.

    Attributes
    ----------
    slack
        By how much a time may be off through the digits that a file drops.
    closes_for_good
        When the calendar ends, if it does. Slots that work beyond it have no true times.
    closures
        A machine that stops only for the calendar's breaks, such as a breakdown or a holiday, and has no shifts.
    kept
        By position, the start and end that an earlier plan fixes. Such a job has them, whatever the rule says.
    resumes
        When the machine is free for the other jobs.
    """

    def __init__(
        self, instance: Instance, order: Sequence[int], times: Sequence[float], rounding: float = 0, *, are_ends: bool
    ) -> None:
        timeline, jobs = Timeline(instance, dues_on_grid=False), list(order)
        self.clock = timeline.clock
        self.release: list[int] = timeline.release[jobs].tolist()
        self.duration: list[int] = timeline.duration[jobs].tolist()
        self.slack = self._slack(instance, times, rounding)
        changeovers = timeline.machine.changeovers(timeline.family[jobs]).tolist()
        ticks = list(map(self.tick_of, times))
        self.kept: dict[int, tuple[Tick, Tick]] = {}
        self.resumes: Tick = 0
        if (past := past_of(instance)) is not None:
            self._heed_past(instance, past, jobs, changeovers)
        self.machine = timeline.machine
        self.closes_for_good: int | None = None
        self.closures = Machine()
        if instance.calendar is not None:
            self._list_breaks(
                instance.calendar,
                math.ceil(max(self.resumes, *ticks)),
                math.ceil(max(changeovers)) + max(self.duration),
            )
        if are_ends:  # work backwards: the same rule on a clock that runs the other way
            mirror = Machine(closes=-self.machine.reopens[::-1], reopens=-self.machine.closes[::-1])
            ends = ticks
            ticks = [-mirror.work(-end, length)[1] for end, length in zip(ends, self.duration, strict=True)]
            for position, (start, end) in self.kept.items():
                ticks[position] = start + ends[position] - end
        self.slots = list(self._run(changeovers, ticks))

    def tick_of(self, time: float) -> Tick:
        """A time that is within the slack of a tick stands for that tick."""
        clock = self.clock
        scaled = (time if isinstance(time, int) else Fraction(repr(float(time)))) * clock.denominator - clock.first
        if not scaled % clock.step:
            return scaled // clock.step
        tick = Fraction(scaled, clock.step)
        return round(tick) if abs(tick - round(tick)) <= self.slack else tick

    def time_of(self, tick: Tick) -> float:
        return self._number(self.clock.first + tick * self.clock.step)

    def length_of(self, ticks: Tick) -> float:
        return self._number(ticks * self.clock.step)

    def starts_in_closure(self, start: Tick) -> bool:
        return bool(self.closures.work(start + self.slack, 1)[0] > start + self.slack)

    def has_closure(self, since: Tick, until: Tick) -> bool:
        since, until = since + self.slack, until - self.slack
        return bool(since < until < self.closures.work(since, until - since)[1])

    def _number(self, scaled: Tick) -> float:
        whole, rest = divmod(scaled, self.clock.denominator)
        return float(scaled / self.clock.denominator) if rest else int(whole)

    def _heed_past(self, instance: Instance, past: Past, jobs: list[int], changeovers: list[Tick]) -> None:
        spans = {job.name: (self.tick_of(job.start), self.tick_of(job.end)) for job in past.kept}
        self.kept = {place: spans[name] for place, job in enumerate(jobs) if (name := instance.names[job]) in spans}
        self.resumes = max(0, self.tick_of(past.free))
        if (table := table_after_past(instance)) and (first := len(self.kept)) < len(jobs):
            time = as_fraction(table.times[NOTHING_MOUNTED, table.family[jobs[first]]].item())
            ticks = time / self.clock.tick
            changeovers[first] = round(ticks) if abs(ticks - round(ticks)) <= self.slack else ticks

    def _slack(self, instance: Instance, times: Sequence[float], rounding: float) -> Tick:
        """A workbook holds 15 digits, and people type thirds as 0.3333333."""
        floats = [abs(time) for time in times if isinstance(time, float)]
        if not self.clock.is_whole:
            floats.append(max(map(abs, times)) + float(instance.duration.max()))
        if not floats:
            return 0
        shortest = min(filter(None, instance.duration.tolist()), default=0)
        return Fraction(max(rounding, 1e-14 * max(floats), 1e-6 * shortest)) / self.clock.tick

    def _list_breaks(self, calendar: Calendar, last: int, longest: int) -> None:
        """A plan may idle past the horizon of every earliest schedule, which is where the timeline's breaks stop."""
        machine, first, step = self.machine, self.clock.first, self.clock.step
        exact = ExactCalendar.of(calendar, self.clock.denominator)
        closes, reopens = (np.array(exact.breaks, object).reshape(-1, 2).T - first) // step
        self.closures = Machine(closes=closes, reopens=reopens)
        if exact.end is not None:
            self.closes_for_good = (exact.end - first) // step
        reach = max(last + 2 * longest, self.closes_for_good or 0) + 1
        while True:
            if exact.shifts_in(reach * step) > MOST_SHIFTS:
                raise InputError(
                    f"the schedule spans more than {MOST_SHIFTS:,} shifts; are its times in the right unit?"
                )
            closes, reopens = (ticks.astype(object) for ticks in breaks_until(reach, exact, self.clock))
            self.machine = Machine(machine.changeover, machine.before_release, closes, reopens, machine.resumable)
            if exact.end is not None or self.machine.work(last, 2 * longest)[1] < reach:
                return
            reach *= 2

    def _without_sliver(self, start: Tick, duration: int) -> Tick:
        """Rounding must not leave a sliver of a job on the far side of a break."""
        if not self.slack or duration <= 2 * self.slack or not self.machine.has_breaks:
            return start
        closes = self.machine.closes
        begun, end = self.machine.work(start, duration)
        first, last = closes.searchsorted(begun, "right"), closes.searchsorted(end, "left")
        if begun > start or first == last:
            return start
        if closes[first] - start <= self.slack:
            return self.machine.reopens[first]
        sliver = end - self.machine.reopens[last - 1]
        return start - sliver if sliver <= self.slack else start

    def _run(self, changeovers: list[int], ticks: list[Tick]) -> Iterator[Slot]:
        machine, free = self.machine, 0
        turns = zip(changeovers, self.release, self.duration, ticks, strict=True)
        for position, (changeover, release, duration, planned) in enumerate(turns):
            if position in self.kept:
                start, end = self.kept[position]
                since, until = (min(time, start) for time in machine.changeover_span(free, changeover, release))
                free = max(free, end)
                yield Slot(changeover, since, until, start, planned, start, end)
                continue
            free = max(free, self.resumes)
            earliest = machine.step(free, changeover, release, duration)[0]
            start = earliest if abs(planned - earliest) <= self.slack else self._without_sliver(planned, duration)
            changing = machine.changeover_span(free, changeover, release)
            slot = Slot(changeover, *changing, earliest, start, *machine.work(start, duration))
            free = max(free, slot.end)
            yield slot

"""Listing a calendar's breaks, in ticks, as far as any order of the jobs can reach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from onemachine.problem.arrays import Ints, Whole
from onemachine.problem.calendar import ExactCalendar
from onemachine.problem.errors import InputError
from onemachine.problem.rationals import divided, minus
from onemachine.problem.ticks.repeating import LISTED_PERIODS, RepeatingMachine
from onemachine.problem.ticks.tick_clock import TickClock
from onemachine.problem.ticks.timing import Machine

MOST_SHIFTS = 5_000_000
MOST_SHIFTS_FOR_CHANGEOVERS = 20_000  # that are listed only because a changeover of many periods could reach them
MANY_PERIODS = 100


def breaks_until(reach: int, calendar: ExactCalendar, clock: TickClock) -> tuple[Whole, Whole]:
    """Return the ticks from 0 to `reach` at which the machine closes, and those at which it reopens."""
    edges = calendar.closes_and_reopens(clock.first, clock.first + reach * clock.step)
    closes, reopens = (divided(minus(each, clock.first), clock.step) for each in edges)
    return closes, reopens


class BreakLister:
    """`calendar` must have the clock's denominator.

    Attributes
    ----------
    last_end
        When the calendar ends, if it does. It opens again just after that, so that every order has a schedule, and
        some miss a deadline.
    """

    def __init__(
        self, calendar: ExactCalendar, clock: TickClock, duration: Whole, release: Whole, family: Ints
    ) -> None:
        self._calendar, self._clock, self._jobs = calendar, clock, (duration, release, family)
        self._period = (calendar.period or 0) // clock.step
        self.last_end = None if calendar.end is None else max(self._tick_at(calendar.end), int(release.max()))

    def listed_on(self, machine: Machine, least_horizon: int | None) -> tuple[Machine, int]:
        """Return the machine with its breaks, and the horizon. With `least_horizon`, a model needs them all listed."""
        usual = self._without_long_changeovers(machine) if least_horizon is None else None
        if usual is None:
            return self._to_the_horizon(machine, least_horizon or 0)
        last_breaks = [self._tick_at(end) for _, end in self._calendar.breaks[-1:]]
        repeats_from = max([self._to_the_horizon(usual, 0)[1], *last_breaks])
        listed = self._until(machine, repeats_from + LISTED_PERIODS * self._period)
        repeating = RepeatingMachine(
            listed.changeover,
            listed.before_release,
            listed.closes,
            listed.reopens,
            listed.resumable,
            self._period,
            repeats_from,
        )
        return repeating, repeating.horizon(*self._jobs)

    def _without_long_changeovers(self, machine: Machine) -> Machine | None:
        """Return None unless they alone would call for too many breaks."""
        if not self._period or int(machine.changeover.max()) <= MANY_PERIODS * self._period:
            return None
        usual = replace(
            machine, changeover=np.where(machine.changeover > MANY_PERIODS * self._period, 0, machine.changeover)
        )
        added = machine.horizon(*self._jobs) - usual.horizon(*self._jobs)
        return usual if self._shifts_in(added) > MOST_SHIFTS_FOR_CHANGEOVERS else None

    def _to_the_horizon(self, machine: Machine, least: int) -> tuple[Machine, int]:
        horizon = max(least, machine.horizon(*self._jobs))
        reach = horizon + 1 if self.last_end is None else self.last_end + 1
        while self._calendar.shifts or self._calendar.breaks:
            machine = self._until(machine, reach)
            horizon = max(least, machine.horizon(*self._jobs))
            if horizon < reach or self.last_end is not None:
                break
            reach = max((2 if machine.resumable else 4) * reach, horizon + 1)  # whole jobs take long to time
        return machine.until(horizon), horizon

    def _until(self, machine: Machine, reach: int) -> Machine:
        if self._shifts_in(reach) > MOST_SHIFTS:
            raise InputError(
                f"calendar: the jobs and their changeovers span more than {MOST_SHIFTS:,} shifts; "
                "is the period in their unit of time?"
            )
        closes, reopens = breaks_until(reach, self._calendar, self._clock)
        return replace(machine, closes=closes, reopens=reopens)

    def _shifts_in(self, ticks: int) -> int:
        return self._calendar.shifts_in(ticks * self._clock.step)

    def _tick_at(self, numerator: int) -> int:
        return (numerator - self._clock.first) // self._clock.step

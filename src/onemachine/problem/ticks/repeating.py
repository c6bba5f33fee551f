"""A machine whose breaks are too many to list, because a changeover that is meant as "never" spans so many."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from onemachine.problem.ticks.timing import Machine

LISTED_PERIODS = 3  # of the pattern: one to be ready in, one to wait through, and one to work in


@dataclass(frozen=True, eq=False)
class RepeatingMachine(Machine):
    """Its breaks repeat for ever from `repeats_from`. Only the timing of work knows of those beyond the list."""

    period: int = 1
    repeats_from: int = 0

    def work(self, ready: int, length: int, *, whole: bool = False) -> tuple[int, int]:
        skipped = max(0, (ready - self.repeats_from) // self.period) * self.period
        ready, (worked_by_then, a_period) = ready - skipped, self._working_times
        if whole or length <= a_period:
            start, end = super().work(ready, length, whole=whole)
        else:
            start, worked = super().work(ready, 1)[0], self.working_time(np.array([ready], object))[0] + length
            periods = max(0, (worked - worked_by_then - 1) // a_period)
            end = self.earliest_time(np.array([worked - periods * a_period], object))[0] + periods * self.period
        return start + skipped, end + skipped

    def as_listed(self) -> Machine:
        """Return the machine that stays open after the listed breaks. No job ends later on it."""
        return Machine(**{field.name: getattr(self, field.name) for field in fields(Machine)})

    @cached_property
    def _working_times(self) -> tuple[int, int]:
        """That up to `repeats_from`, and that of one period."""
        before, after = self.working_time(np.array([self.repeats_from, self.repeats_from + self.period], object))
        return before, after - before

"""What a model ranges over, and the units it is written in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem
from onemachine.problem.reduction import Reduction


@dataclass(frozen=True)
class Units:
    """The model's value of one tick and of one unit of cost, and a constant to add to its objective."""

    tick: Fraction = Fraction(1)
    cost: Fraction = Fraction(1)
    constant: Fraction = Fraction(0)

    def times(self, ticks: Ints) -> list[float]:
        return _multiples(ticks, self.tick)

    def weights(self, problem: Problem) -> list[float]:
        return _multiples(problem.weight, self.cost if problem.cost is Cost.LATE_JOBS else self.cost / self.tick)


@dataclass(frozen=True, eq=False)
class Scope:
    """The choices that a model leaves open, in ticks: all of them in the textbook model, or what presolve left."""

    problem: Problem
    release: Ints
    latest_end: Ints
    reduction: Reduction | None

    @classmethod
    def textbook(cls, problem: Problem) -> Scope:
        return cls(problem, problem.release, np.full(len(problem), problem.horizon), None)

    @classmethod
    def reduced(cls, problem: Problem, reduction: Reduction) -> Scope:
        """Take over the reduction, and raise each release to the time by which the job's predecessors can be done."""
        release = np.maximum(reduction.earliest_start, problem.release)
        for job in np.argsort(reduction.before.sum(axis=0)):
            earlier = np.flatnonzero(reduction.before[:, job])
            last_first = earlier[np.argsort(-release[earlier])]
            done = release[last_first] + np.cumsum(problem.duration[last_first])
            release[job] = done.max(initial=release[job])
        return cls(problem, release, np.minimum(reduction.latest_end, problem.horizon), reduction)

    def coarsened(self, step: int) -> Scope:
        """Return the scope on a clock of `step` ticks, rounded so that no order ends later or costs more."""
        problem = self.problem
        rounded_down = {field: getattr(problem, field) // step for field in ("duration", "release", "deadline")}
        coarse = replace(problem, due=-(-problem.due // step), **rounded_down)
        if self.reduction is None:
            return Scope.textbook(coarse)
        release, latest_end = self.release // step, self.latest_end // step
        return Scope(coarse, release, latest_end, Reduction(release, latest_end, self.before))

    @property
    def is_textbook(self) -> bool:
        return self.reduction is None

    @property
    def lists_ends(self) -> bool:
        return self.reduction is not None and self.reduction.ends is not None

    @property
    def is_empty(self) -> bool:
        """Whether the limits plainly leave no schedule."""
        squeezed = (self.release + self.problem.duration > self.latest_end).any()
        return bool(squeezed or self.before.diagonal().any() or not self.end_counts.all())

    @property
    def textbook_m(self) -> int:
        return 2 * self.problem.horizon + 1

    @cached_property
    def before(self) -> Flags:
        """`before[i, j]` if i is fixed before j."""
        size = len(self.problem)
        return np.zeros((size, size), dtype=bool) if self.reduction is None else self.reduction.before

    @cached_property
    def free(self) -> Flags:
        """`free[i, j]` if i and j may run in either order."""
        return ~(self.before | self.before.T | np.eye(len(self.problem), dtype=bool))

    @cached_property
    def rivals(self) -> Ints:
        """The number of free pairs that each job is in."""
        size = len(self.problem)
        return np.full(size, size - 1) if self.reduction is None else self.free.sum(axis=1)

    @cached_property
    def overlapping(self) -> Flags:
        """`overlapping[i, j]` if the windows let j start before i ends."""
        return self.latest_end[:, None] > self.release[None, :]

    @cached_property
    def arcs(self) -> Ints:
        """The precedences that need a row: neither the windows nor a chain of others imply them."""
        if self.reduction is None:
            return self.problem.precedences
        steps = self.before.astype(np.float32)
        return np.argwhere(self.before & self.overlapping & (steps @ steps == 0))

    @cached_property
    def delays(self) -> Flags:
        """`delays[i, j]` if an unbroken run of jobs that opens with i at its release can hold j past its own."""
        may_precede = self.before | self.free
        if self.reduction is None:
            return may_precede
        duration = self.problem.duration
        between = (may_precede * duration.astype(float)) @ may_precede.astype(float)  # exact below 2**53
        delays: Flags = may_precede & ((self.release + duration)[:, None] + between > self.release[None, :])
        return delays

    @cached_property
    def end_counts(self) -> Ints:
        """The length of each job's `ends`, without listing them."""
        if not self.lists_ends:
            counts: Ints = np.maximum(self.latest_end - self.release - self.problem.duration + 1, 0)
            return counts
        return np.array([len(self.ends(job)) for job in range(len(self.problem))])

    def ends(self, job: int) -> Ints:
        """Return the times at which `job` may complete, in rising order."""
        first, last = self.release[job] + self.problem.duration[job], self.latest_end[job]
        if self.reduction is None or self.reduction.ends is None:
            return np.arange(first, last + 1)
        survivors = self.reduction.ends[job].astype(np.int64)
        return survivors[np.searchsorted(survivors, first) : np.searchsorted(survivors, last, side="right")]


def _multiples(whole: Ints, unit: Fraction) -> list[float]:
    # Dividing last makes three tenths 0.3, not 0.30000000000000004.
    top, bottom = unit.as_integer_ratio()
    return [number * top / bottom for number in whole.tolist()]

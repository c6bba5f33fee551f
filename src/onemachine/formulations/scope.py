"""What a model ranges over, and the units it is written in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.normalised.reduction import Reduction
from onemachine.problem.normalised.rounding import coarse_machine
from onemachine.problem.ticks.timing import NOTHING_MOUNTED


@dataclass(frozen=True)
class Units:
    """The model's value of one tick and of one unit of cost, and a constant to add to its objective."""

    tick: Fraction = Fraction(1)
    cost: Fraction = Fraction(1)
    constant: Fraction = Fraction(0)

    def times(self, ticks: Ints) -> list[float]:
        return _multiples(ticks, self.tick)

    def weights(self, problem: Problem) -> list[float]:
        return _multiples(problem.weight, self.cost if problem.cost.counts_jobs else self.cost / self.tick)


@dataclass(frozen=True, eq=False)
class Scope:
    """The choices that a model leaves open, in ticks: all of them in the textbook model, or what presolve left."""

    problem: Problem
    release: Ints
    latest_end: Ints
    reduction: Reduction | None
    least_piece: ClassVar[int] = 1  # the least work that a job which pauses does on either side of the break

    @classmethod
    def textbook(cls, problem: Problem) -> Scope:
        return cls(problem, problem.release, np.full(len(problem), problem.horizon), None)

    @classmethod
    def reduced(cls, problem: Problem, reduction: Reduction) -> Scope:
        """Take over the reduction, and raise each release to the time by which the job's predecessors can be done.

        Changeovers and breaks only add to that time, so it holds on any machine.
        """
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
        machine = coarse_machine(problem.machine, step)
        terms = tuple(_coarse_term(term, step) for term in problem.terms)
        coarse = replace(problem, due=-(-problem.due // step), machine=machine, terms=terms, **rounded_down)
        if self.reduction is None:
            return Scope.textbook(coarse)
        # Only the plain forms can hold a warm start back to a raised release.
        release = self.release // step if problem.machine.is_plain else coarse.release
        latest_end = self.latest_end // step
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
        squeezed = (self.earliest_end > self.latest_end).any()
        has_cycle = self.reduction is not None and self.before.diagonal().any()
        return bool(squeezed or has_cycle or not self.end_counts.all())

    @property
    def textbook_m(self) -> int:
        return 2 * self.problem.horizon + 1

    @cached_property
    def earliest_end(self) -> Ints:
        machine, duration = self.problem.machine, self.problem.duration
        if not machine.has_breaks:
            return self.release + duration
        jobs = zip(self.release.tolist(), duration.tolist(), strict=True)
        return np.array([machine.work(*job, whole=not machine.resumable)[1] for job in jobs], duration.dtype)

    @cached_property
    def working_release(self) -> Ints:
        return self.problem.machine.working_time(self.release)

    @cached_property
    def working_latest_end(self) -> Ints:
        return self.problem.machine.working_time(self.latest_end)

    @cached_property
    def changeover_release(self) -> Ints:
        """The working time from which each job's changeover may run. A raised release does not hold it back."""
        machine, release = self.problem.machine, self.problem.release
        return np.zeros_like(release) if machine.before_release else machine.working_time(release)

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
        """`overlapping[i, j]` unless the windows alone put j after i, and far enough after."""
        if self.problem.machine.has_changeovers or not self.problem.duration.all():
            return np.ones_like(self.before)
        return self.latest_end[:, None] > self.release[None, :]

    @cached_property
    def arcs(self) -> Ints:
        """The precedences that need a row: neither the windows nor a chain of others imply them."""
        if self.reduction is None:
            return self.problem.precedences
        return np.argwhere(self._just_before & self.overlapping)

    @property
    def fixed_arcs(self) -> Ints:
        """The `arcs` whose pair has no variable."""
        return self.arcs[:0] if self.reduction is None else self.arcs

    @cached_property
    def leaders(self) -> list[list[int]]:
        """For each job, those that may run straight before it, and `NOTHING_MOUNTED` if it may be the first."""
        may_lead, may_open = self.free | self._just_before, self.before.sum(axis=0) == 0
        return [
            [NOTHING_MOUNTED] * opens + np.flatnonzero(column).tolist()
            for opens, column in zip(may_open.tolist(), may_lead.T, strict=True)
        ]

    def changeovers_into(self, job: int) -> dict[int, int]:
        """Return the changeover before `job` from each family that may be mounted then."""
        family = self.problem.family
        mounted = np.unique(np.append(family, NOTHING_MOUNTED)[self.leaders[job]])
        return dict(zip(mounted.tolist(), self.problem.machine.changeover[mounted, family[job]].tolist(), strict=True))

    @cached_property
    def _just_before(self) -> Flags:
        """The fixed pairs with no job fixed between them."""
        steps = self.before.astype(np.float32)
        return self.before & (steps @ steps == 0)  # type: ignore[no-any-return]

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
        """The length of each job's `ends`, without listing them; more than that where whole jobs meet breaks."""
        if not self.lists_ends:
            duration = self.problem.duration
            room = np.where(duration, self.working_latest_end - self.working_release, self.latest_end - self.release)
            counts: Ints = np.maximum(room - duration + 1, 0)
            return counts
        return np.array([len(self.ends(job)) for job in range(len(self.problem))])

    def ends(self, job: int) -> Ints:
        """Return the times at which `job` may complete, in rising order."""
        spans = self.spans(job).tolist()
        if self.reduction is None or self.reduction.ends is None:
            times = [np.arange(first, last + 1) for first, last in spans]
        else:
            survivors = self.reduction.ends[job].astype(np.int64)
            times = [survivors[slice(*np.searchsorted(survivors, [first, last + 1]))] for first, last in spans]
        return np.unique(np.concatenate(times)) if times else np.zeros(0, np.int64)

    def spans(self, job: int) -> Ints:
        """Return the first and last time at which `job` may end in each stretch, and each break if it takes no time."""
        machine, duration, latest = self.problem.machine, self.problem.duration[job], self.latest_end[job]
        if duration:
            first = np.append(0, machine.reopens) + (self.least_piece if machine.resumable else duration)
            last = np.append(machine.closes, latest)
        else:
            edges = np.column_stack([machine.closes, machine.reopens]).ravel()
            first, last = np.append(0, edges), np.append(edges, latest)
        first, last = np.maximum(first, self.earliest_end[job]), np.minimum(last, latest)
        return np.column_stack([first, last])[first <= last]  # type: ignore[no-any-return]


def _coarse_term(term: Term, step: int) -> Term:
    """Terms add up in the cost of the fine clock, so the step goes into the factor of each that counts time."""
    worth = 1 if term.cost.counts_jobs else step
    held = None if term.held is None else term.held // worth
    return term._replace(due=-(-term.due // step), factor=term.factor * worth, held=held)


def _multiples(whole: Ints, unit: Fraction) -> list[float]:
    # Dividing last makes three tenths 0.3, not 0.30000000000000004.
    top, bottom = unit.as_integer_ratio()
    return [number * top / bottom for number in whole.tolist()]

"""The normalised problem that every backend sees: whole numbers, and a clock that starts at 0."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Floats, Ints, Numbers
from onemachine.problem.normalised.features import Feature
from onemachine.problem.objectives import Cost
from onemachine.problem.rationals import total
from onemachine.problem.ticks.timing import PLAIN_MACHINE, Machine, Timetable

EXACT_BELOW = 2.0**52  # whole costs under this are exact in a float64


def exact_dot(left: Ints, right: Ints) -> int:
    """Return the inner product, in Python's integers where 64 bits could overflow."""
    are_narrow = object not in (left.dtype, right.dtype)
    if are_narrow and float(np.abs(left).max(initial=0)) * float(np.abs(right).sum(dtype=float)) < 2.0**62:
        return int(left @ right)
    return int(left.astype(object, copy=False) @ right.astype(object, copy=False))


class Term(NamedTuple):
    """One summand of a mixed cost: `factor` times what a problem with this shape, weights and due dates costs.

    `held` is the value, before the factor, that an earlier stage of a ranking has proved best. The factor is then so
    large that an order with a higher value is dearer than the best known, whatever the later terms come to.
    """

    cost: Cost
    weight: Ints
    due: Ints
    factor: int = 1
    held: int | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Jobs in input order, as int64 arrays below 2**51.

    Every order's cost is a whole number, and the user's objective is a positive multiple of `cost + offset`; for data
    too wide for such arrays, it is nearly so, or at least ranks the orders alike.
    A job without a deadline has one at `horizon` or later. `family` numbers the rows and columns of the machine's
    changeovers, and is all 0 if there are none. Under `Cost.MIXED` the cost is the sum of the `terms`, and `weight`
    and `due` only repeat those of the chief one.
    """

    cost: Cost
    duration: Ints
    release: Ints
    weight: Ints
    due: Ints
    deadline: Ints
    precedences: Ints
    offset: float = 0.0
    machine: Machine = PLAIN_MACHINE
    family: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    terms: tuple[Term, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.family):
            object.__setattr__(self, "family", np.zeros(len(self.duration), np.int64))

    def __len__(self) -> int:
        return len(self.duration)

    @cached_property
    def horizon(self) -> int:
        """A time by which the earliest schedule of every order has ended."""
        if self.machine.is_plain:
            return int(self.release.max() + self.duration.sum())
        return self.machine.horizon(self.duration, self.release, self.family)

    @cached_property
    def has_deadlines(self) -> bool:
        return bool(self.deadline.min() < self.horizon)

    @cached_property
    def features(self) -> Feature:
        has = {
            Feature.PRECEDENCES: len(self.precedences) > 0,
            Feature.DEADLINES: self.has_deadlines,
            Feature.CHANGEOVERS: self.machine.has_changeovers or self.changeover_price > 0,
            Feature.CALENDAR: self.machine.has_breaks,
            Feature.ZERO_DURATIONS: not self.duration.all(),
        }
        return Feature.those_in(has)

    @property
    def summands(self) -> tuple[Term, ...]:
        """The terms of any shape of cost."""
        return self.terms or (self.as_term(),)

    @cached_property
    def changeover_price(self) -> int:
        """The cost of one tick of changeover."""
        return sum(term.factor for term in self.summands if term.cost is Cost.CHANGEOVERS)

    def as_term(self, factor: int = 1) -> Term:
        return Term(self.cost, self.weight, self.due, factor)

    def under(self, term: Term) -> Problem:
        """Return the same jobs with `term` as their whole cost, without its factor."""
        return replace(self, cost=term.cost, weight=term.weight, due=term.due, terms=())

    def completions(self, order: Ints) -> Ints:
        """Return each job's completion time, by job, in the earliest schedule of `order`."""
        ends = np.empty(len(self), self.duration.dtype)
        ends[order] = self.timetable(order).end
        return ends

    def timetable(self, order: Ints) -> Timetable:
        """Return the earliest schedule of `order`, by position."""
        return self.machine.timetable(self.duration[order], self.release[order], self.family[order])

    def cost_at(self, ends: Ints) -> int:
        """Return the cost of completing the jobs at `ends`, without that of any changeovers."""
        if self.terms:
            return sum(term.factor * self.under(term).cost_at(ends) for term in self.terms)
        lateness = ends - self.due
        if self.cost is Cost.LATENESS:
            return int(lateness.max())
        if self.cost.counts_jobs:
            return exact_dot(self.weight, (lateness > 0).astype(np.int64))
        return exact_dot(self.weight, np.maximum(lateness, 0))

    def charges(self, ends: Ints) -> Floats:
        """Return each job's share of a cost that is a sum."""
        if self.terms:
            sums = (term for term in self.terms if term.cost is not Cost.LATENESS)
            return sum((float(term.factor) * self.under(term).charges(ends) for term in sums), np.zeros(len(self)))
        lateness = np.clip(ends - self.due, 0, 1 if self.cost.counts_jobs else None)
        return self.weight * lateness.astype(float)  # type: ignore[no-any-return]

    def evaluate(self, order: Ints) -> int | None:
        """Return the cost of `order`, or None if it breaks a precedence or a deadline."""
        ends = self.completions(order)
        if (ends > self.deadline).any() or not self.keeps_precedences(order):
            return None
        return self.cost_at(ends) + self._changeover_cost(order)

    def cost_of(self, order: Ints) -> int:
        """Return the cost of `order`, feasible or not."""
        return self.cost_at(self.completions(order)) + self._changeover_cost(order)

    def _changeover_cost(self, order: Ints) -> int:
        return self.changeover_price and self.changeover_price * self.changeover_time(order)

    def changeover_time(self, order: Ints) -> int:
        return total(self.machine.changeovers(self.family[order]))

    def keeps_precedences(self, order: Ints) -> bool:
        if not len(self.precedences):
            return True
        position = np.empty(len(self), np.int64)
        position[order] = np.arange(len(self))
        return bool((position[self.precedences[:, 0]] < position[self.precedences[:, 1]]).all())

    def is_order(self, order: Numbers) -> bool:
        """Whether `order` holds each job index exactly once."""
        size = len(self)
        if order.shape != (size,) or order.dtype.kind not in "iu" or order.min() < 0 or order.max() >= size:
            return False
        return bool(np.bincount(order.astype(np.int64), minlength=size).all())

    def from_first_release(self) -> Problem:
        """Return the same problem on a clock that starts at its first release. The machine must be plain."""
        assert self.machine.is_plain
        first = self.release.min()
        times = {name: getattr(self, name) - first for name in ("release", "due", "deadline")}
        return replace(self, terms=tuple(term._replace(due=term.due - first) for term in self.terms), **times)

    def restricted_to(self, jobs: Ints) -> Problem:
        """Return the problem on `jobs` alone, numbered in the order given.

        With changeovers that is no relaxation: a job that is left out may have been a short cut between two others.
        """
        arcs = self.precedences
        if len(arcs):
            number = np.full(len(self), -1)
            number[jobs] = np.arange(len(jobs))
            arcs = number[arcs]
            arcs = arcs[(arcs >= 0).all(axis=1)]
        fields = ("duration", "release", "weight", "due", "deadline", "family")
        # What is held for all jobs says nothing of some.
        terms = tuple(Term(term.cost, term.weight[jobs], term.due[jobs], term.factor) for term in self.terms)
        return replace(self, precedences=arcs, terms=terms, **{name: getattr(self, name)[jobs] for name in fields})

"""The label search for deadlines and changeover time, from either end of the schedule.

A search is quick if it starts where the windows are tight. For a makespan that is usually the far end.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from onemachine.algorithms.incumbent import Check, Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.beam import Beam
from onemachine.algorithms.tours.kinds import Kinds, with_fewest_families
from onemachine.algorithms.tours.labels import TourLabels
from onemachine.algorithms.tours.program import Prices, TourProgram
from onemachine.algorithms.tours.windows import Narrower
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import NO_DEADLINE, mirrored

MOST_JOBS = 999  # with the mirror's extra job, no more than `Kinds` knows the precedences of
LEAST_WIDTH_FOR_A_PROGRAM = 50
ROOT_CUT_ROUNDS = 40

# Effort, in seconds
A_SEARCH, A_JOB_PAIR = 1e-3, 8e-8


class Outcome(NamedTuple):
    order: Ints | None  # one that is feasible
    bound: float  # on the changeover time of any better order; infinite if there is none


class Direction:
    """A problem, as it stands or mirrored, with all that does not depend on its windows."""

    def __init__(self, problem: Problem, check: Check, team: Team) -> None:
        self._problem, self._check, self._team = with_fewest_families(problem), check, team
        self._kinds = Kinds.of(self._problem)

    @cached_property
    def program(self) -> TourProgram:
        problem = self._problem
        ceiling = problem.changeover_time(first_come_first_served(problem)) + 1
        return TourProgram(self._kinds, ceiling, lambda effort: self._check(effort, 0))

    @cached_property
    def best_prices(self) -> Prices:
        self.program.solve({}, math.inf, ROOT_CUT_ROUNDS)
        return self.program.prices()

    def search(self, release: Ints, deadline: Ints, target: int | None, width: int) -> Outcome:
        """Seek the cheapest order within the windows that costs up to `target`, or, without one, any order."""
        self._check(A_SEARCH + A_JOB_PAIR * len(release) ** 2, 0)
        if (narrowed := self._narrower.narrow(release, deadline)) is None:
            return Outcome(None, math.inf)
        problem = replace(self._problem, release=release, deadline=deadline)
        is_worth_a_program = width >= LEAST_WIDTH_FOR_A_PROGRAM and problem.machine.has_changeovers
        prices = self.best_prices if is_worth_a_program else Prices.first(self._kinds.cost)
        mode = {"is_timed": bool(deadline.min() < NO_DEADLINE), "has_cost": target is not None}
        labels = TourLabels(problem, self._kinds, prices, narrowed, self._narrower.gap, self._check, **mode)
        limit = float(narrowed.latest_end.max() if target is None else target)
        error = 2 * labels.error + 1e-15 * abs(limit)
        beam = Beam(labels.expansion, labels, limit + error, self._team)
        order, _, least_dropped = beam.search(width, lambda *_: None)
        return Outcome(order, 0 if target is None and least_dropped < math.inf else least_dropped - error)

    @cached_property
    def _narrower(self) -> Narrower:
        return Narrower(self._problem)


class TourSearch:
    def __init__(self, problem: Problem, check: Check, team: Team) -> None:
        self._problem, self._check, self._team = problem, check, team
        self.forwards = Direction(problem, check, team)

    def improve(self, incumbent: Incumbent, width: int) -> None:
        """Search for less changeover time than `incumbent` has, and give it what is found and proved."""
        for order, bound in self.outcomes(self._problem.deadline, lambda: int(incumbent.cost) - 1, width):
            if order is not None:
                incumbent.offer(order)
            incumbent.prove(bound)
            incumbent.check()
            if incumbent.is_closed:
                return

    def outcomes(self, deadline: Ints, target: Callable[[], int | None], width: int) -> Iterator[Outcome]:
        """Search backwards, and then forwards. See `Direction.search`."""
        problem, is_timed = replace(self._problem, deadline=deadline), deadline.min() < NO_DEADLINE
        mirror = mirrored(problem, self._problem.horizon if is_timed else NO_DEADLINE)
        order, bound = self._backwards.search(mirror.release, mirror.deadline, target(), width)
        if order is not None:
            order = order[order < len(problem)][::-1].copy()
            if (problem.completions(order) > deadline).any():  # the mirror is a relaxation
                bound, order = min(bound, problem.changeover_time(order)), None
        yield Outcome(order, bound)
        yield self.forwards.search(problem.release, deadline, target(), width)

    @cached_property
    def _backwards(self) -> Direction:
        return Direction(mirrored(self._problem, self._problem.horizon), self._check, self._team)

"""The least changeover time.

1. Without times, an order is a tour through the jobs. `untimed` finds the shortest, by branch and cut and by labels.
2. That tour's length is a bound on the changeover time under any deadlines, and on the makespan: `ChangeoverBound`.
3. With deadlines, `search` looks for the shortest tour that keeps the windows.

All three go round with ever wider searches, until one is a proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Part
from onemachine.algorithms.tours.search import MOST_JOBS, TourSearch
from onemachine.algorithms.tours.untimed import MOST_FAMILIES, LeastChangeover
from onemachine.problem.normalised.relaxations import without_times
from onemachine.problem.objectives import Cost
from onemachine.problem.rationals import total

FIRST_WIDTH, GROWTH = 16, 4
WIDEST_WITH_DEADLINES = 4_096  # beyond that, the Lagrangian bound, which knows about time, may do better
CHILDREN_IN_THE_BUDGET = 25  # for each label; here one can have a child for every job


def minimise_changeovers(incumbent: Incumbent, budget: Budget) -> None:
    problem, bound = incumbent.problem, ChangeoverBound(incumbent, budget)
    if not problem.has_deadlines:
        bound.finish()
        return
    search = TourSearch(problem, incumbent.check, budget.team)
    for width in widths(incumbent, replace(budget, widest=min(budget.widest, WIDEST_WITH_DEADLINES))):
        bound.advance(width)
        if len(problem) <= MOST_JOBS:
            search.improve(incumbent, width)


def widths(incumbent: Incumbent, budget: Budget) -> Iterator[int]:
    """Yield ever greater widths, up to the budget's, for as long as the gap is open."""
    size = len(incumbent.problem)
    widest = max(1, replace(budget, memory=budget.memory * min(1, CHILDREN_IN_THE_BUDGET / size)).widest_beam(size))
    width = min(FIRST_WIDTH, widest)
    while not incumbent.is_closed:
        yield width
        if width == widest:
            return
        width = min(GROWTH * width, widest)


class ChangeoverBound:
    """What the least changeover time, with all times ignored, proves of `incumbent` under any cost."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        problem = incumbent.problem
        self._incumbent, self._budget, self._work = incumbent, budget, total(problem.duration)
        self._applies = problem.machine.has_changeovers and len(np.unique(problem.family)) <= MOST_FAMILIES

    def advance(self, width: int) -> None:
        """Work on the shortest tour, unless even the best one known would prove nothing new."""
        if self._applies and self._implied(self._tour.incumbent.cost) > self._incumbent.bound:
            with self._tour.incumbent:
                self._tour.advance(width)

    def finish(self) -> None:
        """Work on it for as long as the budget allows."""
        for width in widths(self._incumbent, self._budget):
            self.advance(width)
        if self._applies and self._budget.most_nodes == math.inf and not self._incumbent.is_closed:
            with self._tour.incumbent:
                self._tour.branch(math.inf)

    def _implied(self, changeover_time: float) -> float:
        """Return the least cost of an order with so much changeover time or more."""
        problem = self._incumbent.problem
        makespan = int(problem.machine.earliest_time(np.array([self._work + changeover_time]))[0])
        if makespan > problem.deadline.max():
            return math.inf
        if problem.cost is Cost.LATENESS:
            return makespan - int(problem.due.max())
        return changeover_time if problem.cost is Cost.CHANGEOVERS else -math.inf

    @cached_property
    def _tour(self) -> LeastChangeover:
        untimed = Part(self._incumbent, without_times(self._incumbent.problem), implied=self._implied)
        return LeastChangeover(untimed, self._budget.team)

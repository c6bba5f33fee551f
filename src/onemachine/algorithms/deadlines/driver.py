"""Deadlines, maximum lateness and changeover time on any machine: searches that widen until one is a proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.deadlines.feasibility import Feasibility
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.tours.search import MOST_JOBS
from onemachine.algorithms.tours.untimed import MOST_FAMILIES, LeastChangeover
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import can_pause, without_times
from onemachine.problem.objectives import Cost
from onemachine.problem.rationals import total
from onemachine.solver.run import Run

FIRST_WIDTH, GROWTH = 16, 4
WIDEST_BEFORE_THE_FAMILY_SEARCH = 4_096
CHILDREN_IN_THE_BUDGET = 25  # for each label; here one can have a child for every job


class Widening:
    """Gives `run` what it finds. `after` takes the effort made, and raises `Stop` once the run has a reason to end."""

    def __init__(self, problem: Problem, run: Run, budget: Budget, after: Callable[[float], None]) -> None:
        self._problem, self._run, self._budget, self._after = problem, run, budget, after
        self._work = total(problem.duration)
        memory = budget.memory * min(1, CHILDREN_IN_THE_BUDGET / len(problem))
        self._widest = replace(budget, memory=memory).widest_beam(len(problem))
        self._has_tours = problem.machine.has_changeovers and len(np.unique(problem.family)) <= MOST_FAMILIES
        self._offered: Ints | None = None  # the last orders that went from the tours to the run, and back
        self._received: Ints | None = None

    def look_for_an_overload(self) -> None:
        if self._run.order is None:
            self._decide(self._problem.deadline, 0)

    def find_order(self) -> bool:
        """Return whether the run has an order. If there can be none, say so and stop."""
        for width in self._widths():
            if self._run.order is None:
                self._decide(self._problem.deadline, width)
            if self._run.order is not None:
                break
            self._bound_by_changeovers(width)
        return self._run.order is not None

    def minimise_lateness(self) -> None:
        """A lateness of at most L is a deadline of due + L on each job, so search over L.

        The bound is often the optimum, and failing that the best order is. Between them, a trial nearer the bound is
        easier to decide, so those get less width.
        """
        if self._has_tours and self._is_a_matter_of_changeovers():
            self._minimise_without_times()
        for width in self._widths():
            self._bound_by_changeovers(width)
            self._try_lateness(0, width)
            while self._try_lateness(1, width):
                self._narrow_the_gap((1 / 2, 7 / 8), width)
            self._narrow_the_gap((1 / 2, 1 / 8), max(1, width // GROWTH))

    def minimise_changeovers(self) -> None:
        """With deadlines, stop while the family search, whose bound knows about time, may still do better."""
        problem, run = self._problem, self._run
        if not problem.has_deadlines:
            self._minimise_without_times()
            return
        for width in self._widths():
            self._bound_by_changeovers(width)
            if len(problem) <= MOST_JOBS:
                for order, bound in self._feasibility.tours.outcomes(
                    problem.deadline, lambda: int(run.cost) - 1, width
                ):
                    if order is not None:
                        run.offer(order)
                    run.prove(min(bound, run.cost))
                    self._spend(0, 0)
            if width >= WIDEST_BEFORE_THE_FAMILY_SEARCH:
                return

    def _is_a_matter_of_changeovers(self) -> bool:
        """Whether the machine never waits, and all that counts is when the last job ends."""
        problem = self._problem
        are_alike = not (problem.release.any() or np.ptp(problem.due) or np.ptp(problem.deadline))
        return are_alike and can_pause(problem.machine)

    def _minimise_without_times(self) -> None:
        for width in self._widths():
            self._bound_by_changeovers(width)
        if self._has_tours and self._budget.most_nodes == math.inf:
            self._tours.branch(math.inf)

    def _bound_by_changeovers(self, width: int) -> None:
        if self._has_tours and self._implied_bound(self._tours.incumbent.cost) > self._run.bound:
            self._tours.advance(width)

    def _implied_bound(self, changeover_time: int) -> float:
        """Return the least cost of an order with so much changeover time or more."""
        problem = self._problem
        makespan = int(problem.machine.earliest_time(np.array([self._work + changeover_time]))[0])
        if makespan > problem.deadline.max():
            return math.inf
        if problem.cost is Cost.LATENESS:
            return makespan - int(problem.due.max())
        return changeover_time if problem.cost is Cost.CHANGEOVERS else -math.inf

    def _exchange(self, tour: Incumbent) -> None:
        run = self._run
        if tour.order is not self._offered:
            run.offer(tour.order)
        run.prove(self._implied_bound(tour.bound))
        effort, nodes, tour.effort, tour.labels = tour.effort, tour.labels, 0.0, 0
        self._spend(effort, nodes)
        if run.order is not None and run.order is not self._received:
            tour.offer(run.order)
        self._offered, self._received = tour.order, run.order

    def _widths(self) -> Iterator[int]:
        width = FIRST_WIDTH
        while width < self._widest:
            yield width
            width *= GROWTH
        yield max(1, self._widest)

    def _narrow_the_gap(self, shares: tuple[float, ...], width: int) -> None:
        for share in shares:
            while self._try_lateness(share, width):
                pass

    def _try_lateness(self, share: float, width: int) -> bool:
        """Try a lateness so far from the bound towards the best known, and return whether that narrowed the gap."""
        run, gap = self._run, self._run.cost - self._run.bound
        trial = int(run.bound) + int(share * (gap - 1))
        deadline = np.minimum(self._problem.deadline, self._problem.due + trial)
        return self._decide(deadline, width, trial + 1) and run.cost - run.bound < gap

    def _decide(self, deadline: Ints, width: int, bound_if_not: float = math.inf) -> bool:
        decision = self._feasibility.decide(deadline, width)
        if decision.order is not None:
            self._run.offer(decision.order)
        elif decision.is_made:
            self._run.prove(bound_if_not)
        self._spend(0, 0)
        return decision.is_made

    def _spend(self, effort: float, nodes: int) -> None:
        if nodes:
            self._run.count_nodes(nodes)
        self._after(effort)

    @cached_property
    def _tours(self) -> LeastChangeover:
        order = first_come_first_served(self._problem) if self._run.order is None else self._run.order
        return LeastChangeover(Incumbent(without_times(self._problem), order, self._exchange), self._budget.team)

    @cached_property
    def _feasibility(self) -> Feasibility:
        return Feasibility(self._problem, self._spend, self._budget.team, self._budget.most_nodes)

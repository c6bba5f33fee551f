"""A first order that meets the deadlines, and the least maximum lateness or makespan.

Both come down to one question, which `feasibility` answers: can every job end by its deadline?

1. `find_order` asks it of the deadlines themselves.
2. A lateness of at most L is a deadline of due + L on each job, so `minimise_lateness` asks it for trial values of L.
3. With changeovers or whole jobs the answer needs a label search, which may be too narrow to tell. So both go round
   with ever wider searches, and in each round the least changeover time (`tours`) bounds the makespan too.
"""

from __future__ import annotations

import math

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.deadlines.feasibility import Feasibility
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.tours.driver import GROWTH, ChangeoverBound, widths
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.relaxations import can_pause


class DeadlineSearch:
    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self._incumbent, self._problem, self._budget = incumbent, incumbent.problem, budget
        self._changeovers = ChangeoverBound(incumbent, budget)
        self._feasibility = Feasibility(self._problem, incumbent.check, budget.team, budget.most_nodes, incumbent.offer)

    def find_order(self) -> None:
        """Make the incumbent feasible, or prove that no order is, unless the budget runs out."""
        incumbent = self._incumbent
        for width in widths(incumbent, self._budget):
            if not incumbent.is_feasible:
                self._decide(self._problem.deadline, width, math.inf)
            if incumbent.is_feasible:
                return
            self._changeovers.advance(width)

    def minimise_lateness(self) -> None:
        """The bound is often the optimum, and failing that the best order is.

        Between them, a trial nearer the bound is easier to decide, so those get less width.
        """
        if self._is_a_matter_of_changeovers():
            self._changeovers.finish()
        for width in widths(self._incumbent, self._budget):
            self._changeovers.advance(width)
            self._try_lateness(0, width)
            while self._try_lateness(1, width):
                self._narrow_the_gap((1 / 2, 7 / 8), width)
            self._narrow_the_gap((1 / 2, 1 / 8), max(1, width // GROWTH))

    def _is_a_matter_of_changeovers(self) -> bool:
        """Whether the machine never waits, and all that counts is when the last job ends."""
        problem = self._problem
        are_alike = not (problem.release.any() or np.ptp(problem.due) or np.ptp(problem.deadline))
        return are_alike and can_pause(problem.machine)

    def _narrow_the_gap(self, shares: tuple[float, ...], width: int) -> None:
        for share in shares:
            while self._try_lateness(share, width):
                pass

    def _try_lateness(self, share: float, width: int) -> bool:
        """Try a lateness so far from the bound towards the best known, and return whether that narrowed the gap."""
        incumbent, gap = self._incumbent, self._incumbent.cost - self._incumbent.bound
        if not gap:
            return False
        trial = int(incumbent.bound) + int(share * (gap - 1))
        deadline = np.minimum(self._problem.deadline, self._problem.due + trial)
        return self._decide(deadline, width, trial + 1) and incumbent.cost - incumbent.bound < gap

    def _decide(self, deadline: Ints, width: int, bound_if_not: float) -> bool:
        decision = self._feasibility.decide(deadline, width)
        if decision.order is not None:
            self._incumbent.offer(decision.order)
        elif decision.is_made:
            self._incumbent.prove(bound_if_not)
        self._incumbent.check()
        return decision.is_made

"""Can every job end by its deadline? The cheap tests come first.

1. Is there more work than fits in some stretch of time (`overload`)?
2. Without changeovers, and if jobs may pause, Carlier's branch and bound decides.
3. Otherwise a label search (`tours.search`) does, if it is wide enough: first on a few jobs around the tightest set.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.deadlines.carlier import Carlier, Decision
from onemachine.algorithms.incumbent import Check
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.quick_bounds.overload import Overload
from onemachine.algorithms.quick_bounds.precedence_windows import Precedences
from onemachine.algorithms.tours.search import MOST_JOBS, TourSearch
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import can_pause, without_the_others
from onemachine.problem.precedence import topological_order
from onemachine.problem.ticks.timing import PLAIN_MACHINE

JOBS_IN_A_PART = 12, 30, 75

# Effort, in seconds
A_CALL, AN_OVERLOAD_A_JOB, A_NODE_A_JOB = 3e-4, 2e-6, 4e-7


class Feasibility:
    def __init__(
        self,
        problem: Problem,
        check: Check,
        team: Team,
        most_nodes: float = math.inf,
        offer: Callable[[Ints], object] = lambda order: None,
    ) -> None:
        """Carlier's method gets `most_nodes` in all. It hands `offer` the order at each, which may be a good one."""
        self._problem, self._check, self._team, self._nodes_left, self._offer = problem, check, team, most_nodes, offer
        self._overload = Overload(problem)
        self._is_carliers = can_pause(problem.machine) and methods.CARLIER.serves(problem)
        self._effort_share = not problem.machine.is_plain  # there, the annealing would only hold Carlier's method up

    def decide(self, deadline: Ints, width: int) -> Decision:
        """Try, with layers of labels up to `width`."""
        size = len(self._problem)
        overrun = self._overload.worst(deadline)
        if overrun.time > 0:
            return Decision(culprits=overrun.jobs)
        self._check(self._effort_share * (2 * A_CALL + AN_OVERLOAD_A_JOB * size), 0)
        if self._is_carliers:
            return self._in_working_time(deadline)
        if (culprits := self._conflict_around(overrun.jobs, deadline, width)) is not None:
            return Decision(culprits=culprits)
        return _by_labels(self._tours, deadline, width) if size <= MOST_JOBS else Decision()

    def _conflict_around(self, tightest: Ints, deadline: Ints, width: int) -> Ints | None:
        """Try the jobs whose windows lie nearest the `tightest`. A search of all jobs may never get that far."""
        problem = replace(self._problem, deadline=deadline)
        beyond = np.maximum(problem.release[tightest].min() - problem.release, deadline - deadline[tightest].max())
        nearest = np.argsort(beyond, kind="stable")
        for count in JOBS_IN_A_PART:
            if len(tightest) <= count <= len(problem) // 3:
                jobs = np.sort(nearest[:count])
                for part in without_the_others(problem, jobs):
                    if _by_labels(TourSearch(part, self._check, self._team), part.deadline, width).culprits is not None:
                        return jobs
        return None

    def _in_working_time(self, deadline: Ints) -> Decision:
        """Jobs that pause for breaks run as on a plain machine whose clock stops, so Carlier's method decides.

        Jobs of duration 0 can share a moment of that clock and still be a break apart, so they go by deadline there.
        None then waits for a release beyond its own deadline, as each window is known to hold its job.
        """
        problem, machine = self._problem, self._problem.machine
        release, deadline = self._precedences.windows(deadline)
        # Precedences give jobs of duration 0 equal deadlines, and the lower number then runs first.
        jobs = self._topological_order
        plain = replace(problem, release=machine.working_time(release), machine=PLAIN_MACHINE).restricted_to(jobs)

        def visit(order: Ints) -> None:
            self._nodes_left -= 1
            self._offer(jobs[order])
            self._check(self._effort_share * (A_CALL + A_NODE_A_JOB * len(order)), 1)

        order, culprits = Carlier(plain, visit).decide(machine.working_time(deadline)[jobs], self._nodes_left)
        if order is None:
            return Decision(culprits=None if culprits is None else np.sort(jobs[culprits]))
        return Decision(jobs[np.lexsort((deadline[jobs], plain.duration == 0, plain.completions(order)))])

    @cached_property
    def _tours(self) -> TourSearch:
        return TourSearch(self._problem, self._check, self._team)

    @cached_property
    def _precedences(self) -> Precedences:
        return Precedences(self._problem)

    @cached_property
    def _topological_order(self) -> Ints:
        size, arcs = len(self._problem), self._problem.precedences
        return np.array(topological_order(size, arcs)) if len(arcs) else np.arange(size)


def _by_labels(tours: TourSearch, deadline: Ints, width: int) -> Decision:
    for order, bound in tours.outcomes(deadline, lambda: None, width):
        if order is not None:
            return Decision(order)
        if bound == math.inf:
            return Decision(culprits=np.arange(len(deadline)))
    return Decision()

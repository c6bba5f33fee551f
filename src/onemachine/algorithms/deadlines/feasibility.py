"""Can every job end by its deadline, on a machine with changeovers, breaks or jobs of duration 0?"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.deadlines.carlier import Carlier
from onemachine.algorithms.incumbent import Stop
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.quick_bounds.overload import Overload
from onemachine.algorithms.tours.search import MOST_JOBS, Spend, TourSearch
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import can_pause, without_the_others
from onemachine.problem.precedence import topological_order
from onemachine.problem.ticks.timing import PLAIN_MACHINE

JOBS_IN_A_PART = 12, 30, 75

# Effort, in seconds
A_CALL, AN_OVERLOAD_A_JOB, A_NODE_A_JOB = 3e-4, 2e-6, 4e-7


class Decision(NamedTuple):
    order: Ints | None = None  # one that meets the deadlines
    culprits: Ints | None = None  # if there can be none: jobs that are likely to conflict by themselves

    @property
    def is_made(self) -> bool:
        return self.order is not None or self.culprits is not None


class Feasibility:
    def __init__(self, problem: Problem, spend: Spend, team: Team, most_nodes: float = math.inf) -> None:
        """Past `most_nodes` of Carlier's in all, `Stop` is raised."""
        self._problem, self._spend, self._team, self._nodes_left = problem, spend, team, most_nodes
        self.overload = Overload(problem)

    @cached_property
    def tours(self) -> TourSearch:
        return TourSearch(self._problem, self._spend, self._team)

    def decide(self, deadline: Ints, width: int) -> Decision:
        """Try, with layers of labels up to `width`. With 0, only look for an overload."""
        size = len(self._problem)
        overrun = self.overload.worst(deadline)
        if overrun.time > 0:
            return Decision(culprits=overrun.jobs)
        self._spend(2 * A_CALL + AN_OVERLOAD_A_JOB * size, 0)
        if not width:
            return Decision()
        if can_pause(self._problem.machine) and methods.CARLIER_IN_WORKING_TIME.serves(self._problem):
            return self._in_working_time(deadline)
        if (culprits := self._conflict_around(overrun.jobs, deadline, width)) is not None:
            return Decision(culprits=culprits)
        return self._by_labels(deadline, width) if size <= MOST_JOBS else Decision()

    def _by_labels(self, deadline: Ints, width: int) -> Decision:
        for order, bound in self.tours.outcomes(deadline, lambda: None, width):
            if order is not None:
                return Decision(order)
            if bound == math.inf:
                return Decision(culprits=np.arange(len(deadline)))
        return Decision()

    def _conflict_around(self, tightest: Ints, deadline: Ints, width: int) -> Ints | None:
        """Try the jobs whose windows lie nearest the `tightest`. A search of all jobs may never get that far."""
        problem = replace(self._problem, deadline=deadline)
        beyond = np.maximum(problem.release[tightest].min() - problem.release, deadline - deadline[tightest].max())
        nearest = np.argsort(beyond, kind="stable")
        for count in JOBS_IN_A_PART:
            if len(tightest) <= count <= len(problem) // 3:
                jobs = np.sort(nearest[:count])
                for part in without_the_others(problem, jobs):
                    if Feasibility(part, self._spend, self._team)._by_labels(part.deadline, width).culprits is not None:
                        return jobs
        return None

    def _in_working_time(self, deadline: Ints) -> Decision:
        """Jobs that pause for breaks run as on a plain machine whose clock stops, so Carlier's method decides.

        Jobs of duration 0 can share a moment of that clock and still be a break apart, so they go by deadline there.
        None then waits for a release beyond its own deadline, as each window is known to hold its job.
        """
        problem, machine = self._problem, self._problem.machine
        release, deadline = Carlier(problem, lambda order: None).windows(deadline)
        # Precedences give jobs of duration 0 equal deadlines, and the lower number then runs first.
        jobs = self._topological_order
        plain = replace(problem, release=machine.working_time(release), machine=PLAIN_MACHINE).restricted_to(jobs)
        order, culprits = Carlier(plain, self._visit).decide(machine.working_time(deadline)[jobs])
        if order is None:
            return Decision(culprits=np.sort(jobs[culprits]))
        return Decision(jobs[np.lexsort((deadline[jobs], plain.duration == 0, plain.completions(order)))])

    def _visit(self, order: Ints) -> None:
        self._spend(A_CALL + A_NODE_A_JOB * len(order), 1)
        self._nodes_left -= 1
        if self._nodes_left < 0:
            raise Stop

    @cached_property
    def _topological_order(self) -> Ints:
        return np.array(topological_order(len(self._problem), self._problem.precedences))

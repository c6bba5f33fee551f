"""The least changeover time where times play no part, by two searches that take turns.

Labels suit many precedences and find good orders. Branch and cut suits few precedences, and any number of jobs.
"""

from __future__ import annotations

from functools import cached_property

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.tours.branching import TourBranching
from onemachine.algorithms.tours.search import MOST_JOBS, TourSearch

MOST_FAMILIES = 1_000
FIRST_BRANCHING_EFFORT = 0.05
SHARE_IF_AHEAD, SHARE_IF_BEHIND = 8.0, 0.7  # branching's next effort, as a multiple of the labels' last


class LeastChangeover:
    """Works on `incumbent`, whose problem must come from `without_times`."""

    def __init__(self, incumbent: Incumbent, team: Team) -> None:
        self.incumbent, self._effort, self._turn = incumbent, 0.0, FIRST_BRANCHING_EFFORT
        self._tours = TourSearch(incumbent.problem, self._check, team)

    def advance(self, width: int) -> None:
        """Give each search a turn. Branching's next one is the longer if its bound is the higher."""
        incumbent = self.incumbent
        incumbent.check()  # an order that costs 0 is closed from the start
        self.branch(self._turn)
        if incumbent.is_closed or len(incumbent.problem) > MOST_JOBS:
            self._turn *= 4
            return
        effort, earlier_bound = self._effort, incumbent.bound
        self._tours.improve(incumbent, width)
        self._turn = (self._effort - effort) * (SHARE_IF_BEHIND if incumbent.bound > earlier_bound else SHARE_IF_AHEAD)

    def branch(self, effort: float) -> None:
        goal = self._effort + effort
        while self._effort < goal and not self.incumbent.is_closed and self._branching.can_go_on:
            self._branching.step()

    @cached_property
    def _branching(self) -> TourBranching:
        forwards = self._tours.forwards
        self.incumbent.prove(forwards.program.solve({}, self.incumbent.target, rounds=0).bound)  # cuts can take long
        _ = forwards.best_prices  # the root's, before any split moves them
        return TourBranching(forwards.program, self.incumbent)

    def _check(self, effort: float, nodes: int) -> None:
        self._effort += effort
        self.incumbent.check(effort, nodes)

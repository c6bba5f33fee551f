"""What deadlines say about the order: pairs in a fixed order, and narrower windows. All times are working times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.tours.kinds import Kinds, required_pairs
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import (
    MOST_WORK_FOR_SHORT_CUTS,
    can_pause,
    shortest_durations,
    through_short_cuts,
)

MOST_ROUNDS = 8


class Narrowed(NamedTuple):
    """If any order is feasible, one that keeps to these is, with no more changeover time."""

    before: Flags
    latest_end: Ints
    mean_slack: float


class Narrower:
    """For one set of jobs on one machine, under any releases and deadlines.

    Attributes
    ----------
    gap
        The least working time between a job of one family and any later job of another; the last row is the start.
    """

    def __init__(self, problem: Problem, kinds: Kinds) -> None:
        self._problem, self._kinds, self._required = problem, kinds, required_pairs(problem)
        times = problem.machine.changeover
        families = np.arange(times.shape[1])
        if len(families) * times.size <= MOST_WORK_FOR_SHORT_CUTS:
            self.gap = through_short_cuts(times, families, shortest_durations(problem))
            self._has_short_cuts = bool((through_short_cuts(times, families) < times).any())
        else:
            self.gap, self._has_short_cuts = np.minimum(times, times[:-1].min(axis=0)), True

    def narrow(self, release: Ints, deadline: Ints) -> Narrowed | None:
        """Return None if no order is feasible.

        If j and then i would end i too late, i is first. A job then waits for each that precedes it, and leaves room
        for each that follows it, which may fix more pairs.
        """
        machine, duration, family = self._problem.machine, self._problem.duration, self._problem.family
        before = self._required | self._dominant_pairs(release, deadline)
        step = self.gap[np.ix_(family, family)] + duration  # [i, j]: from the end of i to the end of j
        end = np.maximum(machine.working_time(release), self.gap[-1, family]) + duration
        latest = machine.working_time(deadline)
        for _ in range(MOST_ROUNDS):
            via = end[:, None] + step
            before |= (via > latest).T
            np.fill_diagonal(before, False)
            slack = latest - end
            end = np.maximum(end, via.max(axis=0, initial=0, where=before))
            latest = np.minimum(latest, (latest - step).min(axis=1, initial=latest.max(), where=before))
            if (end > latest).any() or (before & before.T).any():
                return None
            if (latest - end == slack).all():
                break
        return Narrowed(before, latest, float((latest - end).mean()))

    def _dominant_pairs(self, release: Ints, deadline: Ints) -> Flags:
        """Return pairs of one kind in which i may be put first, as its window opens and closes no later than j's.

        If they are equally long, exchange them: nothing else moves. Otherwise move j to just after i (Monma and Potts,
        1989). That needs no changeover within the family and no short cut through j, and the jobs between them must
        be free to move up: all released together, and able to pause for breaks. If that release is not 0, the first
        job must need no changeover, or its successor could not take its place.

        The pairs hold all at once: each step puts two jobs of a kind in rank, and reorders no other kind.
        """
        problem, kind = self._problem, self._kinds.of_job
        machine, rank = problem.machine, np.argsort(np.lexsort((release, deadline)))
        are_released_together = not release.any() or not (np.ptp(release) or machine.changeover[-1].any())
        can_move_up = are_released_together and can_pause(machine)
        can_join = (machine.changeover.diagonal()[problem.family] == 0) & (can_move_up and not self._has_short_cuts)
        is_sooner = (kind[:, None] == kind) & (rank[:, None] < rank) & (release[:, None] <= release)
        return is_sooner & (can_join | (problem.duration[:, None] == problem.duration))  # type: ignore[no-any-return]

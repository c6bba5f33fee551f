"""What deadlines say about the order: pairs in a fixed order, and narrower windows. All times are working times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.tours.kinds import required_pairs
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import (
    MOST_WORK_FOR_SHORT_CUTS,
    shortest_durations,
    through_short_cuts,
)

MOST_ROUNDS = 8


class Narrowed(NamedTuple):
    """Every feasible order keeps to these."""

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

    def __init__(self, problem: Problem) -> None:
        self._problem, self._required = problem, required_pairs(problem)
        times = problem.machine.changeover
        families = np.arange(times.shape[1])
        if len(families) * times.size <= MOST_WORK_FOR_SHORT_CUTS:
            self.gap = through_short_cuts(times, families, shortest_durations(problem))
        else:
            self.gap = np.minimum(times, times[:-1].min(axis=0))

    def narrow(self, release: Ints, deadline: Ints) -> Narrowed | None:
        """Return None if no order is feasible.

        If j and then i would end i too late, i is first. A job then waits for each that precedes it, and leaves room
        for each that follows it, which may fix more pairs.
        """
        machine, duration, family = self._problem.machine, self._problem.duration, self._problem.family
        before = self._required.copy()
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

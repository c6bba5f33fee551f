"""A Lagrangian bound on the weight of late jobs, along a sequence that holds every choice of jobs to be on time.

Late jobs run last, so only the others need an order. Number the jobs by due date, and call the lowest of a feasible
choice its *leader*. The jobs before the leader end by its due date in any order that takes no longer, so they may run
by release, and the leader may go ahead of any that starts after its release. The same holds for the jobs that follow.
So each choice has an order made of groups: a few *early* jobs of higher number, by release, and then their leader
(Dauzere-Peres and Sevaux, 2003; Detienne, 2014).

A path along that sequence can run a job in several groups. Each run earns the job's price, at most its weight, and the
sum of the prices less the best earnings is a bound. With `time_step` > 1 all times are rounded down.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.ticks.timing import earliest_starts

MOMENTS_A_JOB, MOST_CELLS, BYTES_A_MOMENT = 200, 4e8, 40


class Groups(NamedTuple):
    """By leader, in time steps. A group's tables run from its `opening` to its leader's due date."""

    length: Ints
    release: Ints
    due: Ints
    opening: Ints  # the first release of this or any higher job; one more entry for the end
    last_early_start: Ints
    first_early: Ints  # into `early`
    early: Ints


class Tables(NamedTuple):
    """Minus the best earnings from each moment on."""

    onward: Floats  # [k, t]: from group k or a later one
    within: Floats  # [t]: from one group, whose leader runs
    is_taken: Flags  # [e, t]: whether its early job e then runs


class MasterSequence:
    """The jobs must be numbered by due date and release, and each must be able to end on time."""

    def __init__(self, problem: Problem, memory: float) -> None:
        duration, release, due = problem.duration, problem.release, np.minimum(problem.due, problem.horizon)
        is_early = np.triu((release < release[:, None]) & (release + duration <= (due - duration)[:, None]), 1)
        arrivals = np.argsort(release, kind="stable")
        leaders, places = np.nonzero(is_early[:, arrivals])
        early, opening = arrivals[places], np.append(np.minimum.accumulate(release[::-1])[::-1], due[-1])
        size, widths = len(problem), due - opening[:-1]
        cells = (release[leaders] - release[early]).sum(dtype=float) + 3 * widths.sum(dtype=float)
        coarsest = duration.mean() / MOMENTS_A_JOB, cells / MOST_CELLS, BYTES_A_MOMENT * size * (widths.max() / memory)
        step = self.time_step = math.ceil(max(coarsest))
        self.cells, self.is_repeated = cells / step, is_early.any(axis=0)
        times = (each // step for each in (duration, release, due, opening, release - 1))
        self.groups = Groups._make([*times, np.searchsorted(leaders, np.arange(size + 1)), early])
        width, most_early = int(widths.max()) // step + 2, int(is_early.sum(axis=1).max())
        self._tables = Tables(np.zeros((size + 1, width)), np.empty(width), np.empty((most_early + 1, width), bool))

    def early_jobs(self, leader: int) -> Ints:
        return self.groups.early[self.groups.first_early[leader] : self.groups.first_early[leader + 1]]

    def cheapest_path(self, price: Floats) -> Path:
        runs = np.zeros(len(price))
        _fill_and_trace(self.groups, price, self._tables, runs)
        return Path(price.sum() + self._tables.onward[0, 0], runs, runs)

    def onward(self, leader: int, times: Ints) -> Floats:
        """Return minus the most that this and the later groups earn from `times` on, at the last path's prices."""
        onward: Floats = self._tables.onward[leader]
        return onward.take(self._moments(leader, times), mode="clip")

    def enter(self, leader: int, price: Floats) -> None:
        _fill_group(self.groups, price, self._tables, leader)

    def within(self, leader: int, times: Ints) -> Floats:
        """The same if the leader runs, for the group last entered."""
        return self._tables.within.take(self._moments(leader, times), mode="clip")

    def _moments(self, leader: int, times: Ints) -> Ints:
        last = self.groups.due[min(leader, len(self.groups.due) - 1)]
        return np.minimum(times // self.time_step, last) - self.groups.opening[leader]  # type: ignore[no-any-return]


class Knapsack:
    """A second bound, which repeats no job: the releases count only for the idle time that they force on all jobs.

    No schedule does more work by a due date than one that runs all jobs and never idles by choice. That work stands for
    the due date, and is at most `_most_idle` less, so a start that is moved back as far leaves all the room there was.
    The bound is far the better where the machine is overloaded and many choices cost about the same.
    """

    def __init__(self, problem: Problem, memory: float) -> None:
        arrivals = np.argsort(problem.release, kind="stable")
        duration = problem.duration[arrivals]
        starts = earliest_starts(duration, problem.release[arrivals])
        latest = np.searchsorted(starts, problem.due, side="right") - 1
        work_by_due = np.cumsum(duration)[latest] - np.maximum((starts + duration)[latest] - problem.due, 0)
        self._most_idle = int((np.minimum(problem.due, problem.horizon) - work_by_due).max())
        self._sequence = MasterSequence(replace(problem, release=0 * problem.release, due=work_by_due), memory)
        self._weight_from = np.append(np.cumsum(problem.weight[::-1])[::-1], 0)
        self.bound = self._sequence.cheapest_path(problem.weight.astype(float)).bound

    def least_lost(self, leader: int, times: Ints) -> Floats:
        """Bound the weight lost from this job on, if the work on those jobs begins at `times`."""
        return self._weight_from[leader] + self._sequence.onward(leader, times - self._most_idle)  # type: ignore[no-any-return]


@kernel
def _fill_and_trace(groups: Groups, price: Floats, tables: Tables, runs: Floats) -> None:
    onward, within, size = tables.onward, tables.within, len(price)
    for leader in range(size - 1, -1, -1):
        _fill_group(groups, price, tables, leader)
        opening = groups.opening[leader]
        for moment in range(groups.due[leader] - opening + 1):
            onward[leader, moment] = least(within[moment], _later(groups, tables, leader, opening + moment))
    now = 0
    for leader in range(size):
        opening = groups.opening[leader]
        now = max(now, opening)
        if onward[leader, now - opening] < _later(groups, tables, leader, now):
            if now <= groups.last_early_start[leader]:
                _fill_group(groups, price, tables, leader)
            for index in range(groups.first_early[leader], groups.first_early[leader + 1]):
                job = groups.early[index]
                start = max(now, groups.release[job])
                may_run = price[job] > 0 and start <= _last_start(groups, leader, job)
                if may_run and tables.is_taken[index - groups.first_early[leader], start - opening]:
                    now = start + groups.length[job]
                    runs[job] += 1
            now = max(now, groups.release[leader]) + groups.length[leader]
            runs[leader] += 1


@kernel
def _fill_group(groups: Groups, price: Floats, tables: Tables, leader: int) -> None:
    """Fill `within` backwards through the group. Before the release of the job at hand it is constant."""
    within, opening, due = tables.within, groups.opening[leader], groups.due[leader]
    known = groups.release[leader] - opening
    for moment in range(known, due - opening + 1):
        end = opening + moment + groups.length[leader]
        within[moment] = _later(groups, tables, leader, end) - price[leader] if end <= due else INF
    for index in range(groups.first_early[leader + 1] - 1, groups.first_early[leader] - 1, -1):
        job = groups.early[index]
        if price[job] > 0:
            first, row = groups.release[job] - opening, unsigned(index - groups.first_early[leader])
            known = _extend(within, first, known)
            earnings, length = price[job], unsigned(groups.length[job])
            for place in range(unsigned(first), unsigned(max(0, _last_start(groups, leader, job) - opening + 1))):
                value = within[place + length] - earnings
                tables.is_taken[row, place] = value < within[place]
                within[place] = least(value, within[place])
    _extend(within, 0, known)


@helper
def _extend(values: Floats, first: int, known: int) -> int:
    value = values[known]
    for place in range(unsigned(first), unsigned(known)):
        values[place] = value
    return first


@helper
def _last_start(groups: Groups, leader: int, job: int) -> int:
    return min(groups.last_early_start[leader], groups.due[leader] - groups.length[leader] - groups.length[job])  # type: ignore[no-any-return]


@helper
def _later(groups: Groups, tables: Tables, leader: int, now: int) -> float:
    return tables.onward[unsigned(leader + 1), unsigned(max(0, now - groups.opening[leader + 1]))]  # type: ignore[no-any-return]

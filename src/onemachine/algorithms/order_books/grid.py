"""The Lagrangian bound on a machine with changeovers and breaks.

A state is a moment of working time and the family mounted. A move is split into "change over" and "run a job of
this family", so a pass takes O(T (n + F^2)). Each state keeps its two best ways on, so that no job follows itself.

Moments are `time_step` ticks apart. Each job is timed exactly from the start of its moment, and its end is rounded down
again, so by the rule's monotony no path is later or dearer than the schedule it stands for. Jobs shorter than a step
are left off the grid and count at their least charge; they may be short cuts between families, which is allowed for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.charges import charge
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.shop import Shop, working_time
from onemachine.algorithms.kernels.timing import step
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.problem.arrays import Floats, Ints, Numbers
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import without_detours

LONGEST_BLOCK = 256  # moments


class Moves(NamedTuple):
    """What a path can do. Rows are by job on the grid, or by family with a last row for the start."""

    family: Ints
    cost: Floats  # [job, moment]: of running it once the machine is ready for it
    end: Numbers  # [job, moment]: the moment in which it then ends
    changeover: Ints  # in moments
    changeover_cost: Floats
    shortest: int  # every job ends at least this many moments after the machine is ready


class Onward(NamedTuple):
    """The cheapest ways to finish, by [family, moment]."""

    best: Floats  # with a job of the family next, for which the machine is ready
    best_job: Numbers
    second: Floats  # the same with another job
    leaving: Floats  # by stopping, or by changing over from the family to another
    after: Floats  # [job, moment in which it ends]; empty but on a `PairedGrid`


class FamilyGrid:
    def __init__(self, problem: Problem, shop: Shop, dominance: Dominance, time_step: int) -> None:
        self.time_step, self.is_kept, machine = time_step, problem.duration >= time_step, problem.machine
        self._kept = kept = np.flatnonzero(self.is_kept)
        self.number = np.where(self.is_kept, np.cumsum(self.is_kept) - 1, -1)
        self.moments = int(machine.working_time(dominance.latest_end).max()) // time_step + 1
        self.times = machine.earliest_time(np.arange(self.moments) * time_step)
        cost, end = np.empty((len(kept), self.moments)), np.empty((len(kept), self.moments), np.int32)
        _time_jobs(shop, kept, dominance.earliest_start, dominance.latest_end, self.times, time_step, cost, end)

        short_cuts = np.unique(problem.family[~self.is_kept])
        changeover = without_detours(machine.changeover, short_cuts) // time_step
        self.moves = Moves(
            problem.family[kept],
            cost,
            end,
            np.minimum(changeover, self.moments),
            without_detours(shop.changeover_cost, short_cuts),
            int((problem.duration[kept] // time_step).min(initial=LONGEST_BLOCK)),
        )
        shape = len(changeover), self.moments + int(self.moves.changeover.max()) + 1
        self.onward = Onward(
            np.full(shape, INF), np.zeros(shape, np.int32), np.full(shape, INF), np.zeros(shape), np.zeros((0, 0))
        )
        self._quiet = 0  # from this moment on, stopping is best

    @property
    def is_exact(self) -> bool:
        return self.time_step == 1 and bool(self.is_kept.all())

    @property
    def cells(self) -> float:
        """A measure of the work in the last pass."""
        return self._quiet * (len(self._kept) + self.moves.changeover.size / 8)

    def fill(self, price: Floats) -> None:
        self._forget(price)
        _fill(self.moves, price[self._kept], self._quiet, self.onward)

    def cheapest_path(self, price: Floats) -> Path:
        self.fill(price)
        runs, ends = np.zeros((2, len(self._kept)))
        cost = _trace(self.moves, price[self._kept], self.onward, runs, ends)
        all_runs, all_ends = np.ones(len(price)), np.zeros(len(price))
        all_runs[self._kept], all_ends[self._kept] = runs, ends
        return Path(cost + price.sum(), all_runs, all_ends)

    def _forget(self, price: Floats) -> None:
        """Clear the tables, and find the moment from which each job would cost at least its price."""
        used, onward = slice(self._quiet), self.onward
        onward.best[:, used] = onward.second[:, used] = INF
        self._quiet = _quiet_from(self.moves.cost, price[self._kept])
        onward.leaving[:, used] = onward.after[:, self._quiet : used.stop] = 0.0


@helper
def rest_after(moves: Moves, onward: Onward, family: int, job: int, moment: int) -> float:
    """Return the cheapest way to finish once `job`, by its number on the grid, has ended in `moment`."""
    if len(onward.after):
        return onward.after[unsigned(job), unsigned(moment)]  # type: ignore[no-any-return]
    row = unsigned(family)
    ready = unsigned(moment + moves.changeover[row, row])
    staying = onward.second[row, ready] if onward.best_job[row, ready] == job else onward.best[row, ready]
    return least(onward.leaving[row, unsigned(moment)], staying + moves.changeover_cost[row, row])


@kernel
def _time_jobs(
    shop: Shop, kept: Ints, earliest: Ints, latest: Ints, times: Ints, time_step: int, cost: Floats, end: Numbers
) -> None:
    for row in range(len(kept)):
        job, cursor = kept[row], signed(0)
        for moment in range(len(times)):
            ready = max(times[moment], earliest[job])
            while shop.timing.reopens[cursor] <= ready:
                cursor += 1
            _, finish, after = step(shop.timing, ready, cursor, signed(0), job)
            is_in_time = finish <= latest[job]
            cost[row, moment] = charge(shop.charges, job, finish) if is_in_time else INF
            end[row, moment] = working_time(shop, finish, after) // time_step if is_in_time else len(times) - 1


@kernel
def _quiet_from(cost: Floats, price: Floats) -> int:
    quiet = 0
    for job in range(len(price)):
        while quiet < cost.shape[1] and cost[job, quiet] < price[job]:
            quiet += 1
    return quiet


@helper
def consider(onward: Onward, family: int, moment: int, job: int, value: float) -> None:
    """Keep the way on by `job` if it is one of the two best for its family at this moment."""
    leader = onward.best[family, moment]
    onward.best_job[family, moment] = job if value < leader else onward.best_job[family, moment]
    onward.second[family, moment] = least(onward.second[family, moment], leader if value < leader else value)
    onward.best[family, moment] = least(value, leader)


@helper
def change_over(moves: Moves, onward: Onward, start: int, stop: int, costs_rise: bool) -> None:
    """Fill `leaving` for these moments. If costs rise with time, a next family may be of no use throughout them."""
    best, leaving, families = onward.best, onward.leaving, moves.changeover.shape[1]
    for source in range(unsigned(families + 1)):
        for next_family in range(unsigned(families)):
            here, there = unsigned(start), unsigned(start + moves.changeover[source, next_family])
            extra = moves.changeover_cost[source, next_family]
            if source != next_family and not (
                costs_rise and best[next_family, there] + extra >= leaving[source, stop - 1]
            ):
                for offset in range(unsigned(stop - start)):
                    value = best[next_family, there + offset] + extra
                    leaving[source, here + offset] = least(leaving[source, here + offset], value)


@kernel
def _fill(moves: Moves, price: Floats, quiet: int, onward: Onward) -> None:
    stop = quiet
    while stop > 0:  # the jobs of a block of moments all end beyond it
        start = max(0, stop - moves.shortest)
        for job in range(len(price)):
            row = unsigned(moves.family[job])
            if moves.cost[job, start] < INF:
                for moment in range(unsigned(start), unsigned(stop)):
                    value = moves.cost[job, moment] - price[job]
                    value += rest_after(moves, onward, signed(row), job, signed(moves.end[job, moment]))
                    consider(onward, row, moment, job, value)
        change_over(moves, onward, start, stop, True)
        stop = start


@kernel
def _trace(moves: Moves, price: Floats, onward: Onward, runs: Floats, ends: Floats) -> float:
    """Follow the cheapest path, counting each job's runs and summing their ends, and return its cost."""
    families = moves.changeover.shape[1]
    family, job, now = families, signed(-1), signed(0)
    while True:
        cheapest, follower, start = 0.0, -1, 0
        for next_family in range(families):
            ready = now + moves.changeover[family, next_family]
            repeats = onward.best_job[next_family, ready] == job
            value = (onward.second if repeats else onward.best)[next_family, ready] + moves.changeover_cost[
                family, next_family
            ]
            if value < cheapest:
                cheapest, follower, start = value, signed(onward.best_job[next_family, ready]), ready
        if follower < 0:
            return onward.leaving[families, 0]  # type: ignore[no-any-return]
        if follower == job:
            cheapest = INF
            for other in range(len(price)):
                if other != job and moves.family[other] == family:
                    value = moves.cost[other, start] - price[other]
                    value += rest_after(moves, onward, family, other, signed(moves.end[other, start]))
                    if value < cheapest:
                        cheapest, follower = value, other
        family, job, now = moves.family[follower], follower, signed(moves.end[follower, start])
        runs[job] += 1
        ends[job] += now

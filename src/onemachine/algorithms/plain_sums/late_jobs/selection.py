"""The least weight of late jobs: choose the others, group by group along the master sequence.

A label has passed some groups. It is dropped if its bound is too high, or for one that ends no later, has lost no more
weight, and has run the same jobs ahead of their own groups.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.kernels.sets import Sets, as_sets, set_hashes
from onemachine.algorithms.lagrangian.relaxation import rounding_error
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.algorithms.plain_sums.late_jobs.master_sequence import Knapsack, MasterSequence
from onemachine.problem.arrays import Flags, Floats, Ints

MOST_WEIGHT, MOST_WIDTH = 1 << 40, 1 << 20  # they share 63 bits in `_undominated`
FIRST_WIDTH, WIDENING, ROUNDS, FIRST_STEP = 100, 4, 60, 0.05

# Effort, in seconds
A_CELL, A_LABEL, A_CALL = 6e-10, 1e-7, 5e-5
MOST_EFFORT_A_CLIMB = 1.0


class Labels(NamedTuple):
    time: Ints
    ahead: Ints  # the duration of the jobs run ahead of their own groups
    lost: Ints  # the weight of the jobs passed over
    unpaid: Floats  # the prices of the jobs neither run nor passed over
    bound: Floats
    hash: Sets  # of the jobs that `ahead` counts
    done: Sets
    parent: Ints

    def at(self, indices: Ints) -> Labels:
        return Labels._make(each.take(indices, axis=0) for each in self)

    def joined(self, others: Labels) -> Labels:
        return Labels._make(map(np.concatenate, zip(self, others, strict=True)))

    def holds(self, job: int) -> Flags:
        return self.done[:, job >> 6] >> np.uint64(job & 63) & np.uint64(1) != 0  # type: ignore[no-any-return]


class Selection:
    """Works on `incumbent`, whose weights must total under `MOST_WEIGHT`, with some on a job that can end on time."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        whole = incumbent.problem
        jobs = np.lexsort((whole.release, whole.due))
        self._jobs = jobs[(whole.release + whole.duration <= whole.due)[jobs]]
        self.incumbent, self._problem = incumbent, whole.restricted_to(self._jobs)
        self._hopeless = int(whole.weight.sum() - self._problem.weight.sum())
        self._sequence, size = MasterSequence(self._problem, budget.memory / 2), len(self._jobs)
        self._knapsack = Knapsack(self._problem, budget.memory / 2)
        self._singles, self._hashes = as_sets(np.eye(size, dtype=bool)), set_hashes(size)
        bytes_a_label = (size + 30) * (8 + 8 * self._singles.shape[1])
        self._widest = int(min(budget.widest, MOST_WIDTH, max(1, budget.memory / 2 / bytes_a_label)))

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        incumbent, weight, width = self.incumbent, self._problem.weight.astype(float), min(FIRST_WIDTH, self._widest)
        incumbent.prove(self._hopeless + self._knapsack.bound)
        step = FIRST_STEP * np.sqrt(weight * weight.mean()) * self._sequence.is_repeated
        ascent = Ascent(weight, step, weight)
        rounds = int(np.clip(MOST_EFFORT_A_CLIMB / (A_CELL * self._sequence.cells + A_CALL), 1, ROUNDS))
        if rounds < ROUNDS:  # the climb will be long, and a good order should not wait for it
            self.search(ascent.price, width)
        while not incumbent.is_closed:
            ascent.climb(self._path, rounds if self._sequence.is_repeated.any() else 1, incumbent.target)
            ascent.step = 2 * ascent.step
            if not incumbent.is_closed:
                self.search(ascent.price, width)
            if width == self._widest:
                return
            width = min(self._widest, WIDENING * width)

    def search(self, price: Floats, width: int) -> None:
        """No price may exceed its job's weight."""
        incumbent, target, error = self.incumbent, self.incumbent.target, self._error(price)
        self._path(price)
        self._price, self._limit, self._width, self._least_dropped = price, target + error, width, INF
        zero, nothing = np.zeros(1, np.int64), np.zeros_like(self._singles[:1])
        lost, unpaid, unknown = zero + self._hopeless, zero + price.sum(), np.full(1, -INF)
        labels = Labels(zero, zero, lost, unpaid, unknown, nothing[:, 0], nothing, zero)
        trail = []
        for leader in range(len(price)):
            labels = self._narrowed(self._undominated(self._past_group(labels, leader), leader))
            if not len(labels.time):
                break
            trail.append((labels.parent, labels.done))
            incumbent.check(6 * A_CALL + 6 * A_LABEL * len(labels.time), len(labels.time))
        else:
            incumbent.offer(self._order(trail, int(labels.lost.argmin())))
        incumbent.prove(min(target + 1, incumbent.target + 1, self._least_dropped - error))

    def _past_group(self, labels: Labels, leader: int) -> Labels:
        problem, sequence = self._problem, self._sequence
        labels, has_run = labels._replace(parent=np.arange(len(labels.time))), labels.holds(leader)
        without = labels._replace(
            ahead=labels.ahead - problem.duration[leader] * has_run,
            lost=labels.lost + problem.weight[leader] * ~has_run,
            unpaid=labels.unpaid - self._price[leader] * ~has_run,
            hash=labels.hash ^ self._hashes[leader] * has_run,
        )
        entering = labels.at(np.flatnonzero(~has_run))
        if len(sequence.early_jobs(leader)) and (entering.time < problem.release[leader]).any():
            entering = self._with_early_jobs(entering, leader)
        with_leader = self._after(entering, leader)
        labels = without.joined(with_leader.at(np.flatnonzero(with_leader.time <= problem.due[leader])))
        return self._bounded(labels, leader + 1, sequence.onward)

    def _with_early_jobs(self, labels: Labels, leader: int) -> Labels:
        sequence, release = self._sequence, self._problem.release[leader]
        sequence.enter(leader, self._price)
        labels = self._bounded(labels, leader, sequence.within)
        for job in sequence.early_jobs(leader).tolist():
            if len(able := np.flatnonzero((labels.time < release) & ~labels.holds(job))):
                children = self._after(labels.at(able), job)
                children = children._replace(
                    ahead=children.ahead + self._problem.duration[job], hash=children.hash ^ self._hashes[job]
                )
                labels = self._narrowed(labels.joined(self._bounded(children, leader, sequence.within)))
                self.incumbent.check(A_CALL + A_LABEL * len(labels.time))
        return labels

    def _after(self, labels: Labels, job: int) -> Labels:
        time = np.maximum(labels.time, self._problem.release[job]) + self._problem.duration[job]
        return labels._replace(
            time=time, unpaid=labels.unpaid - self._price[job], done=labels.done | self._singles[job]
        )

    def _bounded(self, labels: Labels, leader: int, rest: Callable[[int, Ints], Floats]) -> Labels:
        """For the knapsack, the jobs that ran ahead are taken back, to run again from an earlier time."""
        by_knapsack = labels.lost + self._knapsack.least_lost(leader, labels.time - labels.ahead)
        by_prices = labels.lost + labels.unpaid + rest(leader, labels.time)
        bound = np.maximum(by_knapsack, by_prices)
        return labels._replace(bound=bound).at(np.flatnonzero(bound <= self._limit))

    def _narrowed(self, labels: Labels) -> Labels:
        if len(labels.time) <= self._width:
            return labels
        ranks = np.argpartition(labels.bound, self._width)
        self._least_dropped = min(self._least_dropped, labels.bound[ranks[self._width :]].min())
        return labels.at(ranks[: self._width])

    def _undominated(self, labels: Labels, leader: int) -> Labels:
        if len(labels.time) < 2:
            return labels
        ranks = np.lexsort((labels.lost, labels.time, labels.hash))
        ahead = labels.done.take(ranks, axis=0) & np.bitwise_or.reduce(self._singles[leader + 1 :])
        kind = np.append(0, np.cumsum((ahead[1:] != ahead[:-1]).any(axis=1)))
        # A label also stays if it ends before the last, as it may where two sets share a hash.
        kind += np.append(0, np.cumsum(np.diff(labels.time[ranks]) < 0))
        merit = kind * MOST_WEIGHT - labels.lost[ranks]
        return labels.at(ranks[np.append(True, merit[1:] > np.maximum.accumulate(merit)[:-1])])

    def _order(self, trail: list[tuple[Ints, Sets]], index: int) -> Ints:
        size, sets = len(trail), []
        for parents, done in reversed(trail):
            sets.append(done[index])
            index = parents[index]
        has_run = np.unpackbits(np.array(sets[::-1]).view(np.uint8), axis=1, count=size, bitorder="little")
        on_time = np.lexsort((self._problem.release, has_run.argmax(axis=0)))
        on_time = self._jobs[on_time[has_run[-1, on_time] > 0]]
        by_release = np.argsort(self.incumbent.problem.release, kind="stable")
        return np.append(on_time, by_release[~np.isin(by_release, on_time)])

    def _path(self, price: Floats) -> Path:
        path = self._sequence.cheapest_path(price)
        path = path._replace(bound=path.bound + self._hopeless)
        self.incumbent.prove(path.bound - self._error(price))
        self.incumbent.check(A_CALL + A_CELL * self._sequence.cells)
        return path

    def _error(self, price: Floats) -> float:
        return rounding_error(price, self.incumbent.cost + self._problem.weight.sum(dtype=float))

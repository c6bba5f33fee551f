"""The bound of `grid`, with the rule on swaps between the jobs of a family.

On that grid, a path avoids changeovers by running a family's two best jobs in turn, and with many jobs the bound is
weak. Here a job may follow another of its family only if the network would have that arc (see `network`), which
as a rule leaves them one order at any time. A pass costs a few times that of the plain grid, and far less than one over
the network. The rule needs exact times, so a moment is one tick, and no changeover may wait for a release.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.sets import Sets, lowest_bit
from onemachine.algorithms.kernels.shop import Shop, cursor_at, swap_outranks
from onemachine.algorithms.kernels.timing import changeover_to, step
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.order_books.grid import FamilyGrid, Moves, Onward, change_over, consider
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

LARGEST_FAMILY = 63
KNOWN = 1 << LARGEST_FAMILY  # marks a set of followers that has been worked out


class Pairs(NamedTuple):
    members: Ints  # [family, rank]; -1 after the last
    rank: Ints  # by job
    times: Ints  # by moment
    followers: Sets  # [job, moment in which it ends]: by rank, those of its family that may run next
    starting: Floats  # [job, moment]: the cheapest way to finish with that job next, once the machine is ready for it


def can_pair(problem: Problem) -> bool:
    """The grid is right only if no changeover waits for its job and a family fits one word. It needs pairs to gain."""
    sizes = np.bincount(problem.family)
    return problem.machine.before_release and len(sizes) > 1 and 1 < sizes.max() <= LARGEST_FAMILY


class PairedGrid(FamilyGrid):
    """Every job must have a duration, and no family more than `LARGEST_FAMILY` jobs."""

    def __init__(self, problem: Problem, shop: Shop, dominance: Dominance) -> None:
        super().__init__(problem, shop, dominance, 1)
        self._shop, self._dominance, shape = shop, dominance, self.moves.cost.shape
        members, rank = np.full((len(shop.changeover_cost), LARGEST_FAMILY + 1), -1), np.empty(len(problem), np.int64)
        for family in np.unique(problem.family):
            jobs = np.flatnonzero(problem.family == family)
            members[family, : len(jobs)], rank[jobs] = jobs, np.arange(len(jobs))
        self._pairs = Pairs(members, rank, self.times, np.zeros(shape, np.uint64), np.empty(shape))
        self.onward = self.onward._replace(after=np.zeros(shape))

    @property
    def cells(self) -> float:
        return 4 * super().cells

    def fill(self, price: Floats) -> None:
        self._forget(price)
        _fill(self._shop, self._dominance, self.moves, self._pairs, price, self._quiet, self.onward)

    def cheapest_path(self, price: Floats) -> Path:
        self.fill(price)
        runs = np.zeros(len(price))
        _trace(self.moves, self._pairs, self.onward, runs)
        return Path(self.onward.leaving[-1, 0] + price.sum(), runs, runs)


@kernel
def _fill(
    shop: Shop, dominance: Dominance, moves: Moves, pairs: Pairs, price: Floats, quiet: int, onward: Onward
) -> None:
    best, best_job, second, leaving, after = onward
    stop = quiet
    while stop > 0:  # the jobs of a block of moments all end beyond it
        start = max(0, stop - moves.shortest)
        for job in range(len(price)):
            row, line = unsigned(moves.family[job]), unsigned(job)
            for moment in range(unsigned(start), unsigned(stop)):
                value = moves.cost[line, moment] - price[line] + after[line, unsigned(moves.end[line, moment])]
                pairs.starting[line, moment] = value
                consider(onward, row, moment, job, value)
        change_over(moves, onward, start, stop, False)
        for job in range(len(price)):
            row = unsigned(moves.family[job])
            pause, extra = unsigned(moves.changeover[row, row]), moves.changeover_cost[row, row]
            # A job that costs more than its price is hardly ever run, so there the rule is not worth its time.
            is_tempting = moves.cost[job, max(0, start - shop.jobs.duration[job])] < price[job]
            for moment in range(unsigned(max(start, moves.end[job, 0])), unsigned(stop)):
                ready, other = moment + pause, leaving[row, moment]
                leader = best_job[row, ready]
                staying = second[row, ready] if leader == job else best[row, ready]
                if is_tempting and staying + extra < other:  # so `ready` < `quiet`, and `starting` is from this pass
                    followers = pairs.followers[job, moment]
                    if not followers:
                        followers = _followers(shop, dominance, moves, pairs, job, signed(moment))
                        pairs.followers[job, moment] = followers
                    if not followers >> unsigned(pairs.rank[leader]) & unsigned(1):
                        staying, followers = INF, followers ^ unsigned(KNOWN)
                        while followers:
                            follower = unsigned(pairs.members[row, unsigned(lowest_bit(followers))])
                            staying = least(staying, pairs.starting[follower, ready])
                            followers &= followers - unsigned(1)
                after[job, moment] = least(other, staying + extra)
        stop = start


@helper
def _followers(shop: Shop, dominance: Dominance, moves: Moves, pairs: Pairs, job: int, moment: int) -> int:
    family, now = moves.family[job], pairs.times[moment]
    followers, cursor = unsigned(KNOWN), cursor_at(shop, now)
    for other in pairs.members[family]:
        if other < 0:
            break
        if other == job or dominance.before[other, job]:
            continue
        _, end, _ = step(shop.timing, now, cursor, changeover_to(shop.timing, family, other), other)
        if dominance.required[job, other] or not swap_outranks(shop, job, now, cursor, other, end):
            followers |= unsigned(1) << unsigned(pairs.rank[other])
    return followers


@kernel
def _trace(moves: Moves, pairs: Pairs, onward: Onward, runs: Floats) -> None:
    """Follow the cheapest path, finding each step by its cost, and count each job's runs."""
    family, job, now, rest = moves.changeover.shape[1], signed(-1), signed(0), onward.leaving[-1, 0]
    while rest < 0:
        follower, start = signed(-1), signed(0)
        for other in range(len(runs)):
            target = moves.family[other]
            ready = now + moves.changeover[family, target]
            if other == job or onward.best[target, ready] == INF:
                continue
            if pairs.starting[other, ready] + moves.changeover_cost[family, target] == rest:
                follower, start = other, ready
        if follower < 0:
            return
        family, job, now = moves.family[follower], follower, signed(moves.end[follower, start])
        runs[job] += 1
        rest = onward.after[job, now]

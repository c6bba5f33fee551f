"""The plan of the annealing: which order each round starts from, and how long and how hot it is.

Rounds first start from the best order and grow longer. Once they are long enough for the number of jobs, they start
from the offspring of a pool instead, which is founded anew, and larger, whenever it has run dry. A long order is swept
window by window.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from onemachine.algorithms.annealing.annealer import Annealer, Subsequence
from onemachine.algorithms.annealing.best_order import BestOrder, Candidate
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, Evaluators
from onemachine.algorithms.annealing.pool import Pool
from onemachine.algorithms.annealing.temperature import COLD, HOT
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

LONGEST_WHOLE = 1200  # longer orders are swept
NARROWEST, WIDEST = 48, 400  # windows
GUARD = 16  # jobs after a window that are timed with it
FULL_ROUND = 3000  # work for each pair of jobs
GROWTH = 1.5  # of each round over the last, until they are full
FIRST_POOL, LARGEST_POOL = 6, 40
PATIENCE = 4  # a pool has run dry after so many children for each member without a new best
USUAL_ACCEPTANCE, CHILD_ACCEPTANCE = 2 * HOT, 0.15 * HOT
SHORT = 4e4  # a round with less work for each job is cooler
SHARE_OF_KICKS = 0.8
POLISH = 0.3  # the further work for a mixed cost's lesser terms, as a share of a round's


class Rounds:
    def __init__(self, problem: Problem, annealer: Annealer, keeper: BestOrder, random: np.random.Generator) -> None:
        self._problem, self._annealer, self._keeper, self._random = problem, annealer, keeper, random
        self._evaluators, self._sweeps = Evaluators(problem, random), len(problem) > LONGEST_WHOLE

    def run(self) -> Iterator[None]:
        """Never end, but yield every few milliseconds."""
        size, per_job = len(self._problem), 2000.0
        while self._sweeps:
            yield from self._sweep(int(min(WIDEST, max(NARROWEST, per_job / 200))), per_job)
            per_job = min(2 * per_job, 1e7)
        while per_job < FULL_ROUND * size:
            best = yield from self._round(self._keeper.best.order, self._acceptance(per_job), per_job * size)
            if self._annealer.can_kick and per_job > 200 * size:
                yield from self._round(best.order, CHILD_ACCEPTANCE, per_job * size, kicks=True)
            per_job *= GROWTH
        capacity = FIRST_POOL
        while True:
            yield from self._breed(capacity, FULL_ROUND * size**2 / 2)
            capacity = min(LARGEST_POOL, capacity * 3 // 2)

    def _acceptance(self, per_job: float) -> float:
        """A short round could not mend what a hot start would break."""
        return max(COLD, self._around(USUAL_ACCEPTANCE) * min(1, per_job / SHORT))

    def _around(self, acceptance: float) -> float:
        return float(acceptance * 4 ** self._random.uniform(-1, 1))

    def _breed(self, capacity: int, work: float) -> Iterator[None]:
        random, keeper, can_kick = self._random, self._keeper, self._annealer.can_kick
        pool = Pool(capacity, random)
        for _ in range(capacity):
            founder = yield from self._round(keeper.best.order, HOT * 8 ** random.random(), work, afresh=True)
            if can_kick:
                founder = yield from self._round(founder.order, HOT / 4, work, kicks=True)
            pool.admit(founder)
        while True:
            barren = 0
            while barren < PATIENCE * capacity:
                kicks = can_kick and random.random() < SHARE_OF_KICKS
                acceptance, share = self._around(CHILD_ACCEPTANCE), 1 if can_kick else 0.3
                child = yield from self._round(pool.offspring(), acceptance, share * work, kicks=kicks)
                barren = 0 if pool.admit(child) else barren + 1
            if not pool.admit(keeper.best):  # the best of earlier pools joins late, or it would take this one over
                return

    def _round(
        self, order: Ints, acceptance: float, work: float, *, afresh: bool = False, kicks: bool = False
    ) -> Generator[None, None, Candidate]:
        annealer, keeper = self._annealer, self._keeper
        evaluator = self._next_evaluator()
        order = self._parked(evaluator, order)
        task = evaluator, Subsequence(order, annealer.beginning, len(order)), acceptance, work
        recorded_at, is_unrecorded = annealer.work, False
        for has_gained in annealer.kick(*task) if kicks else annealer.anneal(*task, afresh=afresh):
            is_unrecorded |= has_gained
            if is_unrecorded and annealer.work > recorded_at + 4e6:
                keeper.record(evaluator, order)
                recorded_at, is_unrecorded = annealer.work, False
            yield
        result = keeper.record(evaluator, order)
        if annealer.polishing_temperatures:
            if result is not keeper.best:
                yield from self._polished(keeper.best.order, POLISH * work)
            result = yield from self._polished(result.order, POLISH * work)
        return result

    def _polished(self, order: Ints, work: float) -> Generator[None, None, Candidate]:
        annealer, evaluator = self._annealer, self._next_evaluator()
        order = self._parked(evaluator, order)
        for _ in annealer.polish(evaluator, Subsequence(order, annealer.beginning, len(order)), work):
            yield
        return self._keeper.record(evaluator, order)

    def _next_evaluator(self) -> CostEvaluator:
        best = self._keeper.best
        return self._evaluators.next(best.rank, best.order, best.ends)

    def _sweep(self, width: int, per_job: float) -> Iterator[None]:
        annealer, keeper, size = self._annealer, self._keeper, len(self._problem)
        evaluator, acceptance = self._next_evaluator(), self._acceptance(per_job)
        order, delay_penalties = self._parked(evaluator, keeper.best.order), self._delay_penalties(evaluator)
        start, recorded_at = annealer.beginning, annealer.work
        stride = int(self._random.integers(width // 2, width))
        for first in range(0, size, stride):
            stop = min(size, first + width + GUARD)
            jobs = order[first:stop]
            part = Subsequence(jobs, start, len(jobs) if stop == size else width, delay_penalties[stop])
            for _ in annealer.anneal(evaluator, part, acceptance, per_job * width, afresh=False):
                yield
            for _ in annealer.polish(evaluator, part, POLISH * per_job * width):
                yield
            if stop == size or annealer.work > recorded_at + 600 * size:
                keeper.record(evaluator, order)
                recorded_at = annealer.work
            if stop == size:
                return
            start = annealer.start_after(evaluator, jobs[:stride], start)

    def _parked(self, evaluator: CostEvaluator, order: Ints) -> Ints:
        """Return a copy of `order` with each rejected job at the first place where it is too late."""
        if not evaluator.terms["optional"].any():
            return order.copy()
        chunks = list(self._annealer.timed(evaluator, order))
        is_late = np.concatenate([np.diff(slots["rejected"]) for slots in chunks]) > 0
        ends = np.concatenate([slots["free"][1:] for slots in chunks])[~is_late]
        kept, late, last_start = order[~is_late], order[is_late], self._problem.due - self._problem.duration
        late = late[np.argsort(last_start[late], kind="stable")]
        places = np.searchsorted(ends, last_start[late], side="right") + 1
        return np.insert(kept, np.minimum(places, len(kept)), late)

    def _delay_penalties(self, evaluator: CostEvaluator) -> Floats:
        """Return, by position in the best order, the cost of a tick's delay to all jobs from there to the next wait."""
        best, size = self._keeper.best, len(self._problem)
        totals = np.append(0, np.cumsum(evaluator.slopes(best.order, best.ends)))
        waits = np.append(np.flatnonzero(best.waits), size)
        penalties: Floats = totals[waits[np.searchsorted(waits, np.arange(size + 1))]] - totals
        return penalties * self._annealer.clock.wall_per_work

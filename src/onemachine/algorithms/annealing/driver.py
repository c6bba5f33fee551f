"""A search that goes on improving one problem's best order for as long as it is given."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from onemachine.algorithms.annealing.annealer import Annealer
from onemachine.algorithms.annealing.best_order import BestOrder
from onemachine.algorithms.annealing.rounds import Rounds
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

WORK_A_SECOND = 4.2e8
WORK_A_YIELD = 4e6


class Annealing:
    """Simulated annealing, in rounds. Work is counted, not timed, so the same calls give the same orders."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed % 2**64)
        self._annealer = Annealer(problem, self._random)
        self._offered: list[Ints] = []
        self._search: tuple[BestOrder, Iterator[None]] | None = None
        self._work_ordered = 0.0

    def offer(self, order: Ints) -> None:
        """Take note of an order that keeps the precedences. It may miss deadlines. One is needed to begin with."""
        self._offered.append(np.array(order, np.int64))

    def improve(self, effort: float) -> Iterator[Ints | None]:
        """Do about `effort` seconds of work, yielding about every 10 ms: a new best feasible order, or None."""
        annealer = self._annealer
        # What the last call did too much is taken off this one. What it left undone is dropped.
        self._work_ordered = min(self._work_ordered, annealer.work) + effort * WORK_A_SECOND
        if self._search is None:
            keeper = BestOrder(self._problem, annealer, self._offered.pop(0))
            self._search = keeper, Rounds(self._problem, annealer, keeper, self._random).run()
        keeper, steps = self._search
        while annealer.work < self._work_ordered:
            while self._offered:
                keeper.adopt(self._offered.pop(0))
            pause = min(self._work_ordered, annealer.work + WORK_A_YIELD)
            while annealer.work < pause:
                next(steps)
            yield keeper.take_news()

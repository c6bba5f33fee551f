"""A search that goes on improving one problem's best order for as long as it is given."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from onemachine.algorithms.heuristics.annealer import Annealer
from onemachine.algorithms.heuristics.rounds import Rounds
from onemachine.problem.arrays import Ints
from onemachine.problem.problem import Problem

WORK_A_SECOND = 5e8
WORK_A_YIELD = 5e6


class Improver:
    """Anneals in rounds that grow longer. Work is counted, not timed, so the same calls give the same orders."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._seed = problem, seed
        self._offered: list[Ints] = []
        self._credit = 0.0

    def offer(self, order: Ints) -> None:
        """Take note of an order that keeps the precedences. It may miss deadlines."""
        self._offered.append(np.array(order, np.int64))

    def improve(self, effort: float) -> Iterator[Ints | None]:
        """Do about `effort` seconds of work, yielding about every 10 ms: a new best feasible order, or None."""
        rounds, unreported = self._rounds, 0.0
        self._credit = effort * WORK_A_SECOND + (self._credit if -math.inf < self._credit < 0 else 0)
        while self._credit > 0:
            while self._offered:
                rounds.adopt(self._offered.pop(0))
            work = rounds.work()
            self._credit -= work
            unreported += work
            if unreported >= WORK_A_YIELD or self._credit <= 0:
                unreported = 0
                yield rounds.take_news()

    @cached_property
    def _rounds(self) -> Rounds:
        random = np.random.default_rng(self._seed % 2**64)
        return Rounds(self._problem, Annealer(self._problem, random), random)

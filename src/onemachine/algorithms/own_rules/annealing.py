"""The annealing's rounds and pool, with every order timed under the rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.annealing.annealer import PER_CALL, Annealer
from onemachine.algorithms.annealing.best_order import BestOrder, Candidate
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator
from onemachine.algorithms.annealing.driver import WORK_A_SECOND, WORK_A_YIELD
from onemachine.algorithms.annealing.rounds import Rounds
from onemachine.algorithms.annealing.temperature import COLD
from onemachine.algorithms.annealing.window import Window
from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.algorithms.own_rules.pushing import Line, Trial, time_order
from onemachine.algorithms.own_rules.rules import Rules, directions
from onemachine.algorithms.own_rules.walk import Walk, anneal
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

SPARED = 8
SHARE_FOR_MENDING = 0.25  # of a round's work, for an order that was made without the rules


class Timed(NamedTuple):
    """An order, and a value for each column. It keeps all rows and deadlines if there is no warp."""

    warp: float
    cost: float
    order: Ints
    values: Floats


class AnnealingUnderRules:
    """`first` must keep the problem's precedences. Work is counted, so the same calls give the same orders."""

    def __init__(self, problem: Problem, rules: Inequalities, first: Ints, seed: int) -> None:
        random = np.random.default_rng(seed % 2**64)
        self._annealer = _Annealer(problem, rules, random)
        self._keeper = _BestOrder(problem, self._annealer, first)
        self._rounds = _Rounds(problem, self._annealer, self._keeper, random)
        self._steps = self._rounds.run()
        self.only_push = self._annealer.rules.only_push

    @property
    def best(self) -> Timed:
        return self._annealer.best

    def offer(self, order: Ints) -> None:
        """Take note of an order that keeps the precedences. Even if the rules spoil it, it is worth a try to mend."""
        self._keeper.adopt(order)
        self._rounds.to_mend = order

    def improve(self, effort: float) -> Iterator[None]:
        """Do about `effort` seconds of work, yielding about every 10 ms."""
        annealer, goal = self._annealer, self._annealer.work + effort * WORK_A_SECOND
        while annealer.work < goal:
            pause = min(goal, annealer.work + WORK_A_YIELD)
            while annealer.work < pause:
                next(self._steps)
            yield


class _Annealer(Annealer):
    def __init__(self, problem: Problem, given: Inequalities, random: np.random.Generator) -> None:
        super().__init__(problem, random)
        self.can_kick = False
        rules = self.rules = Rules.of(given, self._job_length)
        self._line, self._trial, self._directions = Line.of(problem), Trial.of(rules, len(problem)), directions(given)
        named_before, tests_moves = np.zeros(len(problem) + 1, np.int64), not self._line.maxima.size
        delays = self._trial.delays.copy()
        self._notes = Walk(rules.either_way(), rules.named_jobs(), named_before, SPARED, tests_moves, delays)
        self.best = Timed(math.inf, math.inf, self._trial.order, self._trial.values)

    def under_rules(self, order: Ints) -> Timed:
        """Time an order with the choices of the last round's best, and keep it if it is the best so far."""
        trial = self._trial._replace(order=order.copy(), delays=self._notes.best_delays)
        warp, cost, work = time_order(self._line, self.rules, trial, math.inf)
        self.work += PER_CALL + work
        timed = Timed(warp, cost, trial.order, trial.values * self._directions)
        if timed[:2] < self.best[:2]:
            self.best = timed
        return timed

    def _walk(self, evaluator: CostEvaluator, window: Window, best: Ints) -> Callable[[int], int]:
        self._trial.delays[:] = self._notes.best_delays
        ordinary = self.clock, evaluator, self.moves, window, self._states
        return partial(anneal, *ordinary, self._line, self.rules, self._trial, self._notes, best)


class _BestOrder(BestOrder):
    _annealer: _Annealer

    def _evaluated(self, order: Ints) -> Candidate:
        timed, unused = self._annealer.under_rules(order), order[:0]
        return Candidate(timed.warp, timed.cost, timed.order, unused, unused)


class _Rounds(Rounds):
    """Rows reach across windows, so the order is always annealed whole, and no job is rejected."""

    def __init__(self, problem: Problem, annealer: Annealer, keeper: BestOrder, random: np.random.Generator) -> None:
        super().__init__(problem, annealer, keeper, random)
        self._sweeps, self._evaluator = False, CostEvaluator.of(problem)
        self.to_mend: Ints | None = None

    def _next_evaluator(self) -> CostEvaluator:
        return self._evaluator

    def _round(self, order: Ints, acceptance: float, work: float, **kind: bool) -> Generator[None, None, Candidate]:
        result = yield from super()._round(order, acceptance, work, **kind)
        outside, self.to_mend = self.to_mend, None
        if outside is not None:
            yield from super()._round(outside, self._around(4 * COLD), SHARE_FOR_MENDING * work)
        return result

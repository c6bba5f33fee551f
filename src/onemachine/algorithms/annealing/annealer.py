"""The annealing kernels' arrays for one problem, and the Python side of annealing one window."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator
from onemachine.algorithms.annealing.kicks import kick_and_mend
from onemachine.algorithms.annealing.metropolis import anneal
from onemachine.algorithms.annealing.moves import Moves
from onemachine.algorithms.annealing.temperature import COLD, TemperatureScale
from onemachine.algorithms.annealing.term_scales import polishing_temperatures
from onemachine.algorithms.annealing.walk import BATCH, STATE
from onemachine.algorithms.annealing.window import SLOT, Clock, Slots, Window, retime
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

BATCHES_A_CALL = 250
CHUNK = 1 << 16  # so many jobs are timed at once
PER_CALL, PER_JOB_LOADED = 12_000, 40  # the work of the Python around the kernels
LAST_ACCEPTANCE = 4 * COLD  # cooling ends here
QUENCH = 0.02  # and then the temperature falls by this factor
WARP_SPREAD = 1e8  # between the lowest and the highest price of warp at which a round begins
SIEVE_STEP = 0.003  # of the mean changeover
LOSS, CAREFUL_LOSS = 0.3, 0.05  # the good moves that the sieve may hold back, for each that it passes

Start = tuple[int, int, int]  # when the machine falls free, a cursor for that, and the family mounted


class Subsequence(NamedTuple):
    """Some consecutive jobs of an order, and what surrounds them."""

    jobs: Ints
    start: Start
    movable: int  # the jobs after these stay where they are
    delay_penalty: float = 0.0


class Annealer:
    """Adds all that it does to `work`."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.clock, self.moves, self.work = Clock.of(problem), Moves.of(problem), 0
        self.beginning: Start = (0, 0, problem.machine.changeover.shape[1])
        self._random, self._pattern_size, self._patterns_drawn_at = random, 0, 0
        self._position, self._unused_position = np.full(len(problem), -1), np.empty(len(problem), np.int64)
        self._states = np.zeros(1, STATE)
        self._state = state = self._states[0]
        evaluator, changeover = CostEvaluator.of(problem), float(problem.machine.changeover.mean())
        self._job_length = max(1.0, float(problem.duration.mean()) + changeover)
        self._scale = TemperatureScale(evaluator.usual_cost(self._job_length, changeover))
        self.polishing_temperatures = polishing_temperatures(problem)
        state["random"] = random.integers(1 << 63)
        state["only_changeovers"] = not (evaluator.charges_jobs or problem.has_deadlines)
        state["warp_penalty"] = np.inf
        if not evaluator.counts_late_jobs:  # whose charges have no slope to estimate by
            state["glances"], state["estimates"] = not problem.machine.has_breaks, 15 * problem.machine.has_breaks
            state["sieve_rise"] = SIEVE_STEP * changeover
            needs_long_changeovers = self.moves.has_runs or problem.has_deadlines
            state["sieve_fall"] = SIEVE_STEP * changeover * (CAREFUL_LOSS if needs_long_changeovers else LOSS)
        self.can_kick = len(self.moves.near) > 0 and not evaluator.counts_late_jobs

    def timed(self, evaluator: CostEvaluator, order: Ints) -> Iterator[Slots]:
        """Yield the slots of a whole order, chunk by chunk. A part that is being annealed is not disturbed."""
        start = self.beginning
        for first in range(0, len(order), CHUNK):
            slots = self._load(evaluator, order[first : first + CHUNK], start, self._unused_position).slots
            start = _start_after(slots)
            yield slots

    def start_after(self, evaluator: CostEvaluator, jobs: Ints, start: Start) -> Start:
        return _start_after(self._load(evaluator, jobs, start, self._unused_position).slots)

    def anneal(
        self, evaluator: CostEvaluator, part: Subsequence, acceptance: float, work: float, *, afresh: bool
    ) -> Iterator[bool]:
        """Cool from `acceptance`, writing each better order over `part.jobs`. Yield often whether there has been one.

        If `afresh`, the order to beat is the melted one and not the first.
        """
        self._draw_patterns(part.movable)
        jobs, last_acceptance, held = part.jobs, min(acceptance, LAST_ACCEPTANCE), max(1, int(work / BATCH / 10))
        hottest, coldest = self._scale.temperature(acceptance), self._scale.temperature(last_acceptance)
        walk = self._walk(evaluator, self._begin(evaluator, part, hottest), jobs)
        yield from self._hold(walk, held, acceptance)
        if afresh:
            self._state["best_warp"] = np.inf
        yield from self._cool(walk, 7 * held, coldest / hottest)
        yield from self._hold(walk, held, last_acceptance)
        yield from self._cool(walk, held, QUENCH)
        self._position[jobs] = -1

    def polish(self, evaluator: CostEvaluator, part: Subsequence, work: float) -> Iterator[bool]:
        """Do as `anneal` does, at the temperatures of a mixed cost's lesser terms. With none, do nothing."""
        jobs = part.jobs
        for temperature in self.polishing_temperatures:
            self._draw_patterns(part.movable)
            window = self._begin(evaluator, part, temperature * 2 ** self._random.uniform(-1, 1))
            walk = self._walk(evaluator, window, jobs)
            yield from self._cool(walk, max(1, int(work / BATCH / len(self.polishing_temperatures))), 4 * QUENCH)
            self._position[jobs] = -1

    def kick(self, evaluator: CostEvaluator, part: Subsequence, acceptance: float, work: float) -> Iterator[bool]:
        """Do as `anneal` does, by iterated local search."""
        jobs = part.jobs
        window = self._begin(evaluator, part, self._scale.temperature(acceptance))
        scratch = np.empty((3, len(jobs) + 1), np.int64)

        def walk(batches: int) -> int:
            return kick_and_mend(self.clock, evaluator, self.moves, window, self._states, jobs, scratch, batches)

        yield from self._cool(walk, max(1, int(work / BATCH)), 0.2)
        self._position[jobs] = -1

    def _walk(self, evaluator: CostEvaluator, window: Window, best: Ints) -> Callable[[int], int]:
        """Return the kernel that does so many batches of moves, and returns its work."""
        return partial(anneal, self.clock, evaluator, self.moves, window, self._states, best, np.empty_like(best))

    def _begin(self, evaluator: CostEvaluator, part: Subsequence, temperature: float) -> Window:
        state = self._state
        state["movable"], state["delay_penalty"] = part.movable, part.delay_penalty
        state["temperature"], state["best_warp"] = temperature, np.inf
        # Some rounds begin with cheap warp, so as to cross between feasible orders.
        least = state["least_warp_penalty"] = 0.03 * temperature / self._job_length
        state["warp_penalty"] = min(state["warp_penalty"], least * WARP_SPREAD ** self._random.random())
        return self._load(evaluator, part.jobs, part.start, self._position)

    def _hold(self, walk: Callable[[int], int], batches: int, acceptance: float) -> Iterator[bool]:
        state = self._state
        state["moves"] = state["uphill"] = 0
        yield from self._cool(walk, batches, 1)
        self._scale.observe(acceptance, state["moves"], state["uphill"])

    def _cool(self, walk: Callable[[int], int], batches: int, factor: float) -> Iterator[bool]:
        state = self._state
        state["cooling"] = factor ** (1 / batches)
        for done in range(0, batches, BATCHES_A_CALL):
            records = state["records"]
            self.work += PER_CALL + walk(min(batches - done, BATCHES_A_CALL))
            yield state["records"] > records

    def _draw_patterns(self, size: int) -> None:
        if not 0.7 * size < self._pattern_size < 1.4 * size or self.work > self._patterns_drawn_at + 5e7:
            self.moves.draw_patterns(self._random, size)
            self.work += 200_000
            self._pattern_size, self._patterns_drawn_at = size, self.work

    def _load(self, evaluator: CostEvaluator, jobs: Ints, start: Start, position: Ints) -> Window:
        slots = np.zeros(len(jobs) + 1, SLOT)
        slots["job"][:-1] = jobs
        slots["free"][0], slots["cursor"][0], slots["mounted"][0] = start
        window = Window(slots, position, np.empty(len(slots), np.int64))
        retime(self.clock, evaluator, window, 0)
        self.work += 2 * PER_CALL + PER_JOB_LOADED * len(jobs)
        return window


def _start_after(slots: Slots) -> Start:
    end = slots[-1]
    return int(end["free"]), int(end["cursor"]), int(end["mounted"])

"""The annealing kernels' arrays for one problem, and the Python side of annealing one window."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.heuristics.annealing import BATCH, STATE, anneal
from onemachine.algorithms.heuristics.moves import Moves
from onemachine.algorithms.heuristics.tariff import Tariff
from onemachine.algorithms.heuristics.window import SLOT, Clock, Slots, Window, retime
from onemachine.problem.arrays import Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

BATCHES_A_CALL = 250
PER_CALL = 30_000  # the work of the Python around a kernel
LONGEST_WINDOW = 2048

Start = tuple[int, int, int]  # when the machine falls free, a cursor for that, and the family mounted


class Heat(NamedTuple):
    """How one window is annealed."""

    hottest: float
    coldest: float
    work: float


class Annealer:
    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.clock, self.moves = Clock.of(problem), Moves.of(problem)
        self.beginning: Start = (0, 0, problem.machine.changeover.shape[1])
        self._states = np.zeros(1, STATE)
        self.state = state = self._states[0]
        state["random"] = random.integers(1 << 63)
        state["only_changeovers"] = problem.cost is Cost.CHANGEOVERS and not problem.has_deadlines
        state["estimates"] = 0 if problem.cost is Cost.LATE_JOBS else 15 if problem.machine.has_breaks else 16
        self._position = np.full(len(problem), -1)

    def time(self, tariff: Tariff, jobs: Ints, start: Start) -> Slots:
        """Return the slots of `jobs` in the order given. A window that is being annealed is not disturbed."""
        before = self._position[jobs]
        slots = self._load(tariff, jobs, start).slots
        self._position[jobs] = before
        return slots

    def anneal(self, tariff: Tariff, jobs: Ints, start: Start, heat: Heat) -> Iterator[int]:
        """Anneal `jobs`, yielding the work of each call. `jobs` is overwritten by each better order."""
        state, window, spare = self.state, self._load(tariff, jobs, start), np.empty_like(jobs)
        batches = max(1, int(heat.work / BATCH))
        state["temperature"], state["cooling"] = heat.hottest, (heat.coldest / heat.hottest) ** (1 / batches)
        self.window = window
        self.rebase(tariff)
        while batches > 0:
            count = min(batches, BATCHES_A_CALL)
            work = anneal(self.clock, tariff, self.moves, window, self._states, jobs, spare, count)
            batches -= max(1, work // BATCH)
            yield work + PER_CALL
        self._position[jobs] = -1

    def rebase(self, tariff: Tariff) -> None:
        """Time the window afresh, and take its present order as the one to beat."""
        state, end = self.state, self.window.slots[-1]
        retime(self.clock, tariff, self.window, 0)
        state["best_warp"] = end["warp"]
        state["best_cost"] = (
            end["charges"]
            + tariff.changeover_price * end["changeovers"]
            + state["delay_price"] * (end["free"] - self.clock.closed[end["cursor"]])
        )

    def _load(self, tariff: Tariff, jobs: Ints, start: Start) -> Window:
        slots = np.zeros(len(jobs) + 1, SLOT)
        slots["job"][:-1] = jobs
        slots["free"][0], slots["cursor"][0], slots["mounted"][0] = start
        window = Window(slots, self._position, np.empty(len(slots), np.int64))
        retime(self.clock, tariff, window, 0)
        return window


def start_at(slots: Slots, position: int) -> Start:
    slot = slots[position]
    return int(slot["free"]), int(slot["cursor"]), int(slot["mounted"])

"""What the kernels that walk from order to order share: their state, their random numbers and their records."""

from __future__ import annotations

from typing import Any

import numpy as np

from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, Penalties
from onemachine.algorithms.annealing.window import Clock, Slots, Window
from onemachine.algorithms.kernels.compilation import helper, signed, unsigned
from onemachine.problem.arrays import Ints

STATE = np.dtype(
    [
        ("random", np.uint64),
        ("movable", np.int64),  # the jobs after these stay where they are, to show what a move does to the rest
        ("glances", np.int64),  # whether a move must pass a glance
        ("estimates", np.int64),  # of every 16 moves, how many must pass the estimate before they are timed
        ("only_changeovers", np.int64),  # whether times play no part
        ("most_added", np.float64),  # a move that adds more changeover time than this is seldom tried
        ("sieve_rise", np.float64),
        ("sieve_fall", np.float64),
        ("temperature", np.float64),
        ("cooling", np.float64),  # the temperature's factor after each batch
        ("warp_penalty", np.float64),
        ("least_warp_penalty", np.float64),
        ("delay_penalty", np.float64),
        ("best_warp", np.float64),
        ("best_cost", np.float64),
        ("records", np.int64),  # how often the best order has been beaten
        ("moves", np.int64),
        ("uphill", np.int64),  # moves taken although they cost more
    ]
)
State = Any

BATCH = 20_000  # of work, which is counted in units of about 2 ns
PER_JOB_RETIMED = 6
EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


@helper
def random_bits(state: State) -> int:
    """SplitMix64."""
    state.random += unsigned(0x9E3779B97F4A7C15)
    bits = (state.random ^ state.random >> unsigned(30)) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> unsigned(27)) * unsigned(0x94D049BB133111EB)
    return signed(bits ^ bits >> unsigned(31))


@helper
def draw_allowance(state: State, bits: int) -> float:
    """Turn 10 random bits into how much a step may cost, by Metropolis's rule."""
    return state.temperature * EXPONENTIAL[unsigned(bits & 1023)]  # type: ignore[no-any-return]


@helper
def penalties_of(evaluator: CostEvaluator, state: State) -> Penalties:
    return Penalties(evaluator.changeover_price + evaluator.changeover_nudge, state.warp_penalty, state.delay_penalty)


@helper
def penalised(clock: Clock, penalties: Penalties, slots: Slots) -> float:
    end = slots[unsigned(len(slots) - 1)]
    cost = end.charges + penalties.changeover * end.changeovers + penalties.warp * end.warp
    return cost + penalties.delay * (end.free - clock.closed[unsigned(end.cursor)])  # type: ignore[no-any-return]


@helper
def keep_if_best(clock: Clock, evaluator: CostEvaluator, window: Window, state: State, best: Ints) -> None:
    """The best order has the least warp, and then the least cost."""
    warp = window.slots[unsigned(len(best))].warp
    cost = penalised(clock, Penalties(evaluator.changeover_price, 0.0, state.delay_penalty), window.slots)
    if warp < state.best_warp or (warp == state.best_warp and cost < state.best_cost):
        state.best_warp, state.best_cost = warp, cost
        state.records += 1
        for position in range(len(best)):
            best[position] = window.slots[position].job


@helper
def end_batch(state: State, warp: float) -> None:
    """Cool, and let the price of warp settle where the order is feasible some of the time."""
    state.temperature *= state.cooling
    warp_penalty = state.warp_penalty * (1.02 if warp else 0.97)
    state.warp_penalty = min(max(warp_penalty, state.least_warp_penalty), state.least_warp_penalty * 1e9)

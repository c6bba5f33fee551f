"""Simulated annealing of one window: propose a move, estimate it, time it, and take it or leave it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.heuristics.moves import Cuts, Moves, exchange, obstacle, propose
from onemachine.algorithms.heuristics.tariff import Prices, Tariff
from onemachine.algorithms.heuristics.window import Clock, Slots, Window, advance, retime, shifted
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.timing import changeover_to
from onemachine.problem.arrays import Ints

STATE = np.dtype(
    [
        ("random", np.uint64),
        ("movable", np.int64),  # the jobs after these stay where they are, to show what a move does to the rest
        ("estimates", np.int64),  # of every 16 moves, how many must pass the estimate before they are timed
        ("only_changeovers", np.int64),  # whether times play no part
        ("temperature", np.float64),
        ("cooling", np.float64),  # the temperature's factor after each batch
        ("changeover_price", np.float64),
        ("warp_price", np.float64),
        ("least_warp_price", np.float64),
        ("delay_price", np.float64),
        ("best_warp", np.float64),
        ("best_cost", np.float64),
        ("goal", np.float64),  # a cost at which to stop
        ("moves", np.int64),
        ("taken", np.int64),
    ]
)

# Work is counted in nanoseconds of a typical core.
BATCH, PER_MOVE, PER_JOB_TIMED, PER_JOB_RETIMED, PER_ESTIMATE = 20_000, 16, 4, 6, 10
TIMED_BEFORE_ESTIMATE = 2
EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


@kernel
def anneal(
    clock: Clock,
    tariff: Tariff,
    moves: Moves,
    window: Window,
    states: NDArray[Any],
    best: Ints,
    spare: Ints,
    batches: int,
) -> int:
    """Go on for `batches` of work, keep the order with the least warp and then cost in `best`, and return the work."""
    state, slots, size = states[0], window.slots, len(window.slots) - 1
    random, end, work = state.random, slots[size], signed(0)
    for batch in range(1, batches + 1):
        prices = Prices(state.changeover_price, state.warp_price, state.delay_price)
        while work < batch * BATCH:
            random += unsigned(0x9E3779B97F4A7C15)
            bits = _scramble(random)
            work += PER_MOVE
            state.moves += 1
            a, b, c, d = cuts = propose(moves, window, state.movable, bits & (1 << 48) - 1)
            if not 0 <= a < b <= c < d <= state.movable:
                continue
            allowance = state.temperature * EXPONENTIAL[unsigned(bits >> 48 & 1023)]
            if state.only_changeovers:
                is_taken = _added_changeovers(clock, slots, cuts) <= allowance
            else:
                is_taken, is_rough = True, bits >> 58 & 15 < state.estimates
                while is_taken:
                    is_taken, spent = _is_within(clock, tariff, prices, window, cuts, allowance, is_rough)
                    work += spent
                    if not is_rough:
                        break
                    is_rough = False
            if is_taken and len(moves.successors):
                blocked = obstacle(moves, window, cuts)
                is_taken = blocked < 0
                work += 3 * ((c if is_taken else blocked) - a)
            if not is_taken:
                continue
            exchange(slots, spare, cuts)
            retime(clock, tariff, window, a)
            state.taken += 1
            work += PER_JOB_RETIMED * (size - a)
            cost = end.charges + tariff.changeover_price * end.changeovers
            cost += prices.delay * (end.free - clock.closed[unsigned(end.cursor)])
            if end.warp < state.best_warp or (end.warp == state.best_warp and cost < state.best_cost):
                state.best_warp, state.best_cost = end.warp, cost
                for position in range(size):
                    best[position] = slots[position].job
                if not end.warp and cost <= state.goal:
                    state.random = random
                    return work
        state.temperature *= state.cooling
        # The price of warp settles where the order is feasible some of the time.
        warp_price = state.warp_price * (1.02 if end.warp else 0.97)
        state.warp_price = min(max(warp_price, state.least_warp_price), state.least_warp_price * 1e9)
    state.random = random
    return work


@helper
def _scramble(bits: int) -> int:
    """SplitMix64's output function."""
    bits = (bits ^ bits >> unsigned(30)) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> unsigned(27)) * unsigned(0x94D049BB133111EB)
    return signed(bits ^ bits >> unsigned(31))


@helper
def _added_changeovers(clock: Clock, slots: Slots, cuts: Cuts) -> int:
    a, b, c, d = cuts
    mounted, added = slots[unsigned(a)].mounted, signed(0)
    for first, stop in ((c, d), (b, c), (a, b), (d, len(slots) - 1)):
        if first < stop:
            slot = slots[unsigned(first)]
            added += changeover_to(clock.timing, mounted, slot.job)
            added -= slots[unsigned(first + 1)].changeovers - slot.changeovers
            mounted = slots[unsigned(stop)].mounted
    return added


@helper
def _is_within(
    clock: Clock, tariff: Tariff, prices: Prices, window: Window, cuts: Cuts, allowance: float, is_rough: bool
) -> tuple[bool, int]:
    """Return whether the move costs at most `allowance`, and the work that it took to tell.

    The new order is four pieces of the old. Each is timed job by job until it falls back onto its old times. If
    `is_rough`, only the first jobs of each are, and the rest are estimated.
    """
    a, b, c, d = cuts
    slots, size = window.slots, len(window.slots) - 1
    slot = slots[unsigned(a)]
    free, cursor, mounted = slot.free, slot.cursor, slot.mounted
    change, work = 0.0, signed(0)
    for piece in range(4):
        first = c if piece == 0 else b if piece == 1 else a if piece == 2 else d
        stop = d if piece == 0 else c if piece == 1 else b if piece == 2 else size
        position, last = first, slots[unsigned(stop)]
        while position < stop:
            slot, following = slots[unsigned(position)], slots[unsigned(position + 1)]
            free, cursor, mounted, changeover, cost, warp = advance(
                clock.timing, tariff, free, cursor, mounted, slot.job
            )
            change += cost - (following.charges - slot.charges)
            change += prices.changeover * (changeover - (following.changeovers - slot.changeovers))
            change += prices.warp * (warp - (following.warp - slot.warp))
            position += 1
            work += PER_JOB_TIMED
            if mounted != following.mounted:
                continue
            if free == following.free:
                free, cursor, mounted = last.free, last.cursor, last.mounted
                break
            if is_rough and position - first >= TIMED_BEFORE_ESTIMATE and position < stop:
                delay = (
                    free - clock.closed[unsigned(cursor)] - following.free + clock.closed[unsigned(following.cursor)]
                )
                added, delay = _estimate(clock, prices, window, position, stop, delay)
                change += added
                work += PER_ESTIMATE
                free, cursor = shifted(clock, last.free, last.cursor, delay)
                mounted = last.mounted
                break
            if piece == 3 and (free > following.free) == (change > allowance):
                return change <= allowance, work
    end = slots[unsigned(size)]
    delay = free - clock.closed[unsigned(cursor)] - end.free + clock.closed[unsigned(end.cursor)]
    return change + prices.delay * delay <= allowance, work


@helper
def _estimate(clock: Clock, prices: Prices, window: Window, first: int, stop: int, delay: int) -> tuple[float, int]:
    """Return a hopeful cost of delaying the jobs at [first, stop), and the delay that is left after them.

    Tardiness is convex in the delay, so its slope gives a lower bound. Idle time absorbs a delay, and a job that waits
    for its release ends a gain. With breaks it is only a guess.
    """
    slots = window.slots
    slot, last = slots[unsigned(first)], slots[unsigned(stop)]
    wait = min(window.after_wait[unsigned(slot.waits)], stop)
    waiting = slots[unsigned(wait)]
    if delay < 0:
        gain = delay * clock.stretch
        added = gain * (waiting.slope - slot.slope) + prices.warp * max(gain, slot.warp - waiting.warp)
        return added, delay * (wait == stop)
    early, late = max(0, delay - (waiting.idle - slot.idle)), max(0, delay - (last.idle - slot.idle))
    return early * (waiting.slope - slot.slope) + late * (last.slope - waiting.slope), late

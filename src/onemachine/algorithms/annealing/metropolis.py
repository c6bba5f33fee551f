"""Simulated annealing of one window: propose a move, appraise it, and take it or leave it."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from onemachine.algorithms.annealing.appraisal import PER_GLANCE, added_changeovers, glance, is_within
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, Penalties
from onemachine.algorithms.annealing.moves import Edges, Moves, exchange, obstacle, propose
from onemachine.algorithms.annealing.walk import (
    BATCH,
    PER_JOB_RETIMED,
    State,
    draw_allowance,
    end_batch,
    keep_if_best,
    penalised,
    penalties_of,
    random_bits,
)
from onemachine.algorithms.annealing.window import Clock, Window, retime
from onemachine.algorithms.kernels.compilation import helper, kernel, signed
from onemachine.problem.arrays import Ints

PER_MOVE = 16
PROBE_EVERY = 32  # one move in so many is spared the sieve


@kernel
def anneal(
    clock: Clock,
    evaluator: CostEvaluator,
    moves: Moves,
    window: Window,
    states: NDArray[Any],
    best: Ints,
    spare: Ints,
    batches: int,
) -> int:
    """Go on for `batches` of work, keep the best order in `best`, and return the work."""
    state, slots, work = states[0], window.slots, signed(0)
    keep_if_best(clock, evaluator, window, state, best)
    for batch in range(1, batches + 1):
        penalties = penalties_of(evaluator, state)
        while work < batch * BATCH:
            bits = random_bits(state)
            work += PER_MOVE
            state.moves += 1
            a, b, c, d = edges = propose(moves, window, state.movable, bits & (1 << 48) - 1)
            if not 0 <= a < b <= c < d <= state.movable:
                continue
            allowance = draw_allowance(state, bits >> 48)
            added = added_changeovers(clock, slots, edges) if state.sieve_rise else signed(0)
            is_taken, spent = passes(clock, evaluator, penalties, window, state, edges, added, allowance, bits >> 60)
            work += spent
            if is_taken and len(moves.successors):
                blocked = obstacle(moves, window, edges)
                is_taken = blocked < 0
                work += 3 * ((c if is_taken else blocked) - a)
            if is_taken:
                before = penalised(clock, penalties, slots)
                exchange(slots, spare, edges)
                retime(clock, evaluator, window, a)
                work += PER_JOB_RETIMED * (len(best) - a)
                learn(state, added, penalised(clock, penalties, slots) - before)
                keep_if_best(clock, evaluator, window, state, best)
        end_batch(state, slots[len(best)].warp)
    return work


@helper
def passes(
    clock: Clock,
    evaluator: CostEvaluator,
    penalties: Penalties,
    window: Window,
    state: State,
    edges: Edges,
    added: int,
    allowance: float,
    bits: int,
) -> tuple[bool, int]:
    """Put a move with `added` changeover time to ever dearer tests. Return whether it passed all, and the work."""
    if state.only_changeovers:
        return penalties.changeover * added <= allowance, signed(0)
    is_taken, work = added <= state.most_added or not state.moves % PROBE_EVERY, signed(0)
    is_rough = bits & 15 < state.estimates
    if is_taken and state.glances:
        is_taken = glance(clock, evaluator, penalties, window.slots, edges) <= allowance
        work += PER_GLANCE
    while is_taken:  # a loop, so that `is_within` is compiled into this only once
        is_taken, spent = is_within(clock, evaluator, penalties, window, edges, allowance, is_rough)
        work += spent
        if not is_rough:
            break
        is_rough = False
    return is_taken, work


@helper
def learn(state: State, added: int, change: float) -> None:
    """Count a move that was taken, and let the sieve settle where it loses a fixed share of the good ones."""
    state.uphill += change > 0
    if change < 0:
        step = PROBE_EVERY * state.sieve_rise if added > state.most_added else -state.sieve_fall
        state.most_added = max(0.0, state.most_added + step)

"""Iterated local search of one window: kick the order, mend it around the edges, and keep the result or go back.

Where nearly every job is a family of its own, good orders are chains of short changeovers, which annealing seldom
rearranges. Mending uses the 3-opt move that reverses nothing, led by lists of near jobs.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from onemachine.algorithms.annealing.appraisal import PER_GLANCE, glance, is_within
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, Penalties
from onemachine.algorithms.annealing.moves import NEIGHBOURS, Edges, Moves, exchange, obstacle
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
from onemachine.algorithms.annealing.window import Clock, Slots, Window, retime
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.timing import changeover_to
from onemachine.problem.arrays import Ints

LONGEST_KICK = 6  # jobs in each block
REACH = 100  # positions that are tried for the third edge
SHARE_OF_SIEVE = 0.4  # mending may add this share of the changeover time that annealing may
PER_KICK, PER_NEIGHBOUR, PER_THIRD_EDGE, MOST_A_KICK = 30, 10, 1, 2_000_000  # work


@kernel
def kick_and_mend(
    clock: Clock,
    evaluator: CostEvaluator,
    moves: Moves,
    window: Window,
    states: NDArray[Any],
    best: Ints,
    scratch: Ints,
    batches: int,
) -> int:
    """Go on for `batches` of work, keep the best order in `best`, and return the work. `scratch` has three rows."""
    state, slots, size, work = states[0], window.slots, len(best), signed(0)
    spare, kept, unsettled = scratch[0], scratch[1], scratch[2]
    keep_if_best(clock, evaluator, window, state, best)
    for batch in range(1, batches + 1):
        penalties = penalties_of(evaluator, state)
        while work < batch * BATCH:
            work += PER_KICK
            edges = _kick(state.movable, random_bits(state))
            if edges[3] > state.movable or (len(moves.successors) and obstacle(moves, window, edges) >= 0):
                continue
            limit = penalised(clock, penalties, slots) + draw_allowance(state, random_bits(state))
            count, first = signed(0), size  # the jobs still to look at, and the first position that has changed
            for position in range(size):
                kept[position] = slots[position].job
            # Estimates and rounding might let mending go round in circles, so its work is limited.
            most_work = work + MOST_A_KICK
            while (edges[3] or count) and work < most_work:
                if edges[3]:
                    count = _unsettle(slots, edges, unsettled, count)
                    exchange(slots, spare, edges)
                    retime(clock, evaluator, window, edges[0])
                    first = min(first, edges[0])
                    work += PER_JOB_RETIMED * (size - edges[0])
                pick = unsigned((random_bits(state) & 0xFFFFFF) * count >> 24)
                anchor = window.position[unsigned(unsettled[pick])]
                count -= 1
                unsettled[pick] = unsettled[unsigned(count)]
                edges, spent = _mend(clock, evaluator, penalties, moves, window, state, anchor)
                work += spent
            keep_if_best(clock, evaluator, window, state, best)
            if penalised(clock, penalties, slots) > limit:
                for position in range(first, size):
                    slots[position].job = kept[position]
                retime(clock, evaluator, window, first)
                work += PER_JOB_RETIMED * (size - first)
        end_batch(state, slots[len(best)].warp)
    return work


@helper
def _kick(size: int, bits: int) -> Edges:
    """Draw a double bridge, which no single mending move undoes."""
    longest = min(LONGEST_KICK, size // 2)
    first, second = 1 + ((bits & 255) * longest >> 8), 1 + ((bits >> 8 & 255) * longest >> 8)
    between = (bits >> 16 & 255) * (longest + 1) >> 8
    span = first + between + second
    a = (bits >> 24 & 0xFFFFFF) * max(0, size - span + 1) >> 24
    return a, a + first, a + first + between, a + span


@helper
def _unsettle(slots: Slots, edges: Edges, unsettled: Ints, count: int) -> int:
    """Add the job after each edge to the first `count` of `unsettled`, and return how many there are then."""
    for edge in edges:
        job, index = slots[unsigned(min(edge, len(slots) - 2))].job, 0
        while index < count and unsettled[unsigned(index)] != job:
            index += 1
        unsettled[unsigned(index)] = job
        count = max(count, index + 1)
    return count


@helper
def _mend(
    clock: Clock,
    evaluator: CostEvaluator,
    penalties: Penalties,
    moves: Moves,
    window: Window,
    state: State,
    anchor: int,
) -> tuple[Edges, int]:
    """Return a move that gains, or zeros, and the work. It puts a near job in the place of the one at `anchor`.

    The three edges follow each other around the order, and the job before each is followed by the job after the next.
    """
    slots, timing, size, work = window.slots, clock.timing, state.movable, signed(0)
    mounted, least_gain = slots[unsigned(anchor)].mounted, 0.01 * state.temperature
    most_added = 0 if state.only_changeovers else signed(SHARE_OF_SIEVE * state.most_added)
    is_rough = size < 0  # False, but not the literal, for which `is_within` would be compiled a second time
    for rank in range(NEIGHBOURS if anchor < size else 0):
        job = moves.near[unsigned(mounted), unsigned(rank)]
        second, opening = window.position[unsigned(job)], changeover_to(timing, mounted, job) - _paid(slots, anchor)
        work += PER_NEIGHBOUR
        if opening > most_added:
            break
        if second == anchor or not 0 <= second < size:
            continue
        left, third = slots[unsigned(second)].mounted, second
        room = most_added - opening + _paid(slots, second)
        for _ in range(min(REACH, anchor - second - 1 + (size + 1) * (second > anchor))):
            third = third + 1 if third < size else 0
            work += PER_THIRD_EDGE
            added = changeover_to(timing, slots[unsigned(third)].mounted, slots[unsigned(anchor)].job)
            if third < len(slots) - 1:
                added += changeover_to(timing, left, slots[unsigned(third)].job) - _paid(slots, third)
            if added > room or (added == room and state.only_changeovers):
                continue
            low, high = min(anchor, min(second, third)), max(anchor, max(second, third))
            middle = anchor + second + third - low - high
            edges, is_gain = (low, middle, middle, high), True
            if not state.only_changeovers:
                work += PER_GLANCE
                is_gain = not state.glances or glance(clock, evaluator, penalties, slots, edges) < 0
                if is_gain:
                    is_gain, spent = is_within(clock, evaluator, penalties, window, edges, -least_gain, is_rough)
                    work += spent
            if is_gain and len(moves.successors):
                blocked = obstacle(moves, window, edges)
                is_gain = blocked < 0
                work += 3 * ((middle if is_gain else blocked) - low)
            if is_gain:
                return edges, work
    return (signed(0), signed(0), signed(0), signed(0)), work


@helper
def _paid(slots: Slots, position: int) -> int:
    """Return the changeover before the job at `position`."""
    return slots[unsigned(position + 1)].changeovers - slots[unsigned(position)].changeovers  # type: ignore[no-any-return]

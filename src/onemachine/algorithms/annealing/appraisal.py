"""What a move would cost, told with as little work as possible: at a glance, roughly, or by timing it."""

from __future__ import annotations

from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, Penalties, charge
from onemachine.algorithms.annealing.moves import Edges
from onemachine.algorithms.annealing.window import Clock, Slots, Window, advance, shifted
from onemachine.algorithms.kernels.compilation import helper, signed, unsigned
from onemachine.algorithms.kernels.timing import changeover_to

PER_JOB_TIMED, PER_ESTIMATE, PER_GLANCE = 4, 16, 12  # work
TIMED_BEFORE_ESTIMATE = 2


@helper
def added_changeovers(clock: Clock, slots: Slots, edges: Edges) -> int:
    a, b, c, d = edges
    mounted, added = slots[unsigned(a)].mounted, signed(0)
    for first, stop in ((c, d), (b, c), (a, b), (d, len(slots) - 1)):
        if first < stop:
            slot = slots[unsigned(first)]
            added += changeover_to(clock.timing, mounted, slot.job)
            added -= slots[unsigned(first + 1)].changeovers - slot.changeovers
            mounted = slots[unsigned(stop)].mounted
    return added


@helper
def glance(clock: Clock, evaluator: CostEvaluator, penalties: Penalties, slots: Slots, edges: Edges) -> float:
    """Return a hopeful cost of the move on a machine without breaks, from the first job and the slope of each piece."""
    a, b, c, d = edges
    timing, size = clock.timing, len(slots) - 1
    free, mounted, delay = slots[unsigned(a)].free, slots[unsigned(a)].mounted, signed(0)
    change = penalties.warp * (slots[unsigned(a)].warp - slots[unsigned(size)].warp)
    for first, stop in ((c, d), (b, c), (a, b), (d, size)):
        if first < stop:
            slot, following, last = slots[unsigned(first)], slots[unsigned(first + 1)], slots[unsigned(stop)]
            job = unsigned(slot.job)
            changeover = changeover_to(timing, mounted, slot.job)
            end = max(free + changeover, timing.release[job]) + timing.duration[job]
            warp = max(0, end - evaluator.terms[job].limit)
            delay = end - warp - following.free
            delay = max(min(delay, 0), delay - (last.idle - following.idle))
            change += charge(evaluator, slot.job, end) - (following.charges - slot.charges) + penalties.warp * warp
            change += penalties.changeover * (changeover - (following.changeovers - slot.changeovers))
            change += delay * (last.slope - following.slope)
            free, mounted = last.free + delay, last.mounted
    return change + penalties.delay * (free - slots[unsigned(size)].free)  # type: ignore[no-any-return]


@helper
def is_within(
    clock: Clock,
    evaluator: CostEvaluator,
    penalties: Penalties,
    window: Window,
    edges: Edges,
    allowance: float,
    is_rough: bool,
) -> tuple[bool, int]:
    """Return whether the move costs at most `allowance`, and the work that it took to tell.

    The new order is four pieces of the old. Each is timed job by job until it falls back onto its old times. If
    `is_rough`, only the first jobs of each are, and the rest are estimated.
    """
    a, b, c, d = edges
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
                clock.timing, evaluator, free, cursor, mounted, slot.job
            )
            change += cost - (following.charges - slot.charges)
            change += penalties.changeover * (changeover - (following.changeovers - slot.changeovers))
            change += penalties.warp * (warp - (following.warp - slot.warp))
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
                added, delay = _estimate(clock, penalties, window, position, stop, delay)
                change += added
                work += PER_ESTIMATE
                free, cursor = shifted(clock, last.free, last.cursor, delay)
                mounted = last.mounted
                break
            if piece == 3 and (free > following.free) == (change > allowance):
                return change <= allowance, work
    end = slots[unsigned(size)]
    delay = free - clock.closed[unsigned(cursor)] - end.free + clock.closed[unsigned(end.cursor)]
    return change + penalties.delay * delay <= allowance, work


@helper
def _estimate(
    clock: Clock, penalties: Penalties, window: Window, first: int, stop: int, delay: int
) -> tuple[float, int]:
    """Return a hopeful cost of delaying the jobs at [first, stop), and the delay that is left after them.

    Tardiness is convex in the delay, so its slope gives a lower bound. Idle time absorbs a delay, and a job that waits
    for its release ends a gain. With breaks it is only a guess.
    """
    slots = window.slots
    slot, last = slots[unsigned(first)], slots[unsigned(stop)]
    wait = min(window.after_wait[unsigned(slot.waits)], stop)
    waiting = slots[unsigned(wait)]
    if delay < 0:
        gain = delay * clock.wall_per_work
        added = gain * (waiting.slope - slot.slope) + penalties.warp * max(gain, slot.warp - waiting.warp)
        return added, delay * (wait == stop)
    early, late = max(0, delay - (waiting.idle - slot.idle)), max(0, delay - (last.idle - slot.idle))
    return early * (waiting.slope - slot.slope) + late * (last.slope - waiting.slope), late

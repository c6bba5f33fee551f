"""How time accumulates in the annealing: some consecutive jobs of an order, timed, with running totals by position.

Two devices make every order that keeps the precedences a schedule. A job that misses its deadline is taken to end on
it, and the difference counts as *time warp*. A job that is `optional` and would be late is *rejected*: it takes no
time where it stands, and runs after all the others in the order that is reported.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator, charge, slope
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.timing import Timing, changeover_to, step
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

# A slot holds the job at one position, and the state of the machine and the totals just before that job.
SLOT = np.dtype(
    [
        *((name, np.int64) for name in ("job", "free", "cursor", "mounted")),
        *((name, np.int64) for name in ("changeovers", "idle", "waits", "rejected")),
        *((name, np.float64) for name in ("charges", "slope", "warp")),
    ]
)
Slots = NDArray[Any]


class Clock(NamedTuple):
    """What the annealing knows of time beyond the timing rule."""

    timing: Timing
    closed: Ints  # by cursor: how long the machine has been closed so far
    wall_per_work: float  # the usual time on the wall clock for one tick of work

    @classmethod
    def of(cls, problem: Problem) -> Clock:
        machine = problem.machine
        closed = np.append(0, np.cumsum(machine.reopens - machine.closes))
        wall_per_work = machine.reopens[-1] / max(1, machine.reopens[-1] - closed[-1]) if machine.has_breaks else 1.0
        return cls(Timing.of(problem), closed, float(wall_per_work))


class Window(NamedTuple):
    slots: Slots  # with one more for the end
    position: Ints  # by job; -1 outside the window
    after_wait: Ints  # by the number of waits for a release so far: the position of the next job that waits


@helper
def advance(
    timing: Timing, evaluator: CostEvaluator, free: int, cursor: int, mounted: int, job: int
) -> tuple[int, int, int, int, float, int]:
    """Run `job` next. Return the new `free`, `cursor` and `mounted`, and the changeover, charge and time warp."""
    terms = evaluator.terms[unsigned(job)]
    changeover = changeover_to(timing, mounted, job)
    _, end, end_cursor = step(timing, free, cursor, changeover, job)
    cost, family = charge(evaluator, job, end), timing.family[unsigned(job)]
    if end <= terms.limit:
        return end, end_cursor, family, changeover, cost, signed(0)
    if terms.optional:
        return free, cursor, mounted, signed(0), cost, signed(0)
    return terms.limit, terms.limit_cursor, family, changeover, cost, end - terms.limit


@kernel
def retime(clock: Clock, evaluator: CostEvaluator, window: Window, first: int) -> None:
    """Bring the slots after `first` up to date with their jobs."""
    slots, timing, size = window.slots, clock.timing, len(window.slots) - 1
    slot = slots[unsigned(first)]
    free, cursor, mounted, waits = slot.free, slot.cursor, slot.mounted, slot.waits
    for position in range(first, size):
        slot, following = slots[unsigned(position)], slots[unsigned(position + 1)]
        job, worked = slot.job, free - clock.closed[unsigned(cursor)]
        free, cursor, mounted, changeover, cost, warp = advance(timing, evaluator, free, cursor, mounted, job)
        terms = evaluator.terms[unsigned(job)]
        is_rejected = terms.optional and (cost > 0 or not terms.weight)
        busy = changeover + timing.duration[unsigned(job)]
        idle = max(0, free - clock.closed[unsigned(cursor)] - worked - busy)
        window.after_wait[unsigned(waits)] = position
        waits += (idle > 0) & (timing.release[unsigned(job)] + changeover > slot.free)
        window.position[unsigned(job)] = position
        following.free, following.cursor, following.mounted, following.waits = free, cursor, mounted, waits
        following.changeovers = slot.changeovers + changeover
        following.rejected = slot.rejected + is_rejected
        following.idle = slot.idle + idle
        following.charges = slot.charges + cost
        following.slope = slot.slope + slope(evaluator, job, free)
        following.warp = slot.warp + warp
    window.after_wait[unsigned(waits)] = size


@helper
def shifted(clock: Clock, time: int, cursor: int, delay: int) -> tuple[int, int]:
    """Return the time that is `delay` of working time after `time`, or before it if negative, and its cursor."""
    closes, closed = clock.timing.closes, clock.closed
    worked = time - closed[unsigned(cursor)] + delay
    while worked + closed[unsigned(cursor)] > closes[unsigned(cursor)]:
        cursor += 1
    while cursor and worked + closed[unsigned(cursor - 1)] <= closes[unsigned(cursor - 1)]:
        cursor -= 1
    return worked + closed[unsigned(cursor)], cursor

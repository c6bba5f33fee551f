"""The compiled twin of `problem.ticks.timing`, which states the rule.

A time travels with a *cursor* into the breaks, so that no step has to search them. Every break before the cursor has
ended by that time. 0 is thus always a valid cursor, and the one that a step returns suits any later time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, unsigned
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

NEVER = 1 << 62


class Timing(NamedTuple):
    """All that decides when jobs run."""

    duration: Ints
    release: Ints
    family: Ints
    release_cursor: Ints
    changeover: Ints  # [from, to]; the last row is for the first job
    closes: Ints  # with a last break that never comes
    reopens: Ints
    before_release: bool
    resumable: bool

    @classmethod
    def of(cls, problem: Problem) -> Timing:
        machine = problem.machine
        # Fresh copies, because a read-only or strided array would be compiled for separately.
        return cls(
            np.array(problem.duration),
            np.array(problem.release),
            np.array(problem.family),
            np.searchsorted(machine.reopens, problem.release, side="right"),
            np.array(machine.changeover, order="C"),
            np.append(machine.closes, NEVER),
            np.append(machine.reopens, NEVER),
            machine.before_release,
            machine.resumable,
        )


@helper
def changeover_to(timing: Timing, mounted: int, job: int) -> int:
    """`mounted` is a family, or the number of families before the first job."""
    return timing.changeover[unsigned(mounted), unsigned(timing.family[unsigned(job)])]  # type: ignore[no-any-return]


@helper
def step(timing: Timing, free: int, cursor: int, changeover: int, job: int) -> tuple[int, int, int]:
    """Return the start and end of `job` on the machine that falls free at `free`, and a cursor for the end."""
    release, duration = timing.release[unsigned(job)], timing.duration[unsigned(job)]
    begin = free if timing.before_release else max(free, release)
    start = max(begin + changeover, release)
    if start + duration <= timing.closes[unsigned(cursor)]:
        return start, start + duration, cursor
    _, ready, cursor = work(timing, begin, cursor, changeover, False)
    if release > ready:
        ready, cursor = release, timing.release_cursor[unsigned(job)]
    return work(timing, ready, cursor, duration, not timing.resumable)


@helper
def work(timing: Timing, ready: int, cursor: int, length: int, whole: bool) -> tuple[int, int, int]:
    """Return the start and end of `length` of work that can begin at `ready`, and a cursor for the end."""
    start = now = ready
    while length and now + length > timing.closes[unsigned(cursor)]:
        closes, reopens = timing.closes[unsigned(cursor)], timing.reopens[unsigned(cursor)]
        if reopens > now:
            if whole or closes <= now:
                start = reopens
            else:
                length -= closes - now
            now = reopens
        cursor += 1
    return start, now + length, cursor

"""What presolve has learnt, as data for a formulation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem

MOST_JOBS = 3_000  # the table of pairs takes cubic time to close


@dataclass(frozen=True)
class Reduction:
    """Limits that hold both for the earliest schedule of some optimal order and for the best known schedule.

    Attributes
    ----------
    earliest_start, latest_end
        Each job's window.
    before
        `before[i, j]` if job i must precede job j. Transitively closed, and inclusive of the user's precedences.
    ends
        For each job, the sorted completion times that survived; None if any time in its window may serve.
    smith_rank
        If given, that optimal order runs the jobs that start from the last release on by this rank.
    """

    earliest_start: Ints
    latest_end: Ints
    before: Flags
    ends: list[Ints] | None = None
    smith_rank: Ints | None = None

    @classmethod
    def closed(
        cls,
        problem: Problem,
        earliest_start: Ints,
        latest_end: Ints,
        before: Flags,
        ends: list[Ints] | None = None,
        smith_rank: Ints | None = None,
    ) -> Reduction:
        """Add the pairs that the precedences, the windows and transitivity imply.

        If j cannot end by the latest start of i, then i is first. Changeovers and breaks only part them further, and
        the test is strict, so jobs of duration 0 that can share a moment stay free.
        """
        duration = problem.duration
        before = before | ((earliest_start + duration)[None, :] > (latest_end - duration)[:, None])
        before[problem.precedences[:, 0], problem.precedences[:, 1]] = True
        np.fill_diagonal(before, False)
        return cls(earliest_start, latest_end, close_transitively(before), ends, smith_rank)


def close_transitively(before: Flags) -> Flags:
    packed = np.packbits(before, axis=1)
    for middle in range(len(before)):
        packed[packed[:, middle >> 3] & (128 >> (middle & 7)) > 0] |= packed[middle]
    return np.unpackbits(packed, axis=1, count=len(before)).astype(bool)

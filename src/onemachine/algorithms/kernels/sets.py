"""Sets of jobs, as bits."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import helper, signed, unsigned
from onemachine.problem.arrays import Flags, Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, or Numba checks each one for a minus sign
Sets = NDArray[np.uint64]  # a set of jobs in each row, one bit a job


def as_sets(members: Flags) -> Sets:
    """Pack each row of flags into 64-bit words."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def set_hashes(size: int) -> NDArray[np.uint64]:
    """Return a fixed scramble of each job number. A set's hash is the exclusive or of its jobs' scrambles."""
    hashes = np.arange(1, size + 1, dtype=np.uint64)
    for _ in range(3):
        hashes = (hashes ^ hashes >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return hashes


@helper
def lowest_bit(word: int) -> int:
    return signed(trailing_zeros(word))  # type: ignore[call-arg]


@helper
def first_undone(order: Ints, done: Sets) -> int:
    for job in order:
        if not holds(done, job):
            return job  # type: ignore[no-any-return]
    return 0


@helper
def holds(jobs: Sets, job: int) -> bool:
    return jobs[unsigned(job) >> unsigned(6)] >> (unsigned(job) & unsigned(63)) & unsigned(1) != 0  # type: ignore[no-any-return]


@helper
def sum_over(jobs: Sets, values: Floats) -> float:
    total = 0.0
    for word in range(len(jobs)):
        left = jobs[word]
        while left:
            total += values[64 * word + lowest_bit(left)]
            left &= left - unsigned(1)
    return total

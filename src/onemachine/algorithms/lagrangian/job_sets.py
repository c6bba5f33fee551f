"""What `Dominance` knows, in the form that the label kernels take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.sets import Sets, as_sets, set_hashes
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem


class JobSets(NamedTuple):
    """By job. Row n stands for the sink."""

    singles: Sets  # the job alone
    needs: Sets  # the jobs that must run first
    required: Sets  # the user's predecessors
    everyone: Sets
    hashes: Sets  # by job, and then by family
    latest_end: Ints
    by_earliest_end: Ints
    by_latest_start: Ints

    @classmethod
    def of(cls, problem: Problem, dominance: Dominance) -> JobSets:
        size, duration = len(problem), problem.duration
        table = np.zeros((3, size + 1, size), dtype=bool)
        table[0], table[1, size] = np.eye(size + 1, size, dtype=bool), True
        table[1:, :size] = dominance.before.T, dominance.required.T
        singles, needs, required = as_sets(table.reshape(-1, size)).reshape(3, size + 1, -1)
        hashes = set_hashes(size + len(problem.machine.changeover))
        orders = np.argsort(problem.release + duration), np.argsort(dominance.latest_end - duration)
        return cls(singles, needs, required, needs[size], hashes, dominance.latest_end, *orders)

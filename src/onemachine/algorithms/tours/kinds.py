"""An order as a tour: from the start, through every job, and back for nothing.

Jobs of one family with the same predecessors and successors are one *kind*, which the tour visits once for each. So
many jobs in few families make a small graph.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import close_transitively

MOST_JOBS_IN_PAIRS = 1_000  # with more, the kinds know no precedences


class Kinds(NamedTuple):
    """The last kind is the start."""

    of_job: Ints
    visits: Ints
    cost: Floats  # [from, to]; infinite where the one cannot directly follow the other
    before: Flags  # [i, j]: all jobs of i precede all jobs of j

    @classmethod
    def of(cls, problem: Problem) -> Kinds:
        traits = problem.family[:, None]
        has_pairs = len(problem.precedences) > 0 and len(problem) <= MOST_JOBS_IN_PAIRS
        if has_pairs:
            required = required_pairs(problem)
            traits = np.hstack([traits, np.packbits(required, axis=1), np.packbits(required.T, axis=1)])
        _, examples, of_job, count = np.unique(traits, True, True, True, axis=0)
        size, family = len(count), problem.family[examples]
        before, cost = np.zeros((size + 1, size + 1), dtype=bool), np.zeros((size + 1, size + 1))
        if has_pairs:
            before[:size, :size] = required[np.ix_(examples, examples)]
        cost[:, :size] = problem.machine.changeover[np.ix_(np.append(family, -1), family)]
        count = np.append(count, 1)
        cost[before.T | (before.astype(np.float32) @ before > 0) | np.diag(count == 1)] = np.inf
        cost[size, before.any(axis=0)] = cost[before.any(axis=1), size] = np.inf
        return cls(of_job.ravel(), count, cost, before)

    def order_along(self, uses: Ints) -> Ints | None:
        """Return an order that takes each arc as often as `uses` says, if there is one (Hierholzer, 1873)."""
        if (uses.sum(axis=0) != self.visits).any() or (uses.sum(axis=1) != self.visits).any():
            return None
        unused = [np.repeat(np.flatnonzero(row), row[row > 0]).tolist() for row in uses]
        walk, tour = [len(uses) - 1], []
        while walk:
            if unused[walk[-1]]:
                walk.append(unused[walk[-1]].pop())
            else:
                tour.append(walk.pop())
        if len(tour) < len(self.of_job) + 2:
            return None
        order = np.empty(len(self.of_job), np.int64)
        order[np.argsort(tour[-2:0:-1], kind="stable")] = np.argsort(self.of_job, kind="stable")
        return order


def required_pairs(problem: Problem) -> Flags:
    required = np.zeros((len(problem), len(problem)), dtype=bool)
    required[problem.precedences[:, 0], problem.precedences[:, 1]] = True
    return close_transitively(required) if len(problem.precedences) else required


def with_fewest_families(problem: Problem) -> Problem:
    """Return the same problem without unused families, and with those that no changeover tells apart as one."""
    used, family, count = np.unique(problem.family, return_inverse=True, return_counts=True)
    times = problem.machine.changeover[np.ix_(np.append(used, -1), used)]
    alone = np.flatnonzero(count == 1)
    times[alone, alone] = times.max()
    times[alone, alone] = times[alone].min(axis=1)  # never used; a twin is usually the nearest
    twins: dict[bytes, int] = {}
    first_twin = [twins.setdefault(times[each].tobytes() + times[:, each].tobytes(), each) for each in range(len(used))]
    kept, number = np.unique(first_twin, return_inverse=True)
    machine = replace(problem.machine, changeover=times[np.ix_(np.append(kept, -1), kept)])
    return replace(problem, machine=machine, family=number[family])

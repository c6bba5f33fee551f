"""The plain subset recursion, in Python's own integers: exact at any magnitude, with nothing to compile."""

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem
from onemachine.solver.run import Run

MOST_JOBS = 11

Label = tuple[int, int, tuple[int, ...]]  # time, cost, order


def solve(problem: Problem, run: Run) -> None:
    order = best_order(problem)
    if order is not None:
        run.offer(order)
    run.prove(run.cost)


def best_order(problem: Problem) -> Ints | None:
    """Return an optimal order, or None if no order is feasible.

    For each set of jobs run first, keep the orders that no other beats in both end time and cost. What follows
    depends on the set and the end time alone, and never gains from starting later.
    """
    columns = (problem.duration, problem.release, problem.weight, problem.due, problem.deadline)
    jobs = list(enumerate(zip(*(column.tolist() for column in columns), strict=True)))
    needs = [0] * len(problem)
    for earlier, later in problem.precedences.tolist():
        needs[later] |= 1 << earlier
    layer: dict[int, list[Label]] = {0: [(0, -problem.horizon if problem.cost is Cost.LATENESS else 0, ())]}
    for _ in jobs:
        extended: dict[int, list[Label]] = {}
        for done, labels in layer.items():
            for job, (duration, release, weight, due, deadline) in jobs:
                if done >> job & 1 or needs[job] & ~done:
                    continue
                for time, cost, order in labels:
                    end = max(time, release) + duration
                    if end <= deadline:
                        label = end, _charged(problem.cost, cost, weight, end - due), (*order, job)
                        extended.setdefault(done | 1 << job, []).append(label)
        layer = {done: _undominated(labels) for done, labels in extended.items()}
    return next((np.array(labels[-1][2], dtype=np.int64) for labels in layer.values()), None)


def _charged(shape: Cost, cost: int, weight: int, lateness: int) -> int:
    if shape is Cost.LATENESS:
        return max(cost, lateness)
    if lateness <= 0:
        return cost
    return cost + (weight if shape is Cost.LATE_JOBS else weight * lateness)


def _undominated(labels: list[Label]) -> list[Label]:
    kept: list[Label] = []
    for label in sorted(labels):
        if not kept or label[1] < kept[-1][1]:
            kept.append(label)
    return kept

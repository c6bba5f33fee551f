"""The plain subset recursion, in Python's own integers: exact at any magnitude, with nothing to compile."""

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem
from onemachine.problem.timing import NOTHING_MOUNTED
from onemachine.solver.run import Run

MOST_JOBS = 11
MOST_STATES = 5_000

State = tuple[int, int]  # the set of jobs, and the last family
Label = tuple[int, int, tuple[int, ...]]  # time, cost, order


def is_quick(problem: Problem) -> bool:
    return len(problem) <= MOST_JOBS and len(set(problem.family.tolist())) << len(problem) <= MOST_STATES


def solve(problem: Problem, run: Run) -> None:
    order = best_order(problem)
    if order is not None:
        run.offer(order)
    run.prove(run.cost)


def best_order(problem: Problem) -> Ints | None:
    """Return an optimal order, or None if no order is feasible.

    For each set of jobs run first and each last family, keep the orders that no other beats in both end time and cost.
    What follows depends on those and the end time alone, and never gains from starting later.
    """
    columns = (problem.duration, problem.release, problem.weight, problem.due, problem.deadline, problem.family)
    jobs = list(enumerate(zip(*(column.tolist() for column in columns), strict=True)))
    needs = [0] * len(problem)
    for earlier, later in problem.precedences.tolist():
        needs[later] |= 1 << earlier
    machine, changeovers = problem.machine, problem.machine.changeover.tolist()
    nothing_yet = -problem.horizon if problem.cost is Cost.LATENESS else 0
    layer: dict[State, list[Label]] = {(0, NOTHING_MOUNTED): [(0, nothing_yet, ())]}
    for _ in jobs:
        extended: dict[State, list[Label]] = {}
        for (done, mounted), labels in layer.items():
            for job, (duration, release, weight, due, deadline, family) in jobs:
                if done >> job & 1 or needs[job] & ~done:
                    continue
                changeover = changeovers[mounted][family]
                for time, cost, order in labels:
                    end = machine.step(time, changeover, release, duration)[1]
                    if end <= deadline:
                        label = end, _charged(problem.cost, cost, weight, end - due, changeover), (*order, job)
                        extended.setdefault((done | 1 << job, family), []).append(label)
        layer = {state: _undominated(labels) for state, labels in extended.items()}
    best = min((labels[-1] for labels in layer.values()), key=lambda label: label[1], default=None)
    return None if best is None else np.array(best[2], dtype=np.int64)


def _charged(shape: Cost, cost: int, weight: int, lateness: int, changeover: int) -> int:
    if shape is Cost.LATENESS:
        return max(cost, lateness)
    if shape is Cost.CHANGEOVERS:
        return cost + changeover
    if lateness <= 0:
        return cost
    return cost + (weight if shape is Cost.LATE_JOBS else weight * lateness)


def _undominated(labels: list[Label]) -> list[Label]:
    kept: list[Label] = []
    for label in sorted(labels):
        if not kept or label[1] < kept[-1][1]:
            kept.append(label)
    return kept

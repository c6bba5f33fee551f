"""The plain subset recursion, in Python's own integers: exact at any magnitude, with nothing to compile."""

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.problem.ticks.timing import NOTHING_MOUNTED
from onemachine.solver.run import Run

MOST_JOBS = 11
MOST_STATES = 5_000

State = tuple[int, int]  # the set of jobs, and the last family
Label = tuple[int, int, tuple[int, ...], tuple[int, ...]]  # time, cost, order, and the maxima of a mixed cost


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
    columns = (problem.duration, problem.release, problem.deadline, problem.family)
    jobs = list(enumerate(zip(*(column.tolist() for column in columns), strict=True)))
    needs = [0] * len(problem)
    for earlier, later in problem.precedences.tolist():
        needs[later] |= 1 << earlier
    machine, changeovers = problem.machine, problem.machine.changeover.tolist()
    costs = _MixedCosts(problem) if problem.terms else _Costs(problem)
    layer: dict[State, list[Label]] = {(0, NOTHING_MOUNTED): [costs.first_label]}
    for _ in jobs:
        extended: dict[State, list[Label]] = {}
        for (done, mounted), labels in layer.items():
            for job, (duration, release, deadline, family) in jobs:
                if done >> job & 1 or needs[job] & ~done:
                    continue
                changeover = changeovers[mounted][family]
                for label in labels:
                    end = machine.step(label[0], changeover, release, duration)[1]
                    if end <= deadline:
                        child = costs.extended(label, job, end, changeover)
                        extended.setdefault((done | 1 << job, family), []).append(child)
        layer = {state: costs.undominated(labels) for state, labels in extended.items()}
    best = min((label for labels in layer.values() for label in labels), key=lambda label: label[1], default=None)
    return None if best is None else np.array(best[2], dtype=np.int64)


class _Costs:
    def __init__(self, problem: Problem) -> None:
        self._shape, self._weight, self._due = problem.cost, problem.weight.tolist(), problem.due.tolist()
        self.first_label: Label = 0, -problem.horizon if problem.cost is Cost.LATENESS else 0, (), ()

    def after(self, cost: int, job: int, end: int, changeover: int) -> int:
        shape, lateness = self._shape, end - self._due[job]
        if shape is Cost.LATENESS:
            return max(cost, lateness)
        if shape is Cost.CHANGEOVERS:
            return cost + changeover
        if lateness <= 0:
            return cost
        return cost + self._weight[job] * (1 if shape.counts_jobs else lateness)  # type: ignore[no-any-return]

    def extended(self, label: Label, job: int, end: int, changeover: int) -> Label:
        return end, self.after(label[1], job, end, changeover), (*label[2], job), ()

    def undominated(self, labels: list[Label]) -> list[Label]:
        kept: list[Label] = []
        for label in sorted(labels):
            if not kept or label[1] < kept[-1][1]:
                kept.append(label)
        return kept


class _MixedCosts:
    """A label also keeps each maximum that its cost includes."""

    def __init__(self, problem: Problem) -> None:
        terms = [(term.cost is Cost.LATENESS, term.factor, _Costs(problem.under(term))) for term in problem.terms]
        self._sums = [(factor, costs) for is_maximum, factor, costs in terms if not is_maximum]
        self._maxima = [costs for is_maximum, _, costs in terms if is_maximum]
        self._factors = [factor for is_maximum, factor, _ in terms if is_maximum]
        maxima = tuple(costs.first_label[1] for costs in self._maxima)
        self.first_label: Label = 0, 0, (), maxima  # costs count from here, which shifts them all alike

    def extended(self, label: Label, job: int, end: int, changeover: int) -> Label:
        _, cost, order, maxima = label
        for factor, costs in self._sums:
            cost += factor * costs.after(0, job, end, changeover)
        if maxima:
            maxima = tuple(costs.after(old, job, end, 0) for costs, old in zip(self._maxima, maxima, strict=True))
            cost += self._rise(label[3], maxima)
        return end, cost, (*order, job), maxima

    def undominated(self, labels: list[Label]) -> list[Label]:
        """A lower maximum may yet be raised to the rival's at no cost to the rival, so it earns no credit."""
        kept: list[Label] = []
        for label in sorted(labels):
            _, cost, _, maxima = label
            for _, rival_cost, _, rival_maxima in reversed(kept):
                if rival_cost <= cost and rival_cost + self._rise(rival_maxima, maxima) <= cost:
                    break
            else:
                kept.append(label)
        return kept

    def _rise(self, lows: tuple[int, ...], highs: tuple[int, ...]) -> int:
        """Return the cost of raising each maximum from the first value to the second, where that is higher."""
        return sum(
            factor * (high - low) for factor, low, high in zip(self._factors, lows, highs, strict=True) if high > low
        )

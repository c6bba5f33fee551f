"""The exact method for a mixed cost that includes the makespan or the maximum lateness.

A limit on a maximum is a deadline on each job. So the maxima's values are searched, box by box, and the rest of the
cost is minimised within each box's deadlines by the route that suits it. If the order that does so has the maxima p, no
order in the box whose maxima are all at least p is cheaper. What is left is a smaller box for each maximum.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Stop
from onemachine.algorithms.part_run import PartRun, PartTimeshare
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import simple_bound
from onemachine.problem.normalised.mixing import mixed
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.solver.run import Run

Route = Callable[[Problem, Run, Budget, Timeshare], bool]

WIDEST_FOR_A_FLOOR, MOST_NODES_FOR_A_FLOOR = 256, 500


class Box(NamedTuple):
    """The orders whose maxima lie in these ranges. The rest of their cost is at least `floor` of its units."""

    lows: tuple[int, ...]
    highs: tuple[int, ...]
    floor: int


class MaximaSearch:
    """`run` must have an order."""

    def __init__(self, problem: Problem, run: Run, budget: Budget, timeshare: Timeshare, route: Route) -> None:
        self._problem, self._run, self._budget, self._timeshare, self._route = problem, run, budget, timeshare, route
        self._maxima = [term for term in problem.terms if term.cost is Cost.LATENESS]
        rest = [term for term in problem.terms if term.cost is not Cost.LATENESS] or [self._maxima.pop(0)]
        self._unit = math.gcd(*(term.factor for term in rest))
        self._rest = mixed(problem, [term._replace(factor=term.factor // self._unit) for term in rest])
        self._floor = simple_bound(replace(problem, terms=tuple(rest))) // self._unit
        self._orders: list[Ints] = []  # each box starts from the best of these that it allows
        self._boxes: list[Box] = []

    def solve(self) -> bool:
        """Return False if a box was too hard for the budget. May raise `Stop`."""
        run = self._run
        self._boxes = [self._first_box()]
        while self._boxes:
            self._boxes.sort(key=self._bound, reverse=True)
            run.prove(min(run.cost, self._bound(self._boxes[-1])))
            box = self._worth_searching(self._boxes.pop())
            if box is not None and not self._search(box):
                return False
        run.prove(run.cost)
        return True

    def _first_box(self) -> Box:
        """Bound each maximum alone, with a little effort."""
        from onemachine.algorithms.quick_bounds.driver import quick_bound

        assert self._run.order is not None
        parts, floor = [self._problem.under(term) for term in self._maxima], self._floor
        if methods.FAMILY_SEARCH.serves(self._rest):
            floor = max(floor, math.ceil(quick_bound(self._rest, self._run.order)))
        lows, highs = list(map(simple_bound, parts)), (self._problem.horizon,) * len(parts)

        def raise_low(index: int, bound: float) -> None:
            lows[index] = int(bound)
            self._run.prove(self._bound(Box(tuple(lows), highs, floor)))

        budget = replace(
            self._budget,
            widest=min(self._budget.widest, WIDEST_FOR_A_FLOOR),
            most_nodes=min(self._budget.most_nodes, MOST_NODES_FOR_A_FLOOR),
        )
        for index, part in enumerate(parts):
            part_run = PartRun(part, self._run, lambda: math.inf, partial(raise_low, index))
            self._work_on(part, part_run, budget, lows[index])
        return Box(tuple(lows), highs, floor)

    def _search(self, box: Box) -> bool:
        run, deadline = self._run, self._problem.deadline
        for term, high in zip(self._maxima, box.highs, strict=True):
            deadline = np.minimum(deadline, term.due + high)
        part, maxima_cost = replace(self._rest, deadline=deadline), self._bound(box._replace(floor=0))

        def enough() -> int:
            return -((maxima_cost - int(run.cost)) // self._unit)

        def on_bound(bound: float) -> None:
            own = run.cost if bound == math.inf else maxima_cost + self._unit * int(bound)
            run.prove(min(run.cost, own, *map(self._bound, self._boxes)))

        part_run = PartRun(part, run, enough, on_bound)
        self._work_on(part, part_run, self._budget, box.floor)
        if part_run.bound >= enough():
            return True
        if part_run.order is None or part_run.bound < part_run.cost:
            return False
        lows = list(box.lows)
        for index, term in enumerate(self._maxima):
            value = self._problem.under(term).cost_of(part_run.order)
            highs = (*box.highs[:index], value - 1, *box.highs[index + 1 :])
            self._boxes.append(Box(tuple(lows), highs, int(part_run.cost)))
            lows[index] = max(lows[index], value)
        return True

    def _work_on(self, part: Problem, part_run: PartRun, budget: Budget, floor: int) -> None:
        assert self._run.order is not None
        for order in (self._run.order, *self._orders):
            part_run.offer(order)
        part_run.prove(floor)
        if not part_run.stop_reason():
            with suppress(Stop):
                self._route(part, part_run, budget, PartTimeshare(part, part_run, self._timeshare))
        if self._run.stop_reason():
            raise Stop
        if part_run.order is not None:
            self._orders.append(part_run.order)

    def _worth_searching(self, box: Box) -> Box | None:
        """Return the part of the box that could hold an order cheaper than the best, if there is any."""
        room = int(self._run.cost) - 1 - self._bound(box)
        ranges = zip(self._maxima, box.lows, box.highs, strict=True)
        highs = tuple(min(high, low + room // term.factor) for term, low, high in ranges)
        is_empty = room < 0 or any(low > high for low, high in zip(box.lows, highs, strict=True))
        return None if is_empty else box._replace(highs=highs)

    def _bound(self, box: Box) -> int:
        return self._unit * box.floor + sum(term.factor * low for term, low in zip(self._maxima, box.lows, strict=True))

"""The exact method for a mixed cost that includes the makespan or the maximum lateness.

A limit on a maximum is a deadline on each job. So the maxima's values are searched, box by box, and the rest of the
cost is minimised within each box's deadlines by the route that suits it. If the order that does so has the maxima p, no
order in the box whose maxima are all at least p is cheaper. What is left is a smaller box for each maximum.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent, Part
from onemachine.algorithms.quick_bounds.driver import quick_bound
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import simple_bound
from onemachine.problem.normalised.mixing import mixed
from onemachine.problem.objectives import Cost

Route = Callable[[Incumbent, Budget, Timeshare], Ending]

WIDEST_FOR_A_FLOOR, MOST_NODES_FOR_A_FLOOR = 256, 500


class Box(NamedTuple):
    """The orders whose maxima lie in these ranges. The rest of their cost is at least `floor` of its units."""

    lows: tuple[int, ...]
    highs: tuple[int, ...]
    floor: int


class MaximaSearch:
    """`incumbent` must be feasible."""

    def __init__(self, incumbent: Incumbent, budget: Budget, timeshare: Timeshare, route: Route) -> None:
        problem = self._problem = incumbent.problem
        self._whole, self._budget, self._timeshare, self._route = incumbent, budget, timeshare, route
        self._maxima = [term for term in problem.terms if term.cost is Cost.LATENESS]
        rest = [term for term in problem.terms if term.cost is not Cost.LATENESS] or [self._maxima.pop(0)]
        self._unit = math.gcd(*(term.factor for term in rest))
        self._rest = mixed(problem, [term._replace(factor=term.factor // self._unit) for term in rest])
        self._floor = simple_bound(replace(problem, terms=tuple(rest))) // self._unit
        self._orders: list[Ints] = []  # each box starts from the best of these that it allows
        self._boxes: list[Box] = []
        self._set_aside = math.inf  # bounds the orders in no box; below the best cost only by a part's float margin

    def solve(self) -> Ending:
        whole = self._whole
        self._boxes = [self._first_box()]
        while self._boxes:
            self._boxes.sort(key=self._bound, reverse=True)
            whole.prove(min(self._set_aside, self._bound(self._boxes[-1])))
            box = self._worth_searching(self._boxes.pop())
            if box is not None and not self._search(box):
                return Ending.OUT_OF_BUDGET
        whole.prove(self._set_aside)
        return Ending.PROVED

    def _first_box(self) -> Box:
        """Bound each maximum alone, with a little effort."""
        floor = max(self._floor, math.ceil(quick_bound(self._rest, self._whole.order)))
        problems = [self._problem.under(term) for term in self._maxima]
        lows, highs = list(map(simple_bound, problems)), (self._problem.horizon,) * len(problems)

        def with_low(index: int, bound: float) -> float:
            lows[index] = int(bound)
            return self._bound(Box(tuple(lows), highs, floor))

        budget = replace(
            self._budget,
            widest=min(self._budget.widest, WIDEST_FOR_A_FLOOR),
            most_nodes=min(self._budget.most_nodes, MOST_NODES_FOR_A_FLOOR),
        )
        for index, problem in enumerate(problems):
            self._work_on(Part(self._whole, problem, implied=partial(with_low, index)), budget, lows[index])
        return Box(tuple(lows), highs, floor)

    def _search(self, box: Box) -> bool:
        """Return False if the box is too hard for the budget."""
        whole, deadline = self._whole, self._problem.deadline
        for term, high in zip(self._maxima, box.highs, strict=True):
            deadline = np.minimum(deadline, term.due + high)
        maxima_cost = self._bound(box._replace(floor=0))

        def enough() -> int:
            return -((maxima_cost - int(whole.cost)) // self._unit)

        def implied(bound: float) -> float:
            own = math.inf if bound == math.inf else maxima_cost + self._unit * int(bound)
            return min([own, self._set_aside, *map(self._bound, self._boxes)])

        part = Part(whole, replace(self._rest, deadline=deadline), implied=implied, enough=enough)
        self._work_on(part, self._budget, box.floor)
        if part.bound >= enough():
            return True
        if not part.is_closed:
            return False
        lows, floor = list(box.lows), int(part.bound)
        for index, term in enumerate(self._maxima):
            value = self._problem.under(term).cost_of(part.order)
            highs = (*box.highs[:index], value - 1, *box.highs[index + 1 :])
            self._boxes.append(Box(tuple(lows), highs, floor))
            lows[index] = max(lows[index], value)
        self._set_aside = min(self._set_aside, self._bound(Box(tuple(lows), box.highs, floor)))
        return True

    def _work_on(self, part: Part, budget: Budget, floor: int) -> None:
        for order in self._orders:
            part.offer(order)
        part.prove(floor)
        with part:
            part.check()
            self._route(part, budget, self._timeshare.for_part(part))
        if part.is_feasible:
            self._orders.append(part.order)

    def _worth_searching(self, box: Box) -> Box | None:
        """Return the part of the box that could hold an order cheaper than the best, if there is any."""
        room = int(self._whole.cost) - 1 - self._bound(box)
        ranges = zip(self._maxima, box.lows, box.highs, strict=True)
        highs = tuple(min(high, low + room // term.factor) for term, low, high in ranges)
        is_empty = room < 0 or any(low > high for low, high in zip(box.lows, highs, strict=True))
        return None if is_empty else box._replace(highs=highs)

    def _bound(self, box: Box) -> int:
        return self._unit * box.floor + sum(term.factor * low for term, low in zip(self._maxima, box.lows, strict=True))

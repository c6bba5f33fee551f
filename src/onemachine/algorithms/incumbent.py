"""The best order and bound of one problem or part of one, and the way out when time is up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem


class Stop(Exception):
    """Raised at a checkpoint to end the work. What was found is already recorded."""


@dataclass
class Incumbent:
    """Holds a feasible order from the start. `checkpoint` is called often with it, and may raise `Stop`."""

    problem: Problem
    order: Ints
    checkpoint: Callable[[Incumbent], None] = lambda incumbent: None
    bound: int = 0
    labels: int = 0
    effort: float = 0.0  # like `labels`, counted up for the checkpoint to collect; see `timeshare`
    cost: int = field(init=False)

    def __post_init__(self) -> None:
        self.cost = self.problem.cost_of(self.order)

    @property
    def target(self) -> int:
        """The highest cost worth searching for. Where floats cannot tell costs apart, it keeps a margin."""
        return self.cost - (1 if self.cost < EXACT_BELOW else self.cost // 10**11)

    @property
    def is_closed(self) -> bool:
        return self.bound > self.target

    def offer(self, order: Ints) -> bool:
        cost = self.problem.evaluate(order)
        if cost is None or cost >= self.cost:
            return False
        self.order, self.cost = order, cost
        return True

    def prove(self, bound: float) -> None:
        """Note that no order costs less than `bound`, or than the best known one if that is lower."""
        if bound > self.bound:
            self.bound = self.cost if bound >= self.cost else math.ceil(bound)

    def settle(self, best: Ints | None) -> None:
        """Take the optimum of a relaxation, if there is one. Where it is feasible, that closes the gap."""
        if best is not None and self.problem.evaluate(best) is not None:
            self.offer(best)
            self.prove(self.cost)

    def check(self, effort: float = 0.0) -> None:
        self.effort += effort
        self.checkpoint(self)

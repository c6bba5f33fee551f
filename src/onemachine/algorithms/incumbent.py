"""The best order and bound known for a problem, and the one way in which a part trades them with its whole.

Every method works on an `Incumbent`: it offers orders, proves bounds, and often calls `check`. The run's own is a
`RunIncumbent`. A method that turns to another problem (the same jobs renumbered, a relaxation, one block) makes that a
`Part`, and any method can work on that in turn. At each check, findings pass up to the run and better orders down.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from enum import Enum, auto
from typing import Self

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem
from onemachine.solver.run import Run

Check = Callable[[float, int], None]  # an incumbent's `check`, for code that needs no more of it

SECONDS_BETWEEN_COUNTS = 0.02


class Ending(Enum):
    """Why a driver has returned."""

    PROVED = auto()
    OUT_OF_BUDGET = auto()  # of memory, width or nodes
    TOO_MANY_JOBS = auto()  # for a proof to be tried at all


class Stop(Exception):
    """Interrupts all work on `incumbent`, once that is of no more use. `with incumbent:` ends there."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent


class Incumbent:
    """On its own, it trades with nobody and never stops.

    Attributes
    ----------
    order, cost
        The order always keeps the precedences. While it misses a deadline, the cost is infinite.
    bound
        No order costs less. Infinite once it is proved that none is feasible.
    on_effort
        Told of the effort at each check; see `timeshare`.
    """

    def __init__(self, problem: Problem, order: Ints, cost: float | None = None) -> None:
        cost = problem.evaluate(order) if cost is None else cost
        self.problem, self.order, self.cost = problem, order, math.inf if cost is None else cost
        self.bound: float = 0
        self.on_effort: Callable[[float], None] = lambda effort: None

    @property
    def is_feasible(self) -> bool:
        return self.cost < math.inf

    @property
    def target(self) -> float:
        """The highest cost worth searching for. Where floats cannot tell costs apart, it keeps a margin."""
        return self.cost - (self.cost // 10**11 if EXACT_BELOW <= self.cost < math.inf else 1)

    @property
    def is_closed(self) -> bool:
        return self.bound > self.target or self.bound == math.inf

    @property
    def ending(self) -> Ending:
        """For a driver that has done what its budget allows."""
        return Ending.PROVED if self.is_closed else Ending.OUT_OF_BUDGET

    def offer(self, order: Ints) -> bool:
        """Keep a copy of `order` if it is feasible and the best so far, and say whether it was."""
        cost = self.problem.evaluate(order)
        if cost is None or cost >= self.cost:
            return False
        self.order, self.cost = order.copy(), cost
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

    def check(self, effort: float = 0.0, nodes: int = 0) -> None:
        """Report the effort and the nodes since the last check, and trade findings. May raise `Stop`."""
        self._trade(effort, nodes)
        if effort:
            self.on_effort(effort)

    def log(self, line: str) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> bool:
        self._give()
        return isinstance(error, Stop) and error.incumbent is self

    def _trade(self, effort: float, nodes: int) -> None:
        pass

    def _give(self) -> None:
        """Hand on what has not been handed on."""


class RunIncumbent(Incumbent):
    """Passes each finding to `run` at once, and stops when the run has a reason to."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, first_come_first_served(problem) if run.order is None else run.order, run.cost)
        self._run, self._nodes, self._count_after = run, 0, 0.0
        self.bound = max(self.bound, run.bound)

    def offer(self, order: Ints) -> bool:
        if is_better := self._run.offer(order):
            self.order, self.cost = self._run.order, self._run.cost  # type: ignore[assignment]
        return is_better

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self._run.prove(self.bound)

    def log(self, line: str) -> None:
        self._run.log(line)

    def _trade(self, effort: float, nodes: int) -> None:
        self._nodes += nodes
        if nodes and time.monotonic() > self._count_after:
            self._give()
        if self._run.stop_reason():
            raise Stop(self)

    def _give(self) -> None:
        if self._nodes:
            self._run.count_nodes(self._nodes)
            self._nodes, self._count_after = 0, time.monotonic() + SECONDS_BETWEEN_COUNTS


class Part(Incumbent):
    """Another problem, whose findings count for `whole`. It stops once it is closed, or its bound is `enough`.

    Parameters
    ----------
    inward, outward
        Turn an order of the whole into one of the part, and back.
    implied
        Turns a bound on the part into one on the whole.
    """

    def __init__(
        self,
        whole: Incumbent,
        problem: Problem,
        *,
        inward: Callable[[Ints], Ints] = lambda order: order,
        outward: Callable[[Ints], Ints] = lambda order: order,
        implied: Callable[[float], float] = lambda bound: bound,
        enough: Callable[[], float] = lambda: math.inf,
    ) -> None:
        super().__init__(problem, inward(whole.order))
        self._whole, self._inward, self._outward, self._implied, self._enough = whole, inward, outward, implied, enough
        self._given: Ints | None = None
        self._taken = whole.order

    @classmethod
    def renumbered(cls, whole: Incumbent, jobs: Ints) -> Part:
        """Return the same problem, in which job k is `jobs[k]`."""
        number, problem = np.argsort(jobs), whole.problem.restricted_to(jobs)
        part = cls(whole, problem, inward=lambda order: number[order], outward=lambda order: jobs[order])
        part.prove(whole.bound)
        return part

    def log(self, line: str) -> None:
        self._whole.log(line)

    def _trade(self, effort: float, nodes: int) -> None:
        self._give()
        self._whole.check(effort, nodes)
        self._take()
        if self.is_closed or self.bound >= self._enough():
            raise Stop(self)

    def _give(self) -> None:
        if self.order is not self._given:
            self._given = self.order
            self._whole.offer(self._outward(self.order))
        self._whole.prove(self._implied(self.bound))

    def _take(self) -> None:
        if self._whole.order is not self._taken:
            self._taken = self._whole.order
            self.offer(self._inward(self._taken))

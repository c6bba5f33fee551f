"""A backend's view of the run in progress."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.options import Options
from onemachine.solver.result import StopReason

Send = Callable[..., None]

solver_log = logging.getLogger("onemachine.solver")


@dataclass(frozen=True)
class Task:
    """All that a run starts from."""

    name: str
    problem: Problem
    options: Options
    deadline: float = math.inf  # on the clock of `time.monotonic`, which all processes share
    order: Ints | None = None
    wants_log: bool = False
    wants_proof: bool = True


class Run:
    """Takes a backend's findings and passes them on at once, so that they outlive a crash.

    Attributes
    ----------
    options
        The checked options. `initial_order` is an array that keeps all constraints, or None.
    order, cost
        The best feasible order known and its cost; None and infinity without one.
    bound
        The best lower bound on the cost so far; infinity once the problem is proved infeasible.
    wants_log
        Whether anybody listens to what the solver prints. If not, keep it silent.
    wants_proof
        False where only better orders are of use: on a later goal of a ranking, when an earlier one is not proved.
    """

    def __init__(self, task: Task, send: Send = lambda *message: None) -> None:
        self.options = task.options
        self.wants_log, self.wants_proof = task.wants_log, task.wants_proof
        self.order = task.order
        cost = None if task.order is None else task.problem.evaluate(task.order)
        self.cost: float = math.inf if cost is None else cost
        self.bound: float = -math.inf
        self._task, self._send, self._deadline = task, send, task.deadline
        self._source, self._nodes = task.name, 0

    @property
    def solver_options(self) -> Mapping[str, Any]:
        """The user's raw options for this backend."""
        return self.options.backend_options.get(self._task.name, {})

    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def stop_reason(self) -> StopReason | None:
        """Return why the work should end now, or None if it should go on."""
        if self.bound >= self.cost:
            return StopReason.FINISHED
        if self.order is not None and self.cost - self.bound <= self.allowed_gap():
            return StopReason.GAP
        return None if self.seconds_left() else StopReason.TIME_LIMIT

    def allowed_gap(self) -> float:
        """Return how far, in units of cost, the bound may stay below the best order's cost."""
        return 0.0 if self.order is None else self.options.gap * abs(self.cost + self._task.problem.offset)

    def offer(self, order: ArrayLike) -> bool:
        """Keep `order` if it is feasible and the best so far, and say whether it was."""
        problem, jobs = self._task.problem, np.array(order)
        if not problem.is_order(jobs):
            raise ValueError("an order must hold each job index exactly once")
        cost = problem.evaluate(jobs := jobs.astype(np.int64))
        if cost is None or cost >= self.cost:
            return False
        self.order, self.cost = jobs, cost
        self._send("order", jobs, self._source)
        return True

    def prove(self, bound: float) -> None:
        """Report that no order costs less than `bound`; infinity if none is feasible.

        Costs are whole numbers, so the bound is rounded up: take any numerical error off it first.
        """
        if bound > self.bound:
            self.bound = bound if bound == math.inf else math.ceil(bound)
            self._send("bound", self.bound, self._source)

    def record(self, **stats: Any) -> None:
        """Set any of `nodes`, `rows`, `columns`, `nonzeros` and `raw_status` in the result's stats."""
        self._send("stats", stats)

    def count_nodes(self, more: int) -> None:
        """Add to the count of nodes, unless they are presolve's."""
        if self._source != "presolve":
            self._nodes += more
            self.record(nodes=self._nodes)

    def blame(self, jobs: ArrayLike) -> None:
        """Name jobs that cannot all meet their deadlines."""
        self._send("conflict", sorted(np.asarray(jobs).tolist()))

    def log(self, line: str) -> None:
        """Add a line to the solver's log."""
        if self.wants_log:
            self._send("log", line)

    def warn(self, message: str) -> None:
        """Give the caller a `OneMachineWarning`."""
        self._send("warning", message)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time a stretch of work as "presolve", "build" or "solve". Presolve gets the credit for what it finds."""
        outer = self._source
        self._source = "presolve" if name == "presolve" else self._task.name
        self._send("phase", name, time.monotonic())
        try:
            yield
        finally:
            self._source = outer
            self._send("phase", None, time.monotonic())

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Stop the clock for one-off compilation."""
        began = time.monotonic()
        self._send("compiling")
        try:
            yield
        finally:
            seconds = time.monotonic() - began
            self._deadline += seconds
            self._send("compiled", seconds)


# These serve our own kinds of run. As methods they would be public.


def task_of(run: Run) -> Task:
    return run._task  # noqa: SLF001


def source_of(run: Run) -> str:
    """Return who gets the credit for what is found now."""
    return run._source  # noqa: SLF001


def send(run: Run, *message: Any) -> None:
    """Pass a message to the ledger as it is."""
    run._send(*message)  # noqa: SLF001

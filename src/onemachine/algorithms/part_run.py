"""Solving a part of a problem by whichever route suits the part, inside the run for the whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, Task


class PartRun(Run):
    """A run on the same jobs under another cost or tighter deadlines. Its orders go to the whole run as well.

    `on_bound` is told of each bound on the part. The run is over once that reaches what `enough` returns.
    """

    def __init__(
        self, part: Problem, whole: Run, enough: Callable[[], float], on_bound: Callable[[float], None]
    ) -> None:
        self._whole, self._enough, self._on_bound = whole, enough, on_bound
        super().__init__(Task("part", part, replace(whole.options, gap=0.0)), self._pass_on)

    def seconds_left(self) -> float:
        return self._whole.seconds_left()

    def stop_reason(self) -> StopReason | None:
        return StopReason.FINISHED if self.bound >= min(self.cost, self._enough()) else self._whole.stop_reason()

    def count_nodes(self, more: int) -> None:
        self._whole.count_nodes(more)

    def _pass_on(self, kind: str, *content: Any) -> None:
        if kind == "order":
            self._whole.offer(content[0])
        elif kind == "bound":
            self._on_bound(content[0])


class PartTimeshare(Timeshare):
    """Gives most of the search's turns to the whole problem, whose orders are the ones that count."""

    def __init__(self, part: Problem, run: PartRun, whole: Timeshare) -> None:
        super().__init__(part, run)
        self._whole = whole

    def after(self, effort: float) -> None:
        self._whole.after(effort)
        super().after(effort / 4)

    def finish(self, *, is_patient: bool) -> None:
        """Leave the time to the whole."""

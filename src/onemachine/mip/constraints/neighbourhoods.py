"""A MIP solver on a small part of a schedule. It serves any rows, and times them at their best."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from onemachine.formulations.delays import DelayScope
from onemachine.mip.constraints.constrained_run import ConstrainedRun, ModelBackend
from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.verifier import Proposal, Verifier
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.reduction import Reduction, close_transitively
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, Send, Task, task_of

MOST_JOBS = 1_000  # a model still has a table of all pairs
FIRST_WIDTH, LEAST_WIDTH = 7, 4
SECONDS = 1.0  # for the solver; the window widens while it needs under a third of that
LEAST_SPREAD, MOST_SPREAD = 2, 16  # how far a job may move in time, as a multiple of the usual time between two starts


class Neighbourhoods:
    """Each model keeps the order outside a window of jobs, and keeps every job near its present time."""

    def __init__(
        self,
        backend: ModelBackend,
        verifier: Verifier,
        precision: ContinuousPrecision,
        run: Run,
        take: Callable[[Proposal, str], bool],
    ) -> None:
        self._backend, self._verifier, self._precision, self._run, self._take = backend, verifier, precision, run, take
        self._random, self._width = np.random.default_rng(run.options.seed % 2**64), FIRST_WIDTH

    def retime(self, order: Ints, source: str) -> None:
        """Look for the best times for this order."""
        if part := self._model(self._scope(order, slice(0), None), SECONDS):
            part.suggest(order, source)

    def improve(self, order: Ints, starts: Floats | None) -> None:
        """Without `starts`, the jobs may run at any time."""
        first = int(self._random.integers(-self._width // 2, len(order) - self._width // 2))
        first = max(0, min(first, len(order) - self._width))
        scope = self._scope(order, slice(first, first + self._width), starts)
        if (part := self._model(scope, SECONDS)) is None:
            return
        part.suggest(order, self._backend.name)
        is_finished = part.stop_reason() is None and part.solve_on(self._backend) is not StopReason.TIME_LIMIT
        change = int(part.seconds_left() > 2 / 3 * SECONDS) if is_finished else -1
        self._width = max(LEAST_WIDTH, min(self._width + change, len(order)))

    def _scope(self, order: Ints, window: slice, starts: Floats | None) -> DelayScope:
        whole, rank = self._verifier.scope, np.empty_like(order)
        problem, release, latest_end = whole.problem, whole.release, whole.latest_end
        rank[order] = np.arange(len(order))
        free = order[window]
        rank[free] = window.start or 0
        if starts is not None:
            spread = np.median(np.diff(starts[order])) + float(problem.duration.mean()) + 1
            spread *= LEAST_SPREAD * (MOST_SPREAD / LEAST_SPREAD) ** self._random.random()
            first, last = starts.copy(), np.empty_like(starts)
            last[order] = np.append(
                starts[order[1:]], float(latest_end.max())
            )  # a job has ended when the next one starts
            first[free], last[free] = first[free].min(), last[free].max()
            release = np.array(list(map(max, release.tolist(), map(math.floor, first - spread))), release.dtype)
            latest_end = np.array(list(map(min, latest_end.tolist(), map(math.ceil, last + spread))), latest_end.dtype)
        before = rank[:, None] < rank[None, :]
        before[problem.precedences[:, 0], problem.precedences[:, 1]] = True
        before[np.ix_(free, free)] = close_transitively(before[np.ix_(free, free)])
        return DelayScope(problem, release, latest_end, Reduction(release, latest_end, before), is_strong=True)

    def _model(self, scope: DelayScope, seconds: float) -> ConstrainedRun | None:
        """Its schedules count for the whole run, and its bounds for nothing."""

        def receive(kind: str, *content: Any) -> None:
            if kind == "schedule":
                self._take(*content)
            elif kind == "warning":
                self._run.warn(*content)

        task = task_of(self._run)
        # Form* has a row for each pair of jobs, however few are free.
        task = replace(task, options=replace(task.options, form="m", gap=0.0), wants_log=False)
        run = _Short(task, receive, self._run)
        part = ConstrainedRun(run, self._verifier, replace(self._precision, scope=scope))
        if scope.is_empty or not part.build():
            return None
        run.ends_at = time.monotonic() + seconds
        return part


class _Short(Run):
    def __init__(self, task: Task, send: Send, whole: Run) -> None:
        super().__init__(task, send)
        self._whole, self.ends_at = whole, math.inf

    def seconds_left(self) -> float:
        return max(0.0, min(self._whole.seconds_left(), self.ends_at - time.monotonic()))

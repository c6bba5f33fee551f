"""Dividing a run between the proof and the search for better schedules.

On one thread they take turns. Turns are measured in *effort*: seconds of work as estimated from counts, never from the
clock, so that a run that finishes repeats. Given a second thread, the search simply runs on that.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from functools import cached_property
from typing import TYPE_CHECKING, Self

from onemachine.algorithms.incumbent import Stop
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.run import Run

if TYPE_CHECKING:
    from onemachine.algorithms.annealing.driver import Annealing

SHORTEST_TURN = 0.02
SHARE_WHILE_GAINING, SHARE_ONCE_STALLED = 1.0, 0.3  # of the proof's effort
NARROW_GAP = 1e-4


class Timeshare:
    """Offers to `run` what the search finds. Every method raises `Stop` once the run has a reason to end."""

    def __init__(self, problem: Problem, run: Run, *, has_thread: bool = False) -> None:
        self._problem, self._run, self._has_thread = problem, run, has_thread
        self._shared: Ints | None = None  # the last of the run's orders that the search knows
        self._owed = self._spent = self._spent_at_last_gain = 0.0
        self._thread: threading.Thread | None = None
        self._to_search: deque[Ints] = deque(maxlen=1)
        self._from_search: deque[Ints | BaseException] = deque(maxlen=1)
        self._is_over, self._has_news = threading.Event(), threading.Event()

    def after(self, effort: float) -> None:
        """Give the search its share of the `effort` that the proof has just made."""
        self._owed += effort * (SHARE_ONCE_STALLED if self._has_stalled(3, 0.3) else SHARE_WHILE_GAINING)
        if self._has_thread and self._owed:
            self._exchange()
        elif self._owed >= SHORTEST_TURN:
            self.search(self._owed)
            self._owed = 0.0
        self._check()

    def search(self, effort: float) -> None:
        """Let the proof wait while the search makes so much effort."""
        if self._thread:
            goal = self._spent + effort
            while self._spent < goal:
                self._has_news.wait(SHORTEST_TURN)
                self._exchange()
                self._check()
            return
        if (order := self._unshared_order()) is not None:
            self._annealing.offer(order)
        self._spent += effort
        for found in self._annealing.improve(effort):
            self._take(found)
            self._check()

    def finish(self, *, is_patient: bool) -> None:
        """Give the search all the time that is left, once the proof has given up.

        Without a time limit, end when it has long found nothing. Unless `is_patient`, a narrow gap is then enough too.
        """
        run = self._run
        while True:
            is_narrow = run.order is not None and run.cost - run.bound <= NARROW_GAP * abs(run.cost)
            if (run.seconds_left() == math.inf or (is_narrow and not is_patient)) and self._has_stalled(3, 2.0):
                return
            self.search(max(0.1, self._spent / 10))

    def until_stalled(self) -> None:
        """Search, with no proof beside it, until nothing has long been found."""
        while not self._has_stalled(3, 2.0):
            self.search(max(0.1, self._spent / 10))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._thread:
            self._thread.join()
            self._collect()

    @cached_property
    def _annealing(self) -> Annealing:
        from onemachine.algorithms.annealing.driver import Annealing

        annealing = Annealing(self._problem, self._run.options.seed)
        for order in fallback_orders(self._problem) if self._run.order is None else [self._run.order]:
            annealing.offer(order)
        return annealing

    def _has_stalled(self, factor: float, least: float) -> bool:
        return self._spent > factor * self._spent_at_last_gain + least

    def _unshared_order(self) -> Ints | None:
        order, self._shared = None if self._run.order is self._shared else self._run.order, self._run.order
        return order

    def _take(self, found: Ints | None) -> None:
        if found is not None and self._run.offer(found):
            self._shared, self._spent_at_last_gain = self._run.order, self._spent

    def _check(self) -> None:
        if self._run.stop_reason():
            raise Stop

    def _exchange(self) -> None:
        if self._thread is None:
            self.search(SHORTEST_TURN)  # compiles on this thread, where the run's clock can be stopped for it
            self._thread = threading.Thread(target=self._search_beside, daemon=True)
            self._thread.start()
        if (order := self._unshared_order()) is not None:
            self._to_search.append(order)
        self._collect()

    def _collect(self) -> None:
        self._has_news.clear()
        if self._from_search:
            if isinstance(found := self._from_search.pop(), BaseException):
                raise found
            self._take(found)

    def _search_beside(self) -> None:
        try:
            while True:
                if self._to_search:
                    self._annealing.offer(self._to_search.pop())
                for found in self._annealing.improve(SHORTEST_TURN):
                    if found is not None:
                        self._from_search.append(found)
                        self._has_news.set()
                    if self._is_over.is_set():
                        return
                self._spent += SHORTEST_TURN
        except BaseException as error:
            self._from_search.append(error)

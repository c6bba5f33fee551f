"""Dividing a run between the proof and the annealing.

On one thread they take turns. Turns are measured in *effort*: seconds of work as estimated from counts, never from the
clock, so that a run that finishes repeats. Given a second thread, the annealing simply runs on that.
"""

from __future__ import annotations

import threading
from collections import deque
from functools import cached_property
from typing import TYPE_CHECKING, Self

from onemachine.algorithms.incumbent import Incumbent
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders

if TYPE_CHECKING:
    from onemachine.algorithms.annealing.driver import Annealing

SHORTEST_TURN = 0.02
SHARE_WHILE_GAINING, SHARE_ONCE_STALLED = 1.0, 0.3  # of the proof's effort
SHARE_FOR_A_PART = 0.25  # of that; the whole, whose orders are the ones that count, still gets its own


class Timeshare:
    """Gives the annealing its turns at the checks of `incumbent`, and offers that what it finds."""

    def __init__(self, incumbent: Incumbent, seed: int, *, has_thread: bool = False, share: float = 1.0) -> None:
        self._incumbent, self._seed, self._has_thread, self.share = incumbent, seed, has_thread, share
        self._shared: Ints | None = None  # the last of the incumbent's orders that the annealing knows
        self._owed = self._spent = self._spent_at_last_gain = 0.0
        self._thread: threading.Thread | None = None
        self._to_annealing: deque[Ints] = deque(maxlen=1)
        self._from_annealing: deque[Ints | BaseException] = deque(maxlen=1)
        self._is_over, self._has_news = threading.Event(), threading.Event()
        incumbent.on_effort = self._after

    def for_part(self, part: Incumbent) -> Timeshare:
        """Return a smaller share for a part with a cost of its own."""
        return Timeshare(part, self._seed, share=SHARE_FOR_A_PART)

    def anneal(self, effort: float) -> None:
        """Let the proof wait while the annealing makes so much effort."""
        if self._thread:
            goal = self._spent + effort
            while self._spent < goal:
                self._has_news.wait(SHORTEST_TURN)
                self._exchange()
            return
        if (order := self._unshared_order()) is not None:
            self._annealing.offer(order)
        self._spent += effort
        for found in self._annealing.improve(effort):
            self._take(found)
            self._incumbent.check()

    def anneal_on(self) -> None:
        """Anneal a little longer, once there is no proof to take turns with."""
        self.anneal(max(0.1, self._spent / 10))

    @property
    def has_long_stalled(self) -> bool:
        return self._has_stalled(2.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._thread:
            self._thread.join()
            self._collect()

    def _after(self, effort: float) -> None:
        """Give the annealing its share of the `effort` that the proof has just made."""
        self._owed += self.share * effort * (SHARE_ONCE_STALLED if self._has_stalled(0.3) else SHARE_WHILE_GAINING)
        if self._has_thread:
            self._exchange()
        elif self._owed >= SHORTEST_TURN:
            owed, self._owed = self._owed, 0.0
            self.anneal(owed)

    @cached_property
    def _annealing(self) -> Annealing:
        from onemachine.algorithms.annealing.driver import Annealing

        incumbent = self._incumbent
        annealing = Annealing(incumbent.problem, self._seed)
        for order in [incumbent.order] if incumbent.is_feasible else fallback_orders(incumbent.problem):
            annealing.offer(order)
        return annealing

    def _has_stalled(self, least_effort: float) -> bool:
        return self._spent > 3 * self._spent_at_last_gain + least_effort

    def _unshared_order(self) -> Ints | None:
        order = self._incumbent.order
        is_new, self._shared = self._incumbent.is_feasible and order is not self._shared, order
        return order if is_new else None

    def _take(self, found: Ints | None) -> None:
        if found is not None and self._incumbent.offer(found):
            self._shared, self._spent_at_last_gain = self._incumbent.order, self._spent

    def _exchange(self) -> None:
        if self._thread is None:
            self.anneal(SHORTEST_TURN)  # compiles on this thread, where the run's clock can be stopped for it
            self._thread = threading.Thread(target=self._anneal_beside, daemon=True)
            self._thread.start()
        if (order := self._unshared_order()) is not None:
            self._to_annealing.append(order)
        self._collect()
        self._incumbent.check()

    def _collect(self) -> None:
        self._has_news.clear()
        if self._from_annealing:
            if isinstance(found := self._from_annealing.pop(), BaseException):
                raise found
            self._take(found)

    def _anneal_beside(self) -> None:
        try:
            while True:
                if self._to_annealing:
                    self._annealing.offer(self._to_annealing.pop())
                for found in self._annealing.improve(SHORTEST_TURN):
                    if found is not None:
                        self._from_annealing.append(found)
                        self._has_news.set()
                    if self._is_over.is_set():
                        return
                self._spent += SHORTEST_TURN
        except BaseException as error:
            self._from_annealing.append(error)

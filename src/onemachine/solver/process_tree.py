"""A process with all its descendants: Python behind a launcher, a solver's own executable, and what those start."""

from __future__ import annotations

import time
from contextlib import suppress

import psutil

SHARE_OF_TIME_FOR_SEARCHING = 0.01
MOST_SECONDS_BETWEEN_SEARCHES = 1.0


class ProcessTree:
    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._members: list[psutil.Process] = []
        self._next_search = 0.0

    def resident_bytes(self) -> int:
        """Measuring a member is cheap. Finding new ones reads every process on the machine, so it is done seldom."""
        if (began := time.monotonic()) >= self._next_search:
            with suppress(psutil.Error):
                self._members = [psutil.Process(self._pid), *self._descendants()]
            pause = (time.monotonic() - began) / SHARE_OF_TIME_FOR_SEARCHING
            self._next_search = began + min(pause, MOST_SECONDS_BETWEEN_SEARCHES)
        total = 0
        for member in self._members:
            with suppress(psutil.Error):  # it has ended
                total += member.memory_info().rss
        return total

    def kill_descendants(self) -> None:
        for member in self._descendants():
            with suppress(psutil.Error):
                member.kill()

    def _descendants(self) -> list[psutil.Process]:
        try:
            return list(psutil.Process(self._pid).children(recursive=True))
        except psutil.Error:
            return []

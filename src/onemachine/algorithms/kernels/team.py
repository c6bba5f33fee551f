"""Threads for kernels, which release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Team:
    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._others = ThreadPoolExecutor(max(1, size - 1))

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Do the first task on this thread and the others beside it."""
        if self.size == 1:
            return [work(task) for task in tasks]
        futures = [self._others.submit(work, task) for task in tasks[1:]]
        return [work(tasks[0]), *(future.result() for future in futures)]

    def slices(self, count: int) -> list[slice]:
        """Share out a range of indices."""
        return [slice(count * member // self.size, count * (member + 1) // self.size) for member in range(self.size)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._others.shutdown()

"""Windows narrowed along the precedences. They hold on any machine."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.precedence import topological_order


class Windows(NamedTuple):
    release: Ints
    deadline: Ints


class Precedences:
    def __init__(self, problem: Problem) -> None:
        self._problem, arcs = problem, problem.precedences
        if len(arcs):
            rank = np.argsort(topological_order(len(problem), arcs))
            arcs = arcs[np.argsort(rank[arcs[:, 0]])]
        self._arcs = arcs.copy()

    def windows(self, deadline: Ints) -> Windows:
        windows = Windows(self._problem.release.copy(), deadline.copy())
        self.narrow(windows)
        return windows

    def narrow(self, windows: Windows) -> None:
        """Let each job wait for its predecessors, and leave room for its successors."""
        if len(self._arcs):
            _narrow(self._arcs, self._problem.duration.copy(), windows)


@kernel
def _narrow(arcs: Ints, duration: Ints, windows: Windows) -> None:
    """The arcs are sorted by their tail's topological rank. Dispatch by deadline then keeps them."""
    release, deadline = windows
    for arc in range(len(arcs)):
        earlier, later = arcs[arc, 0], arcs[arc, 1]
        release[later] = max(release[later], release[earlier] + duration[earlier])
    for arc in range(len(arcs) - 1, -1, -1):
        earlier, later = arcs[arc, 0], arcs[arc, 1]
        deadline[earlier] = min(deadline[earlier], deadline[later] - duration[later])

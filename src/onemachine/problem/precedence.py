"""The precedence graph. An arc (i, j) says that job i runs before job j."""

import numpy as np

from onemachine.problem.arrays import Ints


def successors(size: int, arcs: Ints) -> list[list[int]]:
    following: list[list[int]] = [[] for _ in range(size)]
    for earlier, later in arcs.tolist():
        following[earlier].append(later)
    return following


def topological_order(size: int, arcs: Ints) -> list[int]:
    """Order the jobs so that all arcs point forward. Jobs on or behind a cycle are left out."""
    following = successors(size, arcs)
    waiting = np.bincount(arcs[:, 1], minlength=size).tolist()
    order = [job for job in range(size) if not waiting[job]]
    for job in order:
        for later in following[job]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return order


def find_cycle(size: int, arcs: Ints) -> list[int]:
    """Return the jobs of one cycle in arc order, or an empty list."""
    if (arcs[:, 0] < arcs[:, 1]).all():
        return []
    free = set(topological_order(size, arcs))
    blocker = {later: earlier for earlier, later in arcs.tolist() if earlier not in free}
    if not blocker:
        return []
    step_of: dict[int, int] = {}
    job = min(blocker)
    while job not in step_of:
        step_of[job] = len(step_of)
        job = blocker[job]
    return [job, *reversed(list(step_of)[step_of[job] + 1 :])]

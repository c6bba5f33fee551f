"""Orders that the relaxation hints at. Unlike our heuristics, it knows the user's own constraints."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from onemachine.mip.root import Root, joined
from onemachine.problem.arrays import Flags, Floats, Ints

CANDIDATES = 3


def hinted_orders(root: Root) -> Iterator[Ints]:
    """Yield the jobs by their ranks and by their starts in the relaxation, and then the order that a dive builds."""
    if root.bound == -math.inf:
        return
    t, x = root.point()
    yield _sorted_by(x.sum(axis=0), root.before)
    yield _sorted_by(t, root.before)
    if (order := _dive(root)) is not None:
        yield order


def _dive(root: Root) -> Ints | None:
    """Put one job after the other first among those left: of a few likely ones, that which leaves the lowest bound."""
    before, left, order = root.before, np.ones(len(root.before), bool), []
    point, bound = root.point(), root.bound
    while left.any():
        may_lead = np.flatnonzero(left & ~before[left].any(axis=0))
        trials = []
        for job in may_lead[np.argsort(point.t[may_lead], kind="stable")].tolist():
            trial = joined(before, job, left & (np.arange(len(left)) != job))
            if (found := root.bound_given(trial)) == -math.inf:
                return None
            if found < math.inf:
                trials.append((found, job, trial, root.point()))
            if len(trials) == CANDIDATES or found <= bound + 1e-9 * abs(bound):
                break
        if not trials:
            return None
        bound, job, before, point = min(trials, key=lambda trial: trial[0])
        order.append(job)
        left[job] = False
    return np.array(order)


def _sorted_by(key: Floats, before: Flags) -> Ints:
    """A job waits for those that are fixed before it."""
    return np.lexsort((before.sum(axis=0), np.where(before, key[:, None], key[None, :]).max(axis=0).clip(key)))

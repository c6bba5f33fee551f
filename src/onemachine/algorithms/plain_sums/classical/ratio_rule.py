"""Weighted completion time where the preemptive bound is met, in whole numbers, so that no margin hides it."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.ticks.timing import earliest_starts


def with_proportional_weights(incumbent: Incumbent) -> Ints | None:
    """If all ratios are equal, the cost depends only on when the machine is busy. It should never idle by choice."""
    problem = incumbent.problem
    ratios = problem.weight / problem.duration
    if ratios.max() > ratios.min() or _ratio_classes(problem).any():
        return None
    return first_come_first_served(problem)


def if_never_interrupted(problem: Problem) -> Ints | None:
    """Always start the waiting job of highest ratio. The problem must be in canonical numbering.

    If no job of a higher ratio arrives while another runs, this is the best preemptive schedule too. That takes in
    Smith's rule, and jobs of duration 1.
    """
    order = preemptive.by_priority(problem.duration, problem.release, np.arange(len(problem)), preempt=False).order
    starts, classes = earliest_starts(problem.duration[order], problem.release[order]), _ratio_classes(problem)
    latest = np.searchsorted(starts, problem.release, side="right") - 1  # the last to start by each release
    is_running = problem.release < (starts + problem.duration[order])[latest]
    return None if (is_running & (classes < classes[order[latest]])).any() else order


def _ratio_classes(problem: Problem) -> Ints:
    """Number the runs of jobs whose weights over durations are exactly equal."""
    divisor = np.gcd(problem.weight, problem.duration)
    changes = (np.diff(problem.weight // divisor) != 0) | (np.diff(problem.duration // divisor) != 0)
    return np.append(0, np.cumsum(changes))

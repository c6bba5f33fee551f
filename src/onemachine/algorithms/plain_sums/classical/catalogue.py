"""Trying each classical method that serves a problem."""

from __future__ import annotations

from onemachine.algorithms import methods
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.plain_sums.classical import assignment, late_jobs, ratio_rule, series_parallel

CATALOGUE = (
    (methods.PROPORTIONAL_WEIGHTS, ratio_rule.with_proportional_weights),
    (methods.SERIES_PARALLEL, series_parallel.horn),
    (methods.SERIES_PARALLEL, series_parallel.lawler),
    (methods.MOORE_HODGSON, late_jobs.moore_hodgson),
    (methods.LAWLER_MOORE, late_jobs.lawler_moore),
    (methods.ASSIGNMENT, assignment.with_equal_durations),
)


def solve_classically(incumbent: Incumbent) -> None:
    """Close `incumbent` if one of the methods applies."""
    for method, best_order in CATALOGUE:
        if not incumbent.is_closed and method.serves(incumbent.problem):
            incumbent.settle(best_order(incumbent))

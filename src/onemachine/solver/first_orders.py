"""The caller's own quick orders, within their share of the time limit."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.problem import Problem

SHARE_OF_TIME, LEAST_SECONDS = 0.25, 0.3
FEWEST_JOBS_TO_HURRY = 1_000  # fewer take no time to speak of, and so get the same orders under any limit


def first_orders(problem: Problem, began: float, time_limit: float, has_order: Callable[[], bool]) -> Iterator[Ints]:
    """Past their share, yield hasty orders until one is feasible or the time is up."""
    hurry_from = began + max(LEAST_SECONDS, SHARE_OF_TIME * time_limit)
    for order in fallback_orders(problem, hurry_from):
        yield order
        end = hurry_from if has_order() else began + time_limit + LEAST_SECONDS
        if len(problem) >= FEWEST_JOBS_TO_HURRY and time.monotonic() > end:
            return

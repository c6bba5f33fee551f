"""The calendar as a chart shows it: when the machine is closed, and the pieces into which that cuts work."""

import math

import numpy as np

from onemachine.problem.arrays import Floats, Ints, Numbers
from onemachine.problem.calendar import Calendar, ExactCalendar

MOST_BREAKS = 20_000  # far more than a picture has pixels


def closed_between(calendar: Calendar, since: float, until: float) -> Floats | None:
    """Return a row of start and end for each time that the machine is closed, or None if there are too many."""
    exact = ExactCalendar.of(calendar)
    first, last = math.floor(since * exact.denominator), math.ceil(until * exact.denominator)
    if exact.shifts_in(last - first) > MOST_BREAKS:
        return None
    closed = [[time / exact.denominator for time in pair] for pair in exact.closed(first, last)]
    return np.array(closed, float).reshape(-1, 2)


def working_pieces(start: Numbers, end: Numbers, closed: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut the closed time out of spans that start and end in working time. Return each piece's span, start and end."""
    spans, edges = [], []
    firsts, lasts = np.searchsorted(closed[:, 0], start, "right"), np.searchsorted(closed[:, 0], end, "left")
    for span, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        within = closed[first:last]
        spans += [span] * (len(within) + 1)
        edges += [start[span], *within.ravel(), end[span]]
    return np.array(spans, np.int64), np.array(edges[::2], float), np.array(edges[1::2], float)

"""Narrowing the gap on a block that is too long to close: wider beams, and a better bound, round by round."""

from __future__ import annotations

from onemachine.algorithms import methods
from onemachine.algorithms.bounds.ascent import Ascent
from onemachine.algorithms.bounds.segments import Segments
from onemachine.algorithms.heuristics.local_search import LocalSearch
from onemachine.algorithms.heuristics.loss_beam import LossBeam
from onemachine.algorithms.incumbent import Incumbent

ROUNDS = 3
WIDTHS, REACHES, PRICE_STEPS = (5, 50, 250), (20, 60, 200), (15, 40, 150)
MOST_JOBS_IN_BEAM = 200_000  # each label holds a bit for each job
MOST_JOBS_IN_SEGMENTS = 50_000
MOST_MOMENTS = 10_000_000
LONGEST_JOB_IN_SEGMENTS = 2_000


class LongSearch:
    """Keeps the prices from one round to the next. The problem must be in canonical numbering."""

    def __init__(self) -> None:
        self._ascent: Ascent | None = None

    def run(self, incumbent: Incumbent, effort: int, memory: float) -> None:
        problem, size = incumbent.problem, len(incumbent.problem)
        order, has_beam = incumbent.order, methods.LOSS_BEAM.serves(problem)
        if has_beam and size <= MOST_JOBS_IN_BEAM:
            order = LossBeam(problem).search(int(max(1, min(WIDTHS[effort], memory / 32 / size))), incumbent.check)
            incumbent.offer(order)
        for improved in LocalSearch(problem).steps(order, REACHES[0 if has_beam else effort]):
            incumbent.offer(improved.copy())
            incumbent.check()
        fits_grid = problem.horizon <= MOST_MOMENTS and problem.duration.max() <= LONGEST_JOB_IN_SEGMENTS
        if methods.SEGMENTS.serves(problem) and size <= MOST_JOBS_IN_SEGMENTS and fits_grid and not incumbent.is_closed:
            self._raise_bound(incumbent, PRICE_STEPS[effort])

    def _raise_bound(self, incumbent: Incumbent, steps: int) -> None:
        segments = Segments(incumbent.problem, incumbent.check)
        self._ascent = self._ascent or Ascent(segments.first_price, 0.4 * segments.unit, segments.highest_price)
        self._ascent.climb(segments.estimate, steps, incumbent.target)
        incumbent.prove(segments.bound(self._ascent.price))

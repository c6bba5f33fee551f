"""Narrowing the gap on a block that is too long to close: a better bound, and wider beams, round by round."""

from __future__ import annotations

from onemachine.algorithms import methods
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.lagrangian.subgradient import Ascent
from onemachine.algorithms.plain_sums.heuristics.local_search import polish
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.plain_sums.segments import Segments
from onemachine.problem.arrays import Floats

ROUNDS = 3
WIDTHS, REACHES = (5, 40, 300), (20, 60, 200)
CLIMBS, FIRST_STEPS = (12, 60, 120), (0.4, 0.35, 0.1)
MOST_JOBS_IN_BEAM = 200_000  # each label holds a bit for each job
MOST_JOBS_IN_SEGMENTS = 50_000
MOST_MOMENTS = 10_000_000
LONGEST_JOB_IN_SEGMENTS = 2_000


class LongSearch:
    """Keeps the prices from one round to the next. The problem must be in canonical numbering."""

    def __init__(self) -> None:
        self._price: Floats | None = None

    def run(self, incumbent: Incumbent, turn: int, memory: float) -> None:
        problem, size = incumbent.problem, len(incumbent.problem)
        order, has_beam = incumbent.order, methods.LOSS_BEAM.serves(problem)
        if has_beam and size <= MOST_JOBS_IN_BEAM:
            order = LossBeam(problem).search(int(max(1, min(WIDTHS[turn], memory / 32 / size))), incumbent.check)
            incumbent.offer(order)
        polish(incumbent, order, REACHES[0 if has_beam else turn])
        fits_grid = problem.horizon <= MOST_MOMENTS and problem.duration.max() <= LONGEST_JOB_IN_SEGMENTS
        if methods.SEGMENTS.serves(problem) and size <= MOST_JOBS_IN_SEGMENTS and fits_grid and not incumbent.is_closed:
            self._raise_bound(incumbent, turn)

    def _raise_bound(self, incumbent: Incumbent, turn: int) -> None:
        segments = Segments(incumbent.problem, incumbent.check)
        price = segments.first_price if self._price is None else self._price
        ascent = Ascent(price, FIRST_STEPS[turn] * segments.unit, segments.highest_price)
        ascent.climb(segments.estimate, CLIMBS[turn], incumbent.target)
        incumbent.prove(segments.bound(ascent.price))
        self._price = ascent.price

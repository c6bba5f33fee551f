"""The relaxation of an order book, as the Lagrangian driver sees it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.shop import Shop
from onemachine.algorithms.labels.layers import Expansion
from onemachine.algorithms.lagrangian.dominance import dominance_of
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.lagrangian.relaxation import Pace, Relaxation
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.algorithms.order_books import labels
from onemachine.algorithms.order_books.first_prices import first_prices
from onemachine.algorithms.order_books.grid import FamilyGrid
from onemachine.algorithms.order_books.network import BookPaths, unfold
from onemachine.algorithms.order_books.paired_grid import PairedGrid, can_pair
from onemachine.problem.arrays import Floats
from onemachine.problem.normalised.relaxations import earliest_ends

MOST_JOBS_IN_LABELS = 300
LEAST_JOBS_FOR_PAIRS = 35  # below that, the network is soon built, and the kernels are not worth compiling
MOMENTS_A_JOB, TUNING_CELLS, MOST_CELLS, BYTES_A_CELL = 300, 3e6, 16e6, 60
FIRST_STEP = 0.1  # of the mean price
EFFORT_A_CELL = 2e-9

PACE = Pace(
    grid_rounds=20,
    grid_climbs=38,
    network_rounds=20,
    network_share=math.inf,
    bytes_an_arc=30,
    first_width=2_000,
    growth=6,
    growth_if_no_better=6,
    first_arcs=8_000_000,
    most_arcs=40_000_000,
)


class BookRelaxation(Relaxation[BookPaths]):
    """Prices are tuned on a grid that may be coarse. The later steps use one of single ticks, if that fits."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        problem = self._problem = incumbent.problem
        self._incumbent, self._memory = incumbent, budget.memory
        self._shop, self._dominance = Shop.of(problem), dominance_of(problem)
        self._ticks = int(problem.machine.working_time(self._dominance.latest_end).max()) + 1
        self._grid = self._first_grid()
        self._is_long = len(problem) > MOST_JOBS_IN_LABELS
        self.pace = PACE._replace(grid_rounds=150, grid_climbs=1) if self._is_long else PACE

    def first_ascent(self) -> Ascent | Dilation:
        """Space dilation climbs higher, but needs more steps the more jobs there are."""
        problem, grid = self._problem, self._grid
        guess = first_prices(problem, self._incumbent.order, grid)
        price = np.where(grid.is_kept, guess, problem.charges(earliest_ends(problem)))
        step = FIRST_STEP * max(price.mean(), 1.0)
        if self._is_long:
            return Ascent(price, step * np.sqrt(price / max(price.mean(), 1e-9) + 0.1))
        return Dilation(price, step)

    def path_on_grid(self, price: Floats) -> Path:
        return self._grid.cheapest_path(price)

    def effort_on_grid(self) -> float:
        return EFFORT_A_CELL * self._grid.cells

    @property
    def can_unfold(self) -> bool:
        return self._finest_grid.is_exact

    def unfolded(self, price: Floats, limit: float, most_arcs: int) -> BookPaths | None:
        self._finest_grid.fill(price)
        return unfold(self._finest_grid, self._shop, self._dominance, price, limit, most_arcs)

    def labels_on_grid(self, price: Floats) -> Expansion:
        return labels.freely(self._finest_grid, self._shop, self._job_sets, price)

    def labels_along(self, paths: BookPaths, price: Floats) -> Expansion:
        return labels.along(paths, self._shop, self._job_sets, price)

    def _first_grid(self) -> FamilyGrid:
        problem, size = self._problem, len(self._problem)
        if size >= LEAST_JOBS_FOR_PAIRS and self._has_exact_grid and can_pair(problem):
            return PairedGrid(problem, self._shop, self._dominance)
        moments = min(MOMENTS_A_JOB * size, self._most_moments(TUNING_CELLS))
        time_step = 1 if self._ticks <= 2 * moments else math.ceil(self._ticks / moments)
        return FamilyGrid(problem, self._shop, self._dominance, time_step)

    @cached_property
    def _finest_grid(self) -> FamilyGrid:
        if self._grid.time_step > 1 and self._has_exact_grid:
            return FamilyGrid(self._problem, self._shop, self._dominance, 1)
        return self._grid

    @cached_property
    def _job_sets(self) -> JobSets:
        return JobSets.of(self._problem, self._dominance)

    @property
    def _has_exact_grid(self) -> bool:
        return self._ticks <= self._most_moments(MOST_CELLS) and bool(self._problem.duration.all())

    def _most_moments(self, cells: float) -> float:
        families = len(self._shop.changeover_cost)
        cells_a_moment = len(self._problem) + families + families**2 / 50
        return max(1.0, min(cells, self._memory / BYTES_A_CELL) / cells_a_moment)

"""The exact method for a sum of charges on a machine with changeovers and breaks.

Like `exact`, it bounds, eliminates and searches, and tries harder until the gap is closed. It takes all jobs together:
changeovers tie each stretch of the schedule to the next, so there are no blocks to solve alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.kernels.shop import Shop
from onemachine.algorithms.labels.beam import Beam
from onemachine.algorithms.labels.layers import Expansion
from onemachine.algorithms.lagrangian.dominance import dominance_of
from onemachine.algorithms.lagrangian.multipliers import Multipliers
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.algorithms.order_books import labels as family_labels
from onemachine.algorithms.order_books.first_prices import first_prices
from onemachine.algorithms.order_books.grid import FamilyGrid
from onemachine.algorithms.order_books.network import Paths, unfold
from onemachine.algorithms.order_books.paired_grid import PairedGrid, pairs_pay
from onemachine.algorithms.quick_bounds.driver import bound_quickly
from onemachine.problem.arrays import Floats
from onemachine.problem.normalised.relaxations import earliest_ends

MOST_JOBS = 2_000  # for a grid
MOST_JOBS_IN_LABELS = 300
LEAST_JOBS_FOR_PAIRS = 35  # below that, the network is soon built, and the kernels are not worth compiling
MOMENTS_A_JOB, TUNING_CELLS, MOST_CELLS = 300, 3e6, 16e6
FIRST_ARCS, MOST_ARCS, BYTES_AN_ARC, BYTES_A_CELL = 8_000_000, 40_000_000, 30, 60
NARROW, FIRST_WIDTH = 300, 2_000
FIRST_ROUNDS, FIRST_STEP, GRID_STEP, NETWORK_STEP = 50, 0.1, 0.1, 0.5
HASTY, THOROUGH = 0.15, 0.05  # the least progress worth climbing on for

# Effort, in seconds
A_CELL, AN_ARC, A_CALL = 2e-9, 2.5e-9, 1e-4


def solve_order_book(incumbent: Incumbent, budget: Budget) -> Ending:
    size = len(incumbent.problem)
    bound_quickly(incumbent)  # again, as the annealing's order guides it better
    if size <= MOST_JOBS:
        FamilySearch(incumbent, budget).run()
    return incumbent.ending if incumbent.is_closed or size <= MOST_JOBS_IN_LABELS else Ending.TOO_MANY_JOBS


class FamilySearch:
    """Works on `incumbent`."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self.problem, self._budget = incumbent, incumbent.problem, budget
        self._shop, self.dominance = Shop.of(self.problem), dominance_of(self.problem)
        self._job_sets = family_labels.JobSets.of(self._shop, self.dominance)
        self._least_charges = self.problem.charges(earliest_ends(self.problem))
        self._ticks = int(self.problem.machine.working_time(self.dominance.latest_end).max()) + 1
        self._paths: Paths | None = None
        self._paths_target: float = -1  # the paths hold the canonical optimum if that costs no more

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        incumbent, size = self.incumbent, len(self.problem)
        widest = self._budget.widest_beam(size)
        self._tune()
        width = min(widest, FIRST_WIDTH)
        while not incumbent.is_closed and size <= MOST_JOBS_IN_LABELS:
            if self._prove_target(width):
                continue
            if width == widest:
                return
            width = min(widest, 6 * width)

    def _tune(self) -> None:
        """Tune the prices on the grid, and on the network as soon as that is small."""
        size = len(self.problem)
        grid = self._grid = self._first_grid()
        guesses = first_prices(self.problem, self.incumbent.order, grid)
        guess, *_ = trials = [np.where(grid.is_kept, guess, self._least_charges) for guess in guesses]
        grid.fill(guess)
        cheapest_path = self._observed(grid.cheapest_path, grid.cells * A_CELL, math.inf)
        price = max(trials, key=lambda price: cheapest_path(price).bound)
        scale = np.sqrt(guess / max(guess.mean(), 1e-9) + 0.1)
        ascent = Ascent(price, FIRST_STEP * max(guess.mean(), 1.0) * scale)
        ascent.climb(cheapest_path, FIRST_ROUNDS if size <= MOST_JOBS_IN_LABELS else 150, self.incumbent.target)
        self._price = ascent.price
        if size <= MOST_JOBS_IN_LABELS:
            self._grid_ascent = Dilation(self._price, GRID_STEP * max(guess.mean(), 1.0))
            for progress in (HASTY, THOROUGH / 2):
                self._converge(self._grid_ascent, lambda: cheapest_path, lambda: self.incumbent.target, progress)
                if self.incumbent.is_closed or (self._finest_grid.is_exact and self._build_network(FIRST_ARCS)):
                    return
            self._search(
                family_labels.freely(grid, self._shop, self._job_sets, self._price), NARROW, self.incumbent.target
            )

    def _first_grid(self) -> FamilyGrid:
        problem, size = self.problem, len(self.problem)
        if size >= LEAST_JOBS_FOR_PAIRS and self._has_exact_grid and pairs_pay(problem):
            return PairedGrid(problem, self._shop, self.dominance)
        moments = min(MOMENTS_A_JOB * size, self._most_moments(TUNING_CELLS))
        return self._new_grid(1 if self._ticks <= 2 * moments else math.ceil(self._ticks / moments))

    def _converge(
        self,
        ascent: Dilation,
        relaxation: Callable[[], Callable[[Floats], Path]],
        target: Callable[[], float],
        least_progress: float,
    ) -> None:
        """Climb for as long as each few steps close so large a share of the gap."""
        bounds = [-math.inf] * 2
        while ascent.bound <= target() and len(bounds) < 40:
            ascent.climb(relaxation(), 20, target())
            self._price = ascent.price
            bounds.append(ascent.bound)
            if len(bounds) > 4 and bounds[-1] - bounds[-3] < least_progress * (self.incumbent.cost - ascent.bound):
                break

    def _prove_target(self, width: int) -> bool:
        """Search the network, or the grid if there can be none. Return whether the width was enough."""
        incumbent = self.incumbent
        if incumbent.bound > self._paths_target and self._finest_grid.is_exact:
            self._build_network(MOST_ARCS, may_aim_lower=True)
            if incumbent.bound > self._paths_target >= 0:
                return True
        if self._paths is None:
            self._search(
                family_labels.freely(self._finest_grid, self._shop, self._job_sets, self._price),
                width,
                incumbent.target,
            )
            return incumbent.is_closed
        paths = self._shrunk()
        self._search(family_labels.along(paths, self._shop, self._job_sets, self._price), width, self._paths_target)
        return incumbent.is_closed or incumbent.bound > self._paths_target

    def _build_network(self, most_arcs: int, *, may_aim_lower: bool = False) -> bool:
        """Return whether it fits. Aiming below the incumbent takes fewer arcs; an empty search then lifts the bound."""
        incumbent, grid = self.incumbent, self._finest_grid
        most_arcs = int(min(most_arcs, MOST_ARCS, self._budget.memory / BYTES_AN_ARC))
        self._paths, self._paths_target, self._price, target = None, -1, self._grid_ascent.price, incumbent.target
        grid.fill(self._price)
        while self._paths is None and target >= incumbent.bound:
            self._paths = unfold(grid, self._shop, self.dominance, self._price, self._limit(target), most_arcs)
            self._paths_target = -1 if self._paths is None else target
            incumbent.check(8 * AN_ARC * (most_arcs if self._paths is None else len(self._paths.network.tail)))
            target = min(incumbent.target, (incumbent.bound + target - 1) // 2) if may_aim_lower else -1
        if self._paths is None:
            return False

        def relaxation() -> Callable[[Floats], Path]:
            paths = self._shrunk()
            return self._observed(paths.cheapest_path, len(paths.network.tail) * AN_ARC, self._paths_target)

        step = NETWORK_STEP * (incumbent.cost - incumbent.bound) / math.sqrt(len(self.problem))
        ascent = self._grid_ascent.restarted(step)
        self._converge(ascent, relaxation, lambda: min(self._paths_target, incumbent.target), THOROUGH)
        return True

    def _shrunk(self) -> Paths:
        assert self._paths is not None
        self.incumbent.check(5 * AN_ARC * len(self._paths.network.tail))
        self._paths_target = min(self._paths_target, self.incumbent.target)
        self._paths = self._paths.within(self._price, self._limit(self._paths_target))
        return self._paths

    def _search(self, expansion: Expansion, width: int, target: float) -> None:
        error = self._limit(target) - target
        Beam(expansion, None, target + error, self._budget.team).improve(self.incumbent, width, target, error)

    def _observed(
        self, cheapest_path: Callable[[Floats], Path], effort: float, target: float
    ) -> Callable[[Floats], Path]:
        """Record the bounds of a relaxation that holds the canonical optimum if that costs up to `target`."""
        incumbent = self.incumbent

        def observed(price: Floats) -> Path:
            path = cheapest_path(price)
            incumbent.prove(min(path.bound - Multipliers.on_jobs(price).rounding_error(incumbent.cost), target + 1))
            incumbent.check(effort + A_CALL)
            return path

        return observed

    def _limit(self, target: float) -> float:
        return target + Multipliers.on_jobs(self._price).rounding_error(target)

    @cached_property
    def _finest_grid(self) -> FamilyGrid:
        return self._new_grid(1) if self._grid.time_step > 1 and self._has_exact_grid else self._grid

    @property
    def _has_exact_grid(self) -> bool:
        return self._ticks <= self._most_moments(MOST_CELLS) and bool(self.problem.duration.all())

    def _most_moments(self, cells: float) -> float:
        families = len(self._shop.changeover_cost)
        return max(
            1.0, min(cells, self._budget.memory / BYTES_A_CELL) / (len(self.problem) + families + families**2 / 50)
        )

    def _new_grid(self, time_step: int) -> FamilyGrid:
        return FamilyGrid(self.problem, self._shop, self.dominance, time_step)

"""The exact method for a sum of charges on a machine with changeovers and breaks.

Like `exact`, it bounds, eliminates and searches, and tries harder until the gap is closed. It takes all jobs together:
changeovers tie each stretch of the schedule to the next, so there are no blocks to solve alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from onemachine.algorithms.bounds.ascent import Ascent, Path
from onemachine.algorithms.bounds.dilation import Dilation
from onemachine.algorithms.bounds.family_grid import FamilyGrid
from onemachine.algorithms.bounds.family_network import Paths, unfold
from onemachine.algorithms.bounds.multipliers import Multipliers
from onemachine.algorithms.bounds.rules import derive_rules
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.shop import Shop
from onemachine.algorithms.proofs import family_labels
from onemachine.algorithms.proofs.beam import Beam
from onemachine.algorithms.proofs.family_cuts import FamilyCuts
from onemachine.algorithms.proofs.layers import Expansion
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem
from onemachine.problem.relaxations import earliest_ends

MOST_JOBS = 2_000  # for a grid
MOST_JOBS_IN_LABELS = 300
MOMENTS_A_JOB, TUNING_CELLS, MOST_CELLS = 300, 3e6, 16e6
MOST_ARCS, BYTES_AN_ARC, BYTES_A_CELL = 40_000_000, 30, 60
FIRST_WIDTH = 2_000
FIRST_ROUNDS, FIRST_STEP, GRID_STEP, NETWORK_STEP = 40, 0.06, 0.1, 0.5
GRID_PROGRESS, NETWORK_PROGRESS = 0.15, 0.05

# Effort, in seconds
A_CELL, AN_ARC, A_CALL = 2e-9, 2.5e-9, 1e-4


def family_numbering(problem: Problem) -> Ints:
    """Order the jobs so that one which dominates another comes first."""
    return np.lexsort((problem.deadline, problem.release, problem.due, -problem.weight, problem.duration))


class FamilySearch:
    """Works on `incumbent`, whose problem must be in family numbering."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self.problem, self._budget = incumbent, incumbent.problem, budget
        self._shop, self.rules = Shop.of(self.problem), derive_rules(self.problem)
        self._facts = family_labels.Facts.of(self._shop, self.rules)
        self._least_charges = self.problem.charges(earliest_ends(self.problem))
        self._ticks = int(self.problem.machine.working_time(self.rules.latest_end).max()) + 1
        self._paths: Paths | None = None
        self._paths_target = -1  # the paths hold the canonical optimum if that costs no more

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        incumbent, size = self.incumbent, len(self.problem)
        widest = self._budget.widest_beam(size)
        self._tune_on_grid()
        width = min(widest, FIRST_WIDTH)
        while not incumbent.is_closed and size <= MOST_JOBS_IN_LABELS:
            if self._prove_target(width):
                continue
            if width == widest:
                return
            width = min(widest, 6 * width)

    def _tune_on_grid(self) -> None:
        size = len(self.problem)
        moments = min(MOMENTS_A_JOB * size, self._most_moments(TUNING_CELLS))
        grid = self._grid = self._new_grid(1 if self._ticks <= 2 * moments else math.ceil(self._ticks / moments))
        cheapest_path = self._observed(grid.cheapest_path, grid.cells * A_CELL, math.inf)
        guess = _first_prices(self.problem, self.incumbent.order)
        # Prices that are too high do far more harm than ones that are too low.
        trials = [np.where(grid.is_kept, share * guess, self._least_charges) for share in (1, 0.85, 0.6, 0.3)]
        price = max(trials, key=lambda price: cheapest_path(price).bound)
        scale = np.sqrt(guess / max(guess.mean(), 1e-9) + 0.1)
        ascent = Ascent(price, FIRST_STEP * max(guess.mean(), 1.0) * scale)
        ascent.climb(cheapest_path, FIRST_ROUNDS if size <= MOST_JOBS_IN_LABELS else 150, self.incumbent.target)
        self._price = ascent.price
        if size <= MOST_JOBS_IN_LABELS:
            self._grid_ascent = Dilation(self._price, GRID_STEP * max(guess.mean(), 1.0))
            self._converge(self._grid_ascent, lambda: cheapest_path, lambda: self.incumbent.target, GRID_PROGRESS)

    def _converge(
        self,
        ascent: Dilation,
        relaxation: Callable[[], Callable[[Floats], Path]],
        target: Callable[[], int],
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
            self._build_network()
            if incumbent.bound > self._paths_target >= 0:
                return True
        if self._paths is None:
            self._search(
                family_labels.freely(self._finest_grid, self._shop, self._facts, self._price), width, incumbent.target
            )
            return incumbent.is_closed
        paths = self._shrunk()
        cuts = self._cuts.begin(paths, self._facts.needs[-1]) if width > FIRST_WIDTH else None
        self._search(family_labels.along(paths, self._shop, self._facts, self._price), width, self._paths_target, cuts)
        return incumbent.is_closed or incumbent.bound > self._paths_target

    def _build_network(self) -> None:
        """If the paths that beat the incumbent are too many, aim lower: an empty search then lifts the bound."""
        incumbent, grid = self.incumbent, self._finest_grid
        most_arcs = int(min(MOST_ARCS, self._budget.memory / BYTES_AN_ARC))
        self._paths, self._paths_target, self._price, target = None, -1, self._grid_ascent.price, incumbent.target
        grid.fill(self._price)
        while self._paths is None and target >= incumbent.bound:
            self._paths = unfold(grid, self._shop, self.rules, self._price, self._limit(target), most_arcs)
            self._paths_target = -1 if self._paths is None else target
            incumbent.check(8 * AN_ARC * (most_arcs if self._paths is None else len(self._paths.network.tail)))
            target = min(incumbent.target, (incumbent.bound + target - 1) // 2)
        if self._paths is None:
            return

        def relaxation() -> Callable[[Floats], Path]:
            paths = self._shrunk()
            return self._observed(paths.cheapest_path, len(paths.network.tail) * AN_ARC, self._paths_target)

        step = NETWORK_STEP * (incumbent.cost - incumbent.bound) / math.sqrt(len(self.problem))
        self._network_ascent = ascent = self._grid_ascent.restarted(step)
        self._converge(ascent, relaxation, lambda: min(self._paths_target, incumbent.target), NETWORK_PROGRESS)

    def _shrunk(self) -> Paths:
        assert self._paths is not None
        self.incumbent.check(5 * AN_ARC * len(self._paths.network.tail))
        self._paths_target = min(self._paths_target, self.incumbent.target)
        self._paths = self._paths.within(self._price, self._limit(self._paths_target))
        return self._paths

    def _search(self, expansion: Expansion, width: int, target: int, cuts: FamilyCuts | None = None) -> None:
        error = self._limit(target) - target
        Beam(expansion, cuts, target + error, self._budget.team).improve(self.incumbent, width, target, error)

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

    def _limit(self, target: int) -> float:
        return target + Multipliers.on_jobs(self._price).rounding_error(target)

    @cached_property
    def _cuts(self) -> FamilyCuts:
        gap = self.incumbent.cost - self.incumbent.bound
        return FamilyCuts(self._network_ascent, gap, lambda arcs: self.incumbent.check(AN_ARC * arcs))

    @cached_property
    def _finest_grid(self) -> FamilyGrid:
        if self._grid.time_step > 1 and self._ticks <= self._most_moments(MOST_CELLS) and self.problem.duration.all():
            return self._new_grid(1)
        return self._grid

    def _most_moments(self, cells: float) -> float:
        families = len(self._shop.changeover_cost)
        return max(
            1.0, min(cells, self._budget.memory / BYTES_A_CELL) / (len(self.problem) + families + families**2 / 50)
        )

    def _new_grid(self, time_step: int) -> FamilyGrid:
        return FamilyGrid(self.problem, self._shop, self.rules, time_step)


def _first_prices(problem: Problem, order: Ints) -> Floats:
    """Guess each job's price: what it costs in `order`, plus what it costs the late jobs that wait behind it."""
    machine, (start, end, changeover) = problem.machine, problem.timetable(order)
    if problem.cost is Cost.CHANGEOVERS:
        return np.full(len(problem), changeover.mean())
    price = problem.charges(problem.completions(order))
    if problem.cost is not Cost.LATE_JOBS:
        late_weight = np.cumsum((problem.weight[order] * (end > problem.due[order]))[::-1], dtype=float)[::-1]
        # A delay ends where the machine next waits for a release.
        waits = np.flatnonzero(machine.working_time(start[1:]) > machine.working_time(end[:-1]) + changeover[1:]) + 1
        delayed_until = np.append(waits, len(order))[np.searchsorted(waits, np.arange(len(order)), "right")]
        late_weight = np.append(late_weight, 0)
        wall_rate = max(1, end[-1]) / max(1, machine.working_time(end[-1:])[0])
        price[order] += (
            wall_rate * (problem.duration[order] + changeover.mean()) * (late_weight[1:] - late_weight[delayed_until])
        )
    return price

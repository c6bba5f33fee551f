"""The relaxation of one sum on a plain machine, as the Lagrangian driver sees it."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.jobs import Jobs
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import Expansion
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.lagrangian.relaxation import Pace, Relaxation
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.algorithms.plain_sums.heuristics.local_search import polish
from onemachine.algorithms.plain_sums.relaxation.first_prices import SMALL, guesses
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid
from onemachine.algorithms.plain_sums.relaxation.labels import Guide, expansion
from onemachine.algorithms.plain_sums.relaxation.multipliers import Variables
from onemachine.algorithms.plain_sums.relaxation.network import PlainPaths
from onemachine.algorithms.plain_sums.relaxation.repricing import GridRepricing
from onemachine.algorithms.plain_sums.relaxation.time_prices import unit_of_cost
from onemachine.algorithms.plain_sums.relaxation.unfolding import unfold
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost

ROUNDS_WITH_PRECEDENCES = 250
FINER_STEP = 0.4  # from prices that are tuned already
NEARLY_LINEAR = 0.85  # the share of the cost that the preemptive prices then prove
REPRICING_SAVING = 8  # how much narrower than its width a search with repricing tends to stay
BYTES_AN_ARC = 150  # at the peak, with its share of the nodes and of the copies that elimination makes

# Effort, in seconds
A_RANKED_CELL, A_CELL = 3e-10, 1e-9


class PlainRelaxation(Relaxation[PlainPaths]):
    """The incumbent's problem must be in canonical numbering. Its "prices" are `Variables`."""

    def __init__(self, incumbent: Incumbent, dominance: Dominance, time_step: int, team: Team) -> None:
        problem, size = incumbent.problem, len(incumbent.problem)
        self._incumbent, self._dominance, self._team = incumbent, dominance, team
        self._jobs, self._job_sets = Jobs.of(problem), JobSets.of(problem, dominance)
        self._grid = grid = TimeGrid(problem, dominance, time_step)
        # Precedences get prices only on an exact grid; see `TimeGrid._of_kept`.
        self._variables = variables = Variables(problem, dominance.required & (time_step == 1), incumbent.order)
        self._guesses = list(guesses(problem, dominance, variables, incumbent.order, incumbent.check))
        for guess in self._guesses:
            np.copyto(guess[:size], problem.charges(problem.release + problem.duration), where=~grid.is_kept)
        self._first_bounds = [self.path_on_grid(guess).bound for guess in self._guesses]
        self._reprices = self._repricing_pays()
        # The core problem's network is hardly tighter than its grid. Its first order is rarely far from optimal, so its
        # first search may as well be a wide one.
        self.pace = Pace(
            grid_rounds=ROUNDS_WITH_PRECEDENCES if variables.has_precedences else 20 + size // 2,
            grid_climbs=1,
            network_rounds=size,
            network_share=0 if grid.is_ranked else 1 / REPRICING_SAVING if self._reprices else 1,
            bytes_an_arc=BYTES_AN_ARC,
            first_width=50 * size if grid.is_ranked else 300,
            growth=8,
            growth_if_no_better=25 if grid.is_ranked else 8,
        )

    def first_ascent(self) -> Ascent:
        problem, bounds = self._incumbent.problem, self._first_bounds
        step = min(unit_of_cost(problem), 10 * (self._incumbent.cost - max(bounds)) / len(problem))
        return self._variables.ascent(self._guesses[np.argmax(bounds)], step * (FINER_STEP if len(bounds) > 1 else 1))

    def quick_ascent(self, price: Floats, step: float) -> Ascent | None:
        return None if self._grid.is_ranked else self._variables.ascent(price, step)

    def path_on_grid(self, price: Floats) -> Path:
        return self._variables.by_variable(self._grid.cheapest_path(self._variables.multipliers(price)), price)

    def effort_on_grid(self) -> float:
        grid = self._grid
        return grid.horizon * len(grid.problem) * (A_RANKED_CELL if grid.is_ranked else A_CELL)

    @property
    def can_unfold(self) -> bool:
        return self._grid.time_step == 1

    def unfolded(self, price: Floats, limit: float, most_arcs: int) -> PlainPaths | None:
        grid, multipliers = self._grid, self._variables.multipliers(price)
        grid.fill(multipliers, grid.tables)
        network = unfold(grid, self._dominance, multipliers, limit, most_arcs)
        return None if network is None else PlainPaths(network, self._variables, self._team)

    def labels_on_grid(self, price: Floats) -> Expansion:
        grid, multipliers = self._grid, self._variables.multipliers(price)
        grid.fill(multipliers, grid.tables)
        guide = Guide.freely(self._job_sets, multipliers, grid.tables.any_job, grid.time_step)
        return expansion(self._jobs, self._job_sets, guide)

    def labels_along(self, paths: PlainPaths, price: Floats) -> Expansion:
        guide = Guide.along(paths, self._job_sets, self._variables.multipliers(price), self._team)
        return expansion(self._jobs, self._job_sets, guide)

    def rounding_error(self, price: Floats, cost: float) -> float:
        return self._variables.multipliers(price).rounding_error(cost)

    def repricing(self, grid_price: Floats) -> GridRepricing | None:
        if not self._reprices:
            return None
        root = self._variables.multipliers(grid_price)
        return GridRepricing(self._grid, root, len(self._job_sets.everyone), self._team)

    def learn_from_paths(self, ascent: Ascent | Dilation) -> None:
        """Sort the jobs by their mean ends, holding each back until its predecessors have run."""
        if isinstance(ascent, Ascent) and not self._grid.is_ranked:
            required = self._dominance.required
            ends = ascent.mean_ends()[: len(required)]
            held_until = np.maximum(ends, np.where(required, ends[:, None], 0).max(axis=0))
            self.polish(np.lexsort((required.sum(axis=0), held_until)))

    def polish(self, order: Ints) -> None:
        polish(self._incumbent, order)

    def _repricing_pays(self) -> bool:
        """It moves the prices as the preemptive ones move, so those must be good. The first guess is made of them."""
        problem = self._incumbent.problem
        if problem.cost is Cost.LINEAR:
            return len(problem) > SMALL or not self._variables.has_precedences
        is_nearly_linear = self._first_bounds[0] > NEARLY_LINEAR * self._incumbent.cost
        return problem.cost is Cost.TARDINESS and is_nearly_linear and len(problem) > SMALL

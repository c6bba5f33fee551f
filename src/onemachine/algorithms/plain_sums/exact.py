"""The exact method for a sum of charges: bound, eliminate, search, and try harder until the gap is closed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Part
from onemachine.algorithms.kernels.jobs import Jobs
from onemachine.algorithms.labels.beam import EFFORT_A_LABEL, Beam
from onemachine.algorithms.lagrangian.dominance import canonical_numbering, dominance_of
from onemachine.algorithms.lagrangian.multipliers import Multipliers, Variables
from onemachine.algorithms.lagrangian.network import Network
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.algorithms.plain_sums.giants import without_giants
from onemachine.algorithms.plain_sums.heuristics.local_search import LocalSearch
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.plain_sums.relaxation.first_prices import SMALL, guesses
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid
from onemachine.algorithms.plain_sums.relaxation.labels import Guide, JobSets, expansion
from onemachine.algorithms.plain_sums.relaxation.network import Pricer, drop_impossible, eliminate
from onemachine.algorithms.plain_sums.relaxation.repricing import GridRepricing
from onemachine.algorithms.plain_sums.relaxation.time_prices import unit_of_cost
from onemachine.algorithms.plain_sums.relaxation.unfolding import unfold
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.objectives import Cost

MOST_JOBS_WITHOUT_BOUND = 12
ROUNDS_WITH_PRECEDENCES = 250
FINER_STEP = 0.4  # from prices that are tuned already
NETWORK_ROUNDS, LEAST_PROGRESS = 80, 0.03
NEARLY_THERE = 0.25  # a search that leaves no more of the gap needs only more width
WORTH_ANOTHER_TRY = 0.8  # of the slack at which a network was too large
CUTS_SAVING = 8  # how much narrower than its width a search with cuts tends to stay
NEARLY_LINEAR = 0.85  # the share of the cost that the preemptive prices then prove
HALVINGS, MOST_LOSS_WIDTH = 3, 2_000
MOMENTS_A_JOB = 600  # an exact grid may be this long
COARSE_MOMENTS_A_JOB = 300
BYTES_AN_ARC = 150  # at the peak, with its share of the nodes and of the copies that elimination makes

# Effort, in seconds
A_RANKED_CELL, A_CELL, AN_ARC, A_CALL = 3e-10, 1e-9, 2.5e-9, 1e-4


def solve_block(incumbent: Incumbent, budget: Budget) -> None:
    """The problem must be in canonical numbering."""
    problem = incumbent.problem
    has_grid = len(problem) > MOST_JOBS_WITHOUT_BOUND
    if has_grid and methods.GIANTS_LAST.serves(problem) and (shortened := without_giants(incumbent)):
        with shortened, Part.renumbered(shortened, canonical_numbering(shortened.problem)) as part:
            ExactSearch(part, budget).run()
    else:
        ExactSearch(incumbent, budget).run()


class ExactSearch:
    """Works on `incumbent`, whose problem must be in canonical numbering."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self.problem, self._budget = incumbent, incumbent.problem, budget
        self._jobs, self.dominance = Jobs.of(self.problem), dominance_of(self.problem)
        self.job_sets = JobSets.of(self._jobs, self.dominance)
        self._local_search = LocalSearch(self.problem)
        self._network: Network | None = None
        self._network_variables = np.zeros(0)
        self._network_target: float = -1  # the network holds the canonical optimum if that costs no more
        self._slack_that_may_fit = math.inf  # between a network's target and the grid's bound

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        problem, incumbent, size = self.problem, self.incumbent, len(self.problem)
        widest = self._budget.widest_beam(size)
        if size <= MOST_JOBS_WITHOUT_BOUND:
            self._search_without_bound(1 << 20)
            return
        if methods.LOSS_BEAM.serves(problem):
            # This order is rarely far from optimal, so the first label search may as well be a wide one.
            self._polish(LossBeam(problem).search(8 + size // 4, incumbent.check))
            width = min(widest, 50 * size)
        else:
            self._polish(incumbent.order)
            width = min(widest, 300)
        time_step = self._time_step()
        if time_step > problem.duration.max():  # no job would be left on the grid
            while not incumbent.is_closed and width < 8 * widest:
                self._search_without_bound(min(width, widest))
                width *= 8
            return
        if not incumbent.is_closed:
            self._start_grid(time_step)
        if not incumbent.is_closed and not self._grid.is_ranked:
            self._search_grid(min(width, 30))
            if size > 100 and not incumbent.is_closed:
                self._search_grid(min(width, 300))
        while not incumbent.is_closed:
            cost, gap = incumbent.cost, incumbent.cost - incumbent.bound
            if incumbent.is_closed or self._prove_target(width):
                continue
            if width == widest:
                return
            width = min(widest, width * (25 if self._grid.is_ranked and incumbent.cost == cost else 8))
            if self._grid.is_ranked or incumbent.cost - incumbent.bound > NEARLY_THERE * gap:
                self._retune(width)

    def complete_network(self) -> Network | None:
        """Return a network that holds the canonical optimum if that beats the incumbent, where one was built."""
        if self._network is None or self._network_target < self.incumbent.target:
            return None
        return self._shrunk(self._network)

    def _time_step(self) -> int:
        horizon, size = self.problem.horizon, len(self.problem)
        most_moments = self._budget.memory / 32 / (size + 20) / self._budget.team.size
        if horizon <= min(most_moments, MOMENTS_A_JOB * size):
            return 1
        return math.ceil(horizon / max(1, min(most_moments, COARSE_MOMENTS_A_JOB * size)))

    def _start_grid(self, time_step: int) -> None:
        problem, incumbent, size = self.problem, self.incumbent, len(self.problem)
        self._grid = TimeGrid(problem, self.dominance, time_step)
        # Precedences get prices only on an exact grid; see `TimeGrid._of_kept`.
        tuning = self._tuning = Variables(problem, self.dominance.required & (time_step == 1), incumbent.order)
        trials = list(guesses(problem, self.dominance, tuning, incumbent.order, incumbent.check))
        for variables in trials:
            np.copyto(variables[:size], problem.charges(problem.release + problem.duration), where=~self._grid.is_kept)
        bounds = [self._grid.cheapest_path(tuning.multipliers(variables)).bound for variables in trials]
        step = min(unit_of_cost(problem), 10 * (incumbent.cost - max(bounds)) / size)
        self._grid_ascent = tuning.ascent(trials[np.argmax(bounds)], step * (FINER_STEP if len(trials) > 1 else 1))
        self._has_cuts = problem.cost is Cost.LINEAR or (
            problem.cost is Cost.TARDINESS and bounds[0] > NEARLY_LINEAR * incumbent.cost
        )
        self._has_cuts &= size > SMALL or (problem.cost is Cost.LINEAR and not tuning.has_precedences)
        rounds = ROUNDS_WITH_PRECEDENCES if self._tuning.has_precedences else 20 + size // 2
        self._climb_on_grid(rounds)

    def _retune(self, width: int) -> None:
        """Improve the prices, with an effort to match the search to come.

        The core problem's network is hardly tighter than its grid, so there it does not pay.
        """
        incumbent, size = self.incumbent, len(self.problem)
        if self._network is None:
            self._climb_on_grid(size // 2)
        elif not self._grid.is_ranked:
            step = 3 * (incumbent.cost - incumbent.bound) / size
            self._climb_on_network(self._tuning.ascent(self._network_variables, step), NETWORK_ROUNDS)
            dilation, effort = self._tuning.dilation(self._network_variables, step), EFFORT_A_LABEL * width * size
            effort /= CUTS_SAVING if self._has_cuts else 1
            bounds = [-math.inf] * 2
            while (effort := effort - self._effort_a_round() * size) > 0 and dilation.bound <= self._network_target:
                self._climb_on_network(dilation, size)
                if dilation.bound - bounds[-2] < LEAST_PROGRESS * (self._network_target - dilation.bound):
                    break
                bounds.append(dilation.bound)

    def _effort_a_round(self) -> float:
        assert self._network is not None
        return AN_ARC * len(self._network.tail) + A_CALL

    def _climb_on_network(self, ascent: Ascent | Dilation, rounds: int) -> None:
        assert self._network is not None
        if not self.incumbent.is_closed:
            pricer = Pricer(self._shrunk(self._network))
            self._climb(ascent, pricer, rounds, self._network_target, self._effort_a_round())
            self._network_variables = ascent.price

    def _climb_on_grid(self, rounds: int) -> None:
        grid = self._grid
        effort = grid.horizon * len(self.problem) * (A_RANKED_CELL if grid.is_ranked else A_CELL)
        self._climb(self._grid_ascent, grid.cheapest_path, rounds, math.inf, effort + A_CALL)

    def _climb(
        self,
        ascent: Ascent | Dilation,
        cheapest_path: Callable[[Multipliers], Path],
        rounds: int,
        target: float,
        effort: float,
    ) -> None:
        """Raise the bound of a relaxation that holds the canonical optimum if that costs up to `target`."""
        incumbent = self.incumbent

        def observed(variables: Floats) -> Path:
            incumbent.check(effort)
            multipliers = self._tuning.multipliers(variables)
            path = cheapest_path(multipliers)
            incumbent.prove(min(path.bound - multipliers.rounding_error(incumbent.cost), target + 1))
            return self._tuning.by_variable(path, variables)

        ascent.climb(observed, rounds, min(target, incumbent.target))
        if not incumbent.is_closed and not self._grid.is_ranked and isinstance(ascent, Ascent):
            self._polish(_in_precedence_order(self.dominance.required, ascent.mean_ends()[: len(self.problem)]))

    def _prove_target(self, width: int) -> bool:
        """Search the network, or the grid if there can be none. Return whether the width was enough."""
        if self._grid.time_step == 1 and self.incumbent.bound > self._network_target:
            self._build_network()
            if self._network is None and self._is_patient:
                self._deepen_on_grid(width)
                return self.incumbent.is_closed
        if self._network is None:
            self._search_grid(width)
            return self.incumbent.is_closed
        multipliers = self._tuning.multipliers(self._network_variables)
        guide = Guide.along(self._shrunk(self._network), self.job_sets, multipliers, self._budget.team)
        self._search(guide, self._cuts(), width, self._network_target)
        return self.incumbent.is_closed or self.incumbent.bound > self._network_target

    @property
    def _is_patient(self) -> bool:
        """Whether this is the core problem with no limit on effort. There, cuts can do the work of a network."""
        return self._grid.is_ranked and self._budget.widest == math.inf

    def _deepen_on_grid(self, width: int) -> None:
        """Halve the gap by searches that find nothing, which are cheap until the target is close to the optimum."""
        incumbent = self.incumbent
        self._polish(LossBeam(self.problem).search(min(width // 20, MOST_LOSS_WIDTH), incumbent.check))
        for _ in range(HALVINGS):
            target = (incumbent.bound + incumbent.target) // 2
            if not incumbent.is_closed:
                self._search_grid(min(8 * width, self._budget.widest_beam(len(self.problem))), target)
            if incumbent.bound <= target:
                break
        if not incumbent.is_closed:
            self._search_grid(width)

    def _build_network(self) -> None:
        """If the paths that beat the incumbent are too many, aim lower: an empty search then lifts the bound."""
        incumbent, most_arcs = self.incumbent, int(self._budget.memory / BYTES_AN_ARC)
        if self._network is None or self._grid.is_ranked:
            self._network_variables = self._grid_ascent.price
        multipliers = self._tuning.multipliers(self._grid_ascent.price)
        self._grid.fill(multipliers, self._grid.tables)
        self._network, self._network_target, target = None, -1, incumbent.target
        while self._network is None and target >= incumbent.bound:
            if (slack := target - self._grid_ascent.bound) < self._slack_that_may_fit:
                limit = target + multipliers.rounding_error(target)
                self._network = unfold(self._grid, self.dominance, multipliers, limit, most_arcs)
                if self._network is None:
                    self._slack_that_may_fit = WORTH_ANOTHER_TRY * slack
                else:
                    self._network_target = target
                incumbent.check(10 * AN_ARC * (most_arcs if self._network is None else len(self._network.tail)))
            if self._is_patient:
                break
            target = min(incumbent.target, (incumbent.bound + target - 1) // 2)

    def _shrunk(self, network: Network) -> Network:
        multipliers = self._tuning.multipliers(self._network_variables)
        target = self._network_target = min(self._network_target, self.incumbent.target)
        self.incumbent.check(4 * AN_ARC * len(network.tail))
        self._network = network = eliminate(
            network, multipliers, target + multipliers.rounding_error(target), self._budget.team
        )
        self.incumbent.check(8 * AN_ARC * len(network.tail))
        self._network = drop_impossible(network, self.job_sets.singles, self.job_sets.needs, self._budget.team)
        return self._network

    def _search_without_bound(self, width: int) -> None:
        least_charges = Multipliers.on_jobs(self.problem.charges(self.problem.release + self.problem.duration))
        self._search(
            Guide.freely(self.job_sets, least_charges, np.zeros(1), 1 << 62), None, width, self.incumbent.target
        )

    def _search_grid(self, width: int, target: float | None = None) -> None:
        grid, multipliers = self._grid, self._tuning.multipliers(self._grid_ascent.price)
        grid.fill(multipliers, grid.tables)
        self._search(
            Guide.freely(self.job_sets, multipliers, grid.tables.any_job, grid.time_step),
            self._cuts(),
            width,
            self.incumbent.target if target is None else target,
        )

    def _cuts(self) -> GridRepricing | None:
        if not self._has_cuts:
            return None
        multipliers = self._tuning.multipliers(self._grid_ascent.price)
        return GridRepricing(self._grid, multipliers, len(self.job_sets.everyone), self._budget.team)

    def _search(self, guide: Guide, cuts: GridRepricing | None, width: int, target: float) -> None:
        incumbent, error = self.incumbent, guide.multipliers.rounding_error(target)
        beam = Beam(expansion(self._jobs, self.job_sets, guide), cuts, target + error, self._budget.team)
        order = beam.improve(incumbent, width, target, error)
        if order is not None and not incumbent.is_closed:
            self._polish(order)

    def _polish(self, order: Ints) -> None:
        if self.problem.evaluate(order) is not None:
            for improved in self._local_search.steps(order, 40):
                self.incumbent.offer(improved)
                self.incumbent.check()


def _in_precedence_order(required: Flags, ends: Floats) -> Ints:
    """Sort the jobs by `ends`, holding each back until its predecessors have run."""
    held_until = np.maximum(ends, np.where(required, ends[:, None], 0).max(axis=0))
    return np.lexsort((required.sum(axis=0), held_until))

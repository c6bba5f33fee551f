"""The exact method for a sum of charges: bound, eliminate, search, and try harder until the gap is closed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from onemachine.algorithms import preemptive
from onemachine.algorithms.ascent import Ascent, Path
from onemachine.algorithms.beam import Beam
from onemachine.algorithms.cuts import Cuts
from onemachine.algorithms.grid import Grid
from onemachine.algorithms.jobs import Jobs, rounding_error
from onemachine.algorithms.labels import Facts, Guide
from onemachine.algorithms.local_search import LocalSearch
from onemachine.algorithms.loss_beam import LossBeam
from onemachine.algorithms.network import Network, Pricer, drop_impossible, eliminate
from onemachine.algorithms.record import Record
from onemachine.algorithms.rules import derive_rules, is_core
from onemachine.algorithms.team import Team
from onemachine.algorithms.unfolding import unfold
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

MOST_JOBS_WITHOUT_BOUND = 12
MOMENTS_A_JOB = 600  # an exact grid may be this long
COARSE_MOMENTS_A_JOB = 300
BYTES_OF_INTERPRETER = 250e6  # with NumPy and Numba loaded
BYTES_AN_ARC = 150  # at the peak, with its share of the nodes and of the copies that elimination makes


@dataclass(frozen=True)
class Budget:
    memory: float  # bytes
    team: Team
    widest: float  # the widest beam to try

    @classmethod
    def within(cls, memory_limit: float, team: Team, widest: float) -> Budget:
        return cls(min(1e12, max(memory_limit - BYTES_OF_INTERPRETER, memory_limit / 10)), team, widest)


class ExactSearch:
    """Works on `record`, whose problem must be in canonical numbering."""

    def __init__(self, record: Record, budget: Budget) -> None:
        self.record, self.problem, self._budget = record, record.problem, budget
        self._jobs, self.rules = Jobs.of(self.problem), derive_rules(self.problem)
        self.facts = Facts.of(self._jobs, self.rules)
        self._local_search = LocalSearch(self.problem)
        self._network: Network | None = None
        self._network_price = np.zeros(len(self.problem))
        self._network_target = -1  # the network holds the canonical optimum if that costs no more

    def run(self) -> None:
        """Return once the record is closed, or the widest beam that the budget allows has failed to close it."""
        problem, record, size = self.problem, self.record, len(self.problem)
        bytes_a_label = 8 * size + 40 * (48 + size // 8)  # its trail, and room for its children
        widest = int(min(self._budget.widest, max(1, self._budget.memory / 2 / bytes_a_label)))
        if size <= MOST_JOBS_WITHOUT_BOUND:
            least_charges = problem.charges(problem.release + problem.duration)
            self._search(Guide.freely(self.facts, least_charges, np.zeros(1), 1 << 62), None, 1 << 20, record.target)
            return
        if is_core(problem):
            # This order is rarely far from optimal, so the first label search may as well be a wide one.
            self._polish(LossBeam(problem).search(8 + size // 4, record.check))
            width = min(widest, 50 * size)
        else:
            self._polish(record.order)
            width = min(widest, 300)
        if not record.is_closed:
            self._start_grid()
        if not record.is_closed and not is_core(problem):
            self._search_grid(min(width, 30))
        while not record.is_closed:
            cost = record.cost
            if self._prove_target(width):
                continue
            if width == widest:
                return
            width = min(widest, width * (25 if is_core(problem) and record.cost == cost else 8))
            self._retune()

    def complete_network(self) -> Network | None:
        """Return a network that holds the canonical optimum if that beats the record, where one was built."""
        if self._network is None or self._network_target < self.record.target:
            return None
        return self._shrunk(self._network)

    def _start_grid(self) -> None:
        problem, size = self.problem, len(self.problem)
        most_moments = self._budget.memory / 32 / (size + 20) / self._budget.team.size
        grain = 1
        if problem.horizon > min(most_moments, MOMENTS_A_JOB * size):
            grain = math.ceil(problem.horizon / max(1, min(most_moments, COARSE_MOMENTS_A_JOB * size)))
        if grain > problem.duration.max():
            raise MemoryError("no grid that fits is fine enough for these jobs")
        self._grid = Grid(problem, self.rules, grain)
        least_charges = problem.charges(problem.release + problem.duration)
        price = np.where(self._grid.is_kept, _first_prices(problem, self.record.order), least_charges)
        gap = self.record.cost - self._grid.cheapest_path(price).bound
        unit = problem.weight.mean() * (1 if problem.cost is Cost.LATE_JOBS else problem.duration.mean())
        self._grid_ascent = Ascent(price, min(unit, 10 * gap / size))
        self._climb(self._grid_ascent, self._grid.cheapest_path, 20 + size // 2, math.inf)

    def _retune(self) -> None:
        """Improve the prices. The core problem's network is hardly tighter than its grid, so there it does not pay."""
        record, size = self.record, len(self.problem)
        if self._network is None:
            self._climb(self._grid_ascent, self._grid.cheapest_path, size // 2, math.inf)
        elif not self._grid.is_core:
            ascent = Ascent(self._network_price, 3 * (record.cost - record.bound) / size)
            self._climb(ascent, Pricer(self._shrunk(self._network)), 100, self._network_target)
            self._network_price = ascent.price

    def _climb(self, ascent: Ascent, cheapest_path: Callable[[Floats], Path], rounds: int, target: float) -> None:
        """Raise the bound of a relaxation that holds the canonical optimum if that costs up to `target`."""
        record = self.record

        def observed(price: Floats) -> Path:
            record.check()
            path = cheapest_path(price)
            record.prove(min(path.bound - rounding_error(price, record.cost), target + 1))
            return path

        ascent.climb(observed, rounds, min(target, record.target))
        if not record.is_closed and not self._grid.is_core:
            self._polish(np.argsort(ascent.mean_ends()))

    def _prove_target(self, width: int) -> bool:
        """Search the network, or the grid if there can be none. Return whether the width was enough."""
        if self._grid.grain == 1 and self.record.bound > self._network_target:
            self._build_network()
        if self._network is None:
            self._search_grid(width)
            return self.record.is_closed
        guide = Guide.along(self._shrunk(self._network), self.facts, self._network_price, self._budget.team)
        self._search(guide, self._cuts(), width, self._network_target)
        return self.record.is_closed or self.record.bound > self._network_target

    def _build_network(self) -> None:
        """If the paths that beat the record are too many, aim lower: an empty search then lifts the bound."""
        record, most_arcs = self.record, int(self._budget.memory / BYTES_AN_ARC)
        price = self._network_price = self._grid_ascent.price
        self._grid.fill(price, self._grid.tables)
        self._network, target = None, record.target
        while self._network is None and target >= record.bound:
            record.check()
            self._network = unfold(self._grid, self.rules, price, target + rounding_error(price, target), most_arcs)
            self._network_target = -1 if self._network is None else target
            target = (record.bound + target - 1) // 2

    def _shrunk(self, network: Network) -> Network:
        price = self._network_price
        target = self._network_target = min(self._network_target, self.record.target)
        self.record.check()
        self._network = network = eliminate(network, price, target + rounding_error(price, target), self._budget.team)
        self.record.check()
        self._network = drop_impossible(network, self.facts.singles, self.facts.needs, self._budget.team)
        return self._network

    def _search_grid(self, width: int) -> None:
        grid, price = self._grid, self._grid_ascent.price
        grid.fill(price, grid.tables)
        self._search(
            Guide.freely(self.facts, price, grid.tables.any_job, grid.grain), self._cuts(), width, self.record.target
        )

    def _cuts(self) -> Cuts | None:
        if self.problem.cost is not Cost.LINEAR:
            return None
        return Cuts(self._grid, self._grid_ascent.price, len(self.facts.everyone), self._budget.team)

    def _search(self, guide: Guide, cuts: Cuts | None, width: int, target: int) -> None:
        record, error = self.record, rounding_error(guide.price, target)

        def observe(bound: float, labels: int) -> None:
            record.prove(min(target + 1, bound - error))
            record.labels += labels
            record.check()

        beam = Beam(self._jobs, self.facts, guide, cuts, target + error, self._budget.team)
        order, cut_off = beam.search(width, observe)
        if order is not None:
            record.offer(order)
        record.prove(min(target + 1, record.target + 1, cut_off - error))
        if order is not None and not record.is_closed:
            self._polish(order)

    def _polish(self, order: Ints) -> None:
        if self.problem.evaluate(order) is not None:
            for improved in self._local_search.steps(order, 40):
                self.record.offer(improved.copy())
                self.record.check()


def _first_prices(problem: Problem, order: Ints) -> Floats:
    if problem.cost is Cost.LINEAR:
        played = preemptive.play(problem.duration, problem.release, preemptive.by_ratio(problem), preempt=True)
        return preemptive.dual_prices(problem, played)
    # What the job costs in the best order, plus what it costs the late jobs behind it.
    ends = problem.completions(order)
    price = problem.charges(ends)
    if problem.cost is Cost.TARDINESS:
        late_weight = (problem.weight * (ends > problem.due))[order].astype(float)
        price[order] += problem.duration[order] * (late_weight.sum() - np.cumsum(late_weight))
    return price

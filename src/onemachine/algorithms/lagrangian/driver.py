"""The exact method for a sum over the jobs, on any machine that has a `Relaxation`.

1. Bound. Tune the prices, so that the cheapest path through the grid of time costs as much as it can.
2. Eliminate. Keep only the arcs on paths that could beat the incumbent, as a network. Tune the prices again on that,
   which is tighter, and eliminate again.
3. Search the partial schedules along the network, or on the grid if no network fits. A beam keeps only so many.
4. Widen the beam, until it drops none that could beat the incumbent. That is the proof.

Where the network would be too large, steps 2 and 3 aim at a lower cost first. A search that finds nothing then lifts
the bound to that target.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.labels.beam import EFFORT_A_LABEL, Beam
from onemachine.algorithms.labels.layers import Expansion
from onemachine.algorithms.lagrangian.relaxation import OwnPaths, Relaxation
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.problem.arrays import Floats

# Tuning ends when two climbs close less than this share of the gap.
HASTY, THOROUGH, ON_A_NETWORK = 0.15, 0.025, 0.05
MOST_CLIMBS_ON_A_NETWORK = 38
NETWORK_STEP = 0.5
QUICK_ROUNDS, QUICK_STEP = 80, 3
NARROW = 300  # a beam that is there to find a better order
WORTH_ANOTHER_TRY = 0.8  # of the slack at which a network was too large

# Effort, in seconds
AN_ARC, A_CALL = 2.5e-9, 1e-4
PASSES_TO_UNFOLD, PASSES_TO_ELIMINATE = 9, 5


class LagrangianSearch(Generic[OwnPaths]):
    def __init__(self, incumbent: Incumbent, relaxation: Relaxation[OwnPaths], budget: Budget) -> None:
        self._incumbent, self._relaxation, self._budget, self._pace = incumbent, relaxation, budget, relaxation.pace
        self._on_grid = relaxation.first_ascent()
        self._on_network: Ascent | Dilation | None = None
        self._network_bounds: list[float] = []  # after each climb on the present network
        self._paths: OwnPaths | None = None
        self._paths_target: float = -1  # they hold the canonical optimum if that costs no more
        self._too_large: dict[int, float] = {}  # by room for arcs: the least slack at which a network did not fit

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        incumbent, pace = self._incumbent, self._pace
        widest = self._budget.widest_beam(len(incumbent.problem))
        self.bound(HASTY)
        if not self._ensure_network(incumbent.target, pace.first_arcs):
            self.bound(THOROUGH)
            if not self._ensure_network(incumbent.target, pace.first_arcs):
                self._settle_target(min(widest, NARROW))
        width = min(widest, pace.first_width)
        while not incumbent.is_closed:
            cost = incumbent.cost
            self._eliminate(width)
            if self._settle_target(width):
                continue
            if width == widest:
                return
            self._tune_quickly()
            width = min(widest, width * (pace.growth if incumbent.cost < cost else pace.growth_if_no_better))

    def bound(self, least_progress: float = HASTY) -> None:
        """Tune the prices on the grid."""
        relaxation, ascent, bounds = self._relaxation, self._on_grid, list[float]()
        while not (self._incumbent.is_closed or self._has_stalled(bounds, self._pace.grid_climbs, least_progress)):
            self._climb(ascent, relaxation.path_on_grid, relaxation.effort_on_grid, self._pace.grid_rounds, math.inf)
            bounds.append(ascent.bound)
        if not self._incumbent.is_closed:
            relaxation.learn_from_paths(ascent)

    def complete_paths(self) -> OwnPaths | None:
        """Return paths that hold the canonical optimum if that beats the incumbent, where a network was built."""
        return None if self._paths is None or self._paths_target < self._incumbent.target else self._shrink()

    def _eliminate(self, width: int) -> None:
        """Have a network for as high a target as fits, and tune it with an effort to match the search to come."""
        incumbent, target = self._incumbent, self._incumbent.target
        if incumbent.bound > self._paths_target and self._relaxation.can_unfold:
            while not self._ensure_network(target, self._pace.most_arcs) and target > incumbent.bound:
                target = min(incumbent.target, (incumbent.bound + target - 1) // 2)
        self._tune_on_network(self._pace.network_share * EFFORT_A_LABEL * width * len(incumbent.problem))

    def _ensure_network(self, target: float, most_arcs: float) -> bool:
        """Build the network of the paths that cost up to `target`. Return False if it is needed and does not fit."""
        incumbent, relaxation, price = self._incumbent, self._relaxation, self._on_grid.price
        if incumbent.is_closed:
            return True
        room = int(min(most_arcs, self._pace.most_arcs, self._budget.memory / self._pace.bytes_an_arc))
        slack = target - self._on_grid.bound
        self._paths, self._paths_target, self._network_bounds = None, -1, []
        if not relaxation.can_unfold or slack >= WORTH_ANOTHER_TRY * self._too_large.get(room, math.inf):
            return False
        paths = self._paths = relaxation.unfolded(price, self._limit(price, target), room)
        if paths is None:
            self._too_large[room] = slack
        else:
            self._paths_target = target
        incumbent.check(PASSES_TO_UNFOLD * AN_ARC * (room if paths is None else len(paths.network.tail)))
        return paths is not None

    def _tune_quickly(self) -> None:
        incumbent = self._incumbent
        step = QUICK_STEP * (incumbent.cost - incumbent.bound) / len(incumbent.problem)
        if self._paths is not None and (ascent := self._relaxation.quick_ascent(self._network_price, step)):
            self._climb(ascent, self._shrink().cheapest_path, self._effort_on_network, QUICK_ROUNDS, self._paths_target)
            self._on_network, self._network_bounds = ascent, []

    def _tune_on_network(self, most_effort: float) -> None:
        incumbent, bounds, rounds = self._incumbent, self._network_bounds, self._pace.network_rounds
        while self._paths is not None and incumbent.bound <= min(self._paths_target, incumbent.target):
            most_effort -= rounds * (self._effort_on_network() + A_CALL)
            if most_effort < 0 or self._has_stalled(bounds, MOST_CLIMBS_ON_A_NETWORK, ON_A_NETWORK):
                return
            paths = self._shrink()
            if not (bounds and isinstance(self._on_network, Dilation)):
                step = NETWORK_STEP * (incumbent.cost - incumbent.bound) / math.sqrt(len(incumbent.problem))
                self._on_network = Dilation.after(self._on_network or self._on_grid, step)
            self._climb(self._on_network, paths.cheapest_path, self._effort_on_network, rounds, self._paths_target)
            bounds.append(self._on_network.bound)

    def _settle_target(self, width: int) -> bool:
        """Search the network, or the grid if there is none. Return whether nothing up to its target is left open."""
        incumbent, relaxation = self._incumbent, self._relaxation
        if incumbent.is_closed or (self._paths is not None and incumbent.bound > self._paths_target):
            return True
        expansion: Expansion
        if self._paths is None:
            price, target = self._on_grid.price, incumbent.target
            expansion = relaxation.labels_on_grid(price)
        else:
            paths = self._shrink()
            price, target = self._network_price, self._paths_target
            expansion = relaxation.labels_along(paths, price)
        error = relaxation.rounding_error(price, target)
        beam = Beam(expansion, relaxation.repricing(self._on_grid.price), target + error, self._budget.team)
        order = beam.improve(incumbent, width, target, error)
        if order is not None and not incumbent.is_closed:
            relaxation.polish(order)
        return incumbent.is_closed or incumbent.bound > target

    def _climb(
        self,
        ascent: Ascent | Dilation,
        cheapest_path: Callable[[Floats], Path],
        effort: Callable[[], float],
        rounds: int,
        target: float,
    ) -> None:
        """Raise the bound of paths that hold the canonical optimum if that costs up to `target`."""
        incumbent = self._incumbent

        def recorded(price: Floats) -> Path:
            path = cheapest_path(price)
            incumbent.prove(min(path.bound - self._relaxation.rounding_error(price, incumbent.cost), target + 1))
            incumbent.check(effort() + A_CALL)
            return path

        ascent.climb(recorded, rounds, min(target, incumbent.target))

    def _has_stalled(self, bounds: list[float], most_climbs: int, least_progress: float) -> bool:
        if len(bounds) >= most_climbs:
            return True
        return len(bounds) > 2 and bounds[-1] - bounds[-3] < least_progress * (self._incumbent.cost - bounds[-1])

    def _shrink(self) -> OwnPaths:
        """Eliminate by the latest prices and the latest order."""
        assert self._paths is not None
        self._incumbent.check(PASSES_TO_ELIMINATE * self._effort_on_network())
        self._paths_target, price = min(self._paths_target, self._incumbent.target), self._network_price
        self._paths = self._paths.within(price, self._limit(price, self._paths_target))
        return self._paths

    @property
    def _network_price(self) -> Floats:
        return (self._on_network or self._on_grid).price

    def _effort_on_network(self) -> float:
        assert self._paths is not None
        return AN_ARC * len(self._paths.network.tail)

    def _limit(self, price: Floats, target: float) -> float:
        return target + self._relaxation.rounding_error(price, target)

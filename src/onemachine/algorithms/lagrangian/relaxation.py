"""What the Lagrangian driver asks of the kernels for one kind of machine.

A schedule is a path through time. The relaxation drops "each job exactly once", and pays a path the job's *price* (its
Lagrangian multiplier) for each run instead. Under any prices, the cheapest path plus their sum is a lower bound.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from onemachine.algorithms.labels.beam import Tightener
from onemachine.algorithms.labels.layers import Expansion
from onemachine.algorithms.lagrangian.network import Network
from onemachine.algorithms.lagrangian.space_dilation import Dilation
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.problem.arrays import Floats, Ints


class Pace(NamedTuple):
    """How much of each step pays on this relaxation. None of it bears on what is proved."""

    grid_rounds: int  # in one climb of the prices
    grid_climbs: int  # at most, before the first elimination
    network_rounds: int
    network_share: float  # the effort for tuning on the network, as a share of that of the search to come
    bytes_an_arc: float
    first_width: int
    growth: int  # of the width
    growth_if_no_better: int  # when the last search left the order as it was, which is then likely optimal
    first_arcs: float = math.inf  # a larger network is not built until the prices have been tuned further
    most_arcs: float = math.inf


class Paths(Protocol):
    """The paths of a network."""

    network: Network

    def cheapest_path(self, price: Floats) -> Path: ...

    def within(self, price: Floats, limit: float) -> Self:
        """Drop the arcs whose cheapest path, with all prices added back, costs more than `limit`."""


OwnPaths = TypeVar("OwnPaths", bound=Paths)


class Relaxation(ABC, Generic[OwnPaths]):
    """Every step must keep the canonical optimum (see `kernels.jobs`), if that costs no more than the limit."""

    pace: Pace

    @abstractmethod
    def first_ascent(self) -> Ascent | Dilation:
        """Return a guess at the prices, with the method that is to tune them on the grid."""

    @abstractmethod
    def path_on_grid(self, price: Floats) -> Path:
        """Return the cheapest of all paths."""

    @abstractmethod
    def effort_on_grid(self) -> float:
        """Return what finding that took."""

    @property
    @abstractmethod
    def can_unfold(self) -> bool:
        """Whether a grid of single ticks fits in memory."""

    @abstractmethod
    def unfolded(self, price: Floats, limit: float, most_arcs: int) -> OwnPaths | None:
        """Return the grid's paths that cost up to `limit`, or None if they have too many arcs."""

    @abstractmethod
    def labels_on_grid(self, price: Floats) -> Expansion:
        """Let any job follow any other, and bound the rest on the grid."""

    @abstractmethod
    def labels_along(self, paths: OwnPaths, price: Floats) -> Expansion:
        """Follow the arcs of the network, which bounds the rest."""

    def rounding_error(self, price: Floats, cost: float) -> float:
        return rounding_error(price, cost)

    def quick_ascent(self, price: Floats, step: float) -> Ascent | None:
        """Return an ascent that gains on the network within few rounds, if one does. Dilation needs many."""
        return None

    def repricing(self, grid_price: Floats) -> Tightener | None:
        """Return what raises the labels' bounds during one search, if anything does."""
        return None

    def learn_from_paths(self, ascent: Ascent | Dilation) -> None:
        """Offer the incumbent an order that the grid's recent paths suggest."""

    def polish(self, order: Ints) -> None:
        """Offer the incumbent what a local search makes of `order`."""


def rounding_error(price: Floats, cost: float) -> float:
    """Bound the error of adding up, in floats, the charges and prices along a schedule that costs up to `cost`."""
    return 4 * (len(price) + 2) * 2.0**-53 * (float(np.abs(price).sum()) + cost)

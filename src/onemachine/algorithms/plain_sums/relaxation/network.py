"""The cheapest path along a network on a plain machine, and the elimination of arcs that lie on no cheap one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.sets import Indices
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.network import Network, with_arcs
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers, Variables
from onemachine.problem.arrays import Flags, Floats


def priced_costs(network: Network, multipliers: Multipliers) -> Floats:
    """Return each node's charge and surcharge."""
    costs: Floats = network.cost + np.append(multipliers.offset - multipliers.job, 0.0).take(network.job)
    if multipliers.reach:
        costs += np.append(multipliers.slope, 0.0).take(network.job) * network.end
    return costs


def distances(network: Network, costs: Floats, *, backward: bool) -> Floats:
    """Return each node's cheapest path from the source, or to the sink if `backward`, its own cost included."""
    distance = np.empty(len(costs))
    near, far = (network.head, network.tail) if backward else (network.tail, network.head)
    _relax(costs, near, far, backward, distance)
    return distance


class PlainPaths:
    """A network on a plain machine, under any values of `variables`."""

    def __init__(self, network: Network, variables: Variables, team: Team) -> None:
        self.network, self._variables, self._team = network, variables, team

    @cached_property
    def arcs_by_tail(self) -> tuple[Indices, Indices]:
        """Each node's first arc, and each arc's head."""
        return _grouped(self.network.tail, self.network.head, len(self.network.job))

    def cheapest_path(self, price: Floats) -> Path:
        multipliers = self._variables.multipliers(price)
        distance = distances(self.network, priced_costs(self.network, multipliers), backward=True)
        runs, ends = np.zeros(len(multipliers.job) + 1), np.zeros(len(multipliers.job) + 1)
        _trace(self.network, *self.arcs_by_tail, distance, runs, ends)
        return self._variables.by_variable(Path(distance[0] + multipliers.job.sum(), runs[:-1], ends[:-1]), price)

    def within(self, price: Floats, limit: float) -> PlainPaths:
        network, multipliers = self.network, self._variables.multipliers(price)
        keep, costs = np.empty(len(network.tail), dtype=bool), priced_costs(network, multipliers)
        before, after = self._team.map(lambda backward: distances(network, costs, backward=backward), [False, True])
        _within(network, before, after, limit - multipliers.job.sum(), keep)
        return PlainPaths(with_arcs(network, keep), self._variables, self._team)


def _grouped(keys: Indices, values: Indices, count: int) -> tuple[Indices, Indices]:
    """Return `first` and the values sorted by key, so that those of key k run from first[k] up to first[k + 1]."""
    first, ordered = np.zeros(count + 2, np.uint32), np.empty_like(values)
    _group(keys, values, first, ordered)
    return first, ordered


@kernel
def _relax(costs: Floats, near: Indices, far: Indices, backward: bool, distance: Floats) -> None:
    nodes, arcs = len(distance), len(near)
    for node in range(nodes):
        distance[node] = INF
    distance[nodes - 1 if backward else 0] = 0.0
    for step in range(arcs):
        arc = unsigned(arcs - 1 - step if backward else step)
        node = far[arc]
        distance[node] = least(distance[node], distance[near[arc]] + costs[node])


@kernel
def _trace(network: Network, first: Indices, followers: Indices, distance: Floats, runs: Floats, ends: Floats) -> None:
    node = np.uint32(0)
    while first[node] < first[node + 1]:
        arcs = range(first[node], first[node + 1])
        node = followers[first[node]]
        for arc in arcs:
            if distance[followers[arc]] < distance[node]:
                node = followers[arc]
        runs[network.job[node]] += 1
        ends[network.job[node]] += network.end[node]


@kernel
def _within(network: Network, before: Floats, after: Floats, limit: float, keep: Flags) -> None:
    for arc in range(len(keep)):
        keep[arc] = before[network.tail[arc]] + after[network.head[arc]] <= limit


@kernel
def _group(keys: Indices, values: Indices, first: Indices, ordered: Indices) -> None:
    for index in range(len(keys)):
        first[keys[index] + 2] += 1
    for key in range(2, len(first)):
        first[key] += first[key - 1]
    for index in range(len(keys)):
        ordered[first[keys[index] + 1]] = values[index]
        first[keys[index] + 1] += 1

"""The cheapest path along a network on a plain machine, and the elimination of arcs that lie on no cheap one."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.sets import Indices, Sets
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.multipliers import Multipliers
from onemachine.algorithms.lagrangian.network import Network, Outlook, outlook, with_arcs
from onemachine.algorithms.lagrangian.subgradient import Path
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


class Pricer:
    """Finds the network's cheapest path under changing prices."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.first_arc, self.followers = grouped(network.tail, network.head, len(network.job))

    def __call__(self, multipliers: Multipliers) -> Path:
        distance = distances(self.network, priced_costs(self.network, multipliers), backward=True)
        runs, ends = np.zeros(len(multipliers.job) + 1), np.zeros(len(multipliers.job) + 1)
        _trace(self.network, self.first_arc, self.followers, distance, runs, ends)
        return Path(distance[0] + multipliers.job.sum(), runs[:-1], ends[:-1])


def eliminate(network: Network, multipliers: Multipliers, limit: float, team: Team) -> Network:
    """Drop the arcs whose cheapest path, with all prices added back, costs more than `limit`."""
    keep, costs = np.empty(len(network.tail), dtype=bool), priced_costs(network, multipliers)
    before, after = team.map(lambda backward: distances(network, costs, backward=backward), [False, True])
    _within(network, before, after, limit - multipliers.job.sum(), keep)
    return with_arcs(network, keep)


def drop_impossible(network: Network, singles: Sets, needs: Sets, team: Team) -> Network:
    """Drop the arcs on which every path repeats a job, misses one, or runs one ahead of a job that it `needs`."""
    keep = np.empty(len(network.tail), dtype=bool)
    past, future = team.map(lambda backward: outlook(network, singles, backward=backward), [True, False])
    everyone = np.bitwise_or.reduce(singles)

    def judge(arcs: slice) -> None:
        part = network._replace(tail=network.tail[arcs], head=network.head[arcs])
        _possible(part, past, future, singles, needs, everyone, keep[arcs])

    team.map(judge, team.slices(len(keep)))
    return with_arcs(network, keep)


def grouped(keys: Indices, values: Indices, count: int) -> tuple[Indices, Indices]:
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
def _possible(
    network: Network, past: Outlook, future: Outlook, singles: Sets, needs: Sets, everyone: Sets, keep: Flags
) -> None:
    for arc in range(len(keep)):
        tail, head = network.tail[arc], network.head[arc]
        faults = unsigned(0)
        for word in range(len(everyone)):
            first, second = singles[network.job[tail], word], singles[network.job[head], word]
            maybe_done, surely_left = past.possible[tail, word] | first, future.certain[head, word] | second
            faults |= (past.certain[tail, word] | first) & surely_left
            faults |= everyone[word] & ~(maybe_done | second | future.possible[head, word])
            faults |= needs[network.job[head], word] & (surely_left | ~maybe_done)
        keep[arc] = faults == 0


@kernel
def _group(keys: Indices, values: Indices, first: Indices, ordered: Indices) -> None:
    for index in range(len(keys)):
        first[keys[index] + 2] += 1
    for key in range(2, len(first)):
        first[key] += first[key - 1]
    for index in range(len(keys)):
        ordered[first[keys[index] + 1]] = values[index]
        first[keys[index] + 1] += 1

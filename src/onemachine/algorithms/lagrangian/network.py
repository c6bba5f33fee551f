"""The paths that can still matter, as an explicit network that elimination keeps shrinking.

A node says that a job completes at a time, and an arc that one job directly follows another. Node 0 is the source
and the last node the sink; both carry the job number n. If the canonical optimum costs no more than the `target`
that a network was cut to, it is one of the network's paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.multipliers import Multipliers
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.problem.arrays import Flags, Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, or Numba checks each one for a minus sign
Sets = NDArray[np.uint64]  # a set of jobs in each row, one bit a job


class Network(NamedTuple):
    """Every arc into a node is listed before any arc out of it."""

    job: Indices
    end: Ints
    cost: Floats
    tail: Indices
    head: Indices


class Outlook(NamedTuple):
    """For each node, the jobs that some path and that every path runs beyond it."""

    possible: Sets
    certain: Sets


def as_sets(members: Flags) -> Sets:
    """Pack each row of flags into 64-bit words."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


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


def with_arcs(network: Network, keep: Flags) -> Network:
    """Return the network with only the arcs in `keep`, and only the nodes that they still join."""
    smaller = Network(*map(np.empty_like, network))
    nodes, arcs = _compact(network, keep, np.zeros(len(network.job), np.uint32), smaller)
    return trimmed(smaller, nodes, arcs)


def trimmed(network: Network, nodes: int, arcs: int) -> Network:
    job, end, cost, tail, head = network
    return Network(job[:nodes], end[:nodes], cost[:nodes], tail[:arcs], head[:arcs])


def with_room(nodes: int, arcs: int) -> Network:
    """Return a network to be filled. Pages that are never written take no memory."""
    kinds = (np.uint32, np.int64, np.float64, np.uint32, np.uint32)
    return Network(*(np.empty(size, kind) for size, kind in zip((nodes, nodes, nodes, arcs, arcs), kinds, strict=True)))


def outlook(network: Network, singles: Sets, *, backward: bool = False) -> Outlook:
    """Return the jobs after each node, or before it if `backward`. Row j of `singles` is the set that holds job j."""
    shape = len(network.job), singles.shape[1]
    view = Outlook(np.zeros(shape, np.uint64), np.full(shape, ~np.uint64(0)))
    view.certain[0 if backward else -1] = 0
    near, far = (network.tail, network.head) if backward else (network.head, network.tail)
    _gather(network.job, near, far, not backward, singles, view)
    return view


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
def _compact(network: Network, keep: Flags, number: Indices, smaller: Network) -> tuple[int, int]:
    sink = len(number) - 1
    number[0] = 1  # 1: reached from the source; 3: reaches the sink too
    for arc in range(len(keep)):
        number[network.head[arc]] |= number[network.tail[arc]] & np.uint32(keep[arc])
    number[sink] = 3
    for arc in range(len(keep) - 1, -1, -1):
        keep[arc] &= (number[network.head[arc]] == 3) & (number[network.tail[arc]] > 0)
        number[network.tail[arc]] |= 2 * np.uint32(keep[arc])
    number[0] = 3
    nodes = arcs = 0
    for node in range(sink + 1):
        smaller.job[nodes], smaller.end[nodes] = network.job[node], network.end[node]
        smaller.cost[nodes] = network.cost[node]
        number[node], nodes = nodes, nodes + (number[node] == 3)
    for arc in range(len(keep)):
        smaller.tail[arcs], smaller.head[arcs] = number[network.tail[arc]], number[network.head[arc]]
        arcs += keep[arc]
    return nodes, arcs


@kernel
def _gather(job: Indices, near: Indices, far: Indices, last_first: bool, singles: Sets, view: Outlook) -> None:
    for step in range(len(near)):
        arc = unsigned(len(near) - 1 - step if last_first else step)
        known, node = near[arc], far[arc]
        for word in range(singles.shape[1]):
            view.possible[node, word] |= view.possible[known, word] | singles[job[known], word]
            view.certain[node, word] &= view.certain[known, word] | singles[job[known], word]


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

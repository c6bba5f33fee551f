"""The paths that can still matter, as an explicit network that elimination keeps shrinking.

A node says that a job completes at a time, and an arc that one job directly follows another. Node 0 is the source
and the last node the sink; both carry the job number n. If the canonical optimum costs no more than the `target`
that a network was cut to, it is one of the network's paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import kernel, unsigned
from onemachine.algorithms.kernels.sets import Indices, Sets
from onemachine.problem.arrays import Flags, Floats, Ints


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


def outlook(network: Network, singles: Sets) -> Outlook:
    """Row j of `singles` is the set that holds job j."""
    shape = len(network.job), singles.shape[1]
    view = Outlook(np.zeros(shape, np.uint64), np.full(shape, ~np.uint64(0)))
    view.certain[-1] = 0
    _gather(network, singles, view)
    return view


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
def _gather(network: Network, singles: Sets, view: Outlook) -> None:
    for step in range(len(network.tail)):
        arc = unsigned(len(network.tail) - 1 - step)
        tail, head = network.tail[arc], network.head[arc]
        for word in range(singles.shape[1]):
            view.possible[tail, word] |= view.possible[head, word] | singles[network.job[head], word]
            view.certain[tail, word] &= view.certain[head, word] | singles[network.job[head], word]

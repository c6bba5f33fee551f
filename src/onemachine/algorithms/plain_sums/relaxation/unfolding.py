"""From the grid's tables to an explicit network of the paths within a cost limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel, signed
from onemachine.algorithms.kernels.jobs import INF, Jobs, least, plain_charge, swap_is_better
from onemachine.algorithms.lagrangian.dominance import Dominance
from onemachine.algorithms.lagrangian.network import Network, trimmed, with_room
from onemachine.algorithms.plain_sums.relaxation.grid import Slots, Tables, TimeGrid
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers, surcharge
from onemachine.problem.arrays import Floats, Ints


class Frontier(NamedTuple):
    """The nodes made so far, chained by completion time."""

    reached: Floats  # by node: its cheapest path from the source
    next_node: Ints  # by node
    first_node: Ints  # by time
    cheapest: Floats  # by time: the least `reached`


def unfold(
    grid: TimeGrid, dominance: Dominance, multipliers: Multipliers, limit: float, most_arcs: int
) -> Network | None:
    """Return the network of paths that cost up to `limit`, or None if it has too many arcs.

    The grid must be exact, with its tables filled for `multipliers`.
    """
    most_nodes = min(most_arcs // 2, (grid.horizon + 1) * len(multipliers.job)) + 2
    network, width = with_room(most_nodes, most_arcs), len(grid.tables.fresh)
    frontier = Frontier(np.empty(most_nodes), np.empty(most_nodes, np.int64), np.full(width, -1), np.full(width, INF))
    jobs = Jobs.of(grid.problem)
    nodes, arcs = _unfold(
        jobs, dominance, grid.slots, grid.tables, multipliers, limit - multipliers.job.sum(), frontier, network
    )
    return None if nodes < 0 else trimmed(network, nodes, arcs)


@kernel
def _unfold(
    jobs: Jobs,
    dominance: Dominance,
    slots: Slots,
    tables: Tables,
    multipliers: Multipliers,
    limit: float,
    seen: Frontier,
    out: Network,
) -> tuple[int, int]:
    size, horizon = len(multipliers.job), len(seen.cheapest) - tables.young.shape[1] - 1
    out.job[0], out.end[0], out.cost[0] = size, 0, 0.0
    seen.reached[0], seen.next_node[0], seen.first_node[0], seen.cheapest[0] = 0.0, -1, 0, 0.0
    nodes, arcs, cheapest_so_far = 1, 0, 0.0
    for start in range(horizon):
        cheapest_so_far = least(cheapest_so_far, seen.cheapest[start])
        above = size
        for job in range(size - 1, -1, -1):
            if start < jobs.release[job]:
                continue
            end, higher, above = start + jobs.duration[job], above, job
            waits = start == jobs.release[job]  # the machine may idle only up to a release
            cheapest = cheapest_so_far if waits else seen.cheapest[start]
            if cheapest == INF or not slots.first[job] <= start <= slots.last[job]:
                continue
            rest = least(tables.fresh[end], tables.ranked[higher, end]) if len(tables.ranked) else tables.fresh[end]
            cost = plain_charge(jobs, job, end)
            priced = cost + surcharge(multipliers, job, end)
            allowance = limit - (priced + rest)
            if cheapest > allowance:
                continue
            best = INF
            for moment in range(0 if waits else start, start + 1):
                node = seen.first_node[moment] if seen.cheapest[moment] <= allowance else -1
                while node >= 0:
                    if seen.reached[node] <= allowance and (node == 0 or _may_follow(jobs, dominance, out, node, job)):
                        if arcs + nodes >= len(out.tail) or nodes + 2 > len(out.job):
                            return -1, -1
                        out.tail[arcs], out.head[arcs] = node, nodes
                        arcs += 1
                        best = least(best, seen.reached[node])
                    node = seen.next_node[node]
            if best < INF:
                out.job[nodes], out.end[nodes], out.cost[nodes] = job, end, cost
                seen.reached[nodes], seen.next_node[nodes] = best + priced, seen.first_node[end]
                seen.first_node[end], seen.cheapest[end] = nodes, least(seen.cheapest[end], seen.reached[nodes])
                nodes += 1
    out.job[nodes], out.end[nodes], out.cost[nodes] = size, horizon, 0.0
    for node in range(1, nodes):
        if out.end[node] >= slots.least_end and seen.reached[node] <= limit:
            out.tail[arcs], out.head[arcs] = node, nodes
            arcs += 1
    return nodes + 1, arcs


@helper
def _may_follow(jobs: Jobs, dominance: Dominance, network: Network, node: int, job: int) -> bool:
    previous = signed(network.job[node])
    if previous == job or dominance.before[job, previous]:
        return False
    return dominance.required[previous, job] or not swap_is_better(jobs, previous, network.end[node], job)

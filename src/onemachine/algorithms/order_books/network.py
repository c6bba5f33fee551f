"""The network for a machine with changeovers and breaks, and paths along it with no cycle of two jobs.

A schedule never runs i, j, i. So each node keeps its two cheapest ways on that differ in the next job, and a path that
came from the first one's job takes the second (Houck, Picard, Queyranne and Vemuganti, 1980).
"""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.kernels.charges import charge
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, least
from onemachine.algorithms.kernels.sets import Indices
from onemachine.algorithms.kernels.shop import Shop, cursor_at, mounted_after, swap_outranks, working_time
from onemachine.algorithms.kernels.timing import changeover_to, step
from onemachine.algorithms.lagrangian.dominance import Dominance, least_makespan
from onemachine.algorithms.lagrangian.network import Network, trimmed, with_arcs, with_room
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.order_books.grid import FamilyGrid, Moves, Onward, rest_after
from onemachine.problem.arrays import Flags, Floats, Ints, Numbers

WAYS = np.dtype([("best", "f8"), ("second", "f8"), ("neighbour", "u4"), ("job", "u4")], align=True)
Ways = Numbers  # by node, with the node's own cost; `neighbour` is the job beside it on the best way


class BookPaths:
    """A network whose arcs are listed by tail, with the cheapest ways on from each node under the last prices."""

    def __init__(self, network: Network, arc_cost: Floats) -> None:
        """`arc_cost` is by the jobs at an arc's two ends."""
        self.network, self.arc_cost = network, arc_cost
        self.first_arc = np.searchsorted(network.tail, np.arange(len(network.job) + 1, dtype=np.uint32))
        self.onward = self._new_ways()

    def fill(self, price: Floats) -> None:
        _fill_backward(self.network, self.first_arc, self.arc_cost, np.append(price, 0.0), self.onward)

    def cheapest_path(self, price: Floats) -> Path:
        self.fill(price)
        runs = np.zeros(len(self.arc_cost))
        _trace(self.network, self.first_arc, self.arc_cost, self.onward, runs)
        return Path(self.onward["best"][0] + price.sum(), runs[:-1], runs[:-1])

    def within(self, price: Floats, limit: float) -> BookPaths:
        """Drop the arcs whose cheapest path, with all prices added back, costs more than `limit`."""
        self.fill(price)
        keep, behind = np.empty(len(self.network.tail), bool), self._new_ways()
        own = self.network.cost - np.append(price, 0.0).take(self.network.job)
        _keep_within(self.network, self.first_arc, self.arc_cost, own, self.onward, limit - price.sum(), behind, keep)
        return BookPaths(with_arcs(self.network, keep), self.arc_cost)

    def _new_ways(self) -> Ways:
        ways = np.zeros(len(self.network.job), WAYS)
        ways["best"], ways["second"], ways["job"] = INF, INF, self.network.job
        return ways


def arc_costs(shop: Shop) -> Floats:
    family = shop.timing.family
    costs = np.zeros((len(family) + 1, len(family) + 1))
    costs[:, :-1] = shop.changeover_cost[np.append(family, -1)][:, family]
    return costs


def unfold(
    grid: FamilyGrid, shop: Shop, dominance: Dominance, price: Floats, limit: float, most_arcs: int
) -> BookPaths | None:
    """Return the paths that cost up to `limit`, or None if they have too many arcs.

    The grid must be exact and hold every job, with its tables filled for `price`.
    """
    cells = grid.moments * (len(price) + 1)
    network, reached, number = with_room(cells + 1, most_arcs), np.full(cells, INF), np.empty(cells + 1, np.uint32)
    least_end = least_makespan(dominance.earliest_start, shop.jobs.duration)
    tables = grid.moves, grid.onward, grid.times, least_end
    nodes, arcs = _unfold(shop, dominance, *tables, price, limit - price.sum(), reached, number, network)
    return None if nodes < 0 else BookPaths(trimmed(network, nodes, arcs), arc_costs(shop))


@helper
def avoiding(ways: Ways, node: int, job: int) -> float:
    """Return the node's cheapest way that does not have `job` beside it."""
    way = ways[node]
    return way.second if way.neighbour == job else way.best  # type: ignore[no-any-return]


@kernel
def _unfold(
    shop: Shop,
    dominance: Dominance,
    moves: Moves,
    onward: Onward,
    times: Ints,
    least_end: int,
    price: Floats,
    limit: float,
    reached: Floats,
    number: Indices,
    out: Network,
) -> tuple[int, int]:
    """A cell is a moment and the job that ends in it. Arcs point at cells until all nodes have their numbers."""
    size, timing = len(price), shop.timing
    nodes, arcs, reached[size] = 0, 0, 0.0
    for cell in range(len(reached)):
        if reached[cell] == INF:
            continue
        moment, previous = cell // (size + 1), cell % (size + 1)
        now, mounted = times[moment], mounted_after(shop, previous)
        if arcs + size + 1 > len(out.tail):
            return -1, -1
        number[cell], cursor = nodes, cursor_at(shop, now)
        out.job[nodes], out.end[nodes] = previous, now
        out.cost[nodes] = charge(shop.charges, previous, now) if previous < size else 0.0
        for job in range(size):
            if job == previous or (previous < size and dominance.before[job, previous]):
                continue
            start, end, after = step(timing, now, cursor, changeover_to(timing, mounted, job), job)
            if start < dominance.earliest_start[job] or end > dominance.latest_end[job]:
                continue
            family, later = timing.family[job], working_time(shop, end, after)
            cost = reached[cell] + shop.changeover_cost[mounted, family] + charge(shop.charges, job, end) - price[job]
            if cost + rest_after(moves, onward, family, job, later) > limit:
                continue
            may_swap = family == mounted and not dominance.required[previous, job]
            if not (may_swap and swap_outranks(shop, previous, now, cursor, job, end)):
                head = later * (size + 1) + job
                out.tail[arcs], out.head[arcs], reached[head] = nodes, head, least(reached[head], cost)
                arcs += 1
        if now >= least_end and reached[cell] <= limit:
            out.tail[arcs], out.head[arcs] = nodes, len(reached)
            arcs += 1
        nodes += 1
    number[len(reached)] = nodes
    out.job[nodes], out.end[nodes], out.cost[nodes] = size, times[-1], 0.0
    for arc in range(arcs):
        out.head[arc] = number[out.head[arc]]
    return nodes + 1, arcs


@kernel
def _fill_backward(network: Network, first_arc: Ints, arc_cost: Floats, price: Floats, onward: Ways) -> None:
    sink = len(onward) - 1
    onward[sink].best = onward[sink].second = 0.0
    for node in range(sink - 1, -1, -1):
        way = onward[node]
        job, best, second, neighbour = way.job, INF, INF, np.uint32(0)
        for arc in range(unsigned(first_arc[node]), unsigned(first_arc[node + 1])):
            head = network.head[arc]
            follower = onward[head].job
            value = avoiding(onward, head, job) + arc_cost[job, follower]
            leads = value < best
            second, neighbour = least(second, best if leads else value), follower if leads else neighbour
            best = least(value, best)
        own = network.cost[node] - price[job]
        # The source and the sink share a job number, but that is no cycle.
        way.best, way.second, way.neighbour = (
            best + own,
            (best if neighbour == len(price) - 1 else second) + own,
            neighbour,
        )


@kernel
def _keep_within(
    network: Network,
    first_arc: Ints,
    arc_cost: Floats,
    own: Floats,
    onward: Ways,
    limit: float,
    behind: Ways,
    keep: Flags,
) -> None:
    """Go forwards, over the arcs that are kept. `behind` leaves out each node's own cost."""
    behind[0].best = behind[0].second = 0.0
    for node in range(len(behind) - 1):
        job = behind[node].job
        for arc in range(unsigned(first_arc[node]), unsigned(first_arc[node + 1])):
            head = network.head[arc]
            way = behind[head]
            value = avoiding(behind, node, way.job) + own[node] + arc_cost[job, way.job]
            keep[arc] = value + avoiding(onward, head, job) <= limit
            if not keep[arc]:
                continue
            if value < way.best:
                way.second = value if node == 0 else way.second if way.neighbour == job else way.best
                way.best, way.neighbour = value, job
            elif way.neighbour != job:
                way.second = least(way.second, value)


@kernel
def _trace(network: Network, first_arc: Ints, arc_cost: Floats, onward: Ways, runs: Floats) -> None:
    sink, node, previous = len(runs) - 1, signed(0), signed(-1)
    while first_arc[node] < first_arc[node + 1]:
        job, cheapest, follower = network.job[node], INF, signed(-1)
        for arc in range(first_arc[node], first_arc[node + 1]):
            head = network.head[arc]
            value = avoiding(onward, head, job) + arc_cost[job, network.job[head]]
            if value < cheapest and (network.job[head] != previous or previous == sink):
                cheapest, follower = value, signed(head)
        if follower < 0:
            break
        node, previous = follower, signed(job)
        runs[network.job[node]] += 1

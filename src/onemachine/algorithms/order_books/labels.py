"""One step of the label search on a machine with changeovers and breaks.

What can follow a label depends on its set of jobs, its end time and the family mounted, so only labels that share both
the set and the family are weighed against each other. Each rule keeps every prefix of the canonical optimum (see
`kernels.jobs`), as long as that costs no more than the limit.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.charges import charge
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.sets import Indices, Sets, first_undone, holds
from onemachine.algorithms.kernels.shop import Shop, cursor_at, mounted_after, swap_outranks, working_time
from onemachine.algorithms.kernels.timing import changeover_to, step
from onemachine.algorithms.labels.layers import Expansion, Layer, admit
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.lagrangian.network import outlook
from onemachine.algorithms.order_books.grid import FamilyGrid, Moves, Onward, rest_after
from onemachine.algorithms.order_books.network import BookPaths, Ways
from onemachine.problem.arrays import Floats, Ints


def along(paths: BookPaths, shop: Shop, job_sets: JobSets, price: Floats) -> Expansion:
    """Follow the arcs of a network, which bounds the rest."""
    paths.fill(price)
    network = paths.network
    possible, certain = outlook(network, job_sets.singles)
    arrays = network.head, network.job.take(network.head), paths.first_arc, network.end, network.cost, paths.arc_cost
    guide = NetworkGuide(network.job, *arrays, paths.onward, possible, certain, price)
    return Expansion(partial(_extend_along, shop, job_sets, guide), network.job, price)


def freely(grid: FamilyGrid, shop: Shop, job_sets: JobSets, price: Floats) -> Expansion:
    """Let any job follow any other, and bound the rest on the grid. Node j + 1 stands for job j at any time."""
    grid.fill(price)
    job_at = np.roll(np.arange(len(price) + 1, dtype=np.uint32), 1)
    guide = GridGuide(grid.moves, grid.onward, grid.number, grid.time_step, job_at, price)
    return Expansion(partial(_extend_freely, shop, job_sets, guide), job_at, price)


class NetworkGuide(NamedTuple):
    job_at: Indices
    head: Indices
    head_job: Indices  # by arc, so that most arcs are refused without a look at their node
    first_arc: Ints
    end: Ints
    cost: Floats
    arc_cost: Floats
    onward: Ways
    possible: Sets
    certain: Sets
    price: Floats


class GridGuide(NamedTuple):
    moves: Moves
    onward: Onward
    number: Ints  # on the grid
    time_step: int
    job_at: Indices
    price: Floats


@kernel
def _extend_along(
    shop: Shop,
    job_sets: JobSets,
    guide: NetworkGuide,
    old: Layer,
    limit: float,
    share: int,
    shares: int,
    new: Layer,
    table: Indices,
) -> int:
    """The network has timed each arc, and applied the windows and the rule on swaps."""
    size, count = len(guide.price), signed(0)
    for parent in range(len(old.labels)):
        label, done = old.labels[parent], old.done[parent]
        previous = signed(guide.job_at[label.node])
        for arc in range(unsigned(guide.first_arc[label.node]), unsigned(guide.first_arc[label.node + 1])):
            job = signed(guide.head_job[arc])
            if job == size or holds(done, job):
                continue
            node, cost = guide.head[arc], label.cost + guide.arc_cost[previous, job]
            way = guide.onward[node]
            returns = way.neighbour < size and holds(done, signed(way.neighbour))
            bound = cost + label.unpaid + (way.second if returns else way.best)
            if bound > limit:
                continue
            key, faults = _key(shop, job_sets, label.hash, previous, job), unsigned(0)
            for word in range(len(done)):
                left = job_sets.needs[size, word] & ~(done[word] | job_sets.singles[job, word])
                faults |= done[word] & guide.certain[node, word]
                faults |= left & (job_sets.needs[job, word] | ~guide.possible[node, word])
            if faults or (shares > 1 and signed(key >> unsigned(44)) * shares >> 20 != share):
                continue
            if count == len(new.labels):
                return -1
            child = new.labels[count]
            child.hash, child.time, child.cost = key, guide.end[node], cost + guide.cost[node]
            child.unpaid, child.bound = label.unpaid - guide.price[job], max(bound, label.bound)
            child.node, child.parent = node, parent
            for word in range(len(done)):
                new.done[count, word] = done[word] | job_sets.singles[job, word]
            count += admit(guide.job_at, old, new, count, table)
    return count


@kernel
def _extend_freely(
    shop: Shop,
    job_sets: JobSets,
    guide: GridGuide,
    old: Layer,
    limit: float,
    share: int,
    shares: int,
    new: Layer,
    table: Indices,
) -> int:
    size, count, timing = len(guide.price), signed(0), shop.timing
    for parent in range(len(old.labels)):
        label, done = old.labels[parent], old.done[parent]
        previous = signed(guide.job_at[label.node])
        mounted, cursor = mounted_after(shop, previous), cursor_at(shop, label.time)
        urgent = first_undone(job_sets.by_latest_start, done)
        for job in range(size):
            if holds(done, job):
                continue
            _, end, after = step(timing, label.time, cursor, changeover_to(timing, mounted, job), job)
            if end > job_sets.latest_end[job] or (
                job != urgent and end + timing.duration[urgent] > job_sets.latest_end[urgent]
            ):
                continue
            family, moment = timing.family[job], working_time(shop, end, after) // guide.time_step
            cost = label.cost + shop.changeover_cost[mounted, family] + charge(shop.charges, job, end)
            unpaid = label.unpaid - guide.price[job]
            bound = cost + unpaid + rest_after(guide.moves, guide.onward, family, guide.number[job], moment)
            if bound > limit:
                continue
            key, faults = _key(shop, job_sets, label.hash, previous, job), unsigned(0)
            for word in range(len(done)):
                faults |= job_sets.needs[job, word] & ~done[word]
            if faults or (shares > 1 and signed(key >> unsigned(44)) * shares >> 20 != share):
                continue
            may_swap = family == mounted and not holds(job_sets.required[job], previous)
            if may_swap and swap_outranks(shop, previous, label.time, cursor, job, end):
                continue
            if count == len(new.labels):
                return -1
            child = new.labels[count]
            child.hash, child.time, child.cost, child.unpaid = key, end, cost, unpaid
            child.bound, child.node, child.parent = max(bound, label.bound), job + 1, parent
            for word in range(len(done)):
                new.done[count, word] = done[word] | job_sets.singles[job, word]
            count += admit(guide.job_at, old, new, count, table)
    return count


@helper
def _key(shop: Shop, job_sets: JobSets, key: int, previous: int, job: int) -> int:
    """Return a child's hash. No two families share one, so equal hashes of one set mean equal families."""
    size = len(job_sets.latest_end)
    remounting = job_sets.hashes[size + mounted_after(shop, previous)] ^ job_sets.hashes[size + shop.timing.family[job]]
    return key ^ job_sets.hashes[job] ^ remounting  # type: ignore[no-any-return]

"""One step of the label search for deadlines, or for the least changeover time, on any machine.

Labels that share their set of jobs and their last family are weighed by end time and cost. To meet deadlines there is
no cost, and without deadlines there is no time. A label's bound is on the changeover time of a whole order, or, where
that costs nothing, on the working time at which the order ends.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.incumbent import Check
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.kernels.sets import Indices, Sets, as_sets, holds, lowest_bit, set_hashes
from onemachine.algorithms.kernels.shop import Shop, cursor_at, mounted_after, working_time
from onemachine.algorithms.kernels.timing import changeover_to, step
from onemachine.algorithms.labels.layers import Expansion, Layer, admit
from onemachine.algorithms.quick_bounds.overload import Entries
from onemachine.algorithms.tours.kinds import Kinds
from onemachine.algorithms.tours.program import Prices
from onemachine.algorithms.tours.windows import Narrowed
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem

URGENCY = 2.0  # leaving a job whose deadline is a window sooner counts as the time of so many jobs

# Effort, in seconds
A_LAYER, A_CHILD, A_CHILD_A_TERM = 1.5e-4, 2e-7, 3e-9


class Guide(NamedTuple):
    """By job unless stated. Job n is the start, and times are working times."""

    job_at: Indices  # by node
    hashes: Sets  # by job, and then by family
    needs: Sets  # row n holds all jobs
    kind: Ints
    reduced: Floats  # by kinds
    leave: Floats
    price: Floats  # of entering and leaving
    toll: Floats  # by cut, like the next three
    begins: Sets
    ends: Sets
    is_tail: Flags  # [job, cut]
    latest_end: Ints
    by_latest_end: Ints
    gap: Ints  # by families, like the entries
    from_another: Ints
    from_any: Ints
    error: float
    urgency: float
    is_timed: bool
    has_cost: bool


class TourLabels:
    """The expansion of one problem's labels, and their `Tightener`."""

    def __init__(
        self,
        problem: Problem,
        kinds: Kinds,
        prices: Prices,
        narrowed: Narrowed,
        gap: Ints,
        check: Check,
        *,
        is_timed: bool,
        has_cost: bool,
    ) -> None:
        size, kind, latest = len(problem), np.append(kinds.of_job, len(kinds.visits) - 1), narrowed.latest_end
        self.error = prices.rounding_error(size + 1, size) + 1e-15 * float(latest.max()) * is_timed
        reduced = prices.reduced.copy()
        reduced[-1] = 0  # the first label has no bound to add to
        price = (prices.leave + prices.enter)[kind[:-1]]
        guide = Guide(
            np.roll(np.arange(size + 1, dtype=np.uint32), 1),
            set_hashes(size + len(gap)),
            as_sets(np.vstack([narrowed.before.T, np.ones(size, dtype=bool)])),
            kind,
            reduced,
            prices.leave[kind] + prices.enter[-1],
            price,
            prices.toll,
            as_sets(prices.cuts.begins[:, kind[:-1]]),
            as_sets(prices.cuts.ends[:, kind[:-1]]),
            np.ascontiguousarray(prices.cuts.tails.T[kind]),
            latest,
            np.argsort(latest, kind="stable"),
            gap,
            *Entries.of(problem),
            self.error,
            URGENCY * float(np.ptp(latest) + 1) / size / (1 + narrowed.mean_slack),
            is_timed,
            has_cost,
        )
        self._shop, self._guide, self._check, self._children = Shop.of(problem), guide, check, list[int]()
        self.expansion = Expansion(partial(_extend, self._shop, guide), guide.job_at, price)

    def tighten(self, layer: Layer, limit: float) -> None:
        _bound(self._shop, self._guide, layer, limit, np.full(len(self._guide.gap), -1))
        self._children.append(len(layer.labels))

    def add(self, layer: Layer, limit: float, width: int) -> None:
        terms = len(self._guide.toll) + len(self._guide.price) * self._guide.is_timed
        effort, self._children = A_LAYER + sum(self._children) * (A_CHILD + A_CHILD_A_TERM * terms), []
        self._check(effort, min(width, len(layer.labels)))


@kernel
def _extend(
    shop: Shop, guide: Guide, old: Layer, limit: float, share: int, shares: int, new: Layer, table: Indices
) -> int:
    size, count, timing = len(guide.price), signed(0), shop.timing
    for parent in range(len(old.labels)):
        label, done = old.labels[parent], old.done[parent]
        previous = signed(guide.job_at[label.node])
        mounted, cursor = mounted_after(shop, previous), cursor_at(shop, label.time)
        for part in range(len(done)):
            left = guide.needs[size, part] & ~done[part]
            while left:
                job = 64 * part + lowest_bit(left)
                left &= left - unsigned(1)
                bound = label.bound + guide.reduced[guide.kind[previous], guide.kind[job]]
                if bound > limit or _any_undone(guide.needs[job], done):
                    continue
                changeover, end = changeover_to(timing, mounted, job), signed(0)
                if guide.is_timed:
                    _, end, after = step(timing, label.time, cursor, changeover, job)
                    if end > shop.jobs.deadline[job] or working_time(shop, end, after) > guide.latest_end[job]:
                        continue
                remounting = guide.hashes[size + mounted] ^ guide.hashes[size + timing.family[job]]
                key = label.hash ^ guide.hashes[job] ^ remounting
                if shares > 1 and signed(key >> unsigned(44)) * shares >> 20 != share:
                    continue
                if count == len(new.labels):
                    return -1
                child = new.labels[count]
                child.hash, child.time, child.cost = key, end, label.cost + changeover * guide.has_cost
                child.unpaid, child.bound = label.unpaid - guide.price[job], bound
                child.node, child.parent = job + 1, parent
                for word in range(len(done)):
                    new.done[count, word] = done[word]
                new.done[count, part] |= unsigned(1) << unsigned(job & 63)
                count += admit(guide.job_at, old, new, count, table)
    return count


@kernel
def _bound(shop: Shop, guide: Guide, layer: Layer, limit: float, entered_by: Ints) -> None:
    """Bound the changeovers to come by their prices, and see that the jobs to come can meet their deadlines.

    Each must be in reach by itself. So must all the work up to each deadline, with a changeover before every job, and
    one from another family for every family but the one mounted.

    Without a cost, the bound only ranks the labels. It is lowered for those that leave the less urgent jobs.
    """
    timing = shop.timing
    for index in range(len(layer.labels)):
        label, done = layer.labels[index], layer.done[index]
        if label.bound > limit:
            continue
        last = signed(guide.job_at[label.node])
        rest = label.unpaid + guide.leave[last]
        for cut in range(len(guide.toll)):
            begun, ended = unsigned(guide.is_tail[last, cut]), unsigned(0)
            for word in range(len(done)):
                begun |= guide.begins[cut, word] & ~done[word]
                ended |= guide.ends[cut, word] & done[word]
            rest += guide.toll[cut] * ((begun != 0) & (ended == 0))
        label.bound = label.cost + rest
        if not guide.is_timed:
            continue
        mounted = timing.family[last]
        now = working_time(shop, label.time, cursor_at(shop, label.time))
        worked, changed, latest, entered_by[mounted] = now, signed(0), now, index
        leeway = 0.0
        for job in guide.by_latest_end:
            if not holds(done, job):
                family, duration, latest = timing.family[job], timing.duration[job], guide.latest_end[job]
                worked, leeway = worked + duration, leeway + latest
                changed += guide.from_any[family] if entered_by[family] == index else guide.from_another[family]
                entered_by[family] = index
                if max(worked + changed, now + guide.gap[mounted, family] + duration) > latest:
                    rest = INF
                    break
        if worked + rest > latest + guide.error:
            label.bound = INF
        elif not guide.has_cost:
            label.bound = worked + rest - guide.urgency * leeway


@helper
def _any_undone(jobs: Sets, done: Sets) -> bool:
    outside = unsigned(0)
    for word in range(len(done)):
        outside |= jobs[word] & ~done[word]
    return outside != 0

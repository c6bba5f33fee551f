"""One step of the label search: from the partial schedules of k jobs to those of k + 1.

A label is a partial schedule: its set of jobs, its end time and its cost. Each rule below keeps every prefix of the
canonical optimum (see `jobs`), as long as that costs no more than the limit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.bounds.multipliers import Multipliers
from onemachine.algorithms.bounds.network import (
    Indices,
    Network,
    Sets,
    as_sets,
    distances,
    grouped,
    outlook,
    priced_costs,
)
from onemachine.algorithms.bounds.rules import Rules
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, Jobs, beats, charge, lowest_bit, set_hashes, swap_is_better
from onemachine.algorithms.kernels.team import Team
from onemachine.problem.arrays import Floats, Ints

LABEL = np.dtype(
    [
        ("hash", "u8"),  # of the set of jobs
        ("time", "i8"),
        ("cost", "f8"),
        ("unpaid", "f8"),  # the prices of the jobs still to run
        ("bound", "f8"),
        ("node", "u4"),
        ("parent", "u4"),
    ]
)
Labels = NDArray[Any]


class Layer(NamedTuple):
    labels: Labels
    done: Sets


class Facts(NamedTuple):
    """`Rules` as sets. Row n stands for the sink."""

    singles: Sets
    needs: Sets  # the jobs that must run first
    yields: Sets  # the jobs that must run first if they are released
    required: Sets  # the user's predecessors
    everyone: Sets
    hashes: Sets
    latest_end: Ints
    by_earliest_end: Ints
    by_latest_start: Ints
    in_order_from: int

    @classmethod
    def of(cls, jobs: Jobs, rules: Rules) -> Facts:
        size = len(jobs.duration)
        table = np.zeros((4, size + 1, size), dtype=bool)
        table[0], table[1, size] = np.eye(size + 1, size, dtype=bool), True
        table[1:, :size] = rules.before.T, (rules.ahead & ~rules.before).T, rules.required.T
        singles, needs, yields, required = as_sets(table.reshape(-1, size)).reshape(4, size + 1, -1)
        hashes = set_hashes(size)
        orders = np.argsort(jobs.release + jobs.duration), np.argsort(rules.latest_end - jobs.duration)
        return cls(
            singles, needs, yields, required, needs[size], hashes, rules.latest_end, *orders, rules.in_order_from
        )


class Guide(NamedTuple):
    """Which jobs may come next, and a bound on the rest: `to_sink` by node, plus `by_time`, plus the unpaid prices."""

    job: Indices
    first_arc: Indices
    last_arc: Indices
    followers: Indices
    follower_job: Indices  # by arc, like the next, so that most arcs are refused without a look at their node
    through: Floats  # the least that the follower and the rest add to a label's cost and unpaid prices
    to_sink: Floats
    possible: Sets
    certain: Sets
    by_time: Floats
    time_step: int
    multipliers: Multipliers

    @classmethod
    def along(cls, network: Network, facts: Facts, multipliers: Multipliers, team: Team) -> Guide:
        """Follow the arcs of a network."""

        def by_arc() -> tuple[Any, ...]:
            first, followers = grouped(network.tail, network.head, len(network.job))
            costs = priced_costs(network, multipliers)
            onward = distances(network, costs, backward=True)
            return first, first[1:], followers, network.job.take(followers), onward.take(followers), onward - costs

        tasks: list[Callable[[], tuple[Any, ...]]] = [by_arc, lambda: outlook(network, facts.singles)]
        arcs, view = team.map(lambda task: task(), tasks)
        return cls._make([network.job, *arcs, *view, np.zeros(1), 1 << 62, multipliers])

    @classmethod
    def freely(cls, facts: Facts, multipliers: Multipliers, by_time: Floats, time_step: int) -> Guide:
        """Let any job follow any other: node j + 1 stands for job j at any time."""
        size = len(multipliers.job)
        nodes, zeros = np.arange(size + 1, dtype=np.uint32), np.zeros(size + 1, np.uint32)
        nothing = np.zeros_like(facts.singles)
        arcs = zeros, zeros + size, nodes[1:], nodes[:-1], np.full(size, -INF)
        return cls(np.roll(nodes, 1), *arcs, np.zeros(size + 1), ~nothing, nothing, by_time, time_step, multipliers)


@kernel
def extend(
    jobs: Jobs,
    facts: Facts,
    guide: Guide,
    old: Layer,
    limit: float,
    share: int,
    shares: int,
    new: Layer,
    table: Indices,
) -> int:
    """Write the undominated children of `old` into `new` and return their count, or -1 if there is no room.

    Only children whose hash falls to `share` are made, so threads never meet on one set of jobs. `table` is a zeroed
    hash table whose length is a power of two. A child that was beaten after it was written has an infinite bound.

    Of the priced precedences, those among a label's jobs are kept and drop out. Those that lead out of its jobs now
    say that a job starts after the label's time, so the label is charged the sum of its jobs' slopes for that time.
    """
    size, words, count = len(guide.multipliers.job), len(facts.everyone), signed(0)
    for parent in range(len(old.labels)):
        label, done = old.labels[parent], old.done[parent]
        previous = signed(guide.job[label.node])
        slope = _sum_over(done, guide.multipliers.slope) if guide.multipliers.reach else 0.0
        allowance, idle_until, urgent = limit - label.cost - label.unpaid - slope * label.time, -1, -1
        for arc in range(guide.first_arc[label.node], guide.last_arc[label.node]):
            job = signed(guide.follower_job[arc])
            if guide.through[arc] > allowance or job == size or _holds(done, job):
                continue
            key = label.hash ^ facts.hashes[job]
            if shares > 1 and signed(key >> unsigned(44)) * shares >> 20 != share:
                continue
            if jobs.release[job] > label.time:
                idle_until = _first_fit(jobs, facts, done, label.time) if idle_until < 0 else idle_until
                if jobs.release[job] >= idle_until:
                    continue
            node, start = guide.followers[arc], max(label.time, jobs.release[job])
            end = start + jobs.duration[job]
            cost, unpaid = label.cost + charge(jobs, job, end), label.unpaid - guide.multipliers.job[job]
            bound = (
                cost
                + unpaid
                + guide.to_sink[node]
                + guide.by_time[end // guide.time_step if end >= guide.time_step else 0]
            )
            if guide.multipliers.reach:
                bound += (slope + guide.multipliers.slope[job]) * end
            if bound > limit or end > facts.latest_end[job] or not _may_run(jobs, facts, guide, done, node, start):
                continue
            urgent = _first_undone(facts.by_latest_start, done) if urgent < 0 else urgent
            if job != urgent and end + jobs.duration[urgent] > facts.latest_end[urgent]:
                continue
            may_swap = previous < size and not _holds(facts.required[job], previous)
            if may_swap and swap_is_better(jobs, previous, label.time, job):
                continue
            if count == len(new.labels):
                return -1
            child = new.labels[count]
            child.hash, child.time, child.cost, child.unpaid = key, end, cost, unpaid
            child.bound, child.node, child.parent = max(bound, label.bound), node, parent
            for word in range(words):
                new.done[count, word] = done[word] | facts.singles[job, word]
            count += _admit(guide, old, new, count, table)
    return count


@helper
def _admit(guide: Guide, old: Layer, new: Layer, index: int, table: Indices) -> int:
    """Weigh the child at `index` against those with the same set. Return 1 if it stays there, else 0.

    A label is dropped for one that ends no later and outranks it: whatever completes the one completes the other.
    """
    child, mask = new.labels[index], unsigned(len(table) - 1)
    slot, vacant = child.hash & mask, -1
    while table[slot]:
        other = signed(table[slot]) - 1
        rival = new.labels[other]
        slot = (slot + unsigned(1)) & mask
        if rival.hash != child.hash or rival.bound == INF or not _same(new.done[index], new.done[other]):
            continue
        if rival.time != child.time:
            wins_tie = child.time < rival.time
        elif guide.job[rival.node] != guide.job[child.node]:
            wins_tie = guide.job[child.node] > guide.job[rival.node]
        else:
            wins_tie = old.labels[child.parent].time < old.labels[rival.parent].time
        if rival.time <= child.time and beats(rival.cost, child.cost, not wins_tie):
            return 0
        if child.time <= rival.time and beats(child.cost, rival.cost, wins_tie):
            rival.bound, vacant = INF, other
    if vacant >= 0:
        new.labels[vacant] = child
        return 0
    table[slot] = index + 1
    return 1


@helper
def _may_run(jobs: Jobs, facts: Facts, guide: Guide, done: Sets, node: int, start: int) -> bool:
    """Whether the node's job has all that it must follow behind it, and some path beyond holds just the others."""
    job, faults = guide.job[node], unsigned(0)
    for word in range(len(done)):
        left = facts.everyone[word] & ~(done[word] | facts.singles[job, word])
        faults |= (done[word] & guide.certain[node, word]) | (
            left & (facts.needs[job, word] | ~guide.possible[node, word])
        )
    if faults:
        return False
    for word in range(len(done)):
        rivals = ~done[word] & (facts.everyone[word] if start >= facts.in_order_from else facts.yields[job, word])
        while rivals:
            rival = 64 * word + lowest_bit(rivals)
            if rival >= job:
                return True
            if jobs.release[rival] <= start:
                return False
            rivals &= rivals - unsigned(1)
    return True


@helper
def _first_fit(jobs: Jobs, facts: Facts, done: Sets, now: int) -> int:
    """Return the earliest time at which another job could be complete.

    The machine never idles until then, as that job could be moved into the gap and delay nobody.
    """
    fit = 1 << 62
    for job in facts.by_earliest_end:
        if jobs.release[job] + jobs.duration[job] >= fit:
            break
        if not _holds(done, job):
            missing = unsigned(0)
            for word in range(len(done)):
                missing |= facts.required[job, word] & ~done[word]
            if not missing:
                fit = min(fit, max(now, jobs.release[job]) + jobs.duration[job])
    return fit


@helper
def _first_undone(order: Ints, done: Sets) -> int:
    for job in order:
        if not _holds(done, job):
            return job  # type: ignore[no-any-return]
    return 0


@helper
def _sum_over(jobs: Sets, values: Floats) -> float:
    total = 0.0
    for word in range(len(jobs)):
        left = jobs[word]
        while left:
            total += values[64 * word + lowest_bit(left)]
            left &= left - unsigned(1)
    return total


@helper
def _holds(jobs: Sets, job: int) -> bool:
    return jobs[unsigned(job) >> unsigned(6)] >> (unsigned(job) & unsigned(63)) & unsigned(1) != 0  # type: ignore[no-any-return]


@helper
def _same(first: Sets, second: Sets) -> bool:
    difference = unsigned(0)
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return difference == 0

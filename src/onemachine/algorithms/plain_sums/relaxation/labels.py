"""One step of the label search: from the partial schedules of k jobs to those of k + 1.

A label is a partial schedule: its set of jobs, its end time and its cost. Each rule below keeps every prefix of the
canonical optimum (see `kernels.jobs`), as long as that costs no more than the limit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, Jobs, plain_charge, swap_is_better
from onemachine.algorithms.kernels.sets import (
    Indices,
    Sets,
    first_undone,
    holds,
    sum_over,
)
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import Expansion, Layer, admit
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.lagrangian.network import outlook
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers
from onemachine.algorithms.plain_sums.relaxation.network import PlainPaths, distances, priced_costs
from onemachine.problem.arrays import Floats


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
    def along(cls, paths: PlainPaths, job_sets: JobSets, multipliers: Multipliers, team: Team) -> Guide:
        """Follow the arcs of a network."""
        network = paths.network

        def by_arc() -> tuple[Any, ...]:
            first, followers = paths.arcs_by_tail
            costs = priced_costs(network, multipliers)
            onward = distances(network, costs, backward=True)
            return first, first[1:], followers, network.job.take(followers), onward.take(followers), onward - costs

        tasks: list[Callable[[], tuple[Any, ...]]] = [by_arc, lambda: outlook(network, job_sets.singles)]
        arcs, view = team.map(lambda task: task(), tasks)
        return cls._make([network.job, *arcs, *view, np.zeros(1), 1 << 62, multipliers])

    @classmethod
    def freely(cls, job_sets: JobSets, multipliers: Multipliers, by_time: Floats, time_step: int) -> Guide:
        """Let any job follow any other: node j + 1 stands for job j at any time."""
        size = len(multipliers.job)
        nodes, zeros = np.arange(size + 1, dtype=np.uint32), np.zeros(size + 1, np.uint32)
        nothing = np.zeros_like(job_sets.singles)
        arcs = zeros, zeros + size, nodes[1:], nodes[:-1], np.full(size, -INF)
        return cls(np.roll(nodes, 1), *arcs, np.zeros(size + 1), ~nothing, nothing, by_time, time_step, multipliers)


def expansion(jobs: Jobs, job_sets: JobSets, guide: Guide) -> Expansion:
    return Expansion(partial(_extend, jobs, job_sets, guide), guide.job, guide.multipliers.job)


@kernel
def _extend(
    jobs: Jobs,
    job_sets: JobSets,
    guide: Guide,
    old: Layer,
    limit: float,
    share: int,
    shares: int,
    new: Layer,
    table: Indices,
) -> int:
    """See `Expansion`.

    Of the priced precedences, those among a label's jobs are kept and drop out. Those that lead out of its jobs now
    say that a job starts after the label's time, so the label is charged the sum of its jobs' slopes for that time.
    """
    size, words, count = len(guide.multipliers.job), len(job_sets.everyone), signed(0)
    for parent in range(len(old.labels)):
        label, done = old.labels[parent], old.done[parent]
        previous = signed(guide.job[label.node])
        slope = sum_over(done, guide.multipliers.slope) if guide.multipliers.reach else 0.0
        allowance, idle_until, urgent = limit - label.cost - label.unpaid - slope * label.time, -1, -1
        for arc in range(guide.first_arc[label.node], guide.last_arc[label.node]):
            job = signed(guide.follower_job[arc])
            if guide.through[arc] > allowance or job == size or holds(done, job):
                continue
            key = label.hash ^ job_sets.hashes[job]
            if shares > 1 and signed(key >> unsigned(44)) * shares >> 20 != share:
                continue
            if jobs.release[job] > label.time:
                idle_until = _first_fit(jobs, job_sets, done, label.time) if idle_until < 0 else idle_until
                if jobs.release[job] >= idle_until:
                    continue
            node, start = guide.followers[arc], max(label.time, jobs.release[job])
            end = start + jobs.duration[job]
            cost, unpaid = label.cost + plain_charge(jobs, job, end), label.unpaid - guide.multipliers.job[job]
            bound = (
                cost
                + unpaid
                + guide.to_sink[node]
                + guide.by_time[end // guide.time_step if end >= guide.time_step else 0]
            )
            if guide.multipliers.reach:
                bound += (slope + guide.multipliers.slope[job]) * end
            if bound > limit or end > job_sets.latest_end[job] or not _may_run(job_sets, guide, done, node):
                continue
            urgent = first_undone(job_sets.by_latest_start, done) if urgent < 0 else urgent
            if job != urgent and end + jobs.duration[urgent] > job_sets.latest_end[urgent]:
                continue
            may_swap = previous < size and not holds(job_sets.required[job], previous)
            if may_swap and swap_is_better(jobs, previous, label.time, job):
                continue
            if count == len(new.labels):
                return -1
            child = new.labels[count]
            child.hash, child.time, child.cost, child.unpaid = key, end, cost, unpaid
            child.bound, child.node, child.parent = max(bound, label.bound), node, parent
            for word in range(words):
                new.done[count, word] = done[word] | job_sets.singles[job, word]
            count += admit(guide.job, old, new, count, table)
    return count


@helper
def _may_run(job_sets: JobSets, guide: Guide, done: Sets, node: int) -> bool:
    """Whether the node's job has all that it must follow behind it, and some path beyond holds just the others."""
    job, faults = guide.job[node], unsigned(0)
    for word in range(len(done)):
        left = job_sets.everyone[word] & ~(done[word] | job_sets.singles[job, word])
        faults |= (done[word] & guide.certain[node, word]) | (
            left & (job_sets.needs[job, word] | ~guide.possible[node, word])
        )
    return faults == 0


@helper
def _first_fit(jobs: Jobs, job_sets: JobSets, done: Sets, now: int) -> int:
    """Return the earliest time at which another job could be complete.

    The machine never idles until then, as that job could be moved into the gap and delay nobody.
    """
    fit = 1 << 62
    for job in job_sets.by_earliest_end:
        if jobs.release[job] + jobs.duration[job] >= fit:
            break
        if not holds(done, job):
            missing = unsigned(0)
            for word in range(len(done)):
                missing |= job_sets.required[job, word] & ~done[word]
            if not missing:
                fit = min(fit, max(now, jobs.release[job]) + jobs.duration[job])
    return fit

"""A beam search for long busy stretches of the core problem, steered by each label's exact preemptive bound.

Split the ratios into levels. For each level, call the jobs at or above it *urgent*, and all other time (idle, or given
to other jobs) *spare*. The preemptive schedule has its y-th spare moment at some time E(y). A schedule that takes that
moment at t instead keeps urgent work waiting for E(y) - t longer, and its cost exceeds the preemptive bound by the sum
of these waits, each level weighted by the step in ratio below it. So a partial schedule's loss is known exactly,
however far into the future its effects reach, from one number for each level.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, Jobs
from onemachine.algorithms.kernels.sets import Indices, Sets, lowest_bit, set_hashes
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

MOST_LEVELS, MOST_LEVELS_IF_LONG, LONG = 700, 100, 1_000  # on many jobs, width pays more than exact ratios do
MOST_CHOICES = 20
MOST_PERIODS = 20_000_000


class Levels(NamedTuple):
    """The busy periods of each level's urgent jobs, one level after another."""

    of_job: Ints
    step: Floats  # the fall in ratio from this level to the next
    first: Ints  # its first period
    spare_before: Floats  # by period: the spare time that precedes it; infinite after a level's last
    length: Floats


class Front(NamedTuple):
    """The labels of one layer, by rising loss."""

    time: Ints
    loss: Floats
    hash: Sets
    done: Sets
    spare: Floats  # [label, level]: y
    lead: Floats  # E(y) less the label's time
    period: Ints  # the first busy period that begins after y
    job: Indices  # its last
    parent: Indices


class Queue(NamedTuple):
    """The jobs let in so far."""

    arrivals: Ints
    arrived: Ints  # of one element, so that kernels can advance it
    members: Sets
    hashes: Sets
    tried: Ints  # by duration modulo its length: the last one tried for the label at hand


class LossBeam:
    """`problem` must be in canonical numbering."""

    def __init__(self, problem: Problem) -> None:
        self._jobs, self._arrivals = Jobs.of(problem), np.argsort(problem.release, kind="stable")
        self._levels = _levels(problem, self._jobs, self._arrivals)

    def search(self, width: int, checkpoint: Callable[[], None]) -> Ints:
        size, words = len(self._arrivals), len(self._arrivals) // 64 + 1
        queue = Queue(
            self._arrivals, np.zeros(1, np.int64), np.zeros(words, np.uint64), set_hashes(size), np.zeros(256, np.int64)
        )
        old, new, count = self._empty_front(width, words), self._empty_front(width, words), 1
        jobs, parents = np.empty((2, size, width), np.uint32)
        for layer in range(size):
            if layer % 64 == 0:
                checkpoint()
            count = _choose(self._jobs, queue, self._levels, old, count, new)
            _advance(self._jobs, self._levels, old, count, new)
            jobs[layer], parents[layer], old, new = new.job, new.parent, new, old
        order, label = np.empty(size, np.int64), 0
        for layer in reversed(range(size)):
            order[layer], label = jobs[layer, label], parents[layer, label]
        return order

    def _empty_front(self, width: int, words: int) -> Front:
        spare, lead = np.zeros((2, width, len(self._levels.step)))
        period, done = np.tile(self._levels.first, (width, 1)), np.zeros((width, words), np.uint64)
        job, parent = np.zeros((2, width), np.uint32)
        return Front(
            np.zeros(width, np.int64),
            np.zeros(width),
            np.zeros(width, np.uint64),
            done,
            spare,
            lead,
            period,
            job,
            parent,
        )


def _levels(problem: Problem, jobs: Jobs, arrivals: Ints) -> Levels:
    """Give each ratio a level, or group neighbouring ratios if there are too many."""
    size = len(problem)
    tops = np.flatnonzero(np.diff(problem.weight / problem.duration, prepend=INF))
    most = min(MOST_LEVELS_IF_LONG if size > LONG else MOST_LEVELS, MOST_PERIODS // size)
    if len(tops) > most:
        tops = np.unique(tops[np.searchsorted(tops, np.arange(most) * size // most, "right") - 1])
    ratio = np.add.reduceat(jobs.weight, tops) / np.add.reduceat(problem.duration, tops)
    of_job, room = np.searchsorted(tops, np.arange(size), "right") - 1, len(tops) * (size + 1)
    levels = Levels(of_job, -np.diff(ratio, append=0), np.empty(len(tops), np.int64), np.empty(room), np.empty(room))
    _find_periods(jobs, arrivals, levels)
    return levels


@kernel
def _find_periods(jobs: Jobs, arrivals: Ints, levels: Levels) -> None:
    count = 0
    for level in range(len(levels.step)):
        levels.first[level], work, busy_until = count, 0, -1
        for job in arrivals:
            if levels.of_job[job] <= level:
                if jobs.release[job] > busy_until:
                    busy_until = jobs.release[job]
                    levels.spare_before[count], levels.length[count] = busy_until - work, 0.0
                    count += 1
                levels.length[count - 1] += jobs.duration[job]
                work, busy_until = work + jobs.duration[job], busy_until + jobs.duration[job]
        levels.spare_before[count] = INF
        count += 1


@kernel
def _choose(jobs: Jobs, queue: Queue, levels: Levels, old: Front, labels: int, new: Front) -> int:
    """Try each label's most urgent jobs, keep the children with the least loss in `new`, and return their count."""
    count, width, last_release = signed(0), len(new.loss), jobs.release[queue.arrivals[-1]]
    for label in range(labels):
        now, previous = old.time[label], signed(old.job[label])
        fit = _let_in(jobs, queue, old.done[label], now)
        for slot in range(256):
            queue.tried[slot] = 0
        choices = 1 if now >= last_release else MOST_CHOICES
        for word in range(len(queue.members)):
            left = queue.members[word] & ~old.done[label, word]
            while left and choices:
                job = 64 * word + lowest_bit(left)
                left &= left - unsigned(1)
                idle = max(0, jobs.release[job] - now)
                duration = jobs.duration[job]
                # Of two equally long jobs that are waiting, the heavier goes first.
                if now + idle >= fit or queue.tried[duration & 255] == duration:
                    continue
                if not idle:
                    queue.tried[duration & 255] = duration
                choices -= 1
                if count and job < previous and jobs.release[job] <= now - jobs.duration[previous]:
                    continue  # swapping the two is no worse
                bar = new.loss[width - 1] if count == width else INF
                loss = _loss(levels, old, label, idle, duration, levels.of_job[job], bar)
                if loss < bar:
                    count = _insert(new, count, loss, old.hash[label] ^ queue.hashes[job], job, label)
            if not choices:
                break
    return count


@helper
def _let_in(jobs: Jobs, queue: Queue, done: Sets, now: int) -> int:
    """Return a time by which some job could be complete, having let in all that are released before it."""
    fit = 1 << 62
    for word in range(len(done)):
        left = queue.members[word] & ~done[word]
        if left:
            job = 64 * word + lowest_bit(left)
            fit = max(now, jobs.release[job]) + jobs.duration[job]
            break
    while queue.arrived[0] < len(queue.arrivals) and jobs.release[queue.arrivals[queue.arrived[0]]] < fit:
        job = queue.arrivals[queue.arrived[0]]
        queue.members[job >> 6] |= unsigned(1) << unsigned(job & 63)
        queue.arrived[0] += 1
        fit = min(fit, max(now, jobs.release[job]) + jobs.duration[job])
    return fit


@helper
def _loss(levels: Levels, front: Front, label: int, idle: int, duration: int, own_level: int, bar: float) -> float:
    """Return the label's loss after idling and then running a job, or any value from `bar` up if it gets that high."""
    loss: float = front.loss[label]
    for level in range((len(levels.step) if idle else own_level) - 1, -1, -1):
        taken = idle + (duration if level < own_level else 0)
        spare, period = front.spare[label, level] + taken, front.period[label, level]
        wait = taken * front.lead[label, level]
        while levels.spare_before[period] < spare:
            wait += levels.length[period] * (spare - levels.spare_before[period])
            period += 1
        loss += levels.step[level] * wait
        if loss >= bar:
            break
    return loss


@helper
def _insert(front: Front, count: int, loss: float, key: int, job: int, parent: int) -> int:
    """Put a child in its place, over one with the same jobs or else the worst, and return the new count."""
    slot = 0
    while slot < count and front.hash[slot] != key:
        slot += 1
    if slot < count and front.loss[slot] <= loss:
        return count
    slot = min(slot, len(front.loss) - 1)
    count = max(count, slot + 1)
    while slot > 0 and front.loss[slot - 1] > loss:
        front.loss[slot], front.hash[slot] = front.loss[slot - 1], front.hash[slot - 1]
        front.job[slot], front.parent[slot] = front.job[slot - 1], front.parent[slot - 1]
        slot -= 1
    front.loss[slot], front.hash[slot], front.job[slot], front.parent[slot] = loss, key, job, parent
    return count


@kernel
def _advance(jobs: Jobs, levels: Levels, old: Front, count: int, new: Front) -> None:
    """Fill in the rest of the chosen children."""
    for child in range(count):
        label, job = new.parent[child], signed(new.job[child])
        idle, duration = max(0, jobs.release[job] - old.time[label]), jobs.duration[job]
        new.time[child] = old.time[label] + idle + duration
        for word in range(old.done.shape[1]):
            new.done[child, word] = old.done[label, word]
        new.done[child, job >> 6] |= unsigned(1) << unsigned(job & 63)
        for level in range(len(levels.step)):
            taken = idle + (duration if level < levels.of_job[job] else 0)
            spare, period = old.spare[label, level] + taken, old.period[label, level]
            lead = old.lead[label, level] + (taken - idle - duration)
            while levels.spare_before[period] <= spare:
                lead += levels.length[period]
                period += 1
            new.spare[child, level], new.lead[child, level], new.period[child, level] = spare, lead, period

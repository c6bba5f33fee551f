"""The Lagrangian bound for a long busy stretch of the core problem, in work that grows with its length alone.

Give machine time a price, and let P(t) be the price of all time up to t. The *reduced cost* of running job j from s to
e is its charge, less its price, plus P(e) - P(s); that of idling is P's increase. Any schedule costs the sum of its
reduced costs, plus all job prices, less all of P. With the preemptive schedule's prices no reduced cost is negative,
and only a few jobs come cheap at any one time. So cut time into segments, and find the cheapest path through them
from the last to the first, over the jobs that are cheap in each. One wildcard job of any length, whose reduced cost is
the margin, stands for all the others. After the last release, each job simply counts at its least reduced cost.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.jobs import INF, Jobs
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.plain_sums.relaxation.grid import Slots, Tables, fill_ranked, trace_ranked
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

JOBS_A_SEGMENT = 50
MARGIN = 20  # in units of mean weight times mean duration
MOST_RISE = 3  # how far a price may rise above the preemptive one, in the same unit
KNOTS = 128


class Segment(NamedTuple):
    """A stretch of time, on a clock that starts one moment before it."""

    begin: int
    members: Ints
    jobs: Jobs
    slots: Slots
    stop: int  # jobs that start from here on belong to the next segment
    time_price: Floats  # P


class Segments:
    """`problem` must be in canonical numbering."""

    def __init__(self, problem: Problem, checkpoint: Callable[[], None]) -> None:
        self._checkpoint = checkpoint
        duration, size = problem.duration, len(problem)
        schedule = preemptive.by_priority(duration, problem.release, np.arange(size), preempt=True)
        self.first_price = preemptive.dual_prices(problem, schedule)
        self.unit = unit = problem.weight.mean() * duration.mean()
        self._margin, self.highest_price = MARGIN * unit, self.first_price + MOST_RISE * unit
        self._longest = longest = int(duration.max())

        # Job j breaks even on the moment from t to t + 1 if that costs worth[j] - ratio[j] * t.
        ratio = problem.weight / duration
        worth = (self.first_price - problem.weight * (duration / 2 - problem.due)) / duration - ratio / 2
        moment_price = _moment_prices(problem, schedule.end, worth, ratio, int(schedule.end.max()) + longest + 1)
        self._total_time_price = moment_price.sum()
        knots = np.unique(np.quantile(ratio, np.linspace(0, 1, KNOTS)))

        def least_reduced_cost(begin: int, end: int) -> Floats:
            # The least of a moment's price plus ratio times its time is concave in the ratio, so chords lie below it.
            moments = np.arange(end - begin)
            least = [(moment_price[begin:end] + knot * moments).min() for knot in knots]
            return duration * np.maximum(0, np.interp(ratio, knots, least) + ratio * begin - worth)  # type: ignore[no-any-return]

        cutoff, step = int(problem.release.max()) + 1, int(JOBS_A_SEGMENT * duration.mean()) + longest
        self._tail_floor = least_reduced_cost(cutoff, len(moment_price))
        self._ahead = np.zeros(cutoff + longest + 1)  # the least reduced cost from each moment on, in the last pass
        self._segments = []
        for begin in range(0, cutoff, step):
            checkpoint()
            end = min(begin + step, cutoff)
            is_cheap = least_reduced_cost(begin, end + longest) < (MARGIN + MOST_RISE) * unit
            members = np.flatnonzero(is_cheap & (problem.release < end))
            jobs = Jobs.of(problem.restricted_to(members))
            jobs, release = jobs._replace(due=jobs.due - begin + 1), np.maximum(jobs.release - begin + 1, 0)
            slots = Slots(jobs.duration, release, release, release, np.argsort(release), 1, 0)
            time_price = np.append([0, 0], np.cumsum(moment_price[begin : end + longest]))
            self._segments.append(Segment(begin, members, jobs, slots, end - begin + 1, time_price))
        self._entries = [1] * (len(self._segments) + 1)  # the moment at which the last path entered each
        rows, width = max(len(segment.members) for segment in self._segments) + 1, step + longest + 2
        self._tables = Tables(np.zeros((rows, width)), np.empty((rows, longest)), np.empty(width), np.empty(width))

    def estimate(self, price: Floats) -> Path:
        """Return the cheapest path without the wildcard: good for tuning the prices, but no bound.

        Only one segment's tables are held, so the path is taken up where the one before it entered the segment.
        """
        in_tail = self._tail_floor - (price - self.first_price)
        runs = (in_tail <= 1e-6).astype(float)
        for index, segment in reversed(list(enumerate(self._segments))):
            self._checkpoint()
            stopping, counts = self._stopping(segment), np.zeros(len(segment.members))
            self._fill(segment, price, stopping)
            entry, ends = self._entries[index], counts.copy()
            left = trace_ranked(segment.slots, entry, segment.stop, self._tables, stopping, counts, ends)
            self._entries[index + 1] = max(1, left - segment.stop + 1)
            runs[segment.members] += counts
        return Path(self._outside_segments(price) + self._ahead[0], runs, runs)

    def bound(self, price: Floats) -> float:
        price = np.minimum(price, self.highest_price)
        for segment in reversed(self._segments):
            stopping, stop = self._stopping(segment), segment.stop
            while True:
                self._checkpoint()
                reduced = self._fill(segment, price, stopping)
                wildcard = self._margin + _least_ahead(reduced, self._longest)[:stop] + segment.time_price[:stop]
                wildcard = np.minimum.accumulate(wildcard[::-1])[::-1]  # the machine may idle before it
                if (stopping[1:stop] <= wildcard[1:]).all():
                    break
                # Stopping stands in for the wildcard. It is set a little too cheap, so that one more pass is enough.
                stopping[:stop] = np.minimum(stopping[:stop], wildcard - self._margin / 4)
        total = self._outside_segments(price) + self._ahead[0]
        return float(total - 1e-11 * (np.abs(price).sum() + self._total_time_price))

    def _outside_segments(self, price: Floats) -> float:
        in_tail = np.minimum(self._tail_floor - (price - self.first_price), 0)
        return float(price.sum() - self._total_time_price + in_tail.sum())

    def _fill(self, segment: Segment, price: Floats, stopping: Floats) -> Floats:
        """Return the least reduced cost from each moment on, starting at the segment's beginning."""
        tables, stop = self._tables, segment.stop
        tables.fresh[: len(stopping)] = stopping
        fill_ranked(segment.jobs, segment.slots, price[segment.members], 0, stop, tables)
        self._ahead[segment.begin : segment.begin + stop - 1] = tables.any_job[1:stop] - segment.time_price[1:stop]
        return self._ahead[segment.begin : segment.begin + len(stopping) - 1]

    def _stopping(self, segment: Segment) -> Floats:
        """Return the cost of going on in the next segment from each moment, by idling to this one's end if need be."""
        moments = np.maximum(np.arange(len(segment.time_price)), segment.stop)
        return segment.time_price[moments] + self._ahead[segment.begin + moments - 1]  # type: ignore[no-any-return]


def _least_ahead(values: Floats, count: int) -> Floats:
    """Return, for each index, the least of the `count` values from it on."""
    covered = 1
    while covered < count:
        step = min(covered, count - covered)
        values, covered = np.minimum(values, np.append(values, np.full(step, INF))[step:]), covered + step
    return values


def _moment_prices(problem: Problem, ends: Ints, worth: Floats, ratio: Floats, length: int) -> Floats:
    """Price each moment so that the job which the preemptive schedule runs in it breaks even."""
    events = np.unique(np.concatenate([[0, length], problem.release, ends]))
    running = np.full(len(events) - 1, -1, np.int32)
    spans = zip(np.searchsorted(events, problem.release).tolist(), np.searchsorted(events, ends).tolist(), strict=True)
    for job, (first, stop) in reversed(list(enumerate(spans))):
        running[first:stop] = job
    runner = np.repeat(running, np.diff(events))
    return np.where(runner < 0, 0, np.maximum(0, worth[runner] - ratio[runner] * np.arange(length)))

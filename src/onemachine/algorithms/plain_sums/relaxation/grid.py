"""The Lagrangian bound on a plain machine, on a grid of time.

The recursions run backwards, so they also bound the rest of a schedule from any moment on.

With `time_step` > 1, durations and releases are rounded down to whole steps. Any schedule still fits that grid with no
job starting later, so the bounds stay valid while the work stops depending on the time unit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.kernels.compilation import helper, kernel, unsigned
from onemachine.algorithms.kernels.jobs import INF, Jobs, least, plain_charge
from onemachine.algorithms.lagrangian.dominance import Dominance, canonical_numbering, least_makespan
from onemachine.algorithms.lagrangian.subgradient import Path
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers, surcharge
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

STRIPE = 512  # moments handled together, so that neighbouring rows stay in the first cache
SHORT_JOB, LONG_JOB = 8, 32  # moments


class Slots(NamedTuple):
    """The jobs in time steps."""

    length: Ints
    release: Ints
    first: Ints  # the window of starts
    last: Ints
    arrivals: Ints  # the jobs by release
    time_step: int
    least_end: int  # no schedule of all the jobs ends sooner


class Sizes(NamedTuple):
    """The jobs below `SHORT_JOB` moments, those below `LONG_JOB`, and the rest."""

    short: Ints
    medium: Ints
    long: Ints


class Tables(NamedTuple):
    """The cheapest ways to finish from each moment."""

    ranked: Floats  # [j, t]: starting job j or a higher one at t. Core problem only.
    young: Floats  # [j, d]: starting job j at d after its release. Core problem only.
    fresh: Floats  # [t]: stopping, waiting for a release, or starting a job that any job may precede
    any_job: Floats  # [t]: with no restriction


class TimeGrid:
    """The relaxation of one problem. Jobs shorter than a time step are left off it, and count at their least charge."""

    def __init__(self, problem: Problem, dominance: Dominance, time_step: int) -> None:
        self.problem, self.time_step, self.is_ranked = problem, time_step, methods.RANKED_GRID.serves(problem)
        self.is_kept = problem.duration >= time_step
        self._kept = np.flatnonzero(self.is_kept)
        if time_step > 1 and self.is_ranked:
            coarse = problem.restricted_to(self._kept)
            coarse.duration[:] //= time_step
            self._kept = self._kept[canonical_numbering(coarse)]
        kept = problem.restricted_to(self._kept)
        self._jobs = Jobs.of(kept)
        length, release = kept.duration // time_step, kept.release // time_step
        first = dominance.earliest_start[self._kept] if time_step == 1 else release
        last = (dominance.latest_end - problem.duration)[self._kept] // time_step
        arrivals = np.argsort(release, kind="stable")
        self._sizes = Sizes(*(np.flatnonzero(np.digitize(length, [SHORT_JOB, LONG_JOB]) == size) for size in range(3)))
        self.slots = Slots(length, release, first, last, arrivals, time_step, least_makespan(first, length))
        self.horizon = problem.horizon // time_step
        self.tables = self.new_tables()
        self._stopping = np.where(np.arange(len(self.tables.fresh)) < self.slots.least_end, INF, 0.0)

    def new_tables(self) -> Tables:
        longest = int(self.slots.length.max())
        rows, width = len(self._kept) + 1 if self.is_ranked else 0, self.horizon + longest + 1
        any_job = np.zeros(width)
        fresh = np.zeros(width) if self.is_ranked else any_job
        return Tables(np.zeros((rows, width)), np.empty((rows, longest)), fresh, any_job)

    def fill(self, multipliers: Multipliers, tables: Tables, since: int = 0) -> int:
        """Fill `tables` from the time `since` on. A job priced at minus infinity is left out.

        Return the moment from which stopping is best, because each job would cost more than its price.
        """
        multipliers, since = self._of_kept(multipliers), since // self.time_step
        quiet = (
            self.horizon if multipliers.reach else _quiet_from(self._jobs, self.slots, multipliers.job, self.horizon)
        )
        tables.fresh[since:], tables.any_job[quiet:] = self._stopping[since:], 0.0
        if self.is_ranked:
            fill_ranked(self._jobs, self.slots, multipliers.job, since, quiet, tables)
        else:
            _fill_plain(self._jobs, self.slots, self._sizes, multipliers, since, quiet, tables)
        return quiet

    def cheapest_path(self, multipliers: Multipliers) -> Path:
        quiet = self.fill(multipliers, self.tables)
        runs, ends = np.zeros(len(self._kept)), np.zeros(len(self._kept))
        if self.is_ranked:
            trace_ranked(self.slots, 0, quiet, self.tables, self._stopping, runs, ends)
        else:
            _trace_plain(self._jobs, self.slots, self._of_kept(multipliers), quiet, self.tables.any_job, runs, ends)
        if self.time_step > 1:
            all_ends = (self.problem.release + self.problem.duration).astype(float)
            all_runs = np.ones_like(all_ends)
            all_runs[self._kept], all_ends[self._kept] = runs, ends * self.time_step
            runs, ends = all_runs, all_ends
        return Path(self.tables.any_job[0] + multipliers.job.sum(), runs, ends)

    def _of_kept(self, multipliers: Multipliers) -> Multipliers:
        if self.time_step == 1:
            return multipliers
        assert not multipliers.reach, "a job can then gain by starting later than the rounded grid starts it"
        return Multipliers.on_jobs(multipliers.job[self._kept])


@kernel
def fill_ranked(jobs: Jobs, slots: Slots, price: Floats, since: int, quiet: int, tables: Tables) -> None:
    """Fill the tables for the core problem, with jobs numbered by falling weight over duration.

    Job k may directly follow job j only if k > j or k was released after j started, as otherwise swapping the two is
    no worse; and the machine idles only up to the release of the job that it runs next. With
    e = t + length[j] and k the next higher released job,

        ranked[j, t] = min(ranked[k, t], plain_charge(j, e) - price[j] + min(ranked[k, e], fresh[e]))

    where `fresh` holds the jobs released after t. It changes only at a release, so between two releases each row
    follows from the one before it in a loop that vectorises. On entry it holds the cost of stopping at each moment;
    no job starts from `quiet` on.
    """
    ranked, young, fresh, any_job = tables
    size, longest, arrivals = len(price), young.shape[1], slots.arrivals
    for job in range(size + 1):
        _fill(ranked[job], since if job == size else quiet, quiet + longest, INF)
    stop, unseen, waiting = quiet, size - 1, INF
    while stop > since:
        start = max(slots.release[arrivals[unseen]] if unseen >= 0 else 0, stop - STRIPE, since)
        for moment in range(start, stop):
            fresh[moment] = least(fresh[moment], waiting)
        above = size
        for job in range(size - 1, -1, -1):
            age = start - slots.release[job]
            if age < 0 or price[job] == -INF:
                continue
            base = jobs.weight[job] * (start * slots.time_step + jobs.duration[job] - jobs.due[job]) - price[job]
            slope = jobs.weight[job] * slots.time_step
            here, end = unsigned(start), unsigned(start + slots.length[job])
            row, higher = unsigned(job), unsigned(above)
            for step in range(unsigned(stop - start)):
                own = base + slope * np.int32(step) + least(ranked[higher, end + step], fresh[end + step])
                ranked[row, here + step] = least(own, ranked[higher, here + step])
            for step in range(unsigned(max(0, min(stop - start, longest - age)))):
                own = base + slope * np.int32(step) + least(ranked[higher, end + step], fresh[end + step])
                young[row, unsigned(age) + step] = own
            above = job
        for moment in range(start, stop):
            any_job[moment] = least(ranked[above, moment], fresh[moment])
        while unseen >= 0 and slots.release[arrivals[unseen]] == start:
            job = arrivals[unseen]
            if price[job] > -INF:
                for age in range(min(longest, quiet - start)):
                    fresh[start + age] = least(fresh[start + age], young[job, age])
                waiting = least(waiting, young[job, 0])
            unseen -= 1
        stop = start


@kernel
def trace_ranked(
    slots: Slots, now: int, quiet: int, tables: Tables, stopping: Floats, runs: Floats, ends: Floats
) -> int:
    """Follow the cheapest path, counting each job's runs and summing their completion times. Return its end."""
    ranked, young = tables.ranked, tables.young
    size = len(runs)
    job, start = -1, now
    while now < quiet:
        best, follower = stopping[now], -1
        above = size
        for other in range(size - 1, -1, -1):
            release = slots.release[other]
            if release <= start:
                above = other if other > job else above
            elif young[other, max(0, now - release)] < best:
                best, follower = young[other, max(0, now - release)], other
        if ranked[above, now] < best:
            follower = above
            for other in range(above + 1, size):
                if slots.release[other] <= now:
                    if ranked[other, now] > ranked[above, now]:
                        break
                    follower = other
        if follower < 0:
            break
        job, start = follower, max(now, slots.release[follower])
        now = start + slots.length[job]
        runs[job] += 1
        ends[job] += now
    return now


@kernel
def _fill_plain(
    jobs: Jobs, slots: Slots, sizes: Sizes, multipliers: Multipliers, since: int, quiet: int, tables: Tables
) -> None:
    """Fill `any_job` for any charges and windows.

    any_job[t] is the least of 0, once a schedule can have ended, and over the jobs j with s = max(t, release[j]) in
    their window, the charge and surcharge of running j from s, plus any_job[s + length[j]]. A job is tried
    for a whole stretch of moments at once, in a loop that vectorises, if it is long enough to end beyond them all.
    """
    any_job, waiting, unseen, stop = tables.any_job, INF, len(slots.arrivals) - 1, quiet
    while stop > since:
        start = max(since, stop - LONG_JOB)
        _fill(any_job, start, stop, INF)
        for job in sizes.long:
            _try_starts(jobs, slots, multipliers, any_job, job, start, stop)
        for now in range(stop - 1, start - 1, -1):
            if (stop - 1 - now) % SHORT_JOB == 0:
                for job in sizes.medium:
                    _try_starts(jobs, slots, multipliers, any_job, job, max(start, now + 1 - SHORT_JOB), now + 1)
            best = least(any_job[now], least(waiting, 0.0) if now >= slots.least_end else waiting)
            for job in sizes.short:
                if slots.first[job] <= now <= slots.last[job]:
                    best = least(best, _starting(jobs, slots, multipliers, any_job, job, now))
            any_job[now] = best
            while unseen >= 0 and slots.release[slots.arrivals[unseen]] >= now:
                job, unseen = slots.arrivals[unseen], unseen - 1
                if slots.release[job] == now and slots.first[job] <= now <= slots.last[job]:
                    waiting = least(waiting, _starting(jobs, slots, multipliers, any_job, job, now))
        stop = start


@kernel
def _trace_plain(
    jobs: Jobs, slots: Slots, multipliers: Multipliers, quiet: int, any_job: Floats, runs: Floats, ends: Floats
) -> None:
    now = 0
    while now < slots.least_end or any_job[now] < 0:
        best, follower = INF, -1
        for job in range(len(runs)):
            start = max(now, slots.release[job])
            if slots.first[job] <= start <= min(slots.last[job], quiet - 1):
                value = _starting(jobs, slots, multipliers, any_job, job, start)
                if value < best:
                    best, follower = value, job
        if follower < 0:
            break
        now = max(now, slots.release[follower]) + slots.length[follower]
        runs[follower] += 1
        ends[follower] += now


@kernel
def _quiet_from(jobs: Jobs, slots: Slots, price: Floats, horizon: int) -> int:
    """Return a moment from which a path may end and no job's price exceeds its charge, or else the horizon."""
    quiet = float(slots.least_end)
    for job in range(len(price)):
        if price[job] > jobs.weight[job] * jobs.most_charged:
            return horizon
        paid_off = jobs.due[job] + (price[job] / jobs.weight[job] if price[job] > 0 else 0.0)
        quiet = max(quiet, paid_off / slots.time_step + 1)
    return int(min(quiet, horizon))


@helper
def _starting(jobs: Jobs, slots: Slots, multipliers: Multipliers, any_job: Floats, job: int, start: int) -> float:
    end = start * slots.time_step + jobs.duration[job]
    cost = plain_charge(jobs, job, end) + surcharge(multipliers, job, end)
    return cost + any_job[unsigned(start + slots.length[job])]  # type: ignore[no-any-return]


@helper
def _try_starts(
    jobs: Jobs, slots: Slots, multipliers: Multipliers, any_job: Floats, job: int, start: int, stop: int
) -> None:
    """`_starting` for each of these moments in the job's window."""
    start, stop = max(start, slots.first[job]), min(stop, slots.last[job] + 1)
    if start < stop and multipliers.job[job] > -INF:
        end = start * slots.time_step + jobs.duration[job]
        lateness, base = float(end - jobs.due[job]), surcharge(multipliers, job, end)
        weight, slope, most = jobs.weight[job], multipliers.slope[job], float(jobs.most_charged)
        here, there, time_step = unsigned(start), unsigned(start + slots.length[job]), float(slots.time_step)
        for step in range(unsigned(stop - start)):
            delay = time_step * np.int32(step)
            own = weight * least(-least(-lateness - delay, 0.0), most) + (base + slope * delay)
            any_job[here + step] = least(own + any_job[there + step], any_job[here + step])


@helper
def _fill(values: Floats, start: int, stop: int, value: float) -> None:
    for index in range(unsigned(start), unsigned(stop)):
        values[index] = value

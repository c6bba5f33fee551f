"""What is left to decide where some times are set, as an ordinary instance. No backend needs to know of them.

Kept jobs are taken out. The others wait until the machine falls free, with the last family mounted, and what the kept
jobs cost becomes a constant. A job with a fixed start must start at its release, which the `Timeline` makes a deadline.

Two cases need an extra job of weight 0, whose place is forced, so that the orders here and there match one to one:

- A *dummy job* runs first, and is as late as the latest kept job, since a maximum takes no constant. It also keeps the
  instance from being empty, or without due dates.
- Where changeovers wait for the release, a fixed job's new release would hold up its changeover. So a *set-up* of
  duration 0 takes over its family and its true release. The fixed job gets a family that only its set-up leads to in
  no time, and so meets its deadline only just after it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.changeover_table import ChangeoverTable, tabulate
from onemachine.problem.instance import Instance, changeover_table_of, copy_with, given_values, has_set_times, past_of
from onemachine.problem.normalised.normalise import Normalised, Schedule, as_number, normalise
from onemachine.problem.normalised.problem import Problem, exact_dot
from onemachine.problem.normalised.scores import scores
from onemachine.problem.objectives import Objective
from onemachine.problem.past import Past
from onemachine.problem.rationals import Rationals, as_fraction, total
from onemachine.problem.set_times.fixed_starts import FixedJob, checked_fixed_jobs
from onemachine.problem.ticks.timeline import Timeline
from onemachine.problem.ticks.timing import NOTHING_MOUNTED

_FIELDS = ("duration", "release", "weight", "due", "deadline")


class Remainder:
    """The jobs of `whole` that are not kept, for a run that minimises any of `objectives`.

    Attributes
    ----------
    instance
        Those jobs in their own order, then the set-ups, then the dummy job. Its scores count the kept jobs too.
    kept, jobs
        The indices in `whole` of the kept jobs, in running order, and of the others.
    """

    def __init__(self, whole: Instance, objectives: Collection[Objective] = ()) -> None:
        self.whole, opening = whole, min(given_values(whole, "release"))
        self._past = past = past_of(whole) or Past(opening)
        index = {name: job for job, name in enumerate(whole.names)} if past.kept else {}
        self.kept = [index[job.name] for job in past.kept]
        self.jobs = np.setdiff1d(np.arange(len(whole)), self.kept)
        self._number = np.full(len(whole), -1)
        self._number[self.jobs] = np.arange(len(self.jobs))
        self._free = max(past.free, opening)
        self._setups: dict[int, int] = {}  # by fixed job
        self._dummy: list[int] = []
        self._fixed_jobs: list[FixedJob] = []
        self.instance = self._build(objectives) if has_set_times(whole) else whole

    @property
    def has_same_jobs(self) -> bool:
        return not self.kept and len(self.instance) == len(self.whole)

    def inward(self, order: Iterable[int]) -> Ints:
        """Return the order here for one of the whole instance. Kept jobs are passed over."""
        jobs = self._number[list(order)]
        if self.instance is self.whole:
            return jobs
        return np.array([*self._dummy, *(each for job in jobs[jobs >= 0].tolist() for each in self._turn(job))])

    def outward(self, order: Iterable[int]) -> list[int]:
        return [*self.kept, *self.jobs[[job for job in order if job < len(self.jobs)]].tolist()]

    def jobs_behind(self, jobs: Iterable[int]) -> list[int]:
        """Return the jobs of the whole instance that these stand for."""
        job_of = {setup: job for job, setup in self._setups.items()}
        return sorted({int(self.jobs[job_of.get(job, job)]) for job in jobs if job not in self._dummy})

    def all_times(self, times: Sequence[float], field: str) -> tuple[float, ...]:
        """Return the "start" or "end" of every job, given those here."""
        by_job = dict(zip(self.jobs.tolist(), times, strict=False))
        by_job |= {job: getattr(kept, field) for job, kept in zip(self.kept, self._past.kept, strict=True)}
        if field == "start":  # a float's last digits may differ, within the grace
            by_job |= {fixed.job: float(fixed.start) for fixed in self._fixed_jobs if by_job[fixed.job] != fixed.start}
        return tuple(by_job[job] for job in range(len(self.whole)))

    def allows(self, order: Ints) -> bool:
        return self.problem.evaluate(order) is not None

    def around_fixed_jobs(self, order: Ints) -> Ints:
        """Return the order with the dummy job first, and each fixed job at the last place from which it is in time."""
        if not (self._fixed_jobs or self._dummy):
            return order
        problem, machine = self.problem, self.problem.machine
        columns = problem.family, problem.release, problem.duration, problem.deadline
        family, release, duration, deadline = (column.tolist() for column in columns)

        def after(state: tuple[int, int], jobs: list[int]) -> tuple[int, int]:
            now, mounted = state
            for job in jobs:
                changeover = int(machine.changeover[mounted, family[job]])
                now, mounted = machine.step(now, changeover, release[job], duration[job])[1], family[job]
            return now, mounted

        turns = [self._turn(int(self._number[fixed.job])) for fixed in reversed(self._fixed_jobs)]
        placed, forced = list(self._dummy), {*self._dummy, *(job for turn in turns for job in turn)}
        state = after((0, NOTHING_MOUNTED), placed)
        for job in (job for job in order.tolist() if job not in forced):
            while turns and after(state, [job, *turns[-1]])[0] > deadline[turns[-1][-1]]:
                state = after(state, turns[-1])
                placed += turns.pop()
            state = after(state, [job])
            placed.append(job)
        return np.array([*placed, *(job for turn in reversed(turns) for job in turn)])

    def schedule(self, order: Iterable[int]) -> Schedule:
        """Return the earliest schedule of an order of the whole instance, by its jobs."""
        starts, ends, values = self._timing.schedule(self.inward(order))
        if self.instance is not self.whole:
            starts = np.array(self.all_times(starts.tolist(), "start"), object)
            ends = np.array(self.all_times(ends.tolist(), "end"), object)
        return Schedule(starts, ends, values)

    def times_at(self, ticks: list[int]) -> list[float]:
        return self._timing.clock.times_at(np.array(ticks, object)).tolist()  # type: ignore[no-any-return]

    @property
    def problem(self) -> Problem:
        """For timing an order, whatever is minimised."""
        return self._timing.exact

    @cached_property
    def _timing(self) -> Normalised:
        return normalise(self.instance, Objective.MAKESPAN)

    def _turn(self, job: int) -> list[int]:
        return [self._setups[job], job] if job in self._setups else [job]

    def _build(self, objectives: Collection[Objective]) -> Instance:
        whole, free, table = self.whole, self._free, table_after_past(self.whole)
        self._fixed_jobs = checked_fixed_jobs(whole, self.jobs, free, table)
        given = zip(*(given_values(whole, field) for field in _FIELDS), strict=True)
        rows = [dict(zip(_FIELDS, row, strict=True)) for job, row in enumerate(given) if self._number[job] >= 0]
        for row in rows:
            row["release"] = max(row["release"], free)
        changeovers = whole.changeovers
        if changeovers and not changeovers.before_release and all(row["release"] == free for row in rows):
            changeovers = replace(changeovers, before_release=True)  # no changeover has anything to wait for
        table = table and ChangeoverTable(table.family[self.jobs], table.times)

        for fixed in self._fixed_jobs:
            row = rows[job := int(self._number[fixed.job])]
            if table and changeovers and not changeovers.before_release and table.times[:, table.family[job]].any():
                self._setups[job], table = len(rows), _with_setup(table, job)
                rows.append(_extra_job(0, row["release"], None, fixed.start))
            row["release"] = fixed.start

        sunk = self._sunk()
        lateness = sunk.get(Objective.MAX_LATENESS)
        lacks_due_dates = all(row["due"] is None for row in rows)
        if not rows or (lateness is not None and (lacks_due_dates or Objective.MAX_LATENESS in objectives)):
            self._dummy, table = [len(rows)], table and _with_dummy(table)
            rows.append(self._dummy_job(free if rows else max(job.end for job in self._past.kept), lateness))

        arcs = self._number[whole.precedences]
        columns: dict[str, Any] = {field: [row[field] for row in rows] for field in _FIELDS}
        names = whole.names if len(self.jobs) == len(rows) == len(whole) else None
        arcs = arcs[(arcs >= 0).all(axis=1)]
        rest = Instance.from_arrays(**columns, precedences=arcs, names=names, calendar=whole.calendar)
        completion = sunk.get(Objective.WEIGHTED_COMPLETION, 0)
        sunk[Objective.WEIGHTED_FLOW_TIME] = completion + _weighted_releases(rest) - _weighted_releases(whole)
        table = table and _without_unused(table)
        changes_early = table and changeovers and changeovers.before_release and table.times.any()
        return copy_with(
            rest,
            changeovers=changeovers,
            _changeover_table=table,
            _free_from=free if changes_early else None,
            _starting_at_release=tuple(int(self._number[fixed.job]) for fixed in self._fixed_jobs),
            _sunk=sunk,
        )

    def _sunk(self) -> dict[Objective, Fraction]:
        """Costs depend on the ends alone, so the kept jobs score like jobs of duration 0 that are released then."""
        if not self.kept:
            return {}
        whole, kept = self.whole, self.kept
        columns = given_values(whole, "weight"), given_values(whole, "due")
        weight, due = ([column[job] for job in kept] for column in columns)
        instants = Instance.from_arrays([0] * len(kept), [job.end for job in self._past.kept], weight, due)
        timeline = Timeline(instants, dues_on_grid=False)
        sunk = scores(instants, timeline, timeline.release, timeline.duration)
        if table := changeover_table_of(whole):
            family = table.family[kept]
            spent = Rationals.of(table.times[np.append(NOTHING_MOUNTED, family[:-1]), family])
            sunk[Objective.CHANGEOVER_TIME] = Fraction(total(spent.numerators), spent.denominator)
        return sunk

    def _dummy_job(self, end: float, lateness: Fraction | None) -> dict[str, Any]:
        """It has a length where that is safe, as the methods for a plain machine need one."""
        whole, exact_end = self.whole, as_fraction(end)
        length = min(filter(None, given_values(whole, "duration")), default=0)
        is_safe = whole.calendar is None and whole.changeovers is None
        start = as_number(exact_end - as_fraction(length))
        if not is_safe or as_fraction(start) + as_fraction(length) != exact_end:
            start, length = end, 0
        return _extra_job(length, start, None if lateness is None else as_number(exact_end - lateness), end)


def table_after_past(instance: Instance) -> ChangeoverTable | None:
    """Return the changeovers with the last row set to the times from the family that the past leaves mounted."""
    table, past, changeovers = changeover_table_of(instance), past_of(instance), instance.changeovers
    if table is None or past is None or changeovers is None:
        return table
    if past.mounted is not None:
        return tabulate(replace(changeovers, first=None, mounted=past.mounted), instance.family, instance.names)
    if not past.kept:
        return table
    last = table.family[instance.names.index(past.kept[-1].name)]
    return ChangeoverTable(table.family, np.vstack([table.times[:-1], table.times[last]]))


def _extra_job(duration: float, release: float, due: float | None, end: float) -> dict[str, Any]:
    return {"duration": duration, "release": release, "weight": 0, "due": due, "deadline": end}


def _with_family(times: Numbers, like: int, incoming: Any) -> Numbers:
    """Add a family that is left like the row `like`, and entered in the times `incoming`."""
    wider = np.column_stack([times, np.broadcast_to(incoming, len(times))])
    return np.vstack([wider[:-1], wider[like], wider[-1]])


def _with_setup(table: ChangeoverTable, job: int) -> ChangeoverTable:
    own, count = table.family[job], table.times.shape[1]
    times = _with_family(table.times, own, table.times[:, own])
    times = _with_family(times, own, _shortest(times))
    times[count, count + 1] = 0
    family = np.append(table.family, count)
    family[job] = count + 1
    return ChangeoverTable(family, times)


def _with_dummy(table: ChangeoverTable) -> ChangeoverTable:
    times = _with_family(table.times, NOTHING_MOUNTED, _shortest(table.times))
    times[NOTHING_MOUNTED, -1] = 0
    return ChangeoverTable(np.append(table.family, table.times.shape[1]), times)


def _shortest(times: Numbers) -> Any:
    """Return a time above 0, if there is one, that leaves the clock as coarse as it is."""
    return times.min(initial=times.max(), where=times > 0)


def _without_unused(table: ChangeoverTable) -> ChangeoverTable:
    used, family, counts = np.unique(table.family, return_inverse=True, return_counts=True)
    times, alone = table.times[np.ix_(np.append(used, NOTHING_MOUNTED), used)], np.flatnonzero(counts == 1)
    times[alone, alone] = 0
    return ChangeoverTable(family, times)


def _weighted_releases(instance: Instance) -> Fraction:
    weight, release = instance._rationals("weight"), instance._rationals("release")
    return Fraction(exact_dot(weight.numerators, release.numerators), weight.denominator * release.denominator)

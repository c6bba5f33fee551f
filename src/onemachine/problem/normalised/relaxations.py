"""Easier problems whose bounds and proofs of infeasibility hold for a machine with changeovers and breaks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from onemachine.problem.arrays import Flags, Floats, Ints, Numbers
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.problem.ticks.timing import PLAIN_MACHINE, Machine

NO_DEADLINE = 1 << 60
MOST_WORK_FOR_SHORT_CUTS = 3e7


def through_short_cuts(changeover: Numbers, families: Ints, stay: Numbers | None = None) -> Numbers:
    """Return the least time from each family to each other, on the way to which jobs of `families` may run.

    Changeovers need not obey the triangle inequality, so these are the times that hold once those jobs are left out.
    `stay` is the least time that a job of each family takes.
    """
    least = np.array(changeover, order="C")
    for family in families.tolist():
        np.minimum(least, least[:, [family]] + least[family] + (0 if stay is None else stay[family]), out=least)
    return least


def without_detours(changeover: Numbers, families: Ints) -> Numbers:
    """Return times no longer than those `through_short_cuts`, in little work however many families there are."""
    if len(families) * changeover.size <= MOST_WORK_FOR_SHORT_CUTS:
        return through_short_cuts(changeover, families)
    return _last_legs(changeover, families)


def _last_legs(changeover: Numbers, families: Ints) -> Numbers:
    return np.ascontiguousarray(np.minimum(changeover, changeover[families].min(axis=0)))


def shortest_durations(problem: Problem) -> Numbers:
    """Return the duration of each family's shortest job."""
    shortest = np.full(problem.machine.changeover.shape[1], problem.duration.max(), problem.duration.dtype)
    np.minimum.at(shortest, problem.family, problem.duration)
    return shortest


def without_the_others(problem: Problem, jobs: Ints) -> Iterator[Problem]:
    """Yield problems on `jobs` alone, in each of which no job ends later than it does among the others.

    A job that is left out may have been a short cut. One answer is to count the whole way through such jobs, which can
    begin before a release even where a changeover cannot. The other is to count only the last changeover on that way.
    """
    part, machine = problem.restricted_to(jobs), problem.machine
    others = np.unique(np.delete(problem.family, jobs))
    if not (machine.has_changeovers and len(others)):
        yield part
        return
    is_affordable = len(others) * machine.changeover.size <= MOST_WORK_FOR_SHORT_CUTS
    if is_affordable:
        whole_way = through_short_cuts(machine.changeover, others, shortest_durations(problem))
        yield replace(part, machine=replace(machine, changeover=whole_way, before_release=True))
    if not (is_affordable and machine.before_release):
        yield replace(part, machine=replace(machine, changeover=_last_legs(machine.changeover, others)))


def without_times(problem: Problem) -> Problem:
    """Return the problem of the least changeover time under the precedences alone."""
    zeros, machine = np.zeros(len(problem), np.int64), Machine(problem.machine.changeover)
    jobs = zeros + 1, zeros, zeros, zeros, zeros + NO_DEADLINE
    return Problem(Cost.CHANGEOVERS, *jobs, problem.precedences, machine=machine, family=problem.family)


def mirrored(problem: Problem, end: int) -> Problem:
    """Return the problem on a clock that runs backwards from `end`, by which every job must be done.

    Its feasible orders are this problem's, reversed, with the same changeovers; there are more of them only where
    changeovers wait for releases. If the first job needs a changeover, one more job stands for the start, and is last.
    """
    machine, size = problem.machine.until(end), len(problem)
    between, first = machine.changeover[:-1].T, machine.changeover[-1]
    release, deadline = np.maximum(end - problem.deadline, 0), end - problem.release
    duration, family, arcs = problem.duration, problem.family, problem.precedences[:, ::-1]
    if first.any():
        between = np.vstack([np.column_stack([between, first]), np.full(len(first) + 1, machine.changeover.max())])
        release, deadline = np.append(release, release.min()), np.append(deadline, end)
        duration, family = np.append(duration, 0), np.append(family, len(first))
        arcs = np.vstack([arcs, np.column_stack([np.arange(size), np.full(size, size)])])
    changeover = np.vstack([between, np.zeros(len(between), np.int64)])
    closes, reopens = np.maximum(end - machine.reopens[::-1], 0), end - machine.closes[::-1]
    machine, zeros = Machine(changeover, True, closes, reopens, machine.resumable), np.zeros_like(duration)
    return Problem(problem.cost, duration, release, zeros, zeros, deadline, arcs, machine=machine, family=family)


def can_pause(machine: Machine) -> bool:
    """Whether breaks only stop the clock, and waste no working time."""
    return machine.resumable or not machine.has_breaks


def least_lead_in(changeover: Numbers, source: int, family: Ints, duration: Numbers) -> Floats:
    """Return the least working time from the end of a job of the family `source` to the start of one of each family.

    Any of the jobs with `family` and `duration` may run in between, as a short cut.
    """
    times, shortest = changeover.astype(float), np.full(changeover.shape[1], np.inf)
    np.minimum.at(shortest, family, duration.astype(float))
    least: Floats = times[source]
    while ((through := ((least + shortest)[:, None] + times[:-1]).min(axis=0)) < least).any():
        least = np.minimum(least, through)
    return least


def in_working_time(problem: Problem) -> Problem:
    """Return a problem on a plain machine, on a clock that stops during breaks, in which no order ends a job later.

    Each job takes in the shortest changeover that can lead to it. Durations may be 0.
    """
    machine = problem.machine
    entry = machine.changeover.min(axis=0, initial=problem.horizon, where=_can_follow(problem))[problem.family]
    release = machine.working_time(problem.release)
    return replace(
        problem,
        duration=problem.duration + entry,
        release=np.maximum(release - entry, 0) if machine.before_release else release,
        due=machine.working_time(problem.due),
        deadline=machine.working_time(problem.deadline),
        machine=PLAIN_MACHINE,
        family=np.zeros_like(problem.family),
    )


def earliest_ends(problem: Problem) -> Ints:
    """Return a time before which each job cannot end."""
    plain = in_working_time(problem)
    return np.maximum(problem.machine.earliest_time(plain.release + plain.duration), problem.release)


def _can_follow(problem: Problem) -> Flags:
    """A family can follow itself only if it has two jobs."""
    counts = np.bincount(problem.family, minlength=problem.machine.changeover.shape[1])
    can_follow = np.repeat(np.append(counts > 0, True)[:, None], len(counts), axis=1)
    np.fill_diagonal(can_follow, counts > 1)
    return can_follow

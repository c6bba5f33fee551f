"""Easier problems whose bounds and proofs of infeasibility hold for a machine with changeovers and breaks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from onemachine.problem.arrays import Flags, Ints, Numbers
from onemachine.problem.problem import Problem
from onemachine.problem.timing import PLAIN_MACHINE


def through_short_cuts(changeover: Numbers, families: Ints) -> Numbers:
    """Return the least time from each family to each other, on the way to which jobs of `families` may run.

    Changeovers need not obey the triangle inequality, so these are the times that hold once those jobs are left out.
    """
    least = np.array(changeover, order="C")
    for family in families.tolist():
        np.minimum(least, least[:, [family]] + least[family], out=least)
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

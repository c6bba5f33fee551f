"""Rows that are too many to list, and how to find those that a solution of the relaxation breaks.

A point is the starts t and the full square x, with x_jj = 0. All but `smith_rows` hold for every schedule, however its
jobs are delayed. They hold with changeovers and breaks too, where t_j is the end less the duration: the intervals from
t_j to t_j + p_j still lie apart.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.problem.arrays import Flags, Floats, Ints

LEAST_VIOLATION = 1e-4  # of a pair, or of the mean duration
MOST_OPENERS = 60  # the i that are tried for each j


class Point(NamedTuple):
    t: Floats
    x: Floats


class Row(NamedTuple):
    """`factors @ z[places] >= least`, where z is t followed by x, row by row."""

    places: Ints
    factors: Floats
    least: float


def place_of(size: int, i: Ints | int, j: Ints | int) -> Ints:
    return np.asarray(size + i * size + j)


def no_cycle(size: int, i: int, j: int, k: int) -> Row:
    """x_ij + x_jk + x_ki <= 2: no order has i before j, j before k and k before i."""
    return Row(place_of(size, np.array([i, j, k]), np.array([j, k, i])), np.full(3, -1.0), -2.0)


def transitivity_rows(x: Floats, most_a_job: int) -> Iterator[Row]:
    """Yield the cycles of three, each at the job that ranks first. A whole x without one is an order."""
    by_rank = np.argsort(x.sum(axis=0), kind="stable")
    for place, i in enumerate(by_rank.tolist()):
        later = by_rank[place + 1 :]
        if not len(closing := later[x[later, i] > LEAST_VIOLATION]):
            continue
        excess = x[i, later, None] + x[np.ix_(later, closing)] + x[None, closing, i] - 2
        third, worst = closing[excess.argmax(axis=1)], excess.max(axis=1)  # one for each j spreads the rows out
        for j in np.argsort(-worst, kind="stable")[:most_a_job].tolist():
            if worst[j] > LEAST_VIOLATION:
                yield no_cycle(len(x), i, later[j], third[j])


def parallel_rows(p: Floats, r: Floats, point: Point) -> Iterator[Row]:
    """The shifted parallel inequalities. For a set S of jobs that are released at a or later,

        sum over S of p_j (t_j + p_j / 2) >= p(S) (a + p(S) / 2)

    The left side adds up the moments at which S is worked on. Those fill p(S) of the time after a, so at best they are
    the first. For each a, the set that breaks this most is a prefix by t_j + p_j / 2. Rows are divided by p(S).
    """
    middle = point.t + p / 2
    by_middle = np.argsort(middle, kind="stable")
    by_middle = by_middle[p[by_middle] > 0]
    for a in np.unique(r[by_middle]).tolist():
        jobs = by_middle[r[by_middle] >= a]
        work = np.cumsum(p[jobs])
        shortfall = work * (a + work / 2) - np.cumsum(p[jobs] * middle[jobs])
        last = int(shortfall.argmax())
        chosen = jobs[: last + 1]
        if shortfall[last] > LEAST_VIOLATION * p.mean() * work[last] and r[chosen].min() == a:
            share = p[chosen] / work[last]
            yield Row(chosen, share, a + work[last] / 2 - share @ p[chosen] / 2)


def release_rows(p: Floats, r: Floats, point: Point) -> Iterator[Row]:
    """Form*'s rows, lifted. Of job k, at least q_k = min(p_k, max(0, r_k + p_k - r_i)) is done after r_i.

    For any jobs i and j, with a = min(r_i, r_j), and any set K of other jobs,

        t_j >= a + (r_i - a) x_ij + sum over k of q_k x_kj + sum over K of (p_k - q_k) (x_ik + x_kj - 1)

    If i is before j, this counts only work between r_i and t_j: q_k of each job before j, and the rest of one that is
    also after i. If not, no bracket is positive, and the q_k of the jobs before j lie between a and t_j. The best K
    holds the positive brackets. One row is yielded for each j: that of the best i.
    """
    size, x = len(p), point.x
    after = np.clip((r + p)[None, :] - r[:, None], 0, p[None, :])  # [i, k]: q_k
    rest, everyone = p - after, np.arange(size)
    unlifted, with_every_k = after @ x, rest @ x - (rest * (1 - x)).sum(axis=1)[:, None]
    for j in range(size):
        a = np.minimum(r, r[j])
        start = a + (r - a) * x[:, j] + unlifted[:, j]
        likely = np.argsort(-start - np.maximum(with_every_k[:, j], 0), kind="stable")[:MOST_OPENERS]
        between = np.maximum(x[likely] + x[:, j] - 1, 0)
        start = start[likely] + np.einsum("ik,ik->i", rest[likely], between)
        i = likely[best := start.argmax()]
        if start[best] - point.t[j] > LEAST_VIOLATION * p.mean():
            lifted = np.where(between[best] > LEAST_VIOLATION, rest[i], 0)
            before_j = after[i] + lifted
            before_j[i] += r[i] - a[i]
            places = np.concatenate([[j], place_of(size, everyone, j), place_of(size, i, everyone)])
            yield Row(places, np.concatenate([[1], -before_j, -lifted]), a[i] - lifted.sum())


def smith_rows(overtakes: Flags, is_long: Flags, x: Floats) -> Iterator[Row]:
    """Dominance: x_ki <= x_kj, where `overtakes[k, i]` and `is_long[j]`.

    Some optimum runs the jobs that start from the last release on by Smith's rule. A job is long if it cannot end
    before that release. So if k runs before a job i that the rule puts first, no long job runs before k.
    That optimum is the canonical one, which also keeps the fixed pairs and the windows, so the rules may be combined.
    """
    size = len(x)
    for k in range(size):
        long_jobs = np.flatnonzero(is_long & (np.arange(size) != k))
        passed = np.flatnonzero(overtakes[k])
        if not (len(long_jobs) and len(passed)):
            continue
        most, least = passed[x[k, passed].argmax()], long_jobs[x[k, long_jobs].argmin()]
        pairs = {(i, least) for i in passed.tolist()} | {(most, j) for j in long_jobs.tolist()}
        for i, j in sorted(pairs):
            if x[k, i] - x[k, j] > LEAST_VIOLATION:
                yield Row(place_of(size, k, np.array([j, i])), np.array([1.0, -1.0]), 0.0)

"""What the rows say in the problem's own terms: releases, deadlines and precedences.

The result is a relaxation. Take any schedule that keeps the rows. It keeps these limits, and so does the earliest
schedule of its order, in which no job starts or ends later, and which therefore costs no more.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem

MOST_ROUNDS = 50
NOISE = 1e-13  # of a row's terms; each row is loosened by so much, which outweighs the floats' rounding
ROUNDINGS = 4  # of each time on the user's clock
MOST_SNAP = 1e-5  # of a tick: a release gets its loosening back, but one between two ticks is never rounded up
MARGIN = 0.01  # of a tick, by which a deadline or a precedence must be sure
LEAST_SHORTFALL = 1e-5  # of a row that cannot hold; the verifier passes a tenth of it


class Implications(NamedTuple):
    """`lower` and `upper` are by column."""

    problem: Problem
    lower: Floats
    upper: Floats


def implications(problem: Problem, rules: Inequalities) -> Implications | None:
    """Return None if the rows plainly leave no schedule."""
    size, machine = len(problem), problem.machine
    if (limits := _propagated(rules, problem.duration)) is None:
        return None
    lower, upper = limits
    arcs = np.unique(np.concatenate([problem.precedences, _precedences(rules, problem.duration, *limits)]), axis=0)
    graph = coo_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(size, size))
    if connected_components(graph, connection="strong")[0] < size:
        return None
    release = problem.release
    if machine.before_release or not machine.has_changeovers:  # otherwise a release would hold back the changeover too
        snap = min(4 * NOISE * upper[:size].max(), MOST_SNAP) + min(4 * ROUNDINGS * rules.noise, MARGIN)
        release = np.maximum(release, np.floor(lower[:size] + snap).astype(np.int64))
    last_start, deadline = np.floor(upper[: 2 * size] + MARGIN).astype(np.int64).reshape(2, size)
    for job in np.flatnonzero(last_start + problem.duration < deadline).tolist():
        start, duration = int(last_start[job]), int(problem.duration[job])
        deadline[job] = min(deadline[job], machine.work(start, duration)[1] if machine.resumable else start + duration)
    if (release + problem.duration > deadline).any():
        return None
    return Implications(replace(problem, release=release, deadline=deadline, precedences=arcs), lower, upper)


def _propagated(rules: Inequalities, duration: Ints) -> tuple[Floats, Floats] | None:
    """Narrow each column to what its rows need of it, even if the other columns do all that they can."""
    lower, upper, size = rules.lower.copy(), rules.upper.copy(), rules.jobs
    column, factor, starts, ends = rules.rows.indices, rules.rows.data, slice(size), slice(size, 2 * size)
    for _ in range(MOST_ROUNDS):
        earlier = np.append(lower, upper)
        most = _most_by_entry(rules, lower, upper)
        if (rules.sum_by_row(most) < loosened(rules, most) - LEAST_SHORTFALL).any():
            return None
        is_open = np.isinf(most)
        finite = np.where(is_open, 0, most)
        limit = ((loosened(rules, most) - rules.sum_by_row(finite))[rules.row_of_entry] + finite) / factor
        holds = rules.sum_by_row(is_open)[rules.row_of_entry] == is_open
        np.maximum.at(lower, column[holds & (factor > 0)], limit[holds & (factor > 0)])
        np.minimum.at(upper, column[holds & (factor < 0)], limit[holds & (factor < 0)])
        lower[ends] = np.maximum(lower[ends], lower[starts] + duration)
        upper[starts] = np.minimum(upper[starts], upper[ends] - duration)
        lower[rules.is_integer] = np.ceil(lower[rules.is_integer] - LEAST_SHORTFALL)
        upper[rules.is_integer] = np.floor(upper[rules.is_integer] + LEAST_SHORTFALL)
        if (lower > upper + MARGIN + 100 * NOISE * np.abs(upper)).any():
            return None
        if (lower > upper).any():  # by so little that it is for a solver to judge
            return earlier[: len(lower)], earlier[len(lower) :]
        if np.allclose(earlier, np.append(lower, upper), rtol=1e-9, atol=1e-9):
            break
    return lower, upper


def _most_by_entry(rules: Inequalities, lower: Floats, upper: Floats) -> Floats:
    column, factor = rules.rows.indices, rules.rows.data
    return np.asarray(factor * np.where(factor > 0, upper[column], lower[column]))


def loosened(rules: Inequalities, terms: Floats) -> Floats:
    """Return each row's least value, less all that rounding could have added. `terms` are by entry."""
    sizes = np.abs(rules.least) + rules.sum_by_row(np.where(np.isinf(terms), 0, np.abs(terms)))
    return rules.least - NOISE * sizes - ROUNDINGS * rules.blur


def _precedences(rules: Inequalities, duration: Ints, lower: Floats, upper: Floats) -> Ints:
    """Return the pairs that are fixed, and those that a row on the difference of two times puts in order.

    If b ran before a, then b's end less a's start would be at most 0. Counted from b's start, or to a's end, it would
    be less by that job's duration. A row that needs a larger difference puts a first.
    """
    size, pairs = rules.jobs, slice(rules.first_pair, rules.first_own)
    arcs = [*rules.pairs[lower[pairs] > 0.5].tolist(), *rules.pairs[upper[pairs] < 0.5][:, ::-1].tolist()]
    column, factor, is_time = rules.rows.indices, rules.rows.data, rules.rows.indices < rules.first_pair
    most = _most_by_entry(rules, lower, upper)
    needed = loosened(rules, most) - rules.sum_by_row(np.where(is_time, 0, most))
    for row in np.flatnonzero((rules.sum_by_row(is_time) == 2) & np.isfinite(needed)).tolist():
        entries = (entry for entry in range(*rules.rows.indptr[row : row + 2]) if is_time[entry])
        (against, a), (rate, b) = sorted((factor[entry], int(column[entry])) for entry in entries)
        if against == -rate and a % size != b % size:
            if_reversed = -duration[b % size] * (b < size) - duration[a % size] * (a >= size)
            if needed[row] / rate > if_reversed + MARGIN:
                arcs.append([a % size, b % size])
    return np.array(arcs, np.int64).reshape(-1, 2)


def least_price(rules: Inequalities, implied: Implications) -> float:
    """Return the added cost with each column at its cheaper limit."""
    priced = np.flatnonzero(rules.price)
    price = rules.price[priced]
    return math.fsum(price * np.where(price > 0, implied.lower[priced], implied.upper[priced]))

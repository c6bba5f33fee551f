"""What is known of the canonical optimum before any bound: pairs in a fixed order, and a window for each job."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from onemachine.algorithms import methods
from onemachine.problem.arrays import Flags, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import close_transitively
from onemachine.problem.objectives import Cost

EMMONS_ROUNDS = 10


class Dominance(NamedTuple):
    earliest_start: Ints
    latest_end: Ints
    required: Flags  # [i, j]: the user's precedences put i before j
    before: Flags  # [i, j]: i is before j in the canonical optimum


def canonical_numbering(problem: Problem) -> Ints:
    """Order the jobs so that ties break the way they tend to run: by exact ratio, or else by due date and release."""
    duration, weight = problem.duration, problem.weight
    if problem.cost is not Cost.LINEAR:
        return np.lexsort((problem.deadline, -weight, duration, problem.release, problem.due))
    order = np.lexsort((problem.deadline, problem.release, duration, -weight / duration))
    if float(weight.max()) * float(duration.max()) < 2.0**50:  # then unequal ratios differ as floats too
        return order
    return np.array(sorted(order.tolist(), key=lambda job: -Fraction(int(weight[job]), int(duration[job]))))


def dominance_of(problem: Problem) -> Dominance:
    size, duration = len(problem), problem.duration
    required = np.zeros((size, size), dtype=bool)
    earliest, latest = problem.release.copy(), np.minimum(problem.deadline, problem.horizon)
    if len(problem.precedences):
        required[problem.precedences[:, 0], problem.precedences[:, 1]] = True
        required = close_transitively(required)
    before = required
    if methods.DOMINANT_PAIRS.serves(problem):
        before = required | (_dominant_pairs(problem) & _may_exchange(required))
        if methods.EMMONS_RULES.serves(problem):
            before = _with_emmons_rules(problem, before)
    if not methods.RANKED_GRID.serves(problem):  # that grid heeds no windows
        # A job waits for all that precedes it, and leaves room for all that follows it.
        chain = np.argsort(before.sum(axis=0), kind="stable").tolist()
        for job in chain:
            earliest[job] = max(earliest[job], least_makespan(earliest[before[:, job]], duration[before[:, job]]))
        for job in reversed(chain):
            latest[job] = min(latest[job], -least_makespan(-latest[before[job]], duration[before[job]]))
    return Dominance(earliest, latest, required, before)


def _dominant_pairs(problem: Problem) -> Flags:
    """Return pairs i < j in which i is no longer, no lighter, and no later released, due or bounded than j.

    Were j first, exchange the two. Job j now ends when i did, and i no later than j did, which costs no more because
    i's charge grows at least as fast. But the jobs between them must move up by the difference in duration, and a
    release could stop them. So there must be no difference, or every job must be released by the time that i ends. A
    late job's charge is a step, so for that objective the due dates must be equal. At equal cost the exchange wins the
    tie, as it puts the higher number later. Precedences are left to the caller.
    """

    def at_most(values: Ints) -> Flags:
        return values[:, None] <= values[None, :]

    duration, release = problem.duration, problem.release
    can_move_up = at_most(-duration) | (duration[:, None] + release[None, :] >= release.max())
    before: Flags = np.triu(at_most(duration) & at_most(-problem.weight) & can_move_up, 1)
    if problem.has_deadlines:
        before &= at_most(problem.deadline)
    if problem.cost is not Cost.LINEAR:
        before &= at_most(problem.due)
    if problem.cost is Cost.LATE_JOBS:
        before &= at_most(-problem.due)
    before &= at_most(release)
    return before


def _may_exchange(required: Flags) -> Flags:
    """[i, j]: all that precedes i precedes j, and all that follows j follows i. Then i may take j's earlier place."""
    if not required.any():
        return ~required
    links, gaps = required.astype(np.float32), (~required).astype(np.float32)
    may_exchange: Flags = links.T @ gaps + gaps @ links.T == 0
    return may_exchange


def _with_emmons_rules(problem: Problem, before: Flags) -> Flags:
    """Add the pairs that follow from those known, by Emmons' rules (1969) in their weighted form.

    First: i may be due later than j in `_dominant_pairs`, if it is due before j can end. Every tick that j loses, i
    then gains, and being shorter or heavier it gains more, unless it has no weight. So this needs no tie-break, and i
    may have the higher number. Second: j follows i < j if it is due no sooner than i must end, as moving it directly
    behind i costs nothing and wins the tie. For the jobs between to move up, all must be released with j.
    """
    duration, release, weight, due = (
        each[:, None] for each in (problem.duration, problem.release, problem.weight, problem.due)
    )
    gains = (
        (duration <= duration.T) & (weight >= np.maximum(weight.T, 1)) & ((duration < duration.T) | (weight > weight.T))
    )
    gains &= (release <= release.T) & ((duration == duration.T) | (duration + release.T >= release.max()))
    may_move = np.triu(np.broadcast_to(release.max() == release.T, before.shape), 1)
    for _ in range(EMMONS_ROUNDS):
        earliest_end = np.maximum(problem.release, problem.duration @ before) + problem.duration
        latest_end = problem.horizon - before @ problem.duration
        known, before = before, before | (gains & (due < earliest_end)) | (may_move & (latest_end[:, None] <= due.T))
        if np.array_equal(known, before):
            break
    return before


def least_makespan(release: Ints, duration: Ints) -> int:
    latest_first = np.argsort(-release)
    return int((release[latest_first] + np.cumsum(duration[latest_first])).max(initial=-(1 << 62)))

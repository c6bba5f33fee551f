"""Setting aside very long jobs that provably run last, so that they do not set the grain of the core problem's grid."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.incumbent import Incumbent, Part
from onemachine.algorithms.lagrangian.dominance import canonical_numbering, least_makespan
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem, exact_dot

GIANT = 10  # times as long as the next shorter job


def last_giants(problem: Problem) -> Ints | None:
    """Return some very long jobs that end every optimum of the core problem, in their best order, or None.

    Let R be the last release. Take the last giant g that has small jobs after it, and move it behind them. They gain
    at least p_g - R each. It loses their durations, and the machine idles for up to R more, which delays only giants.
    So the move pays if (p_g - R) w_j > w_g p_j + R w(giants) for each small job j. If the small jobs cannot end before
    R, the giants are then all released, and Smith's rule orders them.
    """
    duration, weight, last_release = problem.duration, problem.weight.astype(float), int(problem.release.max())
    lengths = np.sort(duration)
    for longest_small in lengths[:-1][lengths[1:] // GIANT >= lengths[:-1]].tolist():
        giants, small = np.flatnonzero(duration > longest_small), np.flatnonzero(duration <= longest_small)
        gain = np.outer(duration[giants] - last_release, weight[small])
        loss = np.outer(weight[giants], duration[small]) + last_release * weight[giants].sum()
        if (gain > 1.001 * loss).all() and least_makespan(problem.release[small], duration[small]) >= last_release:
            return giants[canonical_numbering(problem.restricted_to(giants))]
    return None


def without_giants(incumbent: Incumbent) -> Part | None:
    """Return the problem with one short job in the giants' place, or None if there are none to set aside.

    It costs what they do in every order that it ends, so the bounds hold. It is released when the others can first
    have ended, and has the lowest ratio, so it ends an optimum too.
    """
    problem = incumbent.problem
    if (giants := last_giants(problem)) is None:
        return None
    small = np.setdiff1d(np.arange(len(problem)), giants)
    rest, weight = problem.restricted_to(small), sum(problem.weight[giants].tolist())
    length = int(weight * (rest.duration / rest.weight).max()) + 2
    own_cost = exact_dot(problem.weight[giants], np.cumsum(problem.duration[giants]) - problem.due[giants])
    if length >= problem.duration[giants].sum() or weight >= 1 << 50:
        return None
    release = least_makespan(rest.release, rest.duration)
    shortened = Problem(
        problem.cost,
        np.append(rest.duration, length),
        np.append(rest.release, release),
        np.append(rest.weight, weight),
        np.append(rest.due, length + release),
        np.full(len(small) + 1, 2 * problem.horizon),
        problem.precedences,
    )

    def outward(order: Ints) -> Ints:
        return np.append(small[order[order < len(small)]], giants)

    def inward(order: Ints) -> Ints:
        return np.append(np.searchsorted(small, order[np.isin(order, small)]), len(small))

    constant = own_cost + weight * release
    return Part(incumbent, shortened, inward=inward, outward=outward, implied=lambda bound: bound + constant)

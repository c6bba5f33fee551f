"""Easier problems on the same jobs, whose bounds hold for the real one and whose optima often solve it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.lagrangian.dominance import canonical_numbering, least_makespan
from onemachine.algorithms.plain_sums.exact import ExactSearch
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem, exact_dot
from onemachine.problem.objectives import Cost

LEAST_JOBS = 25  # fewer are solved at once as they are
WIDEST_FOR_A_RELAXATION = 30_000
MOST_SAVING = 0.003  # a relaxation that saves more than this share of the cost is given up
GIANT = 10  # times as long as the next shorter job


class _Abandoned(Exception):
    def __init__(self, cost: int) -> None:
        self.cost = cost  # of the relaxation's best order


def search_with_stand_ins(incumbent: Incumbent, budget: Budget) -> None:
    """Run the exact search, and try the relaxations whenever it is about to make a greater effort."""
    problem = incumbent.problem
    if len(problem) < LEAST_JOBS:
        ExactSearch(incumbent, budget).run()
        return
    if methods.GIANTS_LAST.serves(problem) and (giants := last_giants(problem)) is not None:
        _search_without_giants(incumbent, giants, budget)
        return
    narrow = replace(budget, widest=min(budget.widest, WIDEST_FOR_A_RELAXATION))
    worth_trying_below = dict.fromkeys(_relaxations(problem), math.inf)

    def try_relaxations() -> None:
        for relaxation, cost in worth_trying_below.items():
            if not incumbent.is_closed and incumbent.cost < cost:
                try:
                    _search(incumbent, relaxation, lambda order: order, lambda order: order, narrow, MOST_SAVING)
                    worth_trying_below[relaxation] = 0
                except _Abandoned as abandoned:
                    worth_trying_below[relaxation] = abandoned.cost * (1 + MOST_SAVING)

    ExactSearch(incumbent, budget, try_relaxations).run()


def _relaxations(problem: Problem) -> Iterator[Problem]:
    if len(problem.precedences) or (problem.has_deadlines and problem.cost is Cost.LINEAR):
        yield replace(problem, precedences=problem.precedences[:0], deadline=np.full(len(problem), problem.horizon))
    if problem.cost is not Cost.LINEAR and problem.release.any():
        yield replace(problem, release=np.zeros_like(problem.release))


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


def _search_without_giants(incumbent: Incumbent, giants: Ints, budget: Budget) -> None:
    """Put one short job in the giants' place, so that they do not set the grain of the grid.

    It costs what they do in every order that it ends, so the bounds hold. It is released when the others can first
    have ended, and has the lowest ratio, so it ends an optimum too.
    """
    problem = incumbent.problem
    small = np.setdiff1d(np.arange(len(problem)), giants)
    rest, weight = problem.restricted_to(small), sum(problem.weight[giants].tolist())
    length = int(weight * (rest.duration / rest.weight).max()) + 2
    own_cost = exact_dot(problem.weight[giants], np.cumsum(problem.duration[giants]) - problem.due[giants])
    if length >= problem.duration[giants].sum() or weight >= 1 << 50:
        ExactSearch(incumbent, budget).run()
        return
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

    def lifted(order: Ints) -> Ints:
        return np.append(small[order[order < len(small)]], giants)

    def lowered(order: Ints) -> Ints:
        return np.append(np.searchsorted(small, order[np.isin(order, small)]), len(small))

    _search(incumbent, shortened, lifted, lowered, budget, 1.0, own_cost + weight * release)


def _search(
    real: Incumbent,
    problem: Problem,
    lifted: Callable[[Ints], Ints],
    lowered: Callable[[Ints], Ints],
    budget: Budget,
    most_saving: float,
    constant: int = 0,
) -> None:
    """Search `problem`, whose optimum plus `constant` is at most the real one. Orders pass both ways."""
    jobs = canonical_numbering(problem)
    number, given, taken = np.argsort(jobs), real.order, None

    def checkpoint(stand_in: Incumbent) -> None:
        nonlocal given, taken
        if stand_in.order is not taken:
            real.offer(lifted(jobs[taken := stand_in.order]))
        real.prove(stand_in.bound + constant)
        real.labels, stand_in.labels = real.labels + stand_in.labels, 0
        effort, stand_in.effort = stand_in.effort, 0.0
        real.check(effort)
        if real.order is not given:
            stand_in.offer(number[lowered(given := real.order)])
        if real.cost - (stand_in.cost + constant) > most_saving * real.cost:
            raise _Abandoned(stand_in.cost + constant)

    stand_in = Incumbent(problem.restricted_to(jobs), number[lowered(given)], checkpoint)
    stand_in.check()
    ExactSearch(stand_in, budget).run()
    stand_in.check()

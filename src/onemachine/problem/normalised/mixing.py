"""Several costs on the same jobs as one problem: a weighted sum, or one stage of a ranking."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from onemachine.problem.normalised.dispatch import simple_bound
from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost
from onemachine.problem.rationals import total


def mixed(problem: Problem, terms: Sequence[Term]) -> Problem:
    """Return `problem` with the sum of `terms` as its cost. One term without a factor keeps its own shape."""
    if len(terms) == 1 and terms[0].factor == 1:
        return problem.under(terms[0])
    lead = max(terms, key=lambda term: (term.cost is not Cost.CHANGEOVERS, term.factor))
    return replace(problem, cost=Cost.MIXED, weight=lead.weight, due=lead.due, terms=tuple(terms))


def weighed(parts: Sequence[Problem], worths: Sequence[Fraction]) -> tuple[Problem, Fraction]:
    """Return the sum of the parts' costs, each times its worth, and the worth of one unit of that sum."""
    denominator = math.lcm(*(worth.denominator for worth in worths))
    factors: dict[tuple[Cost, int], int] = {}
    for number, (part, worth) in enumerate(zip(parts, worths, strict=True)):
        # Completion time and flow time differ by a constant.
        twin = next((key for key in factors if key[0] is part.cost is Cost.LINEAR), (part.cost, number))
        factors[twin] = factors.get(twin, 0) + int(worth * denominator)
    divisor = math.gcd(*factors.values())
    terms = [parts[number].as_term(factor // divisor) for (_, number), factor in factors.items()]
    return mixed(parts[0], terms), Fraction(divisor, denominator)


class Stage(NamedTuple):
    """An order that keeps the earlier costs costs at most `base` more in `problem` than under the stage's own goal."""

    problem: Problem
    base: int


def stage_of(ranked: Sequence[Problem], costs: Sequence[int], *, are_least: bool) -> Stage:
    """Return the problem of lowering the last of `ranked` below its cost, while no earlier one rises above its own.

    `costs` are those of a known order. A maximum is kept by deadlines, and so is a sum that charges no job. Any other
    sum is weighed so heavily that one more unit of it outweighs all that the later ones can still fall by.
    `are_least` says that the earlier costs are proved, each given those before it.
    """
    last = ranked[-1]
    deadline, terms = last.deadline, [last.as_term()]
    base, room = 0, costs[-1] - simple_bound(last)
    for earlier, cost in reversed(list(zip(ranked[:-1], costs[:-1], strict=True))):
        if earlier.cost is Cost.LATENESS:
            deadline = np.minimum(deadline, earlier.due + cost)
        elif cost == 0 and earlier.cost is not Cost.CHANGEOVERS:
            deadline = np.where(earlier.weight > 0, np.minimum(deadline, earlier.due), deadline)
        else:
            factor = room + 1
            terms.insert(0, earlier.as_term(factor)._replace(held=cost if are_least else None))
            base, room = base + factor * cost, room + factor * (cost - simple_bound(earlier))
    return Stage(mixed(replace(last, deadline=deadline), terms), base)


def outweighing(ranked: Sequence[Problem]) -> Problem:
    """Return the weighted sum that sorts all orders as the ranking does."""
    terms: list[Term] = []
    room = 0
    for problem in reversed(ranked):
        terms.insert(0, problem.as_term(room + 1))
        room += (room + 1) * (dearest(problem) - simple_bound(problem))
    return mixed(ranked[0], terms)


def dearest(problem: Problem) -> int:
    """Return a cost that no order passes. The cost must not be mixed."""
    if problem.cost is Cost.CHANGEOVERS:
        return total(problem.machine.changeover.max(axis=0)[problem.family])
    return problem.cost_at(np.full(len(problem), problem.horizon, problem.duration.dtype))

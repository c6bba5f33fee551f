"""The linear ordering that FormM and Form* share. x_ij = 1 when i runs before j.

    0 <= x_ij + x_jk - x_ik <= 1     for i < j < k

Only x_ij with i < j is a variable, and only if the pair is free. Only the textbook model lists these rows: any
other gets them on demand.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted, tuples
from onemachine.formulations.scope import Scope


def declare(m: Model) -> None:
    m.free_pairs = pyo.Set(dimen=2)
    m.triples = pyo.Set(dimen=3)
    m.rivals = pyo.Param(m.jobs, within=pyo.Any, doc="the jobs that may run on either side of j")
    m.ahead = pyo.Param(m.jobs, doc="the number of jobs fixed before j")
    m.x = pyo.Var(m.free_pairs, within=pyo.Binary, initialize=hinted(lambda m, i, j: int(m.place[i] < m.place[j])))
    m.transitivity = pyo.Constraint(m.triples, rule=lambda m, i, j, k: (0, x(m, i, j) + x(m, j, k) - x(m, i, k), 1))
    m.rank = pyo.Expression(m.jobs, rule=lambda m, j: m.ahead[j] + sum(x(m, k, j) for k in m.rivals[j]))


def x(m: Model, i: int, j: int) -> Expression:
    """Return x_ij for any two jobs: a variable, one minus a variable, or a constant."""
    if i in m.rivals[j]:
        return m.x[i, j] if i < j else 1 - m.x[j, i]
    return int(m.ahead[i] <= m.ahead[j])  # fixed pairs are transitive, so the later job has more jobs ahead


def data(scope: Scope) -> Data:
    rivals = [np.flatnonzero(row).tolist() for row in scope.free]
    return {
        "free_pairs": tuples(np.argwhere(np.triu(scope.free))),
        "triples": sorted(open_triples(rivals)) if scope.is_textbook else [],
        "rivals": by_job(map(frozenset, rivals)),
        "ahead": by_job(scope.before.sum(axis=0).tolist()),
    }


def runs_before(m: Model, i: int, j: int) -> Expression:
    return x(m, i, j) == 1 if i in m.rivals[j] else pyo.Constraint.Skip


def open_triples(rivals: list[list[int]]) -> Iterator[tuple[int, ...]]:
    """Yield each triple with two or three free pairs once. With fewer, no choice can close a cycle."""
    rival_sets = [set(jobs) for jobs in rivals]
    for i, jobs in enumerate(rivals):
        for j, k in combinations(jobs, 2):
            if i < j or k not in rival_sets[j]:
                yield tuple(sorted((i, j, k)))

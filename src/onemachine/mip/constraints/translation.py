"""From the user's rows to the engines' `Inequalities`, and from the engines' values back."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.mip.constraints.verifier import Proposal, Verifier
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.rounding import fit_with_delays


class Translation:
    """Gives the engines their `problem`, which is rounded if the numbers are too wide for them, and their `rules`.

    The constraints must `speak_of_schedule`. The user's columns are `self._matrix @ values + self._shift`.
    """

    def __init__(self, verifier: Verifier) -> None:
        constraints, scope, normalised = verifier.constraints, verifier.scope, verifier.normalised
        assert constraints.speak_of_schedule
        fitted, self._step = fit_with_delays(replace(scope.problem, deadline=scope.latest_end))
        problem = self.problem = fitted.problem
        matrix, duration, size = constraints.matrix, problem.duration, len(problem)
        tick, own = float(normalised.clock.tick * self._step), np.flatnonzero(constraints.is_own)
        self._unit = normalised.unit * fitted.factor

        # Where no job pauses, one column is both a start and the end less the duration. It counts as the start.
        times = {column: size + job for column, job in constraints.ends.items()} | constraints.starts
        others = {column: 2 * size + at for at, column in enumerate([*constraints.pairs, *own.tolist()])}
        places = tuple(np.array(list((times | others).items()), np.int64).reshape(-1, 2).T)
        shape = len(constraints.names), 2 * size + len(others)
        self._matrix = csr_array((np.repeat([tick, 1.0], [len(times), len(others)]), places), shape=shape)
        self._shift = np.clip(0, matrix.lower, matrix.upper)  # serves for our other variables, which nothing reads
        self._shift[list(others)] = 0
        self._shift[list(times)] = [-tick * duration[at - size] if at >= size else 0 for at in times.values()]

        narrowed = np.flatnonzero(constraints.is_narrowed)  # a limit that the user has set on a variable of ours
        given = vstack([matrix.rows, eye_array(shape[0], format="csr")[narrowed]], format="csr")
        lower, upper = (
            np.append(matrix.row_lower, matrix.lower[narrowed]),
            np.append(matrix.row_upper, matrix.upper[narrowed]),
        )
        names = [*constraints.row_names, *(constraints.names[column] for column in narrowed)]
        least = np.append(lower - given @ self._shift, given @ self._shift - upper)
        binds = np.flatnonzero(least > -np.inf)
        rows = csr_array(vstack([given, -given], format="csr")[binds] @ self._matrix)
        rows.eliminate_zeros()
        rows.sort_indices()

        pairs = np.array(list(constraints.pairs.values()), np.int64).reshape(-1, 2)
        self.rules = Inequalities(
            size,
            pairs,
            rows,
            least[binds],
            tuple(names[row % len(names)] for row in binds),
            np.concatenate([problem.release, problem.release + duration, np.zeros(len(pairs)), matrix.lower[own]]),
            np.concatenate([problem.deadline - duration, problem.deadline, np.ones(len(pairs)), matrix.upper[own]]),
            np.concatenate([np.zeros(2 * size, bool), np.ones(len(pairs), bool), matrix.is_integer[own]]),
            self._matrix.T @ matrix.cost / float(self._unit),
            math.ulp(float(normalised.clock.origin)) / tick
            + (self._step > 1) * size,  # rounding may move a job a tick for each
        )
        self._constant = normalised.constant - normalised.unit * fitted.overstated
        self._constant += Fraction(matrix.offset + matrix.cost @ self._shift)

    def proposal(self, order: Ints, values: Floats) -> Proposal:
        return Proposal(order, values[: len(order)] * float(self._step), self._matrix @ values + self._shift)

    def objective_of(self, cost: float) -> float:
        """`cost` is the problem's together with the rules' price."""
        return float(self._unit * Fraction(cost) + self._constant) if np.isfinite(cost) else cost

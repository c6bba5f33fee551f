"""From the user's rows to the engines' `Inequalities`, and from the engines' values back."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.mip.constraints.verifier import Proposal, Verifier
from onemachine.problem.arrays import Floats, Ints


class Translation:
    """The user's columns are `self._matrix @ values + self._shift`. The constraints must `speak_of_schedule`."""

    def __init__(self, verifier: Verifier) -> None:
        constraints, scope, normalised = verifier.constraints, verifier.scope, verifier.normalised
        assert constraints.speak_of_schedule
        matrix, duration, size = constraints.matrix, scope.problem.duration, len(scope.problem)
        tick, own = float(normalised.clock.tick), np.flatnonzero(constraints.is_own)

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
            np.concatenate([scope.release, scope.release + duration, np.zeros(len(pairs)), matrix.lower[own]]),
            np.concatenate([scope.latest_end - duration, scope.latest_end, np.ones(len(pairs)), matrix.upper[own]]),
            np.concatenate([np.zeros(2 * size, bool), np.ones(len(pairs), bool), matrix.is_integer[own]]),
            self._matrix.T @ matrix.cost / float(normalised.unit),
            math.ulp(float(normalised.clock.origin)) / tick,
        )
        self._unit = normalised.unit
        self._constant = normalised.constant + Fraction(matrix.offset + matrix.cost @ self._shift)

    def proposal(self, order: Ints, values: Floats) -> Proposal:
        return Proposal(order, values[: len(order)], self._matrix @ values + self._shift)

    def objective_of(self, cost: float) -> float:
        """`cost` is the problem's together with the rules' price."""
        return float(self._unit * Fraction(cost) + self._constant) if np.isfinite(cost) else cost

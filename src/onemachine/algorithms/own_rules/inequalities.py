"""A user's rules in the engines' terms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from onemachine.problem.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Inequalities:
    """`rows @ values >= least` and `lower <= values <= upper`, at a cost of `price @ values` in the problem's units.

    The columns are each job's start, then each job's end, both in ticks and perhaps between two; then one for each of
    the `pairs`, which is 1 if the first of its jobs runs before the second; and then the user's own variables.

    Attributes
    ----------
    names
        By row: that of the user's constraint. An equation has two rows.
    noise
        In ticks: how far a time in a row may be off, by the last digit on the user's clock or a rounded problem.
    """

    jobs: int
    pairs: Ints
    rows: csr_array
    least: Floats
    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    is_integer: Flags
    price: Floats
    noise: float

    @property
    def first_pair(self) -> int:
        return 2 * self.jobs

    @property
    def first_own(self) -> int:
        return self.first_pair + len(self.pairs)

    @property
    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.least)), np.diff(self.rows.indptr))

    @property
    def blur(self) -> Floats:
        """By row: what the noise in each of its times comes to."""
        return self.noise * self.sum_by_row(np.abs(self.rows.data) * (self.rows.indices < self.first_pair))

    def only(self, rows: Ints) -> Inequalities:
        return replace(self, rows=self.rows[rows], least=self.least[rows], names=tuple(self.names[row] for row in rows))

    def names_of(self, rows: Ints) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names[row] for row in rows))

    def sum_by_row(self, by_entry: Floats | Flags) -> Floats:
        return np.bincount(self.row_of_entry, by_entry, len(self.least)).astype(float)

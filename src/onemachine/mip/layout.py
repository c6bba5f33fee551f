"""Where the starts and the pairs of an ordering model stand among the columns of its matrix."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from onemachine.formulations.inequalities import Point, Row, place_of
from onemachine.formulations.scope import Scope
from onemachine.problem.arrays import Floats, Ints


class Cuts(NamedTuple):
    """`rows @ columns >= lower`."""

    rows: csr_array
    lower: Floats


class Layout:
    """Translates between columns and a `Point`.

    Attributes
    ----------
    starts
        The column of each job's t.
    pairs, pair_columns
        The (i, j) with i < j that have an x, and its column.
    """

    def __init__(self, model: Any, columns_of: Callable[[Iterable[Any]], Ints], width: int, scope: Scope) -> None:
        self.size = size = len(scope.problem)
        self.starts = columns_of(model.t.values())
        self.pairs = np.array(list(model.x), np.int64).reshape(-1, 2)
        self.pair_columns = columns_of(model.x.values())
        i, j = self.pairs.T
        places = np.concatenate([np.arange(size), place_of(size, i, j), place_of(size, j, i)])
        columns = np.concatenate([self.starts, self.pair_columns, self.pair_columns])
        signs = np.repeat([1.0, -1.0], [size + len(i), len(i)])
        self._map = csr_array((signs, (places, columns)), shape=(size + size * size, width))
        self._constant = np.append(np.zeros(size), scope.before | np.tril(scope.free))

    def point(self, values: Floats) -> Point:
        z = self._map @ values + self._constant
        return Point(z[: self.size], z[self.size :].reshape(self.size, self.size))

    def cuts(self, rows: Iterable[Row]) -> Cuts:
        places, factors, least = [np.zeros(0, np.int64)], [np.zeros(0)], []
        for row in rows:
            places.append(row.places)
            factors.append(row.factors)
            least.append(row.least)
        entries = np.concatenate(factors), np.concatenate(places), np.cumsum(list(map(len, places)))
        on_points = csr_array(entries, shape=(len(least), len(self._constant)))
        on_columns = on_points @ self._map
        on_columns.data[np.abs(on_columns.data) < 1e-11] = 0  # what is left where x_ij and x_ji cancel
        on_columns.eliminate_zeros()
        return Cuts(on_columns, np.array(least) - on_points @ self._constant)

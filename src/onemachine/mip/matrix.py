"""A model as plain arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from onemachine.problem.arrays import Flags, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise `cost @ x + offset` subject to `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`.

    A missing limit is an infinity. There is at least one column, and the problem is never unbounded.

    Attributes
    ----------
    is_integer
        Which columns must be whole. It may be that none must.
    start
        A feasible value for every column, or None.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Flags
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    start: Floats | None


def extract(model: Any, also: Iterable[Any] = ()) -> tuple[Matrix, list[Any]]:
    """Return a Pyomo model's matrix, and the variable behind each column. `also` get one even if in no row."""
    from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM)
    variables = list({id(variable): variable for variable in (*form.columns, *also)}.values())
    cost, rows = form.c.tocsr().astype(float), form.A.tocsr().astype(float)
    cost.resize(1, len(variables))
    rows.resize(len(form.rows), len(variables))
    side, width = np.array(form.rhs, dtype=float), np.array(form.rhs_range, dtype=float)
    is_lower = np.array([row.bound_type == BoundType.LOWER for row in form.rows], dtype=bool)
    lower, upper, values = np.array([(*var.bounds, var.value) for var in variables], dtype=float).reshape(-1, 3).T
    matrix = Matrix(
        cost=cost.toarray()[0],
        offset=float(form.c_offset[0]),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        is_integer=np.array([var.is_integer() for var in variables], dtype=bool),
        rows=rows,
        row_lower=np.where(is_lower, side, side - width),
        row_upper=np.where(is_lower, np.inf, side),
        start=None if np.isnan(values).any() else values.copy(),
    )
    return matrix, variables

"""What the user's function adds to the model, as plain arrays."""

from __future__ import annotations

import inspect
import logging
import math
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from onemachine.formulations.core import Expression, Model
from onemachine.mip.matrix import Matrix
from onemachine.problem.arrays import Flags
from onemachine.solver.errors import ModelTooLargeError, OptionError

READABLE = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Block, pyo.Suffix),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck),
)


@dataclass(frozen=True, eq=False)
class UserConstraints:
    """The user's rows and added cost, in their units, over the variables that they touch.

    Attributes
    ----------
    names, is_own, is_narrowed
        For each column: its name in the model, whether it is a variable of the user's, and whether it is one of ours
        whose limits they have changed.
    starts, ends, pairs
        The columns that a schedule decides, by column: a job's start; its t; and (i, j) for x_ij.
    prices
        The sizes of the coefficients on our continuous variables in the whole objective.
    whole_prices
        The same for variables that are whole numbers.
    """

    matrix: Matrix
    names: list[str]
    is_own: Flags
    is_narrowed: Flags
    row_names: list[str]
    starts: dict[int, int]
    ends: dict[int, int]
    pairs: dict[int, tuple[int, int]]
    prices: list[float]
    whole_prices: list[float]

    @property
    def speak_of_schedule(self) -> bool:
        """Whether they use no variable of ours but the starts, the ends and the order of pairs."""
        is_used = self.is_narrowed | (self.matrix.cost != 0)
        is_used[self.matrix.rows.indices] = True
        is_used[list(self.starts | self.ends | self.pairs)] = False
        return not (is_used & ~self.is_own).any()


class Ours:
    """Our variables in the models that the user's function can reach, with the limits that they had before it ran."""

    def __init__(self) -> None:
        self.models: list[Model] = []
        self.limits: dict[int, tuple[float, float, bool]] = {}
        self.pairs: list[Any] = []  # the components that hold x
        self._alive: list[Any] = []  # or the id of one that the user replaces could pass to a variable of theirs

    def add(self, model: Model) -> Model:
        self.models.append(model)
        self.pairs.append(model.component("x") if model.component("x") is not None else model.x_on_demand)
        self._alive += (variables := list(model.component_data_objects(pyo.Var)))
        self.limits |= {id(variable): _limits(variable) for variable in variables}
        return model


def constraints_of(function: Callable[[Model], object], known: Ours) -> UserConstraints:
    """Call `function` on the first of our models. That has no rows, so any found afterwards is the user's."""
    model = known.models[0]
    behind_before = {name: getattr(model, name) for name in ("x", "rivals", "ahead")}
    times, begins = list(model.t.items()), list(model.begins.items())
    base = generate_standard_repn(model.objective.expr)
    with _leaving_our_names_free(model):
        _call(function, model)
    for name, component in behind_before.items():
        if getattr(model, name, None) is not component:
            raise OptionError(f"constraints: model.{name} is taken, and model.before needs it; choose another name")
    if unread := [kind.__name__ for kind in model.collect_ctypes(active=True) if kind not in READABLE]:
        raise OptionError(f"constraints: the model may gain variables and linear constraints, but no {min(unread)}")

    pairs = [item for x in known.pairs for item in x.items()]
    ours = known.limits | {id(variable): (0, 1, True) for _, variable in pairs}
    columns = _Columns()
    for variable in chain.from_iterable(each.component_data_objects(pyo.Var) for each in known.models):
        if (now := _limits(variable)) != (before := ours.get(id(variable))):
            if before and now[2] != before[2]:
                raise OptionError(f"constraints: {variable.name} must keep its domain; equate it to a new variable")
            columns.index_of(variable)
    entries: list[tuple[int, int, float]] = []
    limits: list[tuple[float, float]] = []
    row_names, changed = [], len(columns.variables)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        terms, constant = columns.terms_of(body, f"the constraint {row.name}")
        row_names.append(row.name)
        entries += [(len(limits), column, factor) for column, factor in terms.items()]
        limits.append((_number(lower, -math.inf) - constant, _number(upper, math.inf) - constant))
    cost, offset = _added_cost(model, base, columns, {id(variable) for _, variable in times})

    variables = columns.variables
    places, factors = np.array([entry[:2] for entry in entries], np.int64).reshape(-1, 2).T, [e[2] for e in entries]
    lower, upper, is_integer = np.array(list(map(_limits, variables)), float).reshape(-1, 3).T
    row_lower, row_upper = np.array(limits, float).reshape(-1, 2).T
    matrix = Matrix(
        np.array([cost.get(column, 0.0) for column in range(len(variables))]),
        offset,
        lower,
        upper,
        is_integer.astype(bool),
        csr_array((np.array(factors, float), tuple(places)), shape=(len(limits), len(variables))),
        row_lower,
        row_upper,
        start=None,
    )
    priced = list(zip(base.linear_vars, base.linear_coefs, strict=True))
    is_own, pair_in = np.array([id(variable) not in ours for variable in variables], bool), columns.keys_in(pairs)
    return UserConstraints(
        matrix,
        ["x[{},{}]".format(*pair_in[at]) if at in pair_in else each.name for at, each in enumerate(variables)],
        is_own,
        ~is_own & (np.arange(len(variables)) < changed),
        row_names,
        columns.keys_in(begins),
        columns.keys_in(times),
        pair_in,
        [abs(price) for variable, price in priced if variable.is_continuous()]
        + np.abs(matrix.cost[~matrix.is_integer]).tolist(),
        [abs(price) for variable, price in priced if variable.is_integer()]
        + np.abs(matrix.cost[matrix.is_integer]).tolist(),
    )


class _Columns:
    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._index: dict[int, int] = {}

    def index_of(self, variable: Any) -> int:
        if id(variable) not in self._index:
            if not (variable.is_continuous() or variable.is_integer()):
                raise OptionError(f"constraints: {variable.name} must range over an interval, or its whole numbers")
            self._index[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._index[id(variable)]

    def terms_of(self, expression: Expression, place: str) -> tuple[dict[int, float], float]:
        """Return the factor of each column, and the constant."""
        try:
            form = generate_standard_repn(expression, quadratic=False)
        except (ValueError, ArithmeticError) as error:
            raise OptionError(f"constraints: {place} cannot be read: {error}") from error
        if not form.is_linear():
            raise OptionError(f"constraints: {place} is not linear: {expression!s:.200}")
        if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
            raise OptionError(f"constraints: {place} holds a number that is not finite")
        columns = map(self.index_of, form.linear_vars)
        return dict(zip(columns, map(float, form.linear_coefs), strict=True)), float(form.constant)

    def keys_in(self, indexed: list[tuple[Any, Any]]) -> dict[int, Any]:
        return {self._index[id(variable)]: key for key, variable in indexed if id(variable) in self._index}


@contextmanager
def _leaving_our_names_free(model: Model) -> Iterator[None]:
    """The user may take a name of ours, such as `r`, without Pyomo's warning. Giving one twice still earns it."""
    ours, log = set(model.component_map()), logging.getLogger("pyomo.core")

    def is_shown(record: logging.LogRecord) -> bool:
        replaced = re.match(r"Implicitly replacing the Component attribute (\w+)", record.getMessage())
        if replaced and replaced[1] in ours:
            ours.remove(replaced[1])
            return False
        return True

    log.addFilter(is_shown)
    try:
        yield
    finally:
        log.removeFilter(is_shown)


def _call(function: Callable[[Model], object], model: Model) -> None:
    try:
        answer = function(model)
    except ModelTooLargeError:  # it has asked an outline for the whole form
        raise
    except Exception as error:
        own_file = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == own_file]
        place = f" at {own_file}, line {frames[-1].lineno}" if frames else ""
        raise OptionError(f"constraints: your function raised {type(error).__name__}{place}: {error}") from error
    returned = answer if isinstance(answer, list | tuple) else [answer]
    for item in returned:
        if isinstance(item, RelationalExpression) or (isinstance(item, pyo.Component) and item.model() is not model):
            raise OptionError(
                "constraints: what your function returns is not used. Add it to the model that it is given, "
                "as in model.rule = pyo.Constraint(expr=...)"
            )


def _added_cost(model: Model, base: Any, columns: _Columns, times: set[int]) -> tuple[dict[int, float], float]:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise OptionError(
            "constraints: the model must keep one objective, to minimise; use model.objective.expr += ..."
        )
    cost, offset = columns.terms_of(objectives[0].expr, "the objective")
    for variable, price in zip(base.linear_vars, base.linear_coefs, strict=True):
        column = columns.index_of(variable)
        cost[column] = cost.get(column, 0.0) - price
        # Such a variable is only bounded from below by what it measures, and needs its price to stay there.
        if cost[column] < 0 and id(variable) not in times and not variable.fixed:
            raise OptionError(f"constraints: your function may add to the cost, but it lowers that of {variable.name}")
    return cost, offset - base.constant


def _limits(variable: Any) -> tuple[float, float, bool]:
    lower, upper = _number(variable.lb, -math.inf), _number(variable.ub, math.inf)
    if variable.fixed and variable.value is not None:
        lower, upper = max(lower, variable.value), min(upper, variable.value)
    return lower, upper, variable.is_integer()


def _number(limit: float | None, missing: float) -> float:
    if limit is not None and math.isnan(limit):
        raise OptionError("constraints: a limit is not a number")
    return missing if limit is None else float(limit)

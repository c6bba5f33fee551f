"""Showing the user's constraints every job by its own index and name, though the model holds only a `Remainder`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from onemachine.problem.errors import InputError, OneMachineWarning, unknown_name
from onemachine.problem.instance import past_of
from onemachine.problem.set_times.remainder import Remainder

ROW_TOLERANCE = 1e-6


def seeing_all_jobs(function: Callable[[Any], object], rest: Remainder) -> Callable[[Any], object]:
    """Return constraints on `rest.instance` for a function that is written for `rest.whole`."""
    warned: set[str] = set()  # a ranking calls it for each goal

    @wraps(function, updated=())
    def constraints(model: Any) -> object:
        with _showing(model, _WholeModel(model, rest).names):
            answer = function(model)
        for row in _rows_on_the_past(model):
            row.deactivate()  # what has happened cannot be undone, so it makes no instance infeasible
            if row.slack() < -ROW_TOLERANCE and row.name not in warned:
                warned.add(row.name)
                message = f"the plan to keep: its jobs are kept, though they break the constraint {row.name}"
                warnings.warn(message, OneMachineWarning, stacklevel=2)
        return answer

    return constraints


class _ByJob(dict[int | str, Any]):
    def __init__(self, values: Mapping[int, Any], index: Mapping[str, int]) -> None:
        super().__init__(sorted(values.items()))
        self._index = index

    def __missing__(self, job: Any) -> Any:
        if job not in self._index:
            raise InputError(unknown_name("job", job, self._index))
        return self[self._index[job]]


class _WholeModel:
    """`names` are those of the model that speak of jobs. It stands in for `model.x` itself."""

    def __init__(self, model: Any, rest: Remainder) -> None:
        index, past = {name: job for job, name in enumerate(rest.whole.names)}, past_of(rest.whole)
        # Kept jobs count up to -1 in running order, and the others have their index in the model.
        places = dict(zip(rest.outward(range(len(rest.jobs))), range(-len(rest.kept), len(rest.jobs)), strict=True))
        self._model, self._place, self._truth = model, _ByJob(places, index), (_fact(0), _fact(1))
        jobs = pyo.RangeSet(0, len(index) - 1)
        jobs.construct()
        self.names = {"jobs": jobs, "job": index, "before": self._before, "x": self}
        for field in ("start", "end"):
            times = {job: getattr(model, field)[place] for job, place in places.items() if place >= 0}
            facts = {index[job.name]: _fact(getattr(job, field)) for job in (past.kept if past else ())}
            self.names[field] = _ByJob(times | facts, index)
        self._hidden = {name: getattr(model, name) for name in self.names}

    def _before(self, first: int | str, second: int | str) -> Any:
        i, j = self._place[first], self._place[second]
        if min(i, j) < 0:
            return self._truth[i < j]
        with _showing(self._model, self._hidden):
            return self._model.before(i, j)

    def __getitem__(self, pair: tuple[int, int]) -> Any:
        i, j = (self._place[job] for job in pair)
        if min(i, j) < 0:
            return _fact(int(i < j))  # a new one, so that fixing it changes no other row
        with _showing(self._model, self._hidden):
            return self._model.x[i, j]


@contextmanager
def _showing(model: Any, names: Mapping[str, Any]) -> Iterator[None]:
    """Hide attributes, and leave the components behind them in the model. A name that the user takes stays theirs."""
    attributes = vars(model)
    hidden = {name: attributes[name] for name in names}
    attributes.update(names)
    try:
        yield
    finally:
        attributes.update({name: hidden[name] for name in names if attributes.get(name) is names[name]})


def _fact(value: float) -> Any:
    """Return a fixed variable of no model. Between plain numbers a row would be True or False, which Pyomo refuses."""
    fact = pyo.Var(name=str(value))
    fact.construct()
    fact.fix(value)
    return fact


def _rows_on_the_past(model: Any) -> Iterator[Any]:
    for row in list(model.component_data_objects(pyo.Constraint, active=True)):
        if {each.fixed and each.parent_block() is None for each in identify_variables(row.expr)} == {True}:
            yield row

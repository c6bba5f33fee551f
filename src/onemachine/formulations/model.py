"""Putting the parts together, and reading the order back."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from onemachine.formulations import (
    big_m,
    changeover_flow,
    core,
    machine,
    machine_big_m,
    machine_time,
    neighbours,
    objectives,
    position,
    sparse_star,
    star,
    stretches,
    tails,
    time_indexed,
    working_ticks,
)
from onemachine.formulations.core import Model
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.problem import Term
from onemachine.problem.objectives import Cost
from onemachine.solver.forms import MACHINE_FEATURES, MACHINE_FORMS

PLAIN_FORMS = {"star": star, "m": big_m, "time": time_indexed, "position": position}
STRONG_FORMS = PLAIN_FORMS | {"star": sparse_star}


def machine_parts(form: str, features: Feature) -> list[ModuleType]:
    """Return the parts that stand in for the plain form; none if that serves. The first supplies `runs_before`."""
    # Ticks cannot tell the order of jobs that take no time, so with those the time-indexed form has FormM's rows too.
    has_ties = form == "time" and Feature.ZERO_DURATIONS in features
    if not (features & MACHINE_FEATURES or has_ties):
        return []
    assert form in MACHINE_FORMS
    is_ordered, has_changeovers = form == "m" or has_ties, Feature.CHANGEOVERS in features
    needed = {
        machine_big_m: is_ordered,
        neighbours: is_ordered and has_changeovers,
        stretches: form == "m" and Feature.CALENDAR in features,
        machine_time: form == "time",
        working_ticks: form == "time",
        changeover_flow: form == "time" and has_changeovers,
    }
    return [part for part, is_needed in needed.items() if is_needed]


def abstract_model(
    form: str, cost: Cost, features: Feature = Feature.NONE, *, is_textbook: bool = True, terms: Sequence[Term] = ()
) -> Model:
    model = pyo.AbstractModel(name=form)
    core.declare(model)
    if parts := machine_parts(form, features):
        machine.declare(model, features)
    parts = parts or [(PLAIN_FORMS if is_textbook else STRONG_FORMS)[form]]
    for part in parts:
        part.declare(model)
    model.precedence = pyo.Constraint(model.arcs, rule=parts[0].runs_before)
    objectives.declare(model, cost, terms)
    return model


def instantiate(
    form: str, scope: Scope, units: Units, warm_start: Ints | None = None, *, has_rows: bool = True
) -> Model:
    """Return the concrete model. Its variables hold the earliest schedule of `warm_start`, if that is given.

    Without rows it is only something to write constraints on, and much quicker to build.
    """
    cost, features = scope.problem.cost, scope.problem.features
    with PauseGC():  # nothing built here is garbage, and looking for some doubles the time
        data = core.data(scope, units, warm_start) | objectives.data(scope, units)
        if parts := machine_parts(form, features):
            data |= machine.data(scope, units, warm_start)
        for part in parts or [PLAIN_FORMS[form]]:
            data |= part.data(scope, units)
        model = abstract_model(form, cost, features, is_textbook=scope.is_textbook, terms=scope.problem.terms)
        model = (model if has_rows else without_rows(model)).create_instance({None: data})
        if has_rows and not scope.is_textbook and hasattr(model, "x"):
            tails.add_to(model)
        return model


def without_rows(model: Model) -> Model:
    for rows in list(model.component_objects(pyo.Constraint)):
        rows.parent_block().del_component(rows)
    return model


def order_in(model: Model) -> Ints:
    """Return the order that the variables' values describe. Start times are only bounds, and may overlap."""
    return np.argsort([rank() for rank in model.rank.values()], kind="stable")

"""Putting the parts together, and reading the order back."""

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from onemachine.formulations import big_m, core, objectives, position, star, time_indexed
from onemachine.formulations.core import Model
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.arrays import Ints
from onemachine.problem.objectives import Cost

PARTS = {"star": star, "m": big_m, "time": time_indexed, "position": position}


def abstract_model(form: str, cost: Cost) -> Model:
    model = pyo.AbstractModel(name=form)
    core.declare(model)
    PARTS[form].declare(model)
    model.precedence = pyo.Constraint(model.arcs, rule=PARTS[form].runs_before)
    objectives.declare(model, cost)
    return model


def instantiate(form: str, scope: Scope, units: Units, warm_start: Ints | None = None) -> Model:
    """Return the concrete model. Its variables hold the earliest schedule of `warm_start`, if that is given."""
    with PauseGC():  # nothing built here is garbage, and looking for some doubles the time
        data = core.data(scope, units, warm_start) | PARTS[form].data(scope, units) | objectives.data(scope, units)
        return abstract_model(form, scope.problem.cost).create_instance({None: data})


def order_in(model: Model) -> Ints:
    """Return the order that the variables' values describe. Start times are only bounds, and may overlap."""
    return np.argsort([rank() for rank in model.rank.values()], kind="stable")

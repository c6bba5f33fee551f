"""The textbook model in the user's own units: as a Pyomo object, as a file, and as an LP bound."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from onemachine.files import FilePath, OutputError, check_writable, replacing
from onemachine.formulations.scope import Scope, Units
from onemachine.mip.matrix import extract
from onemachine.mip.solver import too_large
from onemachine.problem.errors import InputError
from onemachine.problem.goals import GivenGoal, Ranking, objectives_in
from onemachine.problem.instance import Instance
from onemachine.problem.normalised.mixing import dearest, outweighing
from onemachine.problem.normalised.normalise import Normalised, normalise
from onemachine.problem.normalised.problem import EXACT_BELOW
from onemachine.problem.set_times.remainder import Remainder
from onemachine.problem.ticks.repeating import RepeatingMachine
from onemachine.solver.errors import ModelTooLargeError, OptionError
from onemachine.solver.forms import default_form, form_for
from onemachine.solver.options import Options, checked_options

FILE_FORMATS = (".lp", ".mps")


def build_model(
    instance: Instance,
    *,
    objective: GivenGoal | None = None,
    form: str | None = None,
    memory_limit: float | None = None,
) -> Any:
    """Return the textbook model as a Pyomo `ConcreteModel`, indexed by the jobs' positions in `instance`.

    `model.objective` is the full objective, and `model.start[j]` and `model.end[j]` are on the instance's clock,
    with j an index or a name.
    Once the model is solved, `model.order()` returns the job indices in running order. A ranking becomes a
    weighted sum in which each entry outweighs all that the later ones can vary by, so solve it with no relative gap.

    The keywords are those of `solve`. Form* bounds each start from below and no more, so a constraint of yours that
    delays a job does not move the jobs after it: use `form="m"`, or `solve(constraints=...)`.
    """
    from onemachine.formulations.model import instantiate
    from onemachine.formulations.presentation import present
    from onemachine.formulations.stretches import wall_starts

    if not isinstance(instance, Instance):
        raise InputError(f"a model is built from an Instance, not {type(instance).__name__}; use read() for a file")
    options = Options(**checked_options({"objective": objective, "form": form, "memory_limit": memory_limit}))
    rest = Remainder(instance, objectives_in(options.objective))
    if not rest.has_same_jobs:  # the model shows the jobs by their indices
        raise InputError("a model cannot hold kept jobs, nor fixed starts if changeovers wait for releases")
    normalised = normalise(rest.instance, options.objective)
    if normalised.later:
        normalised = _as_one_sum(normalised)
    if isinstance(normalised.exact.machine, RepeatingMachine):
        raise ModelTooLargeError("the longest changeovers span more shifts than a model can list. Shorten them")
    scope = Scope.textbook(normalised.exact)
    form = form_for(normalised.exact, options.form or default_form(instance))
    if excess := too_large(scope, replace(options, form=form)):
        raise ModelTooLargeError(f"{excess}. Raise memory_limit, or choose another form")
    units = Units(normalised.clock.tick, normalised.unit, normalised.constant)
    model = instantiate(form, scope, units)
    present(model, wall_starts(model, scope, units), float(normalised.clock.origin), instance.names)
    return model


def export(
    instance: Instance,
    path: FilePath,
    *,
    objective: GivenGoal | None = None,
    form: str | None = None,
    memory_limit: float | None = None,
) -> None:
    """Write the model of `build_model` as an LP or MPS file, by the extension of `path`.

    In the file, `t(j)` is the start of the job at index j, counted from the earliest release. For a job that pauses
    during a break, it is the end less the duration.
    """
    import pyomo.environ  # noqa: F401  (registers the writers)
    from pyomo.common.log import LoggingIntercept

    extension = Path(path).suffix.lower()
    if extension not in FILE_FORMATS:
        raise OutputError(f"cannot write {path}: a model file must end in {' or '.join(FILE_FORMATS)}")
    check_writable(path)
    model = build_model(instance, objective=objective, form=form, memory_limit=memory_limit)
    io_options = {"symbolic_solver_labels": True}
    if extension == ".mps":
        io_options["skip_objective_sense"] = True  # GLPK refuses that section, and MPS minimises without it
    with replacing(path) as draft, LoggingIntercept(module="pyomo.core"):  # it remarks on a constant objective
        model.write(str(draft), format=extension[1:], io_options=io_options)


def lp_bound(instance: Instance, *, objective: GivenGoal | None = None, form: str | None = None) -> float:
    """Return the optimum of the textbook model's linear relaxation, or infinity if even that is infeasible.

    Under a ranking it speaks of the first entry.
    """
    from scipy.optimize import milp

    if isinstance(goal := checked_options({"objective": objective}).get("objective"), Ranking):
        objective = goal.objectives[0]
    matrix, _ = extract(build_model(instance, objective=objective, form=form))
    limits = (matrix.rows, matrix.row_lower, matrix.row_upper)
    answer = milp(matrix.cost, bounds=(matrix.lower, matrix.upper), constraints=limits)
    if answer.status not in (0, 2):
        raise RuntimeError(f"the relaxation was not solved: {answer.message}")
    return float(answer.fun + matrix.offset) if answer.success else math.inf


def _as_one_sum(ranking: Normalised) -> Normalised:
    """The last entry keeps its own unit."""
    goals = (ranking, *ranking.later)
    problem = outweighing([goal.exact for goal in goals])
    if sum(term.factor * dearest(problem.under(term)) for term in problem.terms) >= EXACT_BELOW:
        raise OptionError(
            "this ranking spans too many digits for one model's objective; give weights, or fewer entries, or use solve"
        )
    unit = goals[-1].unit
    constants = (term.factor * goal.constant / goal.unit for term, goal in zip(problem.terms, goals, strict=True))
    return replace(ranking, exact=problem, unit=unit, constant=unit * sum(constants))

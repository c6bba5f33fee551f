"""Setting up a run under the user's constraints, in the caller's process."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from onemachine.formulations.core import Model
from onemachine.formulations.delays import DELAYING_FORMS, DelayScope, delay_model
from onemachine.formulations.model import abstract_model, without_rows
from onemachine.formulations.presentation import present
from onemachine.formulations.scope import Units
from onemachine.formulations.size import estimate
from onemachine.mip.constraints.constrained_ledger import ConstrainedLedger
from onemachine.mip.constraints.constrained_run import ModelBackend
from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.search import ConstrainedBackend, suits_engines
from onemachine.mip.constraints.user_constraints import Ours, constraints_of
from onemachine.mip.constraints.verifier import Verifier
from onemachine.problem.normalised.normalise import Normalised, as_number, normalise
from onemachine.solver.errors import ModelTooLargeError, OptionError
from onemachine.solver.forms import form_for
from onemachine.solver.options import Options

LEAST_JOBS_FOR_ENGINES = 12  # a solver is done with fewer before the kernels have loaded
SPANS = 10
SPANS_WITH_A_CALENDAR = 4  # each shift within the horizon costs a binary variable for each job
FARTHEST_DUE_DATE = 100  # in spans; one beyond that stands for none


def prepare(
    solver: ModelBackend, built_in_gap: float, plain: Normalised, options: Options, began: float, **stats: Any
) -> tuple[ConstrainedBackend, ConstrainedLedger]:
    """Call the user's function, and return the solver and the ledger that heed what it added."""
    assert options.constraints is not None
    assert not plain.later, "a ranking is solved as weighted sums"
    if options.form not in DELAYING_FORMS:
        raise OptionError(
            f'form {options.form!r} cannot delay a job by any amount, as constraints may need; use form="star" or "m"'
        )
    horizon = _default_horizon(plain) if options.horizon is None else options.horizon
    normalised = normalise(plain.instance, options.objective, horizon)
    form, clock = form_for(normalised.exact, options.form), normalised.clock
    last_tick = int(normalised.timeline.ticks("horizon")[0])
    scope = DelayScope.until(normalised.exact, last_tick, is_strong=bool(options.presolve))
    problem = scope.problem
    has_engines = options.presolve is True and len(problem) >= LEAST_JOBS_FOR_ENGINES and suits_engines(problem)
    units, ours = Units(clock.tick, normalised.unit, normalised.constant), Ours()

    @cache
    def whole_form() -> Model:
        _check_size(form, scope, options)
        return ours.add(delay_model(form, scope, units, has_rows=False))

    if has_engines:
        model = delay_model(None, scope, units, has_rows=False)
        abstract = abstract_model(form, problem.cost, problem.features, is_textbook=False, terms=problem.terms)
        model.fall_back_on(whole_form, set(without_rows(abstract).component_map()))
        ours.add(model)
    else:
        model = whole_form()
    present(model, model.begins, float(clock.origin), plain.instance.names)
    model.horizon = horizon
    constraints = constraints_of(options.constraints, ours)
    if not constraints.speak_of_schedule:
        has_engines = False
        _check_size(form, scope, options)
    verifier = Verifier(normalised, scope, constraints)
    precision = ContinuousPrecision.for_constraints(verifier, solver.trusted_ticks, built_in_gap)
    options = replace(options, constraints=None, horizon=horizon)
    ledger = ConstrainedLedger(verifier, precision, options, began, **stats)
    return ConstrainedBackend(solver, verifier, precision, has_engines=has_engines), ledger


def _default_horizon(plain: Normalised) -> float:
    """A span is the time in which every order ends if nothing is delayed."""
    instance, clock = plain.instance, plain.clock
    span = plain.timeline.horizon * clock.tick or Fraction(1)
    dues = (Fraction(due) - clock.origin for due in instance.due.compressed().tolist())
    last_due = max((due for due in dues if due <= FARTHEST_DUE_DATE * span), default=span)
    spans = SPANS if instance.calendar is None else SPANS_WITH_A_CALENDAR
    ticks = math.ceil((max(span, last_due) + (spans - 1) * span) / clock.tick)
    return as_number(clock.origin + ticks * clock.tick)


def _check_size(form: str, scope: DelayScope, options: Options) -> None:
    needed = estimate(form, scope, keeps_apart=True).bytes
    if needed > options.memory_bytes:
        raise ModelTooLargeError(
            f"with constraints, the {form!r} model of {len(scope.problem):,} jobs needs about {needed / 1e9:.3g} GB, "
            f"over the memory limit of {options.memory_limit:g} GB. Raise memory_limit, or solve fewer jobs at once"
        )

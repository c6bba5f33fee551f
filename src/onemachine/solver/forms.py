"""Which formulation serves which problem."""

from onemachine.problem.instance import Instance
from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import OptionError
from onemachine.solver.options import FORMS

MACHINE_FEATURES = Feature.CHANGEOVERS | Feature.CALENDAR
MACHINE_FORMS = ("m", "time")  # the others take a start to be a release plus durations


def default_form(instance: Instance) -> str:
    return FORMS[0] if instance.changeovers is None and instance.calendar is None else MACHINE_FORMS[0]


def form_for(problem: Problem, asked: str | None) -> str:
    """Return the form that was asked for, or else the first that serves. Raise `OptionError` if it does not serve."""
    needs = problem.features & MACHINE_FEATURES
    serving = MACHINE_FORMS if needs else FORMS
    if asked is not None and asked not in serving:
        choices = " or ".join(f'form="{form}"' for form in serving)
        raise OptionError(f"form {asked!r} does not support {needs.words}; use {choices}")
    return asked or serving[0]

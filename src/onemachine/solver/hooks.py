"""What `solve` asks of a backend beyond the public interface. Our own backends register their answers.

These are functions, so that no method of a plug-in's can collide with them.
"""

from __future__ import annotations

from functools import singledispatch
from typing import Any

from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.normalise import Normalised
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import OptionError
from onemachine.solver.interface import Backend
from onemachine.solver.ledger import Ledger
from onemachine.solver.options import Options


def declared_features(solver: Backend) -> Feature:
    can = solver.capabilities
    declared = {
        Feature.CHANGEOVERS: can.changeovers,
        Feature.CALENDAR: can.calendar,
        Feature.ZERO_DURATIONS: can.zero_durations,
        Feature.MIXED_COSTS: can.mixed_costs,
    }
    return Feature.those_in(declared) | Feature.PRECEDENCES | Feature.DEADLINES


@singledispatch
def supported_features(solver: Backend) -> Feature:
    """Return the features of the problems that the backend may be handed."""
    return declared_features(solver)


@singledispatch
def takes_any_integers(solver: Backend, problem: Problem, options: Options) -> bool:
    """Whether the problem is solved in Python's integers, so that nothing need be rounded."""
    return False


@singledispatch
def under_constraints(
    solver: Backend, plain: Normalised, options: Options, began: float, **stats: Any
) -> tuple[Backend, Ledger]:
    """Return the backend and the ledger of a run that keeps the user's own constraints."""
    raise OptionError(
        f'backend {solver.name!r} solves no model, so it cannot take constraints; use a MIP backend, or "auto"'
    )

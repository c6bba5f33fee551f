"""Finding backends by name, through the `onemachine.backends` entry points."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from onemachine.problem.errors import unknown_name
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.interface import Backend
from onemachine.solver.interpreter import refuse_if_frozen
from onemachine.solver.options import Options

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

MIP_PREFERENCE = ("highs", "scip", "cbc")
MOST_JOBS_FOR_DP = 1_000  # beyond this, a proof is out of reach unless the jobs fall into small blocks


def backend_names() -> list[str]:
    """Return every registered name. One that ends in a colon takes an argument, as in "pyomo:glpk"."""
    return sorted(_entry_points())


def check_backend_names(names: Iterable[object], where: str = "") -> None:
    for name in names:
        if not isinstance(name, str) or _key(name) not in _entry_points():
            _entry_points.cache_clear()  # a plug-in may have been installed since we last looked
        if not isinstance(name, str) or _key(name) not in _entry_points():
            refuse_if_frozen()  # freezing drops the entry points
            choices = [f"{known}<solver>" if known.endswith(":") else known for known in backend_names()]
            raise OptionError(where + unknown_name("backend", name, ["auto", *choices]))


def check_raw_option_names(options: Options) -> None:
    """Each table of raw options must name a registered backend, or the one that was given as an object."""
    own = options.backend.name if isinstance(options.backend, Backend) else None
    check_backend_names((name for name in options.backend_options if own is None or name != own), "backend_options: ")


def find_backend(name: str) -> Backend:
    """Return the named backend, without importing the solver behind it."""
    check_backend_names([name])
    _, colon, argument = name.partition(":")
    try:
        factory = _entry_points()[_key(name)].load()
        solver = factory(argument) if colon else factory()
    except Exception as error:
        refuse_if_frozen()  # and the modules that only they name
        raise BackendUnavailableError(f"backend {name!r} is unavailable: its plug-in failed: {error}") from error
    if not isinstance(solver, Backend):
        raise BackendUnavailableError(f"backend {name!r} is unavailable: its entry point is not a Solver")
    solver.check_installed()
    return solver


def choose_backend(problem: Problem, options: Options) -> tuple[Backend, str | None]:
    """Return the backend that the options ask for and, for "auto", the reason for the choice."""
    check_raw_option_names(options)
    if isinstance(options.backend, Backend):
        options.backend.check_installed()
        return options.backend, None
    if options.backend != "auto":
        return find_backend(options.backend), None
    if options.constraints is not None:
        return _first_installed(MIP_PREFERENCE), "constraints need a model, and this is the first MIP solver found"
    if options.form is not None or options.presolve is not True:
        return _first_installed(MIP_PREFERENCE), "a formulation was asked for, and this is the first MIP solver found"
    if len(problem) <= MOST_JOBS_FOR_DP:
        return find_backend("dp"), f"it is the fastest route to a proof for up to {MOST_JOBS_FOR_DP:,} jobs"
    return find_backend("search"), f"above {MOST_JOBS_FOR_DP:,} jobs it narrows the gap fastest"


def _first_installed(names: Iterable[str]) -> Backend:
    errors = []
    for name in names:
        try:
            return find_backend(name)
        except BackendUnavailableError as error:
            errors.append(error)
    raise errors[0]


def _key(name: str) -> str:
    family, colon, _ = name.partition(":")
    return family + colon


@cache
def _entry_points() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    plain = {point.name: point for point in entry_points(group="onemachine.backends")}
    return plain | {f"{point.name}:": point for point in entry_points(group="onemachine.backend_families")}

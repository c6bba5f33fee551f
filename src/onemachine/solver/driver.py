"""The front door: check, normalise, run a backend, verify."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from onemachine.problem.arrays import Ints
from onemachine.problem.errors import InputError, OneMachineWarning
from onemachine.problem.goals import GivenGoal, Ranking
from onemachine.problem.instance import Instance, has_set_times
from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.normalise import Normalised, normalise
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.solver.config import load_config
from onemachine.solver.discovery import choose_backend
from onemachine.solver.errors import Interrupted, OptionError
from onemachine.solver.first_orders import first_orders
from onemachine.solver.forms import default_form, form_for
from onemachine.solver.hooks import supported_features, takes_any_integers, under_constraints
from onemachine.solver.interface import Backend
from onemachine.solver.ledger import Ledger
from onemachine.solver.options import Options, checked_options
from onemachine.solver.result import Progress, Result, StopReason
from onemachine.solver.set_times import solve_with_set_times
from onemachine.solver.stages import run_stages


class Solver(Backend):
    """A backend. A pickled copy does the work in a worker process, so import the solver inside the methods."""

    def solve(self, instance: Instance, **options: Any) -> Result:
        """Return `onemachine.solve(instance, backend=self, **options)`."""
        return solve(instance, backend=self, **options)


def solve(
    instance: Instance,
    *,
    objective: GivenGoal | None = None,
    form: str | None = None,
    backend: str | Backend | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    presolve: bool | str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    initial_order: Sequence[int] | Ints | None = None,
    on_progress: Callable[[Progress], bool | None] | None = None,
    backend_options: Mapping[str, Mapping[str, Any]] | None = None,
    constraints: Callable[[Any], object] | None = None,
    horizon: float | None = None,
    config: str | os.PathLike[str] | None = None,
    **misspelt: Any,
) -> Result:
    """Find the best schedule for `instance`. A keyword left at None comes from `config`, or takes its default.

    Parameters
    ----------
    objective
        "weighted_completion" (the default), "weighted_flow_time", "weighted_tardiness", "weighted_late_jobs",
        "max_lateness", "makespan" or "changeover_time". A list ranks them: each only breaks the ties of those before
        it. A mapping from names to weights minimises their weighted sum.
    form
        "star" (the default on a MIP backend), "m", "time" or "position". With changeovers or a calendar, only "m" (the
        default then) or "time".
    backend
        "auto" (the default), "dp", "search", "highs", "scip", "cbc", "pyomo:<solver>", a plug-in's name, or a `Solver`.
    time_limit
        Wall seconds for the whole call: 60 by default, `math.inf` for none.
    gap
        Stop once (objective - bound) / abs(objective) is this small. 0 by default.
    presolve
        False hands a MIP backend the textbook model, and "cuts" the strong model without our engine's bounds.
    threads, seed
        1 and 0 by default. With one thread, a run that finishes is repeatable.
    memory_limit
        Gigabytes that the solving process may hold: 4 by default.
    initial_order
        Job indices. The result is never worse than this order, if it is feasible.
    on_progress
        Called with a `Progress` on each improvement and twice a second. Returning True stops the run.
    backend_options
        Raw solver options by backend name.
    constraints
        A function that adds variables, linear constraints or cost to the Pyomo model that `build_model` describes.
        Under a ranking, that cost counts with the first entry.
    horizon
        With constraints, the latest end considered. By default it leaves room for ten times the longest schedule.
    config
        A TOML or YAML file with the same keys, except `constraints`.

    Raises
    ------
    OneMachineError
        For bad input, a bad option, a missing backend, or a model that cannot fit in memory.
    Interrupted
        On Ctrl-C. Its `result` holds the best schedule so far.
    """
    began = time.monotonic()
    keywords = {
        "objective": objective,
        "form": form,
        "backend": backend,
        "time_limit": time_limit,
        "gap": gap,
        "presolve": presolve,
        "threads": threads,
        "seed": seed,
        "memory_limit": memory_limit,
        "initial_order": initial_order,
        "on_progress": on_progress,
        "backend_options": backend_options,
        "constraints": constraints,
        "horizon": horizon,
    }
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {type(instance).__name__}; use read() for a file or a frame")
    options = merged_options(keywords | misspelt, config)
    options = replace(options, initial_order=_checked_order(options.initial_order, len(instance)))
    if has_set_times(instance):
        return solve_with_set_times(instance, options, began, _solve)
    return _solve(instance, options, began)


def _solve(instance: Instance, options: Options, began: float) -> Result:
    if options.constraints is not None and isinstance(options.objective, Ranking):
        from onemachine.solver.constrained_ranking import solve_ranking  # Pyomo is slow to import

        return solve_ranking(instance, options, began, _solve)
    solver, ledger = _prepare(instance, options, began)
    try:
        result = ledger.result(run_stages(solver, ledger))
        if options.on_progress is not None and result.stop_reason is not StopReason.INTERRUPTED:
            options.on_progress(Progress(result.stats.seconds, result.objective, result.bound, result.gap))
    except KeyboardInterrupt:
        raise Interrupted(ledger.result(StopReason.INTERRUPTED)) from None
    for message in dict.fromkeys(ledger.warnings):  # each stage of a ranking may have the same one
        warnings.warn(message, OneMachineWarning, stacklevel=3)
    return result


def merged_options(keywords: Mapping[str, Any], config: str | os.PathLike[str] | None = None) -> Options:
    """Check the keywords and lay them over the config file's values, raw solver options one by one."""
    explicit = checked_options(keywords)
    stored = {} if config is None else load_config(config)
    tables = stored.get("backend_options", {})
    for name, table in explicit.get("backend_options", {}).items():
        tables[name] = tables.get(name, {}) | table
    return Options(**(stored | explicit | {"backend_options": tables}))


def _prepare(instance: Instance, options: Options, began: float) -> tuple[Backend, Ledger]:
    normalised = normalise(instance, options.objective)
    solver, reason = choose_backend(normalised.problem, options)
    if lacking := _needs(normalised) & ~supported_features(solver):
        raise OptionError(f'backend {solver.name!r} does not support {lacking.words}; use backend="auto"')
    is_unrounded = takes_any_integers(solver, normalised.problem, options)
    problem = (normalised.unrounded() if is_unrounded else normalised).problem
    for message in _unhonoured(solver, options):
        warnings.warn(message, OneMachineWarning, stacklevel=4)
    form = None
    for goal in (normalised, *normalised.later) if solver.capabilities.forms else ():
        form = form_for(goal.exact, options.form or default_form(instance))
    options = replace(options, form=form, initial_order=_feasible_order(normalised.exact, options.initial_order))
    if options.constraints is not None:
        return under_constraints(
            solver, normalised, options, began, backend=solver.name, form=form, chosen_because=reason
        )
    if options.horizon is not None:
        raise OptionError(
            "horizon applies only with constraints; to limit the ends without any, give the jobs deadlines"
        )
    solver.check_size(problem, options)

    ledger = Ledger(
        normalised, options, began, is_unrounded=is_unrounded, backend=solver.name, form=form, chosen_because=reason
    )
    if options.initial_order is not None:
        ledger.receive("order", options.initial_order, "initial_order")
    for order in first_orders(problem, began, options.time_limit, lambda: ledger.order is not None):
        ledger.receive("order", order, "dispatch")
    return solver, ledger


def _needs(normalised: Normalised) -> Feature:
    """Return what a backend must take, for every stage of a ranking. Only a maximum is sure to become deadlines."""
    problems = [goal.problem for goal in (normalised, *normalised.later)]
    is_mixed = problems[0].cost is Cost.MIXED or any(problem.cost is not Cost.LATENESS for problem in problems[:-1])
    needs = Feature.those_in({Feature.MIXED_COSTS: is_mixed})
    for problem in problems:
        needs |= problem.features
    return needs


def _unhonoured(solver: Backend, options: Options) -> Iterator[str]:
    can, defaults = solver.capabilities, Options()
    for name, honoured in (("form", can.forms), ("presolve", can.forms), ("threads", can.threads), ("seed", can.seed)):
        if not honoured and (value := getattr(options, name)) != getattr(defaults, name):
            yield f"backend {solver.name!r} cannot honour {name}={value!r} and runs without it"


def _checked_order(given: Any, size: int) -> Ints | None:
    if given is None:
        return None
    jobs = list(given) if np.iterable(given) else []
    if not all(isinstance(job, int | np.integer) for job in jobs) or sorted(jobs) != list(range(size)):
        raise OptionError(f"initial_order must hold each job index from 0 to {size - 1} exactly once")
    return np.array(jobs, dtype=np.int64)


def _feasible_order(problem: Problem, given: Any) -> Ints | None:
    if given is None:
        return None
    order = np.array(given, dtype=np.int64)
    if problem.evaluate(order) is None:
        warnings.warn(
            "initial_order breaks a precedence or a deadline and is not used", OneMachineWarning, stacklevel=5
        )
        return None
    return order

"""Checks that any backend should pass. Each takes a `Solver` and raises `AssertionError` if it falls short.

No check is ever skipped: where a backend lacks a capability, the check is that `solve` reports the lack or refuses
the problem. MIP backends run with presolve off, so that the solver itself does the work, and must prove every
small instance.
"""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Callable
from itertools import permutations, product
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np

from onemachine.mip.solver import ModelSolver
from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import Changeovers
from onemachine.problem.errors import OneMachineWarning
from onemachine.problem.generators import generate
from onemachine.problem.goals import Goal, goal_from
from onemachine.problem.instance import Instance
from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.driver import Solver
from onemachine.solver.errors import OptionError
from onemachine.solver.forms import MACHINE_FEATURES, MACHINE_FORMS
from onemachine.solver.hooks import supported_features
from onemachine.solver.options import CUTS, FORMS
from onemachine.solver.result import Progress, Result, Status, StopReason

__all__ = ["CHECKS", "check_backend"]

# Dispatch misses the optimum of every objective but makespan, and both the precedence and the deadline bind.
_SMALL = Instance.from_arrays(
    duration=[3, 1, 3, 2],
    release=[1, 1, 1, 3],
    weight=[3, 4, 4, 4],
    due=[None, 7, 3, 8],
    deadline=[None, None, None, 6],
    precedences=[(2, 1)],
)
_HARD = generate("hariri-potts", 16, seed=1)  # out of FormM's reach, though its model is built at once


def solves_every_objective(solver: Solver) -> None:
    for objective, form in product(
        set(Objective) - {Objective.CHANGEOVER_TIME}, FORMS if solver.capabilities.forms else [None]
    ):
        _demand_right(solver, _SMALL, objective, form=form)


def solves_edge_cases(solver: Solver) -> None:
    """One job leaves a MIP without an integer column, and zero weights leave it without an objective."""
    _demand_right(solver, Instance.from_arrays([2], [-3]))
    _demand_right(solver, Instance.from_arrays([2, 2, 2], weight=[0, 0, 0]))
    _demand_right(solver, Instance.from_arrays([0.3, 0.1, 0.2], [1.7e9, 1.7e9 + 0.1, 1.7e9]), time_limit=math.inf)


def takes_changeovers_as_declared(solver: Solver) -> None:
    """The changeover from family 0 to 2 is far shorter by way of 1, and one within family 0 takes time too."""
    times = [[1, 1, 9], [7, 0, 1], [2, 8, 0]]
    for changeovers, objective in (
        (Changeovers(times, mounted=0), Objective.WEIGHTED_COMPLETION),
        (Changeovers(times, first=[3, 0, 1], before_release=False), Objective.MAKESPAN),
        (Changeovers(times, mounted=2), Objective.CHANGEOVER_TIME),
    ):
        jobs = Instance.from_arrays(
            [3, 1, 2, 2], [0, 6, 1, 3], [1, 2, 4, 3], family=[0, 1, 2, 0], changeovers=changeovers
        )
        _demand_right_or_refused(solver, jobs, objective)


def takes_a_calendar_as_declared(solver: Solver) -> None:
    """Jobs can end exactly with a shift, and one is released during a break."""
    for resumable in (True, False):
        calendar = Calendar([(0, 4), (6, 9)], period=12, resumable=resumable)
        jobs = Instance.from_arrays([3, 1, 2, 2], [0, 1, 5, 0], [3, 2, 4, 1], [4, 4, 8, 9], calendar=calendar)
        _demand_right_or_refused(solver, jobs, Objective.WEIGHTED_TARDINESS)


def takes_zero_durations_as_declared(solver: Solver) -> None:
    """Two such jobs share a moment, against the order of their indices, and would like to be inside a third."""
    jobs = Instance.from_arrays([4, 0, 0, 1], [0, 2, 2, 5], [3, 2, 1, 1], precedences=[(2, 1)])
    _demand_right_or_refused(solver, jobs, Objective.WEIGHTED_COMPLETION)


def takes_mixed_costs_as_declared(solver: Solver) -> None:
    jobs = Instance.from_arrays([4, 1, 3, 2], [0, 1, 0, 6], [1, 4, 2, 1], [4, 6, 5, 8])
    _demand_right_or_refused(solver, jobs, goal_from("weighted_late_jobs=5,weighted_completion=1,makespan=3"))


def takes_all_features_together_as_declared(solver: Solver) -> None:
    """The jobs of duration 0 change over to each other for free, but not from or to the others."""
    changeovers = Changeovers([[0, 3, 3], [2, 0, 0], [2, 0, 0]], mounted=0)
    calendar = Calendar([(0, 4)], period=7)
    jobs = Instance.from_arrays(
        [3, 0, 0, 2], [0, 5, 1, 2], family=[0, 1, 2, 0], changeovers=changeovers, calendar=calendar
    )
    _demand_right_or_refused(solver, jobs, Objective.WEIGHTED_COMPLETION)


def solves_the_strong_model(solver: Solver) -> None:
    """It has fixed columns and columns without limits."""
    if solver.capabilities.forms:
        _demand_right(solver, _SMALL, presolve=CUTS)
    else:
        said = _solve_noting_warnings(solver, _SMALL, presolve=CUTS)[1]
        _demand(any("presolve" in message for message in said), "it is reported to have no presolve", said)


def keeps_constraints_or_refuses_them(solver: Solver) -> None:
    """The best schedule idles for half a tick, and the added cost makes the model's objective negative."""

    def cooling(model: Any) -> None:
        import pyomo.core as pyo

        model.bonus = pyo.Var(within=pyo.Integers, bounds=(0, 99.5))
        model.cooling = pyo.Constraint(expr=model.start[1] >= model.end[0] + 2.5)
        model.objective.expr -= model.bonus

    try:
        result = _solve(solver, Instance.from_arrays([3, 1, 2]), constraints=cooling)
    except OptionError as error:
        _demand(not isinstance(solver, ModelSolver), "it takes constraints", error)
        return
    found = result.status, result.objective, result.start_times
    _demand(found == (Status.OPTIMAL, -84.5, (0, 5.5, 3)), "it proves the schedule with a cooling time", result)


def closes_the_gap_fully(solver: Solver) -> None:
    """Many orders are within 0.01% of the best, which is where solvers stop by default."""
    _demand_right(solver, Instance.from_arrays([1003, 1001, 1004, 1000, 1002], [0, 1, 0, 2, 1], [100] * 4 + [101]))


def reports_infeasibility(solver: Solver) -> None:
    _demand_right(solver, Instance.from_arrays([2, 2, 2], deadline=[5, 5, 5]))


def keeps_the_time_limit(solver: Solver) -> None:
    _solve(solver, _SMALL)  # so that starting a worker is not what uses up the time
    result = _solve(solver, _HARD, time_limit=1, **_slow_form(solver))
    _demand(result.stop_reason in (StopReason.TIME_LIMIT, StopReason.FINISHED), "it ends in time", result)
    if solver.capabilities.forms:
        _demand(result.stats.raw_status is not None, "it stops by itself and records its status", result)


def stops_at_a_gap(solver: Solver) -> None:
    result, optimum = _solve(solver, _SMALL, gap=0.2), _optimum(_SMALL, Objective.WEIGHTED_COMPLETION)
    _demand(result.bound is not None and result.bound <= optimum, "a gap leaves the bound valid", result)
    if solver.capabilities.forms:
        _demand(result.gap is not None and result.gap <= 0.2, "it reaches the gap", result)


def takes_an_initial_order(solver: Solver) -> None:
    _demand_right(solver, _SMALL, initial_order=[3, 0, 2, 1])


def honours_or_reports_threads_and_seed(solver: Solver) -> None:
    for name in ("threads", "seed"):
        settings: dict[str, Any] = {name: 2}
        if getattr(solver.capabilities, name):
            _demand_right(solver, _SMALL, **settings)
        else:
            said = _solve_noting_warnings(solver, _SMALL, **settings)[1]
            _demand(any(name in message for message in said), f"it reports that it cannot honour {name}", said)


def is_repeatable(solver: Solver) -> None:
    ties = Instance.from_arrays([2, 2, 2, 2, 5], [1, 1, 1, 1, 0])
    orders = {_solve(solver, ties).order for _ in range(2)}
    _demand(len(orders) == 1, "two runs give the same order", orders)


def reports_progress_as_declared(solver: Solver) -> None:
    seen: list[Progress] = []

    def stop_at_news(progress: Progress) -> bool:
        seen.append(progress)
        return (progress.objective, progress.bound) != (seen[0].objective, seen[0].bound)

    if solver.capabilities.progress:
        _solve(solver, _HARD, on_progress=stop_at_news, time_limit=60, **_slow_form(solver))
        _demand(stop_at_news(seen[-1]) and seen[-1].elapsed < 50, "it reports while it runs", seen[-1])
    else:
        result = _solve(solver, _SMALL, on_progress=seen.append)
        _demand(seen[-1].objective == result.objective, "the last report is the result", seen[-1])


def logs_as_declared(solver: Solver) -> None:
    log, lines = logging.getLogger("onemachine.solver"), BufferingHandler(10**6)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(lines)
    try:
        _solve(solver, _SMALL if solver.capabilities.forms else _HARD, time_limit=10)
    finally:
        log.removeHandler(lines)
        log.setLevel(level)
    printed = [record.getMessage() for record in lines.buffer]
    _demand(bool(printed) == solver.capabilities.log, "it prints a log if and only if it declares one", printed[:3])


def names_an_unknown_option(solver: Solver) -> None:
    try:
        said = _solve_noting_warnings(solver, _SMALL, backend_options={solver.name: {"no_such_option": 1}})[1]
    except OptionError as error:
        said = [str(error)]
    _demand(any("no_such_option" in message for message in said), "an unknown option is named", said)


def fills_in_the_stats(solver: Solver) -> None:
    stats = _solve(solver, _SMALL).stats
    _demand(stats.backend == solver.name and bool(stats.version), "it gives its name and version", stats)
    if solver.capabilities.forms:
        _demand(stats.solved_by == solver.name and bool(stats.rows and stats.columns), "it solves a model", stats)


CHECKS: tuple[Callable[[Solver], None], ...] = (
    solves_every_objective,
    solves_edge_cases,
    takes_changeovers_as_declared,
    takes_a_calendar_as_declared,
    takes_zero_durations_as_declared,
    takes_mixed_costs_as_declared,
    takes_all_features_together_as_declared,
    solves_the_strong_model,
    keeps_constraints_or_refuses_them,
    closes_the_gap_fully,
    reports_infeasibility,
    keeps_the_time_limit,
    stops_at_a_gap,
    takes_an_initial_order,
    honours_or_reports_threads_and_seed,
    is_repeatable,
    logs_as_declared,
    names_an_unknown_option,
    fills_in_the_stats,
    reports_progress_as_declared,
)


def check_backend(solver: Solver) -> None:
    """Run all of `CHECKS`, and raise one `AssertionError` that lists those that failed."""
    failures = []
    for check in CHECKS:
        try:
            check(solver)
        except AssertionError as error:
            failures.append(f"{check.__name__}: {error}")
    if failures:
        raise AssertionError("\n".join([f"{solver.name} fails {len(failures)} of {len(CHECKS)} checks", *failures]))


def _demand(holds: bool, what: str, found: object) -> None:
    if not holds:
        raise AssertionError(f"expected that {what}; found {found}")


def _demand_right(
    solver: Solver, instance: Instance, objective: Goal = Objective.WEIGHTED_COMPLETION, **options: Any
) -> None:
    result, optimum = _solve(solver, instance, objective=objective, **options), _optimum(instance, objective)
    case = f"{objective} with {options}"
    bound = math.inf if result.status is Status.INFEASIBLE else result.bound
    _demand(bound is not None and bound <= optimum, f"its bound on {case} is at most {optimum}", result)
    if solver.capabilities.forms:
        _demand(result.status in (Status.OPTIMAL, Status.INFEASIBLE), f"it proves {case}", result)


def _demand_right_or_refused(solver: Solver, instance: Instance, objective: Goal) -> None:
    problem = normalise(instance, objective).problem
    features = problem.features | Feature.those_in({Feature.MIXED_COSTS: bool(problem.terms)})
    if lacking := features & ~supported_features(solver):
        try:
            found: object = _solve(solver, instance, objective=objective)
        except OptionError as error:
            found = str(error)
        _demand(isinstance(found, str) and lacking.words in found, f"it is refused {lacking.words}", found)
        return
    forms = MACHINE_FORMS if features & MACHINE_FEATURES else FORMS
    for form in forms if solver.capabilities.forms else [None]:
        _demand_right(solver, instance, objective, form=form)


def _optimum(instance: Instance, objective: Goal) -> float:
    normalised = normalise(instance, objective)
    orders = map(np.array, permutations(range(len(instance))))
    feasible = (order for order in orders if normalised.exact.evaluate(order) is not None)
    return min(map(normalised.objective_of, feasible), default=math.inf)


def _slow_form(solver: Solver) -> dict[str, Any]:
    return {"form": "m"} if solver.capabilities.forms else {}


def _solve(solver: Solver, instance: Instance, **options: Any) -> Result:
    result, said = _solve_noting_warnings(solver, instance, **options)
    _demand(not said, "it runs without a warning", said)
    return result


def _solve_noting_warnings(solver: Solver, instance: Instance, **options: Any) -> tuple[Result, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solver.solve(instance, **{"presolve": not solver.capabilities.forms} | options)
    return result, [str(warning.message) for warning in caught if warning.category is OneMachineWarning]

"""The forms with changeovers, calendars and jobs of duration 0, against all orders."""

import math
from dataclasses import replace
from itertools import permutations
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest

from mip.test_export import optimum_by_highs
from onemachine import Calendar, Changeovers, Instance, OptionError, build_model, export, solve, solve_many
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.formulations.size import estimate
from onemachine.mip.matrix import extract
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.reduction import Reduction
from onemachine.problem.objectives import Objective
from onemachine.solver.discovery import find_backend
from onemachine.solver.options import FORMS, Options
from onemachine.solver.run import Run, Task
from reference import MACHINE_OBJECTIVES, OBJECTIVES, assert_solved, brute_force, random_machine, step

KINDS = {
    "changeovers": {"calendar": False},
    "calendar": {"changeovers": False},
    "both": {},
    "changeovers, zeros": {"calendar": False, "zeros": True},
    "calendar, zeros": {"changeovers": False, "zeros": True},
    "both, zeros": {"zeros": True},
    "zeros": {"changeovers": False, "calendar": False, "zeros": True},
}
every_kind_and_form = pytest.mark.parametrize(
    ("kind", "form"), [(kind, form) for kind in KINDS for form in (FORMS if kind == "zeros" else ("m", "time"))]
)
both_forms = pytest.mark.parametrize("form", ["m", "time"])
SEEDS = range(7)

LINE = Instance.from_arrays(
    duration=[1.5, 0.5, 0, 2],
    release=[100.5, 101, 102.5, 100],
    weight=[0.2, 3, 1, 0.5],
    due=[103, 101.5, 103, 99],
    family=[0, 1, 1, 2],
    changeovers=Changeovers([[0, 0.5, 3], [2, 0, 0.5], [0.5, 2.5, 0]], mounted=0),
    calendar=Calendar([(0, 2), (3, 4.5)], period=5),
)


def case(kind, seed):
    """Seeds in a row take each objective in turn."""
    random = Random(f"{kind} {seed}")
    constraints = {"deadlines": random.random() < 0.4, "arcs": random.choice([0, 0, 2])}
    instance = random_machine(random.getrandbits(30), random.randint(3, 5), 3, **KINDS[kind], **constraints)
    objectives = MACHINE_OBJECTIVES if instance.changeovers else OBJECTIVES
    return instance, objectives[seed % len(objectives)]


def feasible_orders(problem):
    return [order for order in map(np.array, permutations(range(len(problem)))) if problem.evaluate(order) is not None]


def reduced_around(problem, orders, random):
    """A scope that holds the orders, and little else."""
    tables, places = [problem.timetable(order) for order in orders], np.argsort(orders)
    starts = np.array([table.start[place] for table, place in zip(tables, places, strict=True)])
    ends, slack = np.array([problem.completions(order) for order in orders]), random.choice([0, 0, 2])
    before = (places[:, :, None] < places[:, None, :]).all(axis=0) & (random.random() < 0.5)
    survivors = [np.unique(column) for column in ends.T] if random.random() < 0.3 else None
    windows = starts.min(axis=0) - slack, ends.max(axis=0) + slack
    return Scope.reduced(problem, Reduction.closed(problem, *windows, before, survivors))


def cost_of_warm_start(form, scope, order):
    matrix, _ = extract(instantiate(form, scope, Units(), order))
    activity = matrix.rows @ matrix.start
    assert ((matrix.lower <= matrix.start) & (matrix.start <= matrix.upper)).all()
    assert ((matrix.row_lower <= activity) & (activity <= matrix.row_upper)).all()
    return matrix.cost @ matrix.start + matrix.offset


@every_kind_and_form
def test_the_textbook_model_agrees_with_brute_force(mip_backend, kind, form):
    for seed in SEEDS:
        instance, objective = case(kind, seed)
        result = solve(instance, backend=mip_backend, form=form, objective=objective, presolve=False)
        assert_solved(instance, result, objective)
        assert (result.stats.solved_by, result.stats.form) == (mip_backend, form)


@every_kind_and_form
def test_a_reduced_model_keeps_the_optimum_and_the_warm_start(kind, form):
    for seed in SEEDS:
        (instance, objective), random = case(kind, seed + 1000), Random(seed)
        problem = normalise(instance, Objective(objective)).problem
        if not (orders := feasible_orders(problem)):
            continue
        best, other = min(orders, key=problem.evaluate), random.choice(orders)
        scope = reduced_around(problem, [best, other], random)
        assert not scope.is_empty
        for whole in (scope, Scope.textbook(problem)):
            assert cost_of_warm_start(form, whole, other) == problem.evaluate(other)
            assert cost_of_warm_start(form, whole.coarsened(2), other) <= problem.evaluate(other) / (
                1 if objective == "weighted_late_jobs" else 2
            )
        run = Run(Task("highs", problem, Options(form=form)))
        find_backend("highs").solve_scope(scope, run, other)
        assert (run.cost, run.bound) == (problem.evaluate(best),) * 2


@every_kind_and_form
def test_windows_from_deadlines_alone_keep_the_verdict(monkeypatch, kind, form):
    def windows_only(problem, run):
        return Reduction.closed(problem, problem.release, problem.deadline, np.zeros((4, 4), dtype=bool))

    monkeypatch.setattr("onemachine.algorithms.presolve.presolve", windows_only)
    for seed in SEEDS:
        instance = random_machine(seed, 4, 3, deadlines=True, arcs=seed % 3, **KINDS[kind])
        normalised, optimum = normalise(instance, Objective.WEIGHTED_COMPLETION), brute_force(instance)
        run = Run(Task("highs", normalised.problem, Options(form=form)))
        find_backend("highs").run(normalised.problem, run)
        assert run.bound == run.cost
        assert (None if run.cost == math.inf else normalised.value_of(run.cost)) == optimum


@both_forms
@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_decimals_are_solved_and_exported(tmp_path, mip_backend, form, objective):
    assert_solved(LINE, solve(LINE, backend=mip_backend, form=form, objective=objective, presolve=False), objective)
    path = tmp_path / ("model.lp" if mip_backend == "highs" else "model.mps")
    export(LINE, path, form=form, objective=objective)
    assert optimum_by_highs(path) == pytest.approx(float(brute_force(LINE, objective)), abs=1e-4)


@both_forms
def test_jobs_that_take_no_time_cannot_circle_to_dodge_a_changeover(mip_backend, form):
    changeovers = Changeovers([[0, 4, 5], [4, 0, 0], [6, 0, 0]], mounted=0)
    instance = Instance.from_arrays([1, 0, 0], family=[0, 1, 2], changeovers=changeovers)
    result = solve(instance, backend=mip_backend, form=form, objective="changeover_time", presolve=False)
    assert (result.status, result.objective, result.stats.solved_by) == ("optimal", 4, mip_backend)


@pytest.mark.parametrize("objective", ["weighted_completion", "changeover_time"])
@pytest.mark.parametrize("resumable", [True, False])
@pytest.mark.filterwarnings("ignore:.*cannot prove optimality")
def test_a_coarser_clock_gives_a_near_bound_that_is_never_too_high(mip_backend, resumable, objective):
    large = 10**8
    instance = Instance.from_arrays(
        [3 * large + 1, large - 1, 0, 2 * large + 7],
        [0, large + 3, 5 * large, 11],
        family=[0, 1, 1, 2],
        changeovers=Changeovers([[0, large + 5, 9 * large], [large - 3, 0, large + 1], [2 * large, 3 * large, 0]]),
        calendar=Calendar([(0, 4 * large + 99_999)], period=6 * large + 1, resumable=resumable),
    )
    normalised = normalise(instance, Objective(objective))
    optimum = min(map(normalised.objective_of, feasible_orders(normalised.exact)))  # too long for the reference's walk
    result = solve(instance, backend=mip_backend, objective=objective, presolve=False)
    assert 0.999 * optimum <= result.bound <= optimum


@both_forms
@pytest.mark.parametrize("resumable", [True, False])
def test_a_built_model_gives_starts_and_ends_on_the_wall_clock(form, resumable):
    calendar = replace(LINE.calendar, resumable=resumable)
    instance = Instance(LINE.jobs, changeovers=LINE.changeovers, calendar=calendar)
    model = build_model(instance, form=form)
    model.late_start = pyo.Constraint(expr=model.start[3] >= 108.5)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    delayed = Instance(
        [*LINE.jobs[:3], replace(LINE.jobs[3], release=108.5)], changeovers=LINE.changeovers, calendar=calendar
    )
    for j, job in enumerate(instance):
        start = round(2 * model.start[j]()) / 2
        assert (model.start[j](), model.end[j]()) == pytest.approx(step(instance, start, 0, job))
    assert model.objective() == pytest.approx(float(brute_force(delayed)))


@pytest.mark.parametrize("form", ["star", "position"])
def test_a_form_that_does_not_carry_over_names_those_that_do(form):
    for route in (solve, build_model):
        with pytest.raises(OptionError, match=f'{form}.* changeovers and a calendar; use form="m" or form="time"'):
            route(LINE, form=form)


def test_without_a_form_one_that_serves_is_chosen():
    assert (solve(LINE, presolve=False).stats.form, build_model(LINE).name) == ("m", "m")
    results = solve_many([LINE, Instance.from_arrays([1, 2])], backend="highs", presolve=False, jobs=1)
    assert [(result.status, result.stats.form) for result in results] == [("optimal", "m"), ("optimal", "star")]


@both_forms
@pytest.mark.parametrize("kind", KINDS)
def test_the_size_estimate_is_near_the_truth(kind, form):
    scope = Scope.textbook(normalise(random_machine(1, 14, **KINDS[kind]), Objective.WEIGHTED_COMPLETION).problem)
    rows = extract(instantiate(form, scope, Units()))[0].rows
    assert estimate(form, scope) == pytest.approx((*rows.shape, rows.nnz), rel=0.5)

"""Every backend, form, objective and constraint against brute force."""

import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import Instance, solve
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.mip.matrix import extract
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.reduction import Reduction
from onemachine.problem.objectives import Objective
from onemachine.solver.discovery import find_backend
from onemachine.solver.options import FORMS, Options
from onemachine.solver.run import Run, Task
from reference import OBJECTIVES, assert_solved, instances

every_form = pytest.mark.parametrize("form", FORMS)


@st.composite
def reductions(draw):
    """A feasible problem, its optimum, a warm start, and a reduction that holds both and a few other orders."""
    objective = Objective(draw(st.sampled_from(OBJECTIVES)))
    problem = normalise(draw(instances(constraints=draw(st.booleans()))), objective).problem
    orders = [
        order for order in map(np.array, permutations(range(len(problem)))) if problem.evaluate(order) is not None
    ]
    if not orders:
        return draw(reductions())
    best = min(orders, key=problem.evaluate)
    kept = [best, *(orders[pick] for pick in draw(st.lists(st.integers(0, len(orders) - 1), min_size=1, max_size=4)))]
    ends = np.array([problem.completions(order) for order in kept])
    slack = draw(st.integers(0, 3))
    before = (ends[:, :, None] < ends[:, None, :]).all(axis=0) & draw(st.booleans())
    survivors = [np.unique(column) for column in ends.T] if draw(st.booleans()) else None
    earliest = np.maximum(ends.min(axis=0) - problem.duration - slack, problem.release)
    reduction = Reduction.closed(problem, earliest, ends.max(axis=0) + slack, before, survivors)
    return Scope.reduced(problem, reduction), problem.evaluate(best), kept[-1]


@every_form
@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=6)
@given(instance=instances(most_jobs=5))
def test_the_textbook_model_agrees_with_brute_force(mip_backend, form, objective, instance):
    result = solve(instance, backend=mip_backend, form=form, objective=objective, presolve=False)
    assert_solved(instance, result, objective)
    assert (result.stats.solved_by, result.stats.form) == (mip_backend, form)


@every_form
@settings(max_examples=10)
@given(instance=instances(most_jobs=5), objective=st.sampled_from(OBJECTIVES))
def test_the_presolved_route_agrees_with_brute_force(mip_backend, form, instance, objective):
    assert_solved(instance, solve(instance, backend=mip_backend, form=form, objective=objective), objective)


@every_form
@settings(max_examples=25)
@given(case=reductions())
def test_a_reduced_model_keeps_the_optimum(mip_backend, form, case):
    scope, optimum, warm_start = case
    run = Run(Task(mip_backend, scope.problem, Options(form=form)))
    find_backend(mip_backend).solve_scope(scope, run, warm_start)
    assert (run.cost, run.bound) == (optimum, optimum)


@every_form
@given(case=reductions(), is_textbook=st.booleans())
def test_the_warm_start_is_feasible_and_costs_what_its_order_does(form, case, is_textbook):
    scope, _, order = case
    matrix, _ = extract(instantiate(form, Scope.textbook(scope.problem) if is_textbook else scope, Units(), order))
    activity = matrix.rows @ matrix.start
    assert ((matrix.lower <= matrix.start) & (matrix.start <= matrix.upper)).all()
    assert ((matrix.row_lower <= activity) & (activity <= matrix.row_upper)).all()
    assert matrix.cost @ matrix.start + matrix.offset == scope.problem.evaluate(order)


@pytest.mark.parametrize("form", ["star", "m"])
def test_fixed_pairs_get_no_columns_and_no_rows(form):
    # Jobs 0 and 1 may swap, and all the others run at their releases.
    problem = normalise(Instance.from_arrays([2] * 30, [0, 1, *range(5, 61, 2)]), Objective.MAKESPAN).problem
    latest_end = np.maximum(problem.release + 2, 5)
    reduction = Reduction.closed(problem, problem.release, latest_end, np.zeros((30, 30), dtype=bool))
    model = instantiate(form, Scope.reduced(problem, reduction), Units())
    assert (list(model.x), list(model.triples), sorted(model.pairs)) == ([(0, 1)], [], [(0, 1), (1, 0)])


def test_a_reduction_that_leaves_no_schedule_is_a_proof_of_infeasibility(mip_backend, monkeypatch):
    def windows_only(problem, run):
        return Reduction.closed(problem, problem.release, problem.deadline, np.zeros((2, 2), dtype=bool))

    monkeypatch.setattr("onemachine.algorithms.presolve.presolve", windows_only)
    problem = normalise(Instance.from_arrays([2, 3], deadline=[4, 4]), Objective.MAKESPAN).problem
    run = Run(Task(mip_backend, problem, Options()))
    assert (find_backend(mip_backend).run(problem, run), run.bound) == ("finished", math.inf)

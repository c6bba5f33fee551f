"""`presolve="cuts"` against brute force, with and without a good warm start."""

import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import Instance, generate, solve
from onemachine.algorithms.warm_start import by_dominance
from onemachine.cli.program import parse
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.mip import root, strong
from onemachine.mip.matrix import extract
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.discovery import find_backend
from onemachine.solver.options import FORMS, Options
from onemachine.solver.run import Run, Task
from reference import OBJECTIVES, assert_solved, instances, random_machine, subset_optimum
from release.released_plugins import Milp


def solved_from(problem, order, backend="highs", form="star"):
    lines = []
    task = Task(backend, problem, Options(form=form, presolve="cuts"), order=order)
    run = Run(task)
    run.log = lines.append
    find_backend(backend).solve_scope(Scope.reduced(problem, by_dominance(problem, run)), run, order)
    return run, lines


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=5)
@given(instance=instances(most_jobs=5), objective=st.sampled_from(OBJECTIVES))
def test_the_strong_model_agrees_with_brute_force(mip_backend, form, instance, objective):
    assert_solved(
        instance, solve(instance, backend=mip_backend, form=form, objective=objective, presolve="cuts"), objective
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_cuts_hold_with_changeovers_and_breaks(seed):
    instance = random_machine(seed, 5, zeros=seed % 2 == 1, arcs=seed % 3)
    assert_solved(instance, solve(instance, presolve="cuts"))


@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness"])
def test_probing_and_dominance_keep_the_optimum_when_the_warm_start_just_misses_it(objective):
    random = np.random.default_rng(1)
    for _ in range(25):
        duration, weight = random.integers(1, 6, (2, 6))
        jobs = Instance.from_arrays(
            duration, random.integers(0, random.choice([4, 12]), 6), weight, random.integers(3, 14, 6)
        )
        problem = normalise(jobs, Objective(objective)).problem
        costs = {problem.cost_of(np.array(order)): order for order in permutations(range(6))}
        optimum, runner_up = (sorted(costs) * 2)[:2]
        run, _ = solved_from(problem, np.array(costs[runner_up]))
        assert (run.cost, run.bound) == (optimum, optimum)


def test_a_solution_that_holds_a_cycle_is_not_taken_for_a_proof(mip_backend, monkeypatch):
    monkeypatch.setattr(root, "MOST_ROUNDS", 0)
    monkeypatch.setattr(strong, "MOST_LISTED_TRIPLES", 0)
    restarts = 0
    for seed in range(4):
        jobs = generate("hariri-potts", 6, seed=seed)
        normalised = normalise(jobs, Objective.WEIGHTED_COMPLETION)
        run, lines = solved_from(normalised.problem, None, mip_backend)
        restarts += sum("cycle" in line for line in lines)
        assert normalised.value_of(run.cost) == normalised.value_of(run.bound) == subset_optimum(jobs)
    assert restarts


@pytest.mark.parametrize("solver", ["auto", "pyomo:highs", Milp()], ids=["auto", "pyomo", "released plug-in"])
def test_every_kind_of_backend_gets_the_strong_model_and_the_credit(solver):
    jobs = generate("uniform", 12, seed=3)
    result = solve(jobs, backend=solver, presolve="cuts")
    assert (result.status, result.objective) == ("optimal", subset_optimum(jobs))
    assert result.stats.solved_by == result.stats.backend != "dp"


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("solve --presolve cuts jobs.csv", "cuts"),
        ("solve jobs.csv --presolve=cuts", "cuts"),
        ("solve --presolve jobs.csv", True),
        ("compare jobs.csv --presolve cuts", ["cuts"]),
        ("compare jobs.csv --presolve cuts,off", ["cuts", False]),
    ],
)
def test_the_level_on_the_command_line(line, level):
    assert parse(line.split()).presolve == level


def test_the_model_grows_with_the_square_of_the_jobs():
    def nonzeros(size):
        problem = normalise(generate("uniform", size), Objective.WEIGHTED_COMPLETION).problem
        scope = Scope.reduced(problem, by_dominance(problem, Run(Task("highs", problem, Options()))))
        return extract(instantiate("star", scope, Units()))[0].rows.nnz

    assert math.log2(nonzeros(80) / nonzeros(40)) < 2.15

"""The choice of jobs to be on time, and the quick bounds on what is late."""

import math
from functools import cache

import numpy as np
import pytest

from onemachine import Instance, solve
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.plain_sums.late_jobs import master_sequence
from onemachine.algorithms.plain_sums.late_jobs.selection import Selection
from onemachine.algorithms.quick_bounds.driver import quick_bound
from onemachine.problem.normalised.dispatch import first_come_first_served, simple_bound
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import random_instance, random_machine, subset_optimum

LATE = "weighted_late_jobs"


def with_least_cost(instance, objective):
    normalised = normalise(instance, Objective(objective))
    return normalised.problem, int((subset_optimum(instance, objective) - normalised.constant) / normalised.unit)


@cache
def cases():
    found = [with_least_cost(random_instance(seed, 9, 4 + 12 * (seed % 2)), LATE) for seed in range(120)]
    return [(problem, cost) for problem, cost in found if (problem.release + problem.duration <= problem.due).any()]


@pytest.mark.parametrize("moments", [200, 2], ids=["exact", "coarse"])
@pytest.mark.parametrize("hashes_collide", [False, True])
def test_an_optimum_one_below_a_forged_incumbent_is_found_at_any_prices(moments, hashes_collide, monkeypatch):
    monkeypatch.setattr(master_sequence, "MOMENTS_A_JOB", moments)
    random = np.random.default_rng(0)
    for problem, cost in cases():
        incumbent = Incumbent(problem, first_come_first_served(problem))
        incumbent.cost = cost + 1
        selection = Selection(incumbent, Budget(1e9, Team(), math.inf))
        selection._hashes *= np.uint64(not hashes_collide)
        weight = selection._problem.weight
        assert selection._hopeless + selection._knapsack.bound <= cost
        selection.search(weight * np.minimum(random.uniform(-0.2, 1.5, len(weight)), 1), 10**6)
        assert incumbent.bound == incumbent.cost == problem.evaluate(incumbent.order) == cost


def test_a_narrow_beam_proves_no_more_than_the_optimum():
    for problem, cost in cases():
        if problem.weight[problem.release + problem.duration <= problem.due].any():
            incumbent = Incumbent(problem, first_come_first_served(problem))
            Selection(incumbent, Budget(1e9, Team(), 1)).run()
            assert incumbent.bound <= cost <= incumbent.cost


@pytest.mark.parametrize("objective", [LATE, "weighted_tardiness"])
@pytest.mark.parametrize("generator", [random_instance, random_machine])
def test_the_quick_bound_is_valid_and_sees_more_than_single_jobs(objective, generator):
    gains = 0
    for seed in range(60):
        instance = generator(seed, 7)
        if subset_optimum(instance, objective) is not None:
            problem, cost = with_least_cost(instance, objective)
            bound = quick_bound(problem, first_come_first_served(problem))
            assert bound <= cost
            gains += bound > simple_bound(problem)
    assert gains > 20


@pytest.mark.parametrize("objective", [LATE, "weighted_tardiness"])
def test_one_crowded_moment_among_thousands_of_jobs_gives_a_bound(objective):
    release = np.append(20 * np.arange(5_000), [50_000] * 2)
    instance = Instance.from_arrays(np.full(len(release), 10), release, due=release + 19)
    problem = normalise(instance, Objective(objective)).problem
    assert 0 < quick_bound(problem, first_come_first_served(problem)) <= (2 if objective == LATE else 15)


def test_nested_windows_are_proved_far_beyond_the_subset_recursion():
    assert solve(random_instance(5, 120, longest=30), objective=LATE, backend="dp").status == "optimal"

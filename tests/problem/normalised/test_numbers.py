"""Awkward numbers give the right optimum, or an honest `feasible`."""

import math
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import Instance, generate, solve
from onemachine.algorithms.subsets import best_order
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import OBJECTIVES, assert_solved, assert_verified, brute_force, instances, score


@settings(max_examples=200)
@given(instances(), st.sampled_from(OBJECTIVES))
def test_every_objective_and_constraint_against_brute_force(instance, objective):
    assert_solved(instance, solve(instance, objective=objective), objective)


@pytest.mark.parametrize(
    "instance",
    [
        Instance.from_arrays([3], [-7], [2]),
        Instance.from_arrays([2] * 5, [1] * 5),
        Instance.from_arrays([3, 1, 2], [0, 1, 2], [0, 0, 0]),
        Instance.from_arrays([0.1, 0.2, 0.3], deadline=[0.3, 0.3, 0.6]),
    ],
    ids=["one job", "identical jobs", "zero weights", "decimals that meet a deadline exactly"],
)
@pytest.mark.parametrize("presolve", [True, False])
def test_edge_cases_just_work(instance, mip_backend, presolve):
    assert_solved(instance, solve(instance, backend=mip_backend, presolve=presolve))


@pytest.mark.parametrize("epoch", [1_800_000_000, 1_800_000_000_000_000_000, 1_800_000_000.25, -(10**12)])
def test_a_far_clock_changes_only_the_constant(epoch):
    plain = generate("hariri-potts", 30)
    shifted = Instance.from_arrays(plain.duration, [epoch + int(release) for release in plain.release], plain.weight)
    near, far = (solve(instance, objective="weighted_flow_time") for instance in (plain, shifted))
    assert (far.status, far.objective) == ("optimal", near.objective)
    assert [start - epoch for start in far.start_times] == list(near.start_times)


@pytest.mark.parametrize("limit", [2.4, 2.6, 2.999, 8 / 3])
def test_a_limit_between_two_ticks_is_not_rounded_up(limit):
    assert solve(Instance.from_arrays([3], deadline=[limit])).status == "infeasible"
    assert solve(Instance.from_arrays([3], due=[limit]), objective="weighted_late_jobs").objective == 1
    assert solve(Instance.from_arrays([1, 2], weight=[10, 1], deadline=[100, limit])).objective == 32


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_column_may_have_its_own_fractions(objective):
    for seed in range(300):
        random = Random(seed)
        size, shift = random.randint(1, 4), random.choice([0, -7, Fraction(1, 10), Fraction(-31, 4)])
        columns = []
        for low, high, origin in ((1, 5, 0), (0, 6, shift), (0, 5, 0), (-3, 12, shift), (0, 22, shift)):
            step = Fraction(random.choice([1, 1, 2, 5]), random.choice([1, 1, 1, 2, 10, 100]))
            columns.append([float(origin + step * random.randint(low, high // step + 1)) for _ in range(size)])
        instance = Instance.from_arrays(*columns)
        assert_solved(instance, solve(instance, objective=objective), objective)


@pytest.mark.parametrize("other", [1.0, 0.1 + 0.2, math.pi])
@pytest.mark.parametrize(("release", "limit"), [(100.4, 100.6), (1000.1, 1000.3), (-1000.3, -1000.1)])
def test_a_full_precision_float_elsewhere_does_not_break_a_limit_that_is_just_met(other, release, limit):
    for end, is_met in ((limit, True), (limit - 1e-9, False)):
        jobs = {"duration": [0.2, other], "release": [release, release]}
        assert solve(Instance.from_arrays(**jobs, deadline=[end, None])).status == (
            "optimal" if is_met else "infeasible"
        )
        late = solve(Instance.from_arrays(**jobs, due=[end, None]), objective="weighted_late_jobs")
        assert late.objective == (0 if is_met else 1)


def test_thirds_are_exact():
    result = solve(Instance.from_arrays([1 / 3, 1 / 3, 1 / 3, 0.25], due=[1, 1, 1, 9]), objective="weighted_late_jobs")
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_full_precision_floats_are_optimal_within_the_tolerance(objective):
    for seed in range(8):
        random = Random(seed)
        columns = (
            [random.uniform(low, high) for _ in range(6)] for low, high in ((0.01, 5), (-3, 9), (0, 3), (-5, 15))
        )
        instance = Instance.from_arrays(*columns)
        result, optimum = solve(instance, objective=objective), float(brute_force(instance, objective))
        assert_solved(instance, result, objective)
        assert optimum - 1e-8 <= result.bound <= optimum + 1e-12


@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness", "max_lateness"])
def test_kernels_take_full_precision_floats(objective):
    whole, random = generate("hariri-potts", 30, seed=2), Random(0)
    columns = whole.duration, whole.release, whole.weight, whole.release + 200
    blurred = Instance.from_arrays(*([value + random.random() * 1e-7 for value in column] for column in columns))
    result = solve(blurred, objective=objective)
    assert result.status == "optimal"
    assert_verified(blurred, result, objective)
    assert result.objective == pytest.approx(
        solve(Instance.from_arrays(*columns), objective=objective).objective, abs=0.1
    )


@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness"])
@pytest.mark.parametrize("size", [6, 12, 14])
def test_numbers_spread_over_nine_orders_do_not_overflow(objective, size):
    for seed in range(4):
        random = Random(seed)
        instance = Instance.from_arrays(*([int(10 ** random.uniform(0, 9)) for _ in range(size)] for _ in range(4)))
        order = best_order(normalise(instance, Objective(objective)).problem)  # in Python's unbounded integers
        result, optimum = solve(instance, objective=objective), score(instance, order, objective)[0]
        assert result.bound <= optimum <= result.objective
        assert result.objective == optimum if result.status == "optimal" else result.gap < 1e-10
        assert result.stop_reason == "finished"


def test_a_due_date_far_beyond_the_horizon_does_not_overflow():
    instance = Instance.from_arrays([0.5, 2, 1], due=[4 * 10**18, 1, -(10**15)])
    for objective in ("weighted_tardiness", "max_lateness", "weighted_late_jobs"):
        assert_solved(instance, solve(instance, objective=objective), objective)

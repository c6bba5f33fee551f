"""Magnitudes from 10^-9 to 10^18 in one instance, against exact fractions."""

from fractions import Fraction
from itertools import permutations
from random import Random

import numpy as np
import pytest

from onemachine import Instance, generate, solve
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import OBJECTIVES, brute_force, exact, score, subset_optimum


def wide_instance(seed, size):
    """Each column draws on a few magnitudes, so that small numbers decide between orders that large ones tie."""
    random = Random(seed)
    scales = [random.randint(-9, 17) for _ in range(3)]

    def column(signs=(1,), missing=0.0):
        powers = random.choices([0, *scales], k=2)
        values = []
        for _ in range(size):
            digits, power = random.choice(signs) * random.randint(1, 30), random.choice(powers)
            value = digits * 10**power + random.randint(0, 2) if power >= 0 else float(f"{digits}e{power}")
            values.append(None if random.random() < missing else value)
        return values

    deadline = column(missing=0.8) if seed % 3 == 0 else None
    return Instance.from_arrays(column(), column((0, 1, 1, -1)), column(), column((1, 1, -1)), deadline)


def constant_of(instance, objective):
    """The part of the objective that no order changes."""
    first = min(exact(job.release) for job in instance)
    return {
        "weighted_completion": sum(exact(job.weight) * exact(job.release) for job in instance),
        "weighted_tardiness": sum(exact(job.weight) * max(0, first - exact(job.due)) for job in instance),
        "max_lateness": first - min(exact(job.due) for job in instance),
        "makespan": first,
    }.get(objective, 0)


def assert_honest(instance, result, objective, optimum):
    if optimum is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.bound <= (optimum if isinstance(result.bound, int) else float(optimum) + abs(optimum) * 3e-16)
    if result.status == "unknown":
        return
    value = score(instance, result.order, objective)[0]
    assert result.objective in (value, float(value))
    if result.status == "optimal":
        assert value - optimum <= Fraction(1, 10**9) * (value - constant_of(instance, objective))
        assert result.gap <= 1.0001e-9


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_few_jobs_are_solved_exactly(objective):
    for seed in range(120):
        instance = wide_instance(seed, 2 + seed % 4)
        result, optimum = solve(instance, objective=objective), brute_force(instance, objective)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert_honest(instance, result, objective, optimum)
        assert optimum is None or score(instance, result.order, objective)[0] == optimum


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_what_a_solver_gets_never_overstates_an_order(objective):
    for seed in range(150):
        instance = wide_instance(seed, 4)
        normalised = normalise(instance, Objective(objective))
        problem, fitted = normalised.problem, normalised.fitted
        for column in (problem.duration, problem.release, problem.weight, problem.due, problem.deadline):
            assert column.dtype == np.int64
            assert column.max() < 2**51
        for order in permutations(range(4)):
            scored, cost = score(instance, order, objective), problem.evaluate(np.array(order))
            if scored or fitted.is_exact:
                assert (cost is None) == (scored is None)
            if scored:
                lifted = normalised.unit * fitted.lift(cost) + normalised.constant
                assert lifted == scored[0] if fitted.is_exact else lifted <= scored[0]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_kernels_never_claim_too_much(objective):
    for seed in range(12):
        instance = wide_instance(seed, 12)
        first = instance.jobs[0]
        # A chain keeps the reference quick.
        arcs = [(job, job + 1) for job in range(7)]
        columns = ([getattr(job, field) for job in instance] for field in list(vars(first))[1:6])
        instance = Instance.from_arrays(*columns, arcs)
        result = solve(instance, objective=objective)
        assert_honest(instance, result, objective, subset_optimum(instance, objective))


@pytest.mark.filterwarnings("ignore:.*too many digits")
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_solver_never_claims_too_much(objective, mip_backend):
    for seed in range(8):
        instance = wide_instance(seed, 4)
        result = solve(instance, objective=objective, backend=mip_backend, presolve=False)
        assert_honest(instance, result, objective, brute_force(instance, objective))


def test_a_far_release_does_not_blur_the_near_ones(backend):
    instance = Instance.from_arrays([16, 16, 32, 16], [0, 4, 19, 2**52], [5, 3, 8, 1])
    result = solve(instance, objective="weighted_flow_time", backend=backend)
    assert (result.status, result.objective, result.bound) == ("optimal", 540, 540)


@pytest.mark.parametrize("presolve", [True, False])
def test_must_do_weights_do_not_hide_the_light_ones(mip_backend, presolve):
    instance = Instance.from_arrays([1, 1, 1, 1, 2], weight=[10**16] * 3 + [1, 9], due=[99, 99, 99, 2, 2])
    result = solve(instance, objective="weighted_late_jobs", backend=mip_backend, presolve=presolve)
    assert (result.status, result.objective, result.bound) == ("optimal", 1, 1)


@pytest.mark.parametrize("objective", ["weighted_flow_time", "weighted_tardiness", "weighted_late_jobs"])
def test_must_do_weights_are_proved_exactly_by_the_kernels(objective):
    jobs = generate("hariri-potts", 13, seed=4, longest=9)
    weight = [10**16 * (1 + job % 2) if job < 3 else int(jobs.weight[job]) for job in range(13)]
    instance = Instance.from_arrays(jobs.duration, jobs.release, weight, jobs.release + 12)
    result = solve(instance, objective=objective)
    assert (result.status, result.objective, result.gap) == ("optimal", subset_optimum(instance, objective), 0)


@pytest.mark.parametrize("size", [2, 14])
def test_nanosecond_timestamps_beside_decimal_durations(size):
    epoch = 17 * 10**17
    result = solve(
        Instance.from_arrays([1.1] * size, [epoch + job for job in range(size)]), objective="weighted_flow_time"
    )
    assert (result.status, result.order) == ("optimal", tuple(range(size)))
    assert result.objective == pytest.approx(1.1 * size + 0.1 * size * (size - 1) / 2)
    assert result.start_times[0] == epoch


@pytest.mark.parametrize("other", [2.0, 0.5])
def test_a_float_in_the_column_does_not_round_a_long_integer(other):
    releases = [10**18 + 3, 10**18 + 1, other]
    instance = Instance.from_arrays([2, 2, 2], releases)
    assert [job.release for job in instance] == releases
    assert solve(instance, objective="weighted_flow_time").objective == 6


@pytest.mark.parametrize("size", [3, 300])
def test_deadlines_that_were_added_up_in_floats_are_met(size):
    duration = np.random.default_rng(size).uniform(0.1, 5, size)
    result = solve(Instance.from_arrays(duration, deadline=np.cumsum(duration)), objective="makespan")
    assert (result.status, result.order) == ("optimal", tuple(range(size)))


@pytest.mark.parametrize("size", [2, 13])
def test_the_smallest_floats_do_not_overflow(size):
    instance = Instance.from_arrays([5e-324, *[1e18] * (size - 1)], weight=[1e-300, *[1] * (size - 1)])
    result = solve(instance)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1e18 * size * (size - 1) / 2)

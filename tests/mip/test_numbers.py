"""Awkward numbers give the right optimum or an honest `feasible`; ordinary ones are proved."""

from random import Random

import pytest

from onemachine import Instance, OneMachineWarning, solve
from reference import OBJECTIVES, assert_solved, assert_verified, brute_force

# The time-indexed form has a column for every tick, so it refuses these.
continuous_forms = pytest.mark.parametrize("form", ["star", "m", "position"])


def awkward(kind, random):
    def column(draw):
        return [draw() for _ in range(4)]

    def spread():
        return random.choice([random.randint(1, 9), int(10 ** random.uniform(0, 9))])

    def small():
        return random.randint(1, 9)

    duration, release, weight = {
        "floats": (lambda: random.uniform(1, 9), lambda: random.uniform(0, 9), random.random),
        "near ties": (lambda: small() * 10**7 + small(), lambda: random.randint(0, 2) * 10**7 + small(), small),
        "spread durations": (spread, small, small),
        "spread weights": (small, small, spread),
        "far releases": (small, lambda: random.choice([0, 10**9]) + small(), small),
    }[kind]
    duration, release = column(duration), column(release)
    due = [date + length + random.choice([0, *duration]) for date, length in zip(release, duration, strict=True)]
    return Instance.from_arrays(duration, release, column(weight), due, [None, None, None, due[3] + duration[0]])


@continuous_forms
@pytest.mark.filterwarnings("ignore:.*cannot prove optimality")
@pytest.mark.parametrize("kind", ["floats", "near ties", "spread durations", "spread weights", "far releases"])
def test_awkward_numbers_never_give_a_wrong_claim(mip_backend, form, kind):
    random = Random(f"{form} {kind}")
    for objective in random.sample(OBJECTIVES, 3):
        instance = awkward(kind, random)
        result = solve(instance, backend=mip_backend, form=form, objective=objective, presolve=False)
        optimum = float(brute_force(instance, objective))
        assert_verified(instance, result, objective)
        assert result.bound <= optimum + 1e-12 * abs(optimum)
        assert result.status == "feasible" or result.objective == pytest.approx(optimum, rel=1e-12)


@continuous_forms
@pytest.mark.parametrize(
    "instance",
    [
        Instance.from_arrays([0.1, 2.35, 1.7, 0.45], [0.3, 0, 1.05, 0.2], [1.5, 0.1, 2.25, 1]),
        Instance.from_arrays([600, 45, 1801, 90], [1_700_000_000 + delay for delay in (0, 20, 7, 500)], [1, 4, 2, 3]),
        Instance.from_arrays([31_007, 52_001, 17_389, 44_444], [0, 900, 20_000, 5], [311, 420, 505, 97]),
        Instance.from_arrays([3, 5, 2, 4], [0, 1, 2, 0], [1, 9_000_001, 4_000_000, 2]),
    ],
    ids=["decimals", "epoch", "objective of 1e8", "weights to 1e7"],
)
def test_ordinary_numbers_are_proved(mip_backend, form, instance):
    assert_solved(instance, solve(instance, backend=mip_backend, form=form, presolve=False))


def test_full_precision_floats_get_a_close_bound_and_a_reason(mip_backend):
    instance = awkward("floats", Random(1))
    with pytest.warns(OneMachineWarning, match='cannot prove optimality.*backend="dp"'):
        result = solve(instance, backend=mip_backend, presolve=False)
    assert (result.status, result.stop_reason) == ("feasible", "finished")
    assert 0 < result.gap < 1e-4


@pytest.mark.filterwarnings("ignore:.*cannot prove optimality")
def test_infeasibility_is_not_believed_when_a_tick_is_below_the_tolerance(mip_backend):
    instance = Instance.from_arrays([10**9, 1, 1], deadline=[10**9 + 1] * 3)
    assert solve(instance, backend=mip_backend, presolve=False).status == "unknown"

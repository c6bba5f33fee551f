"""Whatever times `solve` returns are accepted back, also where floats cannot hold them."""

from dataclasses import replace
from itertools import accumulate
from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from onemachine import Calendar, Changeovers, InputError, Instance, replan, solve

NUMBERS = {
    "quotients": lambda random: random.randint(60, 140) / random.randint(90, 130),
    "products": lambda random: 0.1 * random.randint(1, 20),
    "decimals": lambda random: random.randint(1, 200) / 100,
    "full precision": lambda random: random.uniform(0.01, 2),
}


def calculated_jobs(seed):
    random = Random(seed)
    kinds = random.sample(list(NUMBERS.values()), random.choice([1, 1, 2]))
    size, origin = random.randint(2, 5), random.choice([0, 0, 0, -3, -1000.3, 1_800_000_000])

    def numbers(count):
        return [random.choice(kinds)(random) for _ in range(count)]

    changeovers = Changeovers(
        [[0, *numbers(1)], [*numbers(1), 0]], first=numbers(2), before_release=random.random() < 0.7
    )
    calendar = Calendar([(0, 2), (3, 6)], 7, resumable=random.random() < 0.5)
    return Instance.from_arrays(
        numbers(size),
        [origin + number * (random.random() < 0.4) for number in numbers(size)],
        family=[random.randrange(2) for _ in range(size)],
        changeovers=random.choice([None, changeovers]),
        calendar=random.choice([None, None, calendar]),
    )


def with_column(instance, field, values):
    jobs = [replace(job, **{field: value}) for job, value in zip(instance, values, strict=True)]
    return Instance(jobs, changeovers=instance.changeovers, calendar=instance.calendar)


seeds = given(st.integers(0, 10**9))


@settings(max_examples=300)
@seeds
def test_ends_are_met_as_deadlines_and_due_dates(seed):
    jobs = calculated_jobs(seed)
    plan = solve(jobs)
    held = solve(with_column(jobs, "deadline", plan.end_times))
    assert (held.status, held.objective) == ("optimal", plan.objective)
    for objective in ("weighted_late_jobs", "weighted_tardiness"):
        result = solve(with_column(jobs, "due", plan.end_times), objective=objective)
        assert (result.status, result.objective) == ("optimal", 0)
        assert result.scores["max_lateness"] <= 0


@settings(max_examples=300)
@seeds
def test_starts_are_kept_as_fixed_starts(seed):
    jobs, random = calculated_jobs(seed), Random(seed)
    plan = solve(jobs)
    for share in (1, 0.5):
        starts = [start if random.random() < share else None for start in plan.start_times]
        result = solve(with_column(jobs, "fixed_start", starts))
        assert result.status == "optimal"
        assert all(fixed in (None, start) for fixed, start in zip(starts, result.start_times, strict=True))
    both = with_column(with_column(jobs, "fixed_start", plan.start_times), "deadline", plan.end_times)
    assert solve(both).end_times == pytest.approx(plan.end_times, rel=1e-14, abs=1e-11)


@settings(max_examples=150)
@example(1583)  # only the end of the kept job is a calculated float
@example(1686)  # the clock's origin is too wide for 64 bits
@seeds
def test_a_plan_that_has_begun_still_meets_its_own_times(seed):
    jobs = calculated_jobs(seed)
    plan = solve(jobs)
    first, *_ = plan.order
    until = (plan.start_times[first] + plan.end_times[first]) / 2
    held = with_column(with_column(jobs, "fixed_start", plan.start_times), "deadline", plan.end_times)
    result = replan(held, keep=plan, until=until)
    assert (result.status, result.start_times) == ("optimal", plan.start_times)


@pytest.mark.parametrize("size", [3, 40])
def test_sums_of_quotients_are_met_even_where_they_have_few_digits(size):
    random = Random(size)
    draws = ([NUMBERS["quotients"](random) for _ in range(size)] for _ in range(6000 // size))
    for duration in ([101 / 97, 111 / 110, 100 / 130], *draws):
        jobs = Instance.from_arrays(duration, deadline=list(accumulate(duration)))
        assert solve(jobs, time_limit=0, backend="search", objective="makespan").order is not None


def test_products_in_one_family_keep_their_starts():
    jobs = Instance.from_arrays([0.1 * 3, 0.1 * 7, 1], family=["A"] * 3, changeovers=Changeovers(default=1))
    starts = solve(jobs).start_times
    assert solve(with_column(jobs, "fixed_start", starts)).start_times == starts


@pytest.mark.parametrize("origin", [0, 10**13])
def test_a_time_that_is_missed_by_more_than_rounding_is_still_missed(origin):
    duration, release = [0.1] * 9, [origin] * 9
    assert solve(Instance.from_arrays(duration, release, deadline=[origin + 0.9] * 9)).status == "optimal"
    assert solve(Instance.from_arrays(duration, release, deadline=[origin + 0.8] * 9)).status == "infeasible"
    with pytest.raises(InputError, match="collide"):
        solve(Instance.from_arrays([101 / 97, 1], fixed_start=[0, 101 / 97 - 1e-13]))


@pytest.mark.parametrize("origin", [0, -1e15, -(10**18)])
def test_a_release_far_back_earns_no_other_job_a_grace(origin):
    duration, release, limits = [1, 8 / 3], [origin, 0], [None, 2.5]
    assert solve(Instance.from_arrays(duration, release, deadline=limits)).status == "infeasible"
    assert solve(Instance.from_arrays(duration, release, due=limits), objective="weighted_late_jobs").objective == 1
    with pytest.raises(InputError, match="collide"):
        solve(Instance.from_arrays([*duration, 5], [*release, 0], fixed_start=[None, 0.5, 1.5]))


@pytest.mark.parametrize("first", [0.1234567, 0.1234568, 0.1234569, 0.7654321])
def test_a_follower_of_a_fixed_job_still_ends_with_its_shift(first):
    origin, shift = 1_700_000_000, Calendar([(1_700_000_000, 1_700_000_004)], 24, resumable=False)
    durations = [first, 1, round(3 - first, 7)]
    jobs = Instance.from_arrays(durations, [origin] * 3, precedences=[(0, 1), (1, 2)], calendar=shift)
    plan = solve(jobs)
    fixed = with_column(jobs, "fixed_start", [None, plan.start_times[1], None])
    assert solve(fixed).end_times == pytest.approx(plan.end_times, abs=1e-6)
    assert solve(with_column(fixed, "deadline", plan.end_times)).status == "optimal"

"""The timing rule, against a reference that walks the clock step by step."""

from dataclasses import replace
from itertools import permutations, product
from random import Random

import numpy as np
import pytest

from onemachine import Calendar, Changeovers, Instance, Job, solve
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.rounding import _rounded
from onemachine.problem.objectives import Objective
from reference import MACHINE_OBJECTIVES, assert_solved, random_machine, score, timetable

TWO_SHIFTS = Calendar([(6, 14), (14.5, 22)], period=24)


def varied(seed, size):
    return random_machine(
        seed, size, calendar=seed % 4 > 0, zeros=seed % 3 == 0, deadlines=seed % 5 == 0, arcs=seed % 2
    )


def in_tenths(instance, shift=0):
    """The same instance with decimal times, on a clock that is `shift` tenths ahead."""

    def at(time):
        return None if time is None else (time + shift) / 10

    jobs = [
        replace(job, duration=job.duration / 10, release=at(job.release), due=at(job.due), deadline=at(job.deadline))
        for job in instance
    ]
    given, calendar = instance.changeovers, instance.calendar
    changeovers = replace(given, times=np.divide(given.times, 10), first=given.first and np.divide(given.first, 10))
    if calendar:
        shifts, breaks = ([(at(a), at(b)) for a, b in pairs] for pairs in (calendar.shifts, calendar.breaks))
        calendar = replace(calendar, shifts=shifts, period=calendar.period and calendar.period / 10, breaks=breaks)
    return Instance(jobs, changeovers=changeovers, calendar=calendar)


def test_every_order_is_timed_and_scored_as_the_reference_does():
    for seed in range(400):
        instance = varied(seed, 6)
        normalised = normalise(instance, Objective(MACHINE_OBJECTIVES[seed % 7]))
        for _ in range(3):
            order = np.array(Random(seed).sample(range(6), 6))
            timed = timetable(instance, order)
            assert (timed is None) == (normalised.problem.evaluate(order) is None)
            if timed:
                starts, ends, scores = normalised.schedule(order)
                assert list(zip(starts, ends, strict=True)) == [times[:2] for times in timed]
                assert scores == {name: score(instance, order, name)[0] for name in MACHINE_OBJECTIVES}
                assert normalised.problem.completions(order).max() <= normalised.problem.horizon


@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_small_instances_against_all_orders(objective):
    for seed in range(60):
        instance = varied(seed, 2 + seed % 4)
        instance = in_tenths(instance, -37) if seed % 3 == 1 else instance
        assert_solved(instance, solve(instance, objective=objective), objective)


@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_a_coarser_clock_never_overstates_an_order(objective):
    for seed, step in product(range(60), [2, 3, 7]):
        problem = normalise(varied(seed, 4), Objective(objective)).problem
        coarse = _rounded(problem, step)
        for order in map(np.array, permutations(range(4))):
            if (cost := problem.evaluate(order)) is not None:
                assert coarse.lift(coarse.problem.evaluate(order)) <= cost


@pytest.mark.parametrize(
    ("job", "calendar", "times"),
    [
        (Job("ends with the shift", 8, release=6), TWO_SHIFTS, (6, 14)),
        (Job("pauses", 9, release=6), TWO_SHIFTS, (6, 15.5)),
        (Job("released at night", 1, release=-1), TWO_SHIFTS, (6, 7)),
        (Job("no work", 0, release=23), TWO_SHIFTS, (23, 23)),
        (Job("whole", 8, release=7), replace(TWO_SHIFTS, resumable=False), (30, 38)),
        (Job("touching shifts", 16, release=0), Calendar([(6, 14), (14, 22)], 24, resumable=False), (6, 22)),
        (Job("night shift", 8, release=0), Calendar([(22, 30)], 24, resumable=False), (22, 30)),
        (Job("last night's shift", 2, release=0), Calendar([(22, 30)], 24), (0, 2)),
        (Job("across the period", 9, release=3), Calendar([(0, 5), (20, 24)], 24, resumable=False), (20, 29)),
        (Job("round the clock", 99, release=0), Calendar([(6, 18), (18, 30)], 24, resumable=False), (0, 99)),
        (Job("a break wins", 2, release=7), replace(TWO_SHIFTS, breaks=[(8, 31)]), (7, 32)),
        (Job("only breaks", 2, release=0), Calendar(breaks=[(1, 5)]), (0, 6)),
    ],
    ids=lambda value: value.name if isinstance(value, Job) else "",
)
def test_one_job_on_a_calendar(job, calendar, times):
    result = solve(Instance([job], calendar=calendar))
    assert (*result.start_times, *result.end_times) == times


@pytest.mark.parametrize(("before_release", "start"), [(True, 10), (False, 13)])
def test_a_changeover_may_wait_for_the_release(before_release, start):
    changeovers = Changeovers({}, default=3, before_release=before_release)
    result = solve(Instance([Job("A", 1), Job("B", 1, release=10)], changeovers=changeovers))
    assert result.start_times == (0, start)


def test_a_changeover_pauses_though_jobs_may_not():
    jobs = [Job("A", 7, release=6, weight=9), Job("B", 1, release=6, after="A")]
    instance = Instance(jobs, changeovers=Changeovers({}, default=2), calendar=replace(TWO_SHIFTS, resumable=False))
    assert solve(instance).start_times == (6, 15.5)


def test_scores_hold_the_objectives_that_apply():
    assert solve(Instance.from_arrays([2, 1], [1, 1])).scores == {
        "weighted_completion": 6,
        "weighted_flow_time": 4,
        "makespan": 4,
    }
    assert solve(Instance.from_arrays([2], deadline=[1])).scores is None


def test_work_that_outlasts_the_calendar_is_infeasible():
    calendar = Calendar([(0, 8), (24, 32)])
    assert solve(Instance.from_arrays([8, 8], calendar=calendar)).end_times == (8, 32)
    assert solve(Instance.from_arrays([8, 8.5], calendar=calendar)).status == "infeasible"
    assert solve(Instance.from_arrays([1], [40], calendar=calendar)).status == "infeasible"
    assert solve(Instance.from_arrays([1, 0], [0, 40], calendar=calendar)).end_times == (1, 40)


def test_a_long_calendar_in_seconds_is_listed_by_the_break_and_only_as_far_as_needed():
    day = 86_400
    calendar = Calendar([(start + 21_601, start + 79_200) for start in range(0, 3653 * day, day)])
    problem = normalise(Instance.from_arrays([40_000] * 5, calendar=calendar), Objective.MAKESPAN).problem
    assert len(problem.machine.closes) == 4


def test_dispatch_keeps_to_a_family_and_fills_a_shift():
    batches = Instance.from_arrays([1] * 6, family=[0, 1] * 3, changeovers=Changeovers([[0, 9], [9, 0]]))
    packing = Instance.from_arrays([5, 5, 3, 3], weight=[9, 9, 1, 1], calendar=Calendar([(0, 8)], 24, resumable=False))
    for instance, makespan in ((batches, 15), (packing, 32)):
        problem = normalise(instance, Objective.WEIGHTED_COMPLETION).problem
        assert min(problem.completions(order).max() for order in fallback_orders(problem)) == makespan

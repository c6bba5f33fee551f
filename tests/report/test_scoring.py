from fractions import Fraction
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onemachine import Calendar, Changeovers, Instance, Job
from onemachine.io.plans import Plan
from onemachine.problem.objectives import Objective
from onemachine.report.scoring import verify
from reference import (
    MACHINE_OBJECTIVES,
    OBJECTIVES,
    changeover,
    exact,
    instances,
    random_machine,
    score,
    step,
    timetable,
)


@pytest.mark.parametrize("objective", [Objective(name) for name in OBJECTIVES])
@given(instance=instances(), data=st.data())
def test_verdicts_agree_with_the_reference(objective, instance, data):
    order = data.draw(st.permutations(range(len(instance))))
    names, expected = [instance.names[job] for job in order], score(instance, order, objective)
    if expected is None:
        assert verify(instance, Plan(names), objective).violations
        return
    starts = [float(expected[1][job]) for job in order]
    for plan in (Plan(names), Plan(names, starts)):
        assert verify(instance, plan, objective) == ([], order, pytest.approx(float(expected[0])))


@pytest.mark.parametrize("seed", range(150))
def test_orders_on_a_real_machine_agree_with_the_reference(seed):
    instance, order = random_machine(seed, 5, zeros=True, deadlines=seed % 3 == 0), Random(seed).sample(range(5), 5)
    names, objective = [instance.names[job] for job in order], Objective(MACHINE_OBJECTIVES[seed % 7])
    if (timed := timetable(instance, order)) is None:
        assert verify(instance, Plan(names), objective).violations
        return
    starts, ends = ([float(timed[job][side]) for job in order] for side in (0, 1))
    for plan in (Plan(names), Plan(names, starts), Plan(names, None, ends), Plan(names, starts, ends)):
        assert verify(instance, plan, objective) == ([], order, score(instance, order, objective)[0])


@pytest.mark.parametrize("seed", range(300))
def test_moved_jobs_on_a_real_machine_agree_with_the_reference(seed):
    """A start is valid if it is no sooner than the earliest, and a machine that falls free just then keeps it."""
    instance, random = random_machine(seed, 3, zeros=True), Random(seed)
    free, starts, flow, is_valid = min(instance.release.tolist()), [], 0, True
    for index, job in enumerate(instance):
        earliest = step(instance, free, changeover(instance, index - 1 if index else None, index), job)
        start = (earliest[0] if earliest else free) + random.choice([0, 0, 0, Fraction(1, 2), 1, 200, Fraction(-1, 2)])
        kept = step(instance, start, 0, job)
        is_valid = is_valid and bool(earliest and kept and earliest[0] <= start == kept[0])
        free = kept[1] if kept else start
        starts.append(float(start))
        flow += exact(job.weight) * (free - job.release)
    verdict = verify(instance, Plan(list(instance.names), starts), Objective.WEIGHTED_FLOW_TIME)
    assert (not verdict.violations, verdict.objective) == (is_valid, flow if is_valid else None)


@pytest.mark.parametrize(
    ("starts", "resumable", "violation"),
    [
        ([0, 3], True, "'B' starts at 3, but its changeover of 2 lasts until 4"),
        ([0, 6], True, "'B' starts at 6, while the machine is closed until 8"),
        ([0, 4], False, "'B' must run whole, but from 4 it does not fit before the machine closes"),
        ([4, 8], True, "'B' starts at 8 and overlaps 'A', which ends at 9"),
        ([0, 18], True, "'B' cannot be done before the calendar ends at 20"),
    ],
)
def test_violations_name_the_machine(starts, resumable, violation):
    calendar = Calendar([(0, 5), (8, 20)], resumable=resumable)
    instance = Instance([Job("A", 2), Job("B", 3)], changeovers=Changeovers(default=2), calendar=calendar)
    assert verify(instance, Plan(["A", "B"], starts), Objective.MAKESPAN).violations == [violation]


def test_a_rounded_start_still_ends_with_its_shift():
    instance = Instance([Job("A", 1 / 3)], calendar=Calendar([(0, 1)], 24))
    assert verify(instance, Plan(["A"], [0.66666667]), Objective.MAKESPAN).objective == 1


@pytest.mark.parametrize("seed", range(20))
def test_calculated_times_leave_no_sliver_beyond_a_break(seed):
    length = Random(seed).random()
    instance = Instance([Job("A", length)], calendar=Calendar([(0, 4), (4.5, 8)], resumable=False))
    for plan, end in ((Plan(["A"], [8 - length]), 8), (Plan(["A"], None, [4.5 + length]), 4.5 + length)):
        assert verify(instance, plan, Objective.MAKESPAN) == ([], [0], pytest.approx(end))

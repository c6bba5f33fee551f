"""A changeover that is meant as "never" spans more shifts than can be listed."""

from random import Random

import numpy as np
import pytest

from onemachine import Calendar, Changeovers, Instance, ModelTooLargeError, build_model, solve
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.problem.ticks import breaks
from onemachine.problem.ticks.repeating import RepeatingMachine

DAYS = Calendar([(6, 22)], 24)


def line(size, never):
    """Every job can be on time, in the order given."""
    random = np.random.default_rng(size)
    times, family = (
        random.integers(1, 3, (4, 4)) * (1 - np.eye(4, dtype=int)),
        np.sort(random.integers(0, 4, size))[::-1],
    )
    times[0, 1] = never
    duration = random.integers(1, 8, size)
    due = np.cumsum(duration + 2) * 3 // 2 + 15
    return Instance.from_arrays(duration, due=due, family=family, changeovers=Changeovers(times), calendar=DAYS)


@pytest.mark.parametrize("never", [3_000_000, 10**9])
def test_it_is_avoided_with_few_breaks_listed(never):
    jobs = line(40, never)
    assert len(normalise(jobs, Objective.WEIGHTED_TARDINESS).problem.machine.closes) < 100
    result = solve(jobs, objective="weighted_tardiness")
    assert (result.status, result.objective) == ("optimal", 0)


def test_one_that_cannot_be_avoided_is_timed_in_full():
    changeovers = Changeovers({("A", "B"): 16 * 10**8, ("B", "A"): 16 * 10**9})
    jobs = Instance.from_arrays([4, 2], family=["A", "B"], changeovers=changeovers, calendar=DAYS)
    result = solve(jobs, objective="makespan")
    assert (result.status, result.start_times) == ("optimal", (6, 10 + 24 * 10**8))
    with pytest.raises(ModelTooLargeError, match="changeovers"):
        build_model(jobs)


@pytest.mark.parametrize("seed", range(40))
def test_orders_are_timed_as_with_every_break_listed_and_no_dearer_for_a_solver(seed, monkeypatch):
    random = Random(seed)
    calendar = Calendar([(3, 7), (9, 14)], 13, [(20, 25), (400, 417)][: seed % 3], resumable=seed % 2 == 0)
    times = [[random.choice([0, 1, 11, random.randint(1400, 3000)]) for _ in range(3)] for _ in range(3)]
    times[0][1] = 2000
    changeovers = Changeovers(times, before_release=seed % 4 < 2)
    duration, release = ([random.randint(0, most) for _ in range(6)] for most in (4, 30))
    jobs = Instance.from_arrays(duration, release, family=[0, 1, 2] * 2, changeovers=changeovers, calendar=calendar)
    listed = normalise(jobs, Objective.WEIGHTED_COMPLETION).exact
    monkeypatch.setattr(breaks, "MOST_SHIFTS_FOR_CHANGEOVERS", 0)
    short = normalise(jobs, Objective.WEIGHTED_COMPLETION)
    assert isinstance(short.exact.machine, RepeatingMachine)
    assert type(short.problem.machine) is type(listed.machine)
    assert short.exact.horizon == listed.horizon
    for order in (np.array(random.sample(range(6), 6)) for _ in range(20)):
        assert np.array_equal(short.exact.timetable(order), listed.timetable(order))
        assert short.problem.evaluate(order) <= listed.evaluate(order)

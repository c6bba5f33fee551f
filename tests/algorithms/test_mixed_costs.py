"""The engines' routes for weighted sums and rankings, on problems small enough for brute force."""

import pytest

from onemachine import Instance, StopReason, generate, solve
from onemachine.algorithms.annealing.driver import Annealing
from onemachine.algorithms.timeshare import Timeshare
from onemachine.engines import Dp
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import OBJECTIVES, goal_values, random_goal, random_instance, random_machine


class InProcess(Dp):
    """Takes the routes for large problems, whatever the size, in this process."""

    def is_instant(self, problem):
        return True

    def run(self, problem, run):
        self._search(problem, run)
        return run.stop_reason() or StopReason.FINISHED


def case(seed, size):
    if seed % 5 == 0:
        return random_instance(seed, size, deadlines=seed % 4 == 0, arcs=seed % 3 == 0), random_goal(seed, OBJECTIVES)
    shape = {"calendar": seed % 3 > 0, "zeros": seed % 7 == 0, "deadlines": seed % 8 == 1, "arcs": seed % 6 == 1}
    return random_machine(seed, size, 4, **shape), random_goal(seed)


def assert_agrees_with_subsets(instance, goal):
    """The subset recursion is held against brute force in tests/problem/test_goals.py."""
    expected, result = solve(instance, objective=goal), solve(instance, objective=goal, backend=InProcess())
    assert expected.status in ("optimal", "infeasible")
    assert (result.status, result.bound) == (expected.status, expected.bound), goal
    if expected.order is not None:
        assert goal_values(instance, result.order, goal) == goal_values(instance, expected.order, goal), goal


def test_the_reference_knows_every_objective():
    assert {*OBJECTIVES, "changeover_time"} == set(Objective)


def test_the_proofs_find_the_optimum_with_the_annealing_off(monkeypatch):
    monkeypatch.setattr(Timeshare, "anneal", lambda self, effort: None)
    for seed in range(120):
        assert_agrees_with_subsets(*case(seed, 7))


@pytest.mark.parametrize("seed", range(4))
def test_every_box_is_searched_where_floats_cannot_tell_costs_apart(seed):
    jobs = random_instance(seed, 9)
    weights = [(1 + job % 5) * 10**14 + 37 * job**2 for job in range(9)]
    jobs = Instance.from_arrays(jobs.duration, jobs.release, weights, jobs.due.tolist())
    goal = {"weighted_flow_time": 1, "max_lateness": 1}
    expected, result = solve(jobs, objective=goal), solve(jobs, objective=goal, backend=InProcess(), time_limit=5)
    assert result.bound <= expected.objective <= result.objective
    assert result.gap < 1e-10


def annealed(instance, goal, effort):
    """Return the best order that the annealing alone finds for a weighted sum."""
    problem = normalise(instance, goal_from(goal)).problem
    annealing, best = Annealing(problem, 0), first_come_first_served(problem)
    annealing.offer(best)
    found = [order for order in annealing.improve(effort) if order is not None]
    return found[-1] if found else best


@pytest.mark.parametrize(
    "goal",
    [
        {"weighted_tardiness": 1, "changeover_time": 20},
        {"weighted_late_jobs": 10**6, "changeover_time": 1},
        {"weighted_tardiness": 4 * 10**18, "changeover_time": 1},
        {"weighted_late_jobs": 300, "weighted_flow_time": 1, "changeover_time": 2},
        {"weighted_tardiness": 1, "makespan": 10},
        {"max_lateness": 1, "makespan": 2},
    ],
)
def test_the_annealing_heeds_every_term(goal):
    for seed in range(2):
        book = generate("order-book", 10, seed=seed)
        best = solve(book, objective=goal).order
        assert goal_values(book, annealed(book, goal, 0.1), goal) == goal_values(book, best, goal)


@pytest.mark.parametrize("backend_name", ["dp", "search"])
def test_an_order_book_is_proved_under_a_ranking(backend_name):
    """The first goal leaves ties, and weights that put it far above the second must break them the same way."""
    book, goal = generate("order-book", 18, seed=1), ["weighted_late_jobs", "changeover_time"]
    ranked = solve(book, objective=goal, backend=backend_name)
    weighed = solve(book, objective=dict(zip(goal, (10**4, 1), strict=True)), backend=backend_name)
    assert (ranked.status, weighed.status) == ("optimal", "optimal")
    assert goal_values(book, ranked.order, goal) == goal_values(book, weighed.order, goal)

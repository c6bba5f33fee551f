"""The engines' routes for weighted sums and rankings, on problems small enough for brute force."""

from contextlib import suppress

from onemachine import StopReason, solve
from onemachine.algorithms.incumbent import Stop
from onemachine.algorithms.timeshare import Timeshare
from onemachine.engines import Dp
from reference import OBJECTIVES, goal_values, random_goal, random_instance, random_machine


class InProcess(Dp):
    """Takes the routes for large problems, whatever the size, in this process."""

    def is_instant(self, problem):
        return True

    def _takes_any_integers(self, problem, options):
        return False

    def run(self, problem, run):
        with suppress(Stop):
            self._search(problem, run)
        return run.stop_reason() or StopReason.FINISHED


def case(seed, size):
    if seed % 5 == 0:
        return random_instance(seed, size, deadlines=seed % 4 == 0, arcs=seed % 3 == 0), random_goal(seed, OBJECTIVES)
    shape = {"calendar": seed % 3 > 0, "zeros": seed % 7 == 0, "deadlines": seed % 8 == 1, "arcs": seed % 6 == 1}
    return random_machine(seed, size, 4, **shape), random_goal(seed)


def assert_agrees_with_subsets(instance, goal):
    """The subset recursion is held against brute force in tests/core/test_goals.py."""
    expected, result = solve(instance, objective=goal), solve(instance, objective=goal, backend=InProcess())
    assert expected.status in ("optimal", "infeasible")
    assert (result.status, result.bound) == (expected.status, expected.bound), goal
    if expected.order is not None:
        assert goal_values(instance, result.order, goal) == goal_values(instance, expected.order, goal), goal


def test_the_proofs_find_the_optimum_with_the_annealing_off(monkeypatch):
    monkeypatch.setattr(Timeshare, "search", lambda self, effort: None)
    for seed in range(120):
        assert_agrees_with_subsets(*case(seed, 7))

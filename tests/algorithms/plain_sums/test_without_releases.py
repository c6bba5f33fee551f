"""The bound from the problem without releases, with no local search to hide a wrong one."""

import math

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.plain_sums import exact
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from reference import random_instance, subset_optimum


def test_the_bound_holds_and_is_sometimes_met(monkeypatch):
    monkeypatch.setattr(exact, "polish", lambda *_: None)
    monkeypatch.setattr(exact, "MOST_SAVING", 1)  # so that it is never given up
    met = 0
    for seed in range(60):
        instance = random_instance(seed, 8)
        normalised = normalise(instance, goal_from("weighted_tardiness"))
        incumbent = Incumbent(normalised.problem, first_come_first_served(normalised.problem))
        exact._solve_without_releases(incumbent, Budget(1e9, Team(), math.inf))
        bound, optimum = normalised.value_of(incumbent.bound), subset_optimum(instance, "weighted_tardiness")
        assert bound <= optimum <= normalised.value_of(incumbent.cost)
        met += bound == optimum > 0
    assert met

"""The shortening of giants, with the incumbent forged at the optimum plus 1."""

import math

import numpy as np
import pytest

from onemachine import Instance
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.plain_sums import exact, giants
from onemachine.algorithms.plain_sums.relaxation import plain
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import random_instance, subset_optimum


@pytest.fixture
def assert_found(monkeypatch):
    monkeypatch.setattr(exact, "MOST_JOBS_WITHOUT_BOUND", 0)
    for module in (exact, plain):
        monkeypatch.setattr(module, "polish", lambda *_: None)

    def check(instance, objective):
        normalised = normalise(instance, Objective(objective))
        cost = int((subset_optimum(instance, objective) - normalised.constant) / normalised.unit)
        problem = normalised.problem.restricted_to(canonical_numbering(normalised.problem))
        incumbent = Incumbent(problem, first_come_first_served(problem))
        incumbent.cost = cost + 1
        exact.solve_block(incumbent, Budget(1e9, Team(), math.inf))
        assert incumbent.bound == incumbent.cost == problem.evaluate(incumbent.order) == cost
        return problem

    return check


def test_giants_are_put_last_only_where_they_belong(assert_found):
    shortened = 0
    for seed in range(80):
        jobs, random = random_instance(seed, 8), np.random.default_rng(seed)
        duration = np.where(np.arange(8) <= seed % 2, random.choice([50, 90, 400, 5_000]) + np.arange(8), jobs.duration)
        weight = np.maximum(jobs.weight, 1) * np.where(np.arange(8) == 0, random.choice([1, 1, 30]), 1)
        problem = assert_found(Instance.from_arrays(duration, jobs.release, weight), "weighted_flow_time")
        shortened += giants.last_giants(problem) is not None
    assert 10 < shortened < 70

"""Each family of rows against brute force: whatever is separated at any point holds for every schedule."""

from itertools import permutations

import numpy as np
import pytest

from onemachine.formulations import inequalities
from onemachine.formulations.inequalities import Point
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.reduction import Reduction
from onemachine.problem.objectives import Objective
from onemachine.problem.ticks.timing import earliest_starts
from reference import random_instance

SIZE = 5
ORDERS = list(map(np.array, permutations(range(SIZE))))
FAMILIES = {
    "transitivity": lambda p, r, point: inequalities.transitivity_rows(point.x, SIZE),
    "parallel": inequalities.parallel_rows,
    "release": inequalities.release_rows,
}


def point_of(order, p, r):
    starts, position = np.empty(SIZE), np.argsort(order)
    starts[order] = earliest_starts(p[order], r[order])
    return Point(starts, (position[:, None] < position[None, :]).astype(float))


def flat(point):
    return np.append(point.t, point.x)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_separated_row_cuts_off_its_point_and_no_schedule(family):
    random, count = np.random.default_rng(0), 0
    for _ in range(40):
        p, r = random.integers(0, 7, SIZE).astype(float), random.integers(0, 9, SIZE).astype(float)
        delays = random.random((len(ORDERS), SIZE)) * random.choice([0, 0, 9], (len(ORDERS), SIZE))
        schedules = [point_of(order, p, r) for order in ORDERS]
        schedules += [point_of(order, p, r + delay) for order, delay in zip(ORDERS, delays, strict=True)]
        table = np.array(list(map(flat, schedules)))
        for _ in range(10):
            upper = np.triu(np.clip(2 * random.random((SIZE, SIZE)) - 0.5, 0, 1), 1)
            point = Point(r + 3 * random.random(SIZE), upper + np.tril(1 - upper.T, -1))
            for places, factors, least in FAMILIES[family](p, r, point):
                count += 1
                assert flat(point)[places] @ factors < least
                assert (table[:, places] @ factors).min() >= least - 1e-9
    assert count > 100


def test_a_whole_x_has_a_broken_transitivity_row_unless_it_is_an_order():
    i, j = np.triu_indices(SIZE, 1)
    for bits in range(2 ** len(i)):
        x = np.zeros((SIZE, SIZE))
        x[i, j] = bits >> np.arange(len(i)) & 1
        x[j, i] = 1 - x[i, j]
        is_order = sorted(x.sum(axis=0)) == list(range(SIZE))
        assert (next(inequalities.transitivity_rows(x, 1), None) is None) == is_order


@pytest.mark.parametrize("objective", ["makespan", "max_lateness"])
def test_the_tail_rows_hold_for_every_order(objective):
    problem = normalise(random_instance(3, 4), Objective(objective)).problem
    scope = Scope.reduced(problem, Reduction.closed(problem, problem.release, problem.deadline, np.zeros((4, 4), bool)))
    for order in map(np.array, permutations(range(4))):
        model = instantiate("star", scope, Units(), order)
        assert model.L.lb <= model.L.value == problem.cost_of(order)
        assert min(row.slack() for row in model.tail.values()) >= 0

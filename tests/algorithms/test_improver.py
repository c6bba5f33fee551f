import numpy as np
import pytest

from onemachine.algorithms.heuristics.improver import Improver
from onemachine.problem.dispatch import first_come_first_served
from onemachine.problem.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import MACHINE_OBJECTIVES, random_machine, score, subset_optimum


def orders_found(problem, efforts, seed=0):
    improver = Improver(problem, seed)
    improver.offer(first_come_first_served(problem))
    return [order for effort in efforts for order in improver.improve(effort) if order is not None]


@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_it_finds_the_optimum_of_small_problems(objective):
    for seed in range(12):
        instance = random_machine(
            seed,
            8,
            changeovers=seed % 4 > 0 or objective == "changeover_time",
            calendar=seed % 3 > 0,
            zeros=seed % 5 == 0,
            deadlines=seed % 2 == 0,
            arcs=seed % 3,
        )
        problem = normalise(instance, Objective(objective)).problem
        first, found = first_come_first_served(problem), orders_found(problem, [0.02])
        assert all(score(instance, order.tolist(), objective) for order in found)
        best = score(instance, [first, *found][-1].tolist(), objective)
        assert (best and best[0]) == subset_optimum(instance, objective), seed


def test_the_same_seed_gives_the_same_orders_and_another_does_not():
    problem = normalise(random_machine(1, 60, 20), Objective.WEIGHTED_TARDINESS).problem
    once, again, other = (np.array(orders_found(problem, [0.02, 0.03], seed)).tolist() for seed in (1, 1, 2))
    assert once == again != other

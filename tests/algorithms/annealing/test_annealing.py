from itertools import pairwise

import numpy as np
import pytest

from onemachine import Changeovers, Instance
from onemachine.algorithms import methods
from onemachine.algorithms.annealing import annealer, rounds
from onemachine.algorithms.annealing.annealer import Annealer, Subsequence
from onemachine.algorithms.annealing.best_order import BestOrder
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator
from onemachine.algorithms.annealing.driver import Annealing
from onemachine.algorithms.annealing.pool import Pool
from onemachine.algorithms.annealing.temperature import COLD, HOT, TemperatureScale
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import MACHINE_OBJECTIVES, random_machine, score, subset_optimum


def problem_of(instance, objective="weighted_tardiness"):
    return normalise(instance, Objective(objective)).problem


def orders_found(problem, efforts, seed=0):
    annealing = Annealing(problem, seed)
    annealing.offer(first_come_first_served(problem))
    return [order for effort in efforts for order in annealing.improve(effort) if order is not None]


def varied_machine(seed, size, objective):
    return random_machine(
        seed,
        size,
        changeovers=seed % 4 > 0 or objective == "changeover_time",
        calendar=seed % 3 > 0,
        zeros=seed % 5 == 0 and size > 3,
        deadlines=seed % 2 == 0,
        arcs=seed % 3 if size > 3 else 0,
    )


@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_it_finds_the_optimum_of_small_problems(objective):
    for seed, size in enumerate([8] * 12 + [1, 2, 2, 3]):
        instance = varied_machine(seed, size, objective)
        problem = problem_of(instance, objective)
        assert methods.EVERY_ROUTE.serves(problem)
        first, found = first_come_first_served(problem), orders_found(problem, [0.02])
        scores = [score(instance, order.tolist(), objective) for order in found]
        assert all(scores)
        assert all(earlier[0] > later[0] for earlier, later in pairwise(scores))
        best = score(instance, [first, *found][-1].tolist(), objective)
        assert (best and best[0]) == subset_optimum(instance, objective), seed


@pytest.mark.parametrize("objective", MACHINE_OBJECTIVES)
def test_a_long_order_improves_window_by_window(objective, monkeypatch):
    monkeypatch.setattr(rounds, "LONGEST_WHOLE", 100)
    monkeypatch.setattr(annealer, "CHUNK", 64)
    instance = random_machine(3, 300, zeros=True, arcs=40)
    problem = problem_of(instance, objective)
    orders = [first_come_first_served(problem), *orders_found(problem, [0.05])]
    costs = [score(instance, order.tolist(), objective)[0] for order in orders]
    assert len(costs) > 1
    assert all(earlier > later for earlier, later in pairwise(costs))


def test_it_finds_a_feasible_order_that_tight_deadlines_hide():
    random, size = np.random.default_rng(0), 60
    duration, times, hidden = (
        random.integers(1, 9, size),
        random.integers(1, 30, (size, size)),
        random.permutation(size),
    )
    ends = np.empty(size, int)
    ends[hidden] = np.cumsum(duration[hidden] + np.append(0, times[hidden[:-1], hidden[1:]]))
    release, deadline = (
        np.maximum(0, ends - duration - random.integers(0, 60, size)),
        ends + random.integers(0, 9, size),
    )
    release[hidden[0]] = 0
    instance = Instance.from_arrays(duration, release, deadline=deadline, changeovers=Changeovers(times))
    problem = problem_of(instance, "makespan")
    assert problem.evaluate(first_come_first_served(problem)) is None
    assert score(instance, orders_found(problem, [0.1])[-1].tolist(), "makespan")[0] <= ends.max()


def test_kicks_alone_find_a_hidden_chain_of_short_changeovers():
    random, size = np.random.default_rng(0), 50
    times, hidden = random.integers(2, 100, (size, size)), random.permutation(size)
    times[hidden[:-1], hidden[1:]] = 1
    instance = Instance.from_arrays([1] * size, changeovers=Changeovers(times))
    problem, order = problem_of(instance, "changeover_time"), np.arange(size)
    search = Annealer(problem, random)
    list(search.kick(CostEvaluator.of(problem), Subsequence(order, search.beginning, size), HOT, 2e7))
    assert order.tolist() == hidden.tolist()


def test_offspring_keep_the_precedences():
    problem, random = problem_of(random_machine(2, 30, arcs=25)), np.random.default_rng(0)
    first = first_come_first_served(problem)
    search, pool = Annealer(problem, random), Pool(5, random)
    parents = [first, *orders_found(problem, [0.002])]
    for order in parents:
        pool.admit(BestOrder(problem, search, order).best)
    children = [pool.offspring() for _ in range(50)]
    assert all(problem.is_order(child) and problem.keeps_precedences(child) for child in children)
    assert {tuple(child) for child in children} - {tuple(order) for order in parents}


@pytest.mark.parametrize(("guess", "scale"), [(1e3, 1e9), (1e9, 1e3)])
def test_the_temperatures_are_learnt_at_any_scale(guess, scale):
    temperatures = TemperatureScale(guess)
    for acceptance in [HOT, COLD] * 60:
        temperatures.observe(acceptance, 10**6, int(10**6 * min(1, temperatures.temperature(acceptance) / scale)))
    assert [temperatures.temperature(acceptance) / scale for acceptance in (HOT, COLD)] == pytest.approx(
        [HOT, COLD], rel=0.2
    )


def test_an_offered_order_is_built_on_and_is_no_news():
    problem = problem_of(random_machine(1, 60, 20))
    good, annealing = orders_found(problem, [0.05])[-1], Annealing(problem, 1)
    annealing.offer(first_come_first_served(problem))
    annealing.offer(good)
    assert all(order is None or problem.evaluate(order) < problem.evaluate(good) for order in annealing.improve(0.02))


def test_the_same_seed_gives_the_same_orders_and_another_does_not():
    problem = problem_of(random_machine(1, 60, 20))
    once, again, other = (np.array(orders_found(problem, [0.02, 0.03], seed)).tolist() for seed in (1, 1, 2))
    assert once == again != other

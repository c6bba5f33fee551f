"""The quick rules that give tardiness and late jobs a first order."""

import numpy as np

from onemachine import Instance
from onemachine.algorithms.plain_sums.heuristics.apparent_cost import apparent_cost_orders
from onemachine.algorithms.plain_sums.heuristics.online_moore import online_moore_orders
from onemachine.problem.normalised.dispatch import dispatch
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import random_instance, subset_optimum


def test_the_online_rule_is_moores_rule_when_all_jobs_arrive_together():
    for seed in range(30):
        jobs = random_instance(seed, 8)
        instance = Instance.from_arrays(jobs.duration, due=jobs.due)
        problem = normalise(instance, Objective.WEIGHTED_LATE_JOBS).problem
        assert problem.cost_of(next(online_moore_orders(problem))) == subset_optimum(instance, "weighted_late_jobs")


def test_both_rules_give_whole_orders_that_beat_earliest_due_first():
    for objective, rule in ("weighted_late_jobs", online_moore_orders), ("weighted_tardiness", apparent_cost_orders):
        costs = np.zeros(2)
        for seed in range(20):
            problem = normalise(random_instance(seed, 200), Objective(objective)).problem
            orders = list(rule(problem))
            assert all(map(problem.is_order, orders))
            costs += min(map(problem.cost_of, orders)), problem.cost_of(dispatch(problem, problem.due))
        assert costs[0] < 0.5 * costs[1]

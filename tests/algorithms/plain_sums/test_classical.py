"""Each classical method, on data of its kind, against the subset recursion."""

from random import Random

import numpy as np
import pytest

from onemachine import Instance, solve
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.plain_sums.classical import assignment, late_jobs, ratio_rule, series_parallel
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import random_instance, subset_optimum

SIZE, FLOW, LATE = 8, "weighted_flow_time", "weighted_late_jobs"


def changed(seed, size=SIZE, **columns):
    jobs = random_instance(seed, size)
    given = {"duration": jobs.duration, "release": jobs.release, "weight": jobs.weight, "due": jobs.due}
    return Instance.from_arrays(**given | columns)


def count_optimal(method, instances, objective):
    """Assert that each order which the method returns is optimal, and count them."""
    count = 0
    for instance in instances:
        normalised = normalise(instance, Objective(objective))
        order = method(Incumbent(normalised.problem, first_come_first_served(normalised.problem)))
        if order is not None:
            assert normalised.problem.is_order(order)
            assert normalised.problem.evaluate(order) is not None
            assert normalised.objective_of(order) == subset_optimum(instance, objective)
            count += 1
    return count


def composed_arcs(random, jobs):
    if len(jobs) == 1:
        return []
    cut = random.randrange(1, len(jobs))
    between = [(i, j) for i in jobs[:cut] for j in jobs[cut:]] if random.random() < 0.5 else []
    return composed_arcs(random, jobs[:cut]) + composed_arcs(random, jobs[cut:]) + between


def test_the_ratio_rule_claims_only_optima():
    def method(incumbent):
        jobs = canonical_numbering(incumbent.problem)
        order = ratio_rule.if_never_interrupted(incumbent.problem.restricted_to(jobs))
        return None if order is None else jobs[order]

    assert 15 < count_optimal(method, (changed(seed) for seed in range(80)), FLOW) < 80


def test_proportional_weights_run_as_they_come():
    arcs = [(5, 1), (1, 0), (7, 2)]
    instances = [changed(seed, weight=2 * random_instance(seed, SIZE).duration, precedences=arcs) for seed in range(20)]
    assert count_optimal(ratio_rule.with_proportional_weights, [*instances, changed(1)], FLOW) == 20


def test_weights_equal_to_large_durations_are_proved():
    random = np.random.default_rng(0)
    duration = random.integers(1, 10**6, 30)
    instance = Instance.from_arrays(duration, random.integers(0, 8 * 10**6, 30), duration)
    assert solve(instance, backend="dp", memory_limit=0.5).status == "optimal"


@pytest.mark.parametrize("direction", [1, -1], ids=["diverging", "converging"])
def test_horn_solves_forests(direction):
    def forest(random):
        jobs = random.sample(range(SIZE), SIZE)
        return [(random.choice(jobs[:k]), jobs[k])[::direction] for k in range(1, SIZE) if random.random() < 0.8]

    instances = (changed(seed, release=[3] * SIZE, precedences=forest(Random(seed))) for seed in range(40))
    assert count_optimal(series_parallel.horn, instances, FLOW) == 40


def test_lawler_solves_series_parallel_orders_and_claims_no_others_wrongly():
    arcs = [composed_arcs(Random(seed), Random(seed).sample(range(SIZE), SIZE)) for seed in range(50)]
    instances = [changed(seed, release=[0] * SIZE, precedences=each) for seed, each in enumerate(arcs) if each]
    assert count_optimal(series_parallel.lawler, instances, FLOW) == len(instances)
    others = [
        changed(seed, release=[0] * SIZE, precedences=random_instance(seed, SIZE, arcs=6).precedences)
        for seed in range(40)
    ]
    assert 0 < count_optimal(series_parallel.lawler, others, FLOW) < 40


def test_moore_and_hodgson_solve_equal_and_opposed_weights():
    def instances(weight_of):
        return [changed(seed, release=[1] * SIZE, weight=weight_of(random_instance(seed, SIZE))) for seed in range(30)]

    assert count_optimal(late_jobs.moore_hodgson, instances(lambda jobs: [1] * SIZE), LATE) == 30
    assert count_optimal(late_jobs.moore_hodgson, instances(lambda jobs: 6 - jobs.duration), LATE) == 30
    assert count_optimal(late_jobs.moore_hodgson, instances(lambda jobs: jobs.weight), LATE) < 30


def test_lawler_and_moore_solve_windows_that_do_not_nest():
    def agreeable(seed):
        jobs = random_instance(seed, SIZE)
        return changed(seed, release=np.sort(jobs.release), due=np.sort(jobs.due.data))

    assert count_optimal(late_jobs.lawler_moore, map(agreeable, range(50)), LATE) == 50
    assert count_optimal(late_jobs.lawler_moore, map(changed, range(50)), LATE) < 50


@pytest.mark.parametrize("objective", [FLOW, "weighted_tardiness", LATE])
def test_equal_durations_are_an_assignment(objective):
    def on_the_beat(seed):
        release = 3 * (random_instance(seed, SIZE).release // 4)
        deadline = [int(release[0]) + 6] + [None] * (SIZE - 1)
        return changed(seed, duration=[3] * SIZE, release=release, deadline=deadline)

    assert count_optimal(assignment.with_equal_durations, map(on_the_beat, range(40)), objective) == 40
    assert (
        count_optimal(assignment.with_equal_durations, (changed(s, duration=[3] * SIZE) for s in range(20)), objective)
        < 20
    )

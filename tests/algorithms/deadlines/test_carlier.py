from random import Random

import numpy as np
import pytest

from onemachine import Instance, Job, solve
from onemachine.algorithms.deadlines.carlier import Carlier
from onemachine.algorithms.subsets import best_order
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import assert_verified, subset_optimum


def tight_windows(seed, size, arcs):
    """Windows around a schedule with no idle time, a few of them cut short, so that either answer is common."""
    random = Random(seed)
    duration = [random.choice([1, 2, 3, 7, 9]) for _ in range(size)]
    ends = np.cumsum(duration).tolist()
    release = [end - length - random.choice([-1, 0, 2, 5, 20]) for end, length in zip(ends, duration, strict=True)]
    deadline = [end + random.choice([-1, 0, 2, 5, 20]) for end in ends]
    pairs = [sorted(random.sample(range(size), 2)) for _ in range(arcs)]
    return Instance.from_arrays(duration, release, deadline=deadline, precedences=pairs)


@pytest.mark.parametrize("arcs", [0, 3])
def test_the_branch_and_bound_agrees_with_the_subset_recursion(arcs):
    answers, branched = [], 0
    for seed in range(500):
        problem, nodes = normalise(tight_windows(seed, 9, arcs), Objective.MAKESPAN).problem, []
        order = Carlier(problem, nodes.append).decide(problem.deadline).order
        assert (order is None) == (best_order(problem) is None)
        assert order is None or problem.evaluate(order) is not None
        answers.append(order is None)
        branched += len(nodes) > 1
    assert 50 < sum(answers) < 450
    assert branched > 25


def test_a_conflict_is_infeasible_and_needs_each_of_its_jobs():
    conflicts = 0
    for seed in range(25):
        instance = tight_windows(seed, 16, 3)
        result = solve(instance)
        if result.status != "infeasible":
            assert result.conflict is None
            assert_verified(instance, result)
            continue
        conflicts += 1

        def is_feasible(kept, instance=instance):
            jobs = [instance.jobs[index] for index in kept]
            names = {job.name for job in jobs}
            alone = [Job(j.name, j.duration, j.release, deadline=j.deadline, after=names & {*j.after}) for j in jobs]
            return not jobs or subset_optimum(Instance(alone), "makespan") is not None

        assert not is_feasible(result.conflict)
        assert all(is_feasible(set(result.conflict) - {job}) for job in result.conflict)
    assert conflicts > 5


@pytest.mark.parametrize("presolve", [True, False])
def test_every_solver_names_the_jobs_in_conflict(mip_backend, presolve):
    instance = Instance([Job("A", 3, deadline=4), Job("free", 2), Job("B", 3, deadline=5), Job("late", 1, deadline=30)])
    result = solve(instance, backend=mip_backend, presolve=presolve)
    assert (result.status, result.stop_reason, result.conflict) == ("infeasible", "finished", (0, 2))
    assert (result.start_times, result.objective, result.bound, result.gap) == (None, None, None, None)

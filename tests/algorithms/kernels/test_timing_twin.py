from random import Random

import numpy as np
from numba.core.caching import NullCache

from onemachine.algorithms.kernels.compilation import kernel, signed
from onemachine.algorithms.kernels.timing import Timing, changeover_to, step
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from reference import random_machine


def run_in_order(timing, order, keeps_cursor, starts, ends):
    free, cursor, mounted = signed(0), signed(0), timing.changeover.shape[1]
    for position in range(len(order)):
        job = order[position]
        starts[position], free, cursor = step(
            timing, free, cursor * keeps_cursor, changeover_to(timing, mounted, job), job
        )
        ends[position], mounted = free, timing.family[job]


def test_the_compiled_rule_agrees_with_the_plain_one():
    compiled = kernel(run_in_order)
    compiled._cache = NullCache()  # ours would not notice a change in this file
    for seed in range(600):
        instance = random_machine(seed, 9, changeovers=seed % 5 > 0, calendar=seed % 7 > 0, zeros=seed % 3 == 0)
        problem = normalise(instance, Objective.MAKESPAN).problem
        order, (starts, ends) = np.array(Random(seed).sample(range(9), 9)), np.empty((2, 9), np.int64)
        compiled(Timing.of(problem), order, seed % 2, starts, ends)
        expected = problem.timetable(order)
        assert (starts.tolist(), ends.tolist()) == (expected.start.tolist(), expected.end.tolist())

"""How a part trades with its whole."""

import math

import numpy as np
import pytest

from onemachine import Instance
from onemachine.algorithms.incumbent import Incumbent, Part, RunIncumbent, Stop
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task

PROBLEM = normalise(Instance.from_arrays([3, 2, 1]), Objective.WEIGHTED_COMPLETION).problem
WORST, BETTER, BEST = np.array([0, 1, 2]), np.array([1, 0, 2]), np.array([2, 1, 0])  # 14, 13 and 10


def test_orders_pass_both_ways_and_bounds_and_effort_pass_up():
    messages, efforts = [], []
    run = Run(Task("dp", PROBLEM, Options(), order=WORST), lambda *message: messages.append(message))
    with RunIncumbent(PROBLEM, run) as whole, Part.renumbered(whole, np.array([2, 0, 1])) as part:
        whole.on_effort = efforts.append
        part.offer(np.array([2, 1, 0]))
        part.prove(7.5)
        part.check(0.25, nodes=3)
        assert (run.order.tolist(), run.bound, efforts) == (BETTER.tolist(), 8, [0.25])
        whole.offer(BEST)
        part.check(nodes=4)
        assert (part.order.tolist(), part.cost) == ([0, 2, 1], 10)
    assert [content for kind, content, *_ in messages if kind == "stats"][-1] == {"nodes": 7}


def test_a_part_that_has_proved_enough_ends_only_its_own_work():
    whole = Incumbent(PROBLEM, WORST)
    with Part(whole, PROBLEM, implied=lambda bound: bound - 1, enough=lambda: 9) as outer:
        with Part(outer, PROBLEM) as inner:
            inner.prove(9)
            inner.check()
        pytest.fail("the outer part went on")
    assert whole.bound == 8


def test_what_a_part_found_since_its_last_check_outlives_a_stop():
    whole = Incumbent(PROBLEM, WORST)
    with pytest.raises(Stop), Part(whole, PROBLEM) as part:  # noqa: PT012
        part.offer(BEST)
        raise Stop(whole)
    assert whole.cost == 10


def test_an_order_that_misses_a_deadline_closes_nothing():
    problem = normalise(Instance.from_arrays([3, 2, 1], deadline=[9, 9, 1]), Objective.MAKESPAN).problem
    incumbent = Incumbent(problem, WORST)
    incumbent.prove(10**30)
    assert (incumbent.is_feasible, incumbent.is_closed) == (False, False)
    incumbent.prove(math.inf)
    assert incumbent.is_closed

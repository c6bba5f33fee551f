"""Brute force in exact fractions, sharing no code with the product, and instances to try it on."""

from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import strategies as st

from onemachine import Instance

OBJECTIVES = [
    "weighted_completion",
    "weighted_flow_time",
    "weighted_tardiness",
    "weighted_late_jobs",
    "max_lateness",
    "makespan",
]


def exact(number):
    return number if number is None or isinstance(number, int) else Fraction(repr(number))


def score(instance, order, objective="weighted_completion"):
    """Return the objective and the start times of `order`, or None if it is infeasible."""
    now, starts, terms, done = None, {}, [], set()
    for index in order:
        job = instance.jobs[index]
        duration, release, weight = exact(job.duration), exact(job.release), exact(job.weight)
        starts[index] = release if now is None else max(now, release)
        now = starts[index] + duration
        if not done.issuperset(job.after) or (job.deadline is not None and now > exact(job.deadline)):
            return None
        done.add(job.name)
        if objective == "makespan":
            terms.append(now)
        elif objective in ("weighted_completion", "weighted_flow_time"):
            terms.append(weight * (now - release * (objective == "weighted_flow_time")))
        elif job.due is not None:
            late = now - exact(job.due)
            charges = {"max_lateness": late, "weighted_tardiness": weight * max(late, 0)}
            terms.append(charges.get(objective, weight * (late > 0)))
    value = max(terms) if objective in ("makespan", "max_lateness") else sum(terms)
    return value, [starts[index] for index in range(len(order))]


def brute_force(instance, objective="weighted_completion"):
    """Return the optimum over all orders, or None if none is feasible."""
    scores = (score(instance, order, objective) for order in permutations(range(len(instance))))
    return min((scored[0] for scored in scores if scored), default=None)


def assert_verified(instance, result, objective="weighted_completion"):
    """The result's start times and objective are those of its order, and its bound is no higher."""
    assert sorted(result.order) == list(range(len(instance)))
    value, starts = score(instance, result.order, objective)
    assert result.objective == pytest.approx(float(value), rel=1e-12, abs=1e-9)
    assert list(result.start_times) == pytest.approx([float(start) for start in starts], rel=1e-12, abs=1e-9)
    assert result.bound <= result.objective


def assert_solved(instance, result, objective="weighted_completion"):
    """The result is proved, and brute force agrees."""
    optimum = brute_force(instance, objective)
    if optimum is None:
        assert (result.status, result.order, result.objective) == ("infeasible", None, None)
    else:
        assert result.status == "optimal"
        assert_verified(instance, result, objective)
        assert result.objective == pytest.approx(float(optimum), rel=1e-12, abs=1e-9)


@st.composite
def instances(draw, most_jobs=6, constraints=True):
    """Small instances with many ties. At least one job has a due date."""
    size = draw(st.integers(1, most_jobs))
    step = draw(st.sampled_from([1, 1, 10]))

    def column(low, high, optional=False):
        values = st.integers(low, high).map(lambda value: value if step == 1 else value / step)
        return draw(st.lists(values | st.none() if optional else values, min_size=size, max_size=size))

    due = [draw(st.integers(-3, 12)), *column(-3, 18, optional=True)[1:]]
    deadline = column(3, 24, optional=True) if constraints and draw(st.booleans()) else None
    arcs = []
    if constraints and size > 1:
        rank = draw(st.permutations(range(size)))
        pairs = [(rank[i], rank[j]) for j in range(size) for i in range(j)]
        arcs = draw(st.lists(st.sampled_from(pairs), max_size=3))
    return Instance.from_arrays(column(1, 5), column(-2, 9), column(0, 4), due, deadline, arcs)

"""Brute force in exact fractions, sharing no code with the product, and instances to try it on."""

from fractions import Fraction
from functools import lru_cache
from itertools import permutations
from random import Random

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


@lru_cache(maxsize=1000, typed=True)
def exact(number):
    return number if number is None or isinstance(number, int) else Fraction(repr(number))


def _term(job, end, objective):
    if objective == "makespan":
        return end
    if objective in ("weighted_completion", "weighted_flow_time"):
        return exact(job.weight) * (end - exact(job.release) * (objective == "weighted_flow_time"))
    if job.due is None:
        return None
    late = end - exact(job.due)
    if objective == "max_lateness":
        return late
    return exact(job.weight) * (max(late, 0) if objective == "weighted_tardiness" else late > 0)


def score(instance, order, objective="weighted_completion"):
    """Return the objective and the start times of `order`, or None if it is infeasible."""
    now, starts, terms, done = None, {}, [], set()
    for index in order:
        job = instance.jobs[index]
        duration, release = exact(job.duration), exact(job.release)
        starts[index] = release if now is None else max(now, release)
        now = starts[index] + duration
        if not done.issuperset(job.after) or (job.deadline is not None and now > exact(job.deadline)):
            return None
        done.add(job.name)
        if (term := _term(job, now, objective)) is not None:
            terms.append(term)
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


def subset_optimum(instance, objective="weighted_completion"):
    """Return the optimum by recursion over (set, time), or None. Good for about 14 jobs."""
    jobs = instance.jobs
    needs = [sum(1 << instance.names.index(name) for name in job.after) for job in jobs]
    is_max = objective in ("makespan", "max_lateness")
    states = {(0, min(exact(job.release) for job in jobs)): -(10**30) if is_max else 0}
    for _ in jobs:
        previous, states = states, {}
        for (done, now), value in previous.items():
            for index, job in enumerate(jobs):
                if done >> index & 1 or needs[index] & ~done:
                    continue
                end = max(now, exact(job.release)) + exact(job.duration)
                if job.deadline is not None and end > exact(job.deadline):
                    continue
                term = _term(job, end, objective)
                total = value if term is None else max(value, term) if is_max else value + term
                key = done | 1 << index, end
                states[key] = min(total, states.get(key, total))
    return min(states.values(), default=None)


def random_instance(seed, size, longest=5, deadlines=False, arcs=0):
    """Whole numbers with many ties, under a load that ranges from heavy to light."""
    random = Random(seed)
    duration = [random.randint(1, longest) for _ in range(size)]
    work, spread, heaviest = sum(duration), random.choice([0, 0.3, 0.6, 1, 1.5]), random.choice([1, 3, 10])
    release = [random.randint(0, int(spread * work)) for _ in range(size)]
    weight = [random.randint(random.random() < 0.8, heaviest) for _ in range(size)]
    due = [ready + random.randint(0, work // 2) for ready in release]
    limits = [ready + longest + random.randint(0, work) if random.random() < 0.5 else None for ready in release]
    rank = random.sample(range(size), size)
    pairs = [[rank[position] for position in sorted(random.sample(range(size), 2))] for _ in range(arcs)]
    return Instance.from_arrays(duration, release, weight, due, limits if deadlines else None, pairs)

"""Brute force in exact fractions, sharing no code with the product, and instances to try it on."""

import math
from fractions import Fraction
from functools import cache, lru_cache
from itertools import permutations
from random import Random

import pytest
from hypothesis import strategies as st

from onemachine import Calendar, Changeovers, Instance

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


def _term(job, end, change, objective):
    if objective == "changeover_time":
        return change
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


@lru_cache(maxsize=100)
def _calendar_of(calendar):
    """Return the calendar in exact numbers, and a step that meets every time at which it opens or closes."""
    shifts, breaks = ([(exact(a), exact(b)) for a, b in pairs] for pairs in (calendar.shifts, calendar.breaks))
    period = exact(calendar.period) if shifts else None
    times = [period or 0, *(time for pair in shifts + breaks for time in pair)]
    return shifts, period, breaks, Fraction(1, math.lcm(*(Fraction(time).denominator for time in times)))


@lru_cache(maxsize=100_000)
def _work(calendar, ready, length, whole):
    """Walk the clock step by step. Return the start and end, or None if the calendar ends first."""
    if calendar is None or not length:
        return ready, ready + length
    shifts, period, breaks, step = _calendar_of(calendar)
    start, now, left = None, ready, length
    while left:
        if shifts and not period and now >= max(end for _, end in shifts):
            return None
        is_open = not shifts or any((now - a) % period < b - a if period else a <= now < b for a, b in shifts)
        span = (now // step + 1) * step - now
        if is_open and not any(a <= now < b for a, b in breaks):
            start, span = now if start is None else start, min(span, left)
            left -= span
        elif whole:
            start, left = None, length
        now += span
    return start, now


def changeover(instance, previous, index):
    """Handles a matrix or a mapping, by family or by job."""
    given = instance.changeovers
    if given is None:
        return 0
    by_number = isinstance(given.times, tuple)
    family = [
        (number if by_number else job.name) if job.family is None else job.family for number, job in enumerate(instance)
    ]
    source, target = given.mounted if previous is None else family[previous], family[index]
    if source is None:
        return exact(
            given.first.get(target, 0) if isinstance(given.first, dict) else given.first[target] if given.first else 0
        )
    listed = given.times[source][target] if by_number else given.times.get((source, target))
    return exact((0 if source == target else given.default) if listed is None else listed)


def step(instance, free, change, job):
    """Return the start and end of `job` after a changeover, or None if it misses its deadline or the calendar's end."""
    calendar, release = instance.calendar, exact(job.release)
    early = instance.changeovers is None or instance.changeovers.before_release
    changed = _work(calendar, free if early else max(free, release), change, False)
    whole = calendar is not None and not calendar.resumable
    timed = changed and _work(calendar, max(changed[1], release), exact(job.duration), whole)
    return None if not timed or (job.deadline is not None and timed[1] > exact(job.deadline)) else timed


def timetable(instance, order):
    """Return (start, end, changeover) by job, or None if `order` is infeasible."""
    now, previous, timed, done = min(exact(job.release) for job in instance), None, {}, set()
    for index in order:
        job, change = instance.jobs[index], changeover(instance, previous, index)
        if not done.issuperset(job.after) or not (times := step(instance, now, change, job)):
            return None
        timed[index], now, previous = (*times, change), times[1], index
        done.add(job.name)
    return [timed[index] for index in range(len(order))]


def score(instance, order, objective="weighted_completion"):
    """Return the objective and the start times of `order`, or None if it is infeasible."""
    if (timed := timetable(instance, order)) is None:
        return None
    terms = [_term(job, end, change, objective) for job, (_, end, change) in zip(instance, timed, strict=True)]
    combine = max if objective in ("makespan", "max_lateness") else sum
    return combine(term for term in terms if term is not None), [start for start, _, _ in timed]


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
    ends = [float(end) for _, end, _ in timetable(instance, result.order)]
    assert list(result.end_times) == pytest.approx(ends, rel=1e-12, abs=1e-9)
    assert result.scores[objective] == result.objective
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
    """Return the optimum by recursion over (set, last family, time), or None. Good for about 14 jobs."""
    jobs, size = instance.jobs, len(instance)
    needs = [sum(1 << instance.names.index(name) for name in job.after) for job in jobs]
    changes = {
        previous: [changeover(instance, previous, index) for index in range(size)] for previous in (None, *range(size))
    }
    alike = [next(other for other in range(size) if changes[other] == changes[index]) for index in range(size)]
    is_max = objective in ("makespan", "max_lateness")

    @cache
    def follow(previous, now, index):
        timed = step(instance, now, changes[previous][index], jobs[index])
        return timed and (timed[1], _term(jobs[index], timed[1], changes[previous][index], objective))

    states = {(0, None): {min(exact(job.release) for job in jobs): -(10**30) if is_max else 0}}
    for _ in jobs:
        earlier, states = states, {}
        for (done, previous), values in earlier.items():
            least = math.inf
            for now, value in sorted(values.items()):
                if value >= least:  # later and no cheaper
                    continue
                least = value
                for index in range(size):
                    if not (done >> index & 1 or needs[index] & ~done) and (followed := follow(previous, now, index)):
                        end, term = followed
                        total = value if term is None else max(value, term) if is_max else value + term
                        reached = states.setdefault((done | 1 << index, alike[index]), {})
                        reached[end] = min(total, reached.get(end, total))
    return min((min(values.values()) for values in states.values()), default=None)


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


MACHINE_OBJECTIVES = [*OBJECTIVES, "changeover_time"]


def random_calendar(random, work, longest):
    """Short shifts, so that jobs often end exactly with one. Every job fits some stretch."""
    first, pause, second = (
        random.randint(max(1, longest), 2 * longest + 1),
        random.randint(0, 2),
        random.randint(1, longest + 2),
    )
    opens, period = random.randint(-3, 3), first + pause + second + random.randint(0, 9)
    shifts = [(opens, opens + first), (opens + first + pause, opens + first + pause + second)]
    closes = random.randint(0, work)
    breaks = [(closes, closes + random.randint(1, 6))] * random.randint(0, 1)
    kind, resumable = random.random(), random.random() < 0.5
    if kind < 0.15:
        return Calendar(breaks=[(closes, closes + 3), (closes + 5, closes + 6)], resumable=resumable)
    if kind < 0.3:  # one that ends, perhaps too soon
        cycles = range(0, (3 + 3 * work // (2 * first)) * period, period)
        return Calendar([(cycle + a, cycle + b) for cycle in cycles for a, b in shifts], resumable=resumable)
    return Calendar(shifts, period, breaks, resumable=resumable)


def random_machine(seed, size, longest=5, *, changeovers=True, calendar=True, zeros=False, deadlines=False, arcs=0):
    """A `random_instance` on a real machine. Its changeovers break the triangle inequality, by a lot."""
    random, jobs = Random(f"machine {seed}"), random_instance(seed, size, longest, deadlines, arcs)
    duration = [0 if zeros and random.random() < 0.3 else length for length in jobs.duration.tolist()]
    count = random.choice([2, 3, 4, size])
    family = [random.randrange(count) for _ in range(size)] if count < size or random.random() < 0.5 else None
    count = count if family else size
    lengths = random.choice([[0, 1, 2, 2 * longest], [1, 2, 3], [0, 0, 1, 3 * longest]])
    within = random.choice([0, 0, 0, 1])
    times = [
        [within * random.randint(0, 2) if i == j else random.choice(lengths) for j in range(count)]
        for i in range(count)
    ]
    start = random.choice([{}, {"mounted": 0}, {"first": random.choices(lengths, k=count)}])
    stretch = 1 + changeovers + calendar
    deadline = [
        limit and job.release + stretch * (limit - job.release)
        for job, limit in zip(jobs, jobs.deadline.tolist(), strict=True)
    ]
    return Instance.from_arrays(
        duration,
        jobs.release,
        jobs.weight,
        jobs.due,
        deadline,
        jobs.precedences,
        family=family,
        changeovers=Changeovers(times, before_release=random.random() < 0.6, **start) if changeovers else None,
        calendar=random_calendar(random, sum(duration), longest) if calendar else None,
    )


def goal_values(instance, order, goal):
    """Return the values of a ranking (a list), or the one of a weighted sum (a dict). None if infeasible."""
    if (timed := timetable(instance, order)) is None:
        return None
    values = []
    for objective in goal:
        terms = (_term(job, end, change, objective) for job, (_, end, change) in zip(instance, timed, strict=True))
        combine = max if objective in ("makespan", "max_lateness") else sum
        values.append(combine(term for term in terms if term is not None))
    if isinstance(goal, dict):
        return (sum(exact(weight) * value for weight, value in zip(goal.values(), values, strict=True)),)
    return tuple(values)


def best_goal_values(instance, goal):
    values = (goal_values(instance, order, goal) for order in permutations(range(len(instance))))
    return min(filter(None, values), default=None)


def random_goal(seed, objectives=MACHINE_OBJECTIVES):
    """Two to four objectives: ranked for an even seed, and weighed for an odd one."""
    random = Random(f"goal {seed}")
    names = random.sample(objectives, random.choice([2, 2, 2, 3, 4]))
    return {name: random.choice([1, 1, 2, 7, 20, 0.5, 0.03]) for name in names} if seed % 2 else names

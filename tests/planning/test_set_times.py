"""Replanning, fixed starts and `why_late` against brute force, which times each order by the rule alone."""

import io
import json
import math
import warnings
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from random import Random

import pyomo.core as pyo
import pytest

from onemachine import Calendar, Changeovers, InputError, Instance, StopReason, read_result, replan, solve, why_late
from onemachine.engines import Dp
from onemachine.io.plans import Plan
from onemachine.problem.goals import goal_from
from onemachine.report.scoring import verify
from onemachine.report.summary import text_report
from onemachine.report.writer import as_json
from reference import MACHINE_OBJECTIVES, _term, changeover, exact, random_machine, step, timetable

GOALS = [
    *MACHINE_OBJECTIVES,
    ["max_lateness", "changeover_time"],
    ["weighted_late_jobs", "weighted_flow_time"],
    {"max_lateness": 2, "weighted_tardiness": 1, "changeover_time": 3},
]


def with_jobs(instance, jobs):
    return Instance(jobs, changeovers=instance.changeovers, calendar=instance.calendar)


def scaled(instance, divisor):
    """Decimals, which floats do not hold exactly."""

    def over(value):
        return [over(each) for each in value] if isinstance(value, tuple | list) else value and value / divisor

    fields = ("duration", "release", "due", "deadline", "fixed_start")
    jobs = [replace(job, **{field: over(getattr(job, field)) for field in fields}) for job in instance]
    given, hours = instance.changeovers, instance.calendar
    changeovers = given and replace(given, times=over(given.times), first=over(given.first))
    calendar = hours and Calendar(over(hours.shifts), over(hours.period), over(hours.breaks), resumable=hours.resumable)
    return Instance(jobs, changeovers=changeovers, calendar=calendar)


def case(seed, size=6):
    """Return an instance, a goal, the earlier plan as (job, start, end), and the time until which it is kept."""
    random, goal = Random(seed), GOALS[seed % len(GOALS)]
    kinds = {name: random.random() < share for name, share in (("calendar", 0.5), ("zeros", 0.2), ("deadlines", 0.2))}
    changeovers = "changeover_time" in goal or random.random() < 0.7
    instance = random_machine(seed, size, changeovers=changeovers, arcs=random.choice([0, 0, 2]), **kinds)
    relaxed = with_jobs(instance, [replace(job, deadline=None, after=()) for job in instance])
    order, divisor = random.sample(range(size), size), random.choice([1, 1, 10])
    if (timed := timetable(relaxed, order)) is None:
        return case(seed + 1000 * len(GOALS), size)
    jobs = [replace(job, due=None) if job.name != "0" and random.random() < 0.3 else job for job in instance]
    for job in random.sample(range(size), random.choice([0, 0, 1, 2, 3])):
        jobs[job] = replace(jobs[job], fixed_start=int(timed[job][0]) + random.choice([0, 0, 0, 1, 3]))
    plan = [(job, *(Fraction(time, divisor) for time in timed[job][:2])) for job in order[: random.randint(1, size)]]
    until = Fraction(random.randint(-1, int(plan[-1][2] * divisor) + 2), divisor) if random.random() < 0.75 else None
    if until is not None and random.random() < 0.3:  # the machine falls free before any of the other jobs is released
        begun = {job: end for job, start, end in plan if start < until}
        ready = int(max([until, *begun.values()]) * divisor) + random.randint(1, 4)
        for job in set(range(size)) - begun.keys():
            jobs[job] = replace(jobs[job], release=max(jobs[job].release, ready))
    return scaled(with_jobs(instance, jobs), divisor), goal, plan, until


def schedules(instance, plan, until):
    """Yield (start, end, changeover) by job, in running order, for each feasible order."""
    kept, previous = {}, None
    for job, start, end in plan if until is not None else ():
        if start < until:
            kept[job], previous = (start, end, changeover(instance, previous, job)), job
    times = [min(exact(job.release) for job in instance), *(end for _, end, _ in kept.values())]
    free = max(times if until is None else [until, *times])
    for order in permutations(job for job in range(len(instance)) if job not in kept):
        timed, now, last = dict(kept), free, previous
        for index in order:
            job, change = instance.jobs[index], changeover(instance, last, index)
            times = step(instance, now, change, job)
            if times and job.fixed_start is not None:
                fixed = exact(job.fixed_start)
                times = times[0] <= fixed and step(instance, fixed, 0, job)
                times = times and times[0] == fixed and times
            if not times or any(instance.names.index(name) not in timed for name in job.after):
                break
            timed[index], now, last = (*times, change), times[1], index
        else:
            yield timed


def score(instance, timed, objective):
    terms = [_term(instance.jobs[job], end, change, objective) for job, (_, end, change) in timed.items()]
    return (max if objective in ("makespan", "max_lateness") else sum)(term for term in terms if term is not None)


def values(instance, timed, goal):
    if isinstance(goal, dict):
        return [sum(weight * score(instance, timed, name) for name, weight in goal.items())]
    return [score(instance, timed, name) for name in ([goal] if isinstance(goal, str) else goal)]


def run(instance, goal, plan, until, **options):
    """Return None if the fixed starts are refused."""
    rows = [f"{job},{float(start)!r},{float(end)!r}" for job, start, end in plan]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the plan to keep: .* is kept")
            if until is None:
                return solve(instance, objective=goal, **options)
            table = io.StringIO("\n".join(["job,start,end", *rows]))
            return replan(instance, table, float(until), objective=goal, **options)
    except InputError as error:
        assert "fixed start" in str(error)  # noqa: PT017
        return None


def assert_best(instance, goal, plan, until, **options):
    """Return the result and all feasible schedules by their order."""
    result = run(instance, goal, plan, until, **options)
    feasible = {tuple(timed): timed for timed in schedules(instance, plan, until)}
    if not feasible:
        assert result is None or result.status == "infeasible"
        return None, feasible
    assert result.status == "optimal"
    best, timed = min(values(instance, timed, goal) for timed in feasible.values()), feasible[result.order]
    assert values(instance, timed, goal) == best
    assert result.objective == result.bound == float(best[0])
    for place, times in enumerate((result.start_times, result.end_times)):
        assert times == tuple(float(timed[job][place]) for job in range(len(instance)))
    assert result.scores == {name: float(score(instance, timed, name)) for name in result.scores}
    assert len(result.scores) == 6 + (instance.changeovers is not None)
    return result, feasible


@pytest.mark.parametrize("seed", range(120))
def test_the_result_is_the_best_and_survives_storing_and_checking(seed):
    instance, goal, plan, until = case(seed)
    result, feasible = assert_best(instance, goal, plan, until)
    if result is None:
        return
    stored = read_result(io.StringIO(text := as_json(result)))
    assert (stored, stored.instance, stored.scores) == (result, result.instance, result.scores)
    assert json.loads(text)["version"] == 2 or until is None
    assert list(text_report(stored)) == list(text_report(result))
    names, starts, ends = (
        [it[job] for job in result.order] for it in (instance.names, result.start_times, result.end_times)
    )
    for given in (Plan(names), Plan(names, starts, ends), Plan(names, None, ends)):
        assert verify(stored.instance, given, goal_from(goal)) == ([], list(result.order), result.objective)

    if until is not None:  # the old order stays, if any schedule that keeps it is as good
        old = [job for job, start, _ in plan if start >= until and instance.jobs[job].fixed_start is None]
        loyal = [timed for order, timed in feasible.items() if [job for job in order if job in old] == old]
        if values(instance, feasible[result.order], goal) in [values(instance, timed, goal) for timed in loyal]:
            assert [job for job in result.order if job in old] == old


@pytest.mark.parametrize("seed", range(200, 240))
def test_why_late_finds_the_least_price_of_each_job(seed):
    instance, goal, plan, until = case(seed, size=5)
    result, feasible = assert_best(instance, goal, plan, until)
    for index, job in enumerate(instance if result else ()):
        if job.due is None:
            continue
        answer = why_late(result, job.name)
        on_time = [timed for timed in feasible.values() if timed[index][1] <= exact(job.due)]
        assert answer.possible is bool(on_time)
        assert ("no, in no order" in str(answer)) is not answer.possible
        if on_time:
            best, timed = min(values(instance, each, goal) for each in on_time), feasible[answer.alternative.order]
            assert values(instance, timed, goal) == best
            assert answer.cost == answer.least_cost == pytest.approx(float(best[0]) - result.objective)
            dues = {other: exact(instance.jobs[other].due) for other in timed}
            late = [str(other) for other, due in dues.items() if due is not None and timed[other][1] > due]
            assert list(answer.late) == late
            assert job.name not in late
        elif answer.earliest_end is not None:
            assert job.due < answer.earliest_end <= float(min(timed[index][1] for timed in feasible.values()))


class Kernels(Dp):
    """The methods that serve larger instances, in this process."""

    def is_instant(self, problem):
        return True

    def run(self, problem, run):
        self._search(problem, run)
        return StopReason.FINISHED


def test_the_compiled_methods_need_to_know_nothing():
    for instance, goal, plan, until in map(case, range(400, 430)):
        if isinstance(goal, str):
            assert_best(instance, goal, plan, until, backend=Kernels(), time_limit=math.inf)


@pytest.mark.parametrize("form", ["m", "time"])
def test_a_mip_backend_needs_to_know_nothing(form, mip_backends):
    for seed in range(300, 310):
        assert_best(*case(seed, size=4), backend=mip_backends[0], form=form, presolve=False)


def test_a_fixed_job_is_changed_over_from_its_true_release():
    """B's changeover may begin at its release of 4, not sooner, and is not held up until its fixed start."""

    def line(fixed_start):
        changeovers = Changeovers([[0, 2], [2, 0]], mounted=0, before_release=False)
        return Instance.from_arrays(
            [1, 1], [0, 4], family=[0, 1], fixed_start=[None, fixed_start], changeovers=changeovers
        )

    assert solve(line(6)).start_times == (0, 6)
    assert solve(line(9)).start_times == (0, 9)
    assert (solve(line(5)).status, solve(line(5)).conflict) == ("infeasible", (1,))


def test_a_fixed_start_holds_where_no_float_holds_its_end():
    random = Random(0)
    for _ in range(60):
        start, duration = round(random.uniform(1, 9), 6), random.choice([1 / 3, 1 / 7, random.random()])
        result = solve(Instance.from_arrays([duration, 20], fixed_start=[start, None]))
        assert result.start_times == pytest.approx((start, start + duration), rel=1e-14)


def test_a_fixed_start_holds_under_the_users_own_constraints(mip_backends):
    def b_waits(model):
        model.wait = pyo.Constraint(expr=model.start["B"] >= 1)

    jobs = Instance.from_arrays([2, 2], names=["A", "B"], fixed_start=[2.5, None])
    assert solve(jobs).start_times == (2.5, 0)
    assert solve(jobs, constraints=b_waits, backend=mip_backends[0]).start_times == (2.5, 4.5)


@pytest.mark.parametrize("more", [{}, {"horizon": 200}, {"horizon": 60}, {"horizon": 300}])
def test_why_late_looks_as_far_as_the_plan_did(mip_backends, more):
    def c_waits(model):
        model.wait = pyo.Constraint(expr=model.start["C"] >= 100)

    jobs = Instance.from_arrays([2, 2, 1], weight=[1, 5, 1], due=[2, None, 1], names=["A", "B", "C"])
    options = {"constraints": c_waits, "backend": mip_backends[0]}
    plan = read_result(io.StringIO(as_json(solve(jobs, horizon=200, **options))))
    answer = why_late(plan, "A", **options, **more)
    assert (answer.possible, answer.cost, answer.alternative.start_times) == (True, 8, (0, 2, 100))
    horizon = max(200, more.get("horizon", 0))
    refusal = str(why_late(plan, "C", **options, **more))
    assert f"keeps the constraints and ends by the horizon, {horizon}; in the way: wait" in refusal


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"due": [9, 2, 4]}, "over earliest due date, which gives 2"),
        ({"due": [3, 2, 9], "weight": [9, 1, 1]}, "over the table's order, which gives 4"),
        ({"due": [3, 2, 9], "release": [1, 0, 0], "weight": [9, 1, 1]}, "over the table's order, which gives 14"),
        ({"due": [9, 2, 4], "precedences": [(2, 1)]}, "over earliest due date, which gives 3"),
        (
            {"due": [9, 9, 9], "deadline": [7, None, 8], "precedences": [(1, 0)]},
            "over the table's order, which gives 0",
        ),
    ],
)
def test_the_saving_is_over_the_best_rule_of_thumb(columns, words):
    result = solve(Instance.from_arrays([3, 3, 2], **columns), objective="weighted_tardiness")
    assert words in "\n".join(text_report(result))


def test_the_rules_of_thumb_begin_after_the_kept_jobs():
    jobs = Instance.from_arrays([2, 5, 1], due=[2, 20, 2.5], calendar=Calendar(breaks=[(30, 31)]))
    result = replan(jobs, keep=solve(jobs, objective="max_lateness"), until=1, objective="max_lateness")
    assert "over earliest due date, which gives 0.5" in "\n".join(text_report(result))


@pytest.mark.parametrize("seed", range(6))
def test_a_rush_order_gets_its_best_place_even_if_no_solver_gets_a_turn(seed, monkeypatch):
    goal, jobs = "weighted_tardiness", random_machine(seed, 8, changeovers=True, calendar=False, deadlines=False)
    plan = solve(with_jobs(jobs, jobs.jobs[:-1]), objective=goal)
    old, rush = [jobs.names[job] for job in plan.order], jobs.names[-1]
    orders = ([*old[:place], rush, *old[place:]] for place in range(8))
    best = min(verify(jobs, Plan(order), goal_from(goal)).objective for order in orders)
    monkeypatch.setattr("onemachine.solver.driver.run_stages", lambda solver, ledger: StopReason.TIME_LIMIT)
    assert replan(jobs, keep=plan, until=jobs.release.min().item(), objective=goal).objective <= best

"""The engines under a user's constraints: against the textbook model on few jobs, and on their own on many."""

import math
import warnings
from dataclasses import replace
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import reference
from onemachine import Instance, ModelTooLargeError, OneMachineWarning, OptionError, Result, generate, solve
from onemachine.algorithms.own_rules.annealing import AnnealingUnderRules
from onemachine.algorithms.own_rules.implications import implications
from onemachine.mip.constraints import preparation
from onemachine.mip.constraints.neighbourhoods import Neighbourhoods
from onemachine.mip.constraints.translation import Translation
from onemachine.report.summary import summary
from onemachine.solver.driver import _prepare, merged_options
from onemachine.solver.run import Run, Task

PUSHING = ["cooling", "release", "deadline", "before", "longest wait", "lorry", "cap", "dearer"]
OTHERS = ["stock", "either", "equation", "soft", "early", "if before", "fixed"]


def random_rules(seed, jobs, kinds):
    def rules(m):
        random, first = Random(seed), float(jobs.release.min())
        length = float(jobs.duration.mean()) + 1
        m.rows, m.amounts = pyo.ConstraintList(), pyo.VarList(within=pyo.NonNegativeReals)
        m.choices, add = pyo.VarList(within=pyo.Binary), m.rows.add
        for kind in random.choices(kinds, k=1 + seed % 3):
            a, b, c = random.sample(range(len(jobs)), 3)
            wait = random.randrange(int(8 * length)) / 4 + 0.125
            time, big = first + random.randrange(int(3 * length * len(jobs))) / 2 + 0.25, m.horizon - first
            if kind == "cooling":
                add(m.start[b] >= m.end[a] + wait)
            elif kind == "release":
                add(3 * m.start[a] >= 3 * time)
            elif kind == "deadline":
                add(random.choice([m.start, m.end])[a] <= time + length)
            elif kind == "before":
                add(m.before(a, b) == 1)
            elif kind == "longest wait":
                add(m.start[b] - m.end[a] <= wait)
            elif kind == "lorry":
                late = m.amounts.add()
                add(late >= m.end[a] - time)
                add(late >= m.end[b] - time)
                m.objective.expr += 3 * late + 7
            elif kind == "cap":
                late = m.amounts.add(), m.amounts.add()
                add(late[0] >= m.end[a] - time)
                add(late[1] >= m.end[b] - time)
                add(sum(late) <= wait)
            elif kind == "dearer":
                m.objective.expr += 1.5 * m.end[a] + 2 * m.before(b, c)
            elif kind == "stock":
                served = {job: m.choices.add() for job in (a, b, c)}
                for job, choice in served.items():
                    add(m.start[job] >= first + (time - first) * (1 - choice))
                add(2 * served[a] + 3 * served[b] + served[c] <= 3)
            elif kind == "either":
                after = m.choices.add()
                add(m.end[a] <= time + big * after)
                add(m.start[a] >= time + wait - big * (1 - after))
            elif kind == "equation":
                add(m.start[a] + m.start[b] == 2 * m.start[c] + wait)
            elif kind == "soft":
                short = m.amounts.add()
                add(m.start[b] + short >= m.end[a] + wait)
                m.objective.expr += 2 * short
            elif kind == "early":
                early = m.amounts.add()
                add(early >= time - m.start[a])
                m.objective.expr += 4 * early
            elif kind == "if before":
                add(m.start[b] >= m.end[a] + wait - (big + wait) * m.before(b, a))
            elif kind == "fixed":
                m.x[min(a, b), max(a, b)].fix(seed % 2)

    return rules


def small_jobs(seed, size=5):
    if seed % 3 == 0:
        return reference.random_instance(seed, size, deadlines=seed % 4 == 0, arcs=seed % 2)
    return reference.random_machine(seed, size, changeovers=seed % 5 > 0, calendar=seed % 3 == 1, zeros=seed % 7 == 0)


@pytest.fixture
def _engines_for_all(monkeypatch):
    monkeypatch.setattr(preparation, "LEAST_JOBS_FOR_ENGINES", 0)


def prepared(jobs, **options):
    """Return the backend that would be sent to the worker, and its ledger."""
    return _prepare(jobs, merged_options(options), 0.0)


def with_long_decimals(jobs, seed):
    random = Random(seed)
    changed = [
        replace(
            job, duration=job.duration * random.uniform(0.9, 1), weight=job.weight * random.uniform(1, 1 + seed % 2)
        )
        for job in jobs
    ]
    return Instance(changed, changeovers=jobs.changeovers, calendar=jobs.calendar)


def check_against_the_textbook_model(seed):
    jobs, objective = small_jobs(seed), reference.OBJECTIVES[seed // 3 % 6]
    if seed % 5 == 2:
        jobs = with_long_decimals(jobs, seed)
    if seed % 11 == 0:
        objective = {"weighted_tardiness": 1, "makespan": 2, "weighted_late_jobs": 3}
    options = {"objective": objective, "constraints": random_rules(seed, jobs, PUSHING + OTHERS)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*starts as the machine closes", OneMachineWarning)
        expected, result = solve(jobs, presolve=False, form="m", **options), solve(jobs, **options)
    if expected.status in ("optimal", "infeasible"):
        assert (result.status, result.objective) == (expected.status, pytest.approx(expected.objective, abs=1e-4))
    elif expected.order:
        assert result.bound <= expected.objective + 1e-4
        assert result.objective >= expected.bound - 1e-4


@pytest.mark.usefixtures("_engines_for_all")
@pytest.mark.parametrize("seed", range(40))
def test_any_rules_give_what_the_textbook_model_does(seed):
    check_against_the_textbook_model(seed)


def timed_by_programme(problem, rules, order):
    """Return the least cost of an order on a plain machine, for a linear cost and real variables, or None."""
    size, unit = len(problem), np.eye(len(rules.price))
    position = np.argsort(order)
    limits = list(zip(rules.lower, rules.upper, strict=True))
    limits[rules.first_pair : rules.first_own] = [(int(position[i] < position[j]),) * 2 for i, j in rules.pairs]
    rows = [*-rules.rows.toarray(), *(unit[size + i] - unit[j] for i, j in pairwise(order))]
    price = rules.price + problem.weight @ unit[size : 2 * size]
    lengths = unit[size : 2 * size] - unit[:size]
    answer = linprog(price, rows, [*-rules.least, *[0] * (size - 1)], lengths, problem.duration, limits)
    return answer.fun - problem.weight @ problem.due if answer.success else None


@pytest.mark.parametrize("seed", range(24))
def test_no_order_that_can_keep_the_rows_is_ruled_out_and_pushing_times_it_best(seed):
    jobs = generate("hariri-potts", 4, seed=seed, longest=9)
    translation = Translation(prepared(jobs, constraints=random_rules(seed, jobs, PUSHING))[0]._verifier)
    problem, rules = translation.problem, translation.rules
    implied = implications(problem, rules)
    for order in map(np.array, permutations(range(4))):
        least, annealing = timed_by_programme(problem, rules, order), AnnealingUnderRules(problem, rules, order, 0)
        assert annealing.only_push
        if least is None:
            assert annealing.best.warp > 0
        else:
            assert (annealing.best.warp, annealing.best.cost) == (0, pytest.approx(least))
            assert implied.problem.evaluate(order) <= problem.cost_at(annealing.best.values[:4] + problem.duration) + 1


def cooling(first, second, wait):
    def rule(m):
        m.cooling = pyo.Constraint(expr=m.start[second] >= m.end[first] + wait)

    return rule


def test_rules_that_the_free_optimum_keeps_cost_no_model():
    jobs = generate("hariri-potts", 80, seed=2)
    free = solve(jobs)
    result = solve(jobs, constraints=cooling(free.order[3], free.order[60], 100))
    assert (result.status, result.objective) == ("optimal", free.objective)
    assert (result.stats.solved_by, result.stats.rows) == ("presolve", None)
    assert solve(jobs, constraints=lambda model: None).objective == free.objective


def test_numbers_that_the_engines_must_round_cost_no_model_either():
    jobs = with_long_decimals(generate("hariri-potts", 25, seed=2), 1)
    free = solve(jobs)
    result = solve(jobs, constraints=cooling(free.order[3], free.order[20], 10 / 3))
    assert (result.status, result.objective) == ("optimal", pytest.approx(free.objective, rel=1e-12))
    assert result.stats.rows is None


def test_rows_that_are_only_releases_deadlines_and_precedences_are_proved_as_those():
    jobs = generate("hariri-potts", 40, seed=3)
    order, release, deadline = solve(jobs).order, jobs.release.copy(), [None] * 40
    release[order[0]], deadline[order[-1]] = 700, int(jobs.release[order[-1]]) + 150

    def rule(m):
        m.held = pyo.Constraint(expr=m.start[order[0]] >= 700)
        m.rushed = pyo.Constraint(expr=m.end[order[-1]] <= deadline[order[-1]])
        m.first = pyo.Constraint(expr=m.before(order[20], order[10]) == 1)
        m.second = pyo.Constraint(expr=m.start[order[5]] >= m.end[order[9]])

    arcs = [(order[20], order[10]), (order[9], order[5])]
    same = solve(Instance.from_arrays(jobs.duration, release, jobs.weight, deadline=deadline, precedences=arcs))
    result = solve(jobs, constraints=rule)
    assert (result.status, result.objective, result.stats.rows) == ("optimal", same.objective, None)


def test_a_thousand_jobs_get_a_schedule_and_a_bound_without_a_model():
    jobs = generate("hariri-potts", 1000, seed=1)
    last, first = int(jobs.release.argmax()), int(jobs.release.argmin())
    result = solve(
        jobs, constraints=cooling(last, first, 77.5), memory_limit=1, on_progress=lambda now: now.gap is not None
    )
    assert result.start_times[first] >= result.end_times[last] + 77.5
    assert 0 < result.bound <= result.objective
    with pytest.raises(ModelTooLargeError):
        solve(jobs, constraints=cooling(last, first, 77.5), memory_limit=1, presolve="cuts")


@pytest.mark.parametrize("size", [5, 40])
@pytest.mark.parametrize("cause", ["cycle", "capacity", "sum"])
def test_the_constraints_that_conflict_are_named(size, cause):
    def rule(m):
        m.harmless = pyo.Constraint([3, 4], rule=lambda m, job: m.start[job] >= m.end[0] + 1)
        if cause == "cycle":
            m.guilty = pyo.Constraint([0, 1, 2], rule=lambda m, job: m.before(job, (job + 1) % 3) == 1)
        elif cause == "capacity":
            m.guilty = pyo.Constraint([0, 1, 2], rule=lambda m, job: m.end[job] <= 5.5)
        else:
            m.u, m.v = pyo.Var(), pyo.Var()
            rows = [m.u + m.v >= m.end[1], m.u <= 1 - m.v + m.start[1] - m.start[2]]
            m.guilty = pyo.Constraint([0, 1], rule=lambda m, row: rows[row])

    result = solve(Instance.from_arrays([2] * size), constraints=rule)
    guilty = {f"guilty[{row}]" for row in range(2 if cause == "sum" else 3)}
    assert (result.status, set(result.conflicting_constraints)) == ("infeasible", guilty)
    assert "guilty[1]" in summary(result)["Constraints"]
    assert Result.from_dict(result.to_dict()).conflicting_constraints == result.conflicting_constraints
    with pytest.raises(ValueError, match="list of names"):
        Result.from_dict(result.to_dict() | {"conflicting_constraints": 5})


def test_the_rows_that_the_best_attempt_broke_are_named():
    def rule(m):  # two jobs cannot start so close together, which no quick test sees
        m.harmless = pyo.Constraint(expr=m.start[5] >= m.end[6] + 1)
        m.together = pyo.Constraint(expr=(-1, m.start[0] - 0.999 * m.start[1], 1))

    jobs = Instance.from_arrays([20] * 300, deadline=[900, 900] + [None] * 298)
    result = solve(jobs, constraints=rule, time_limit=4)
    assert (result.status, result.conflicting_constraints) == ("unknown", ("together",))
    assert "together" in summary(result)["Constraints"]


def test_an_outline_gives_all_that_the_form_has_in_one_call_of_the_function():
    jobs, calls = Instance.from_arrays([1 + job % 3 for job in range(14)]), []

    def in_input_order(m):
        assert len(m.x) == len(list(m.x)) == 14 * 13 // 2
        for pair in m.x.values():
            pair.fix(1)

    assert solve(jobs, constraints=in_input_order).order == tuple(range(14))
    with pytest.raises(OptionError, match=r"'\(2, 1\)' is not valid"):
        solve(jobs, constraints=lambda m: m.x[2, 1].fix(1))

    def mixing(m):
        calls.append(m)
        m.second = pyo.Constraint(expr=m.before(5, 8) + m.before(8, 3) == 2)
        m.first = pyo.Constraint(expr=m.rank[5] == 0)
        m.last = pyo.Constraint(expr=sum(m.x[0, :]) == 0)

    order = solve(jobs, constraints=mixing, on_progress=lambda now: now.objective is not None).order
    assert (order[0], order[-1], len(calls)) == (5, 0, 1)
    assert order.index(8) < order.index(3)


def test_a_rule_on_a_variable_that_the_engines_lack_is_kept_by_the_backend():
    def neighbours(m):
        m.z[7, 2].fix(1)

    jobs = generate("order-book", 12, shifts=False)
    order = solve(jobs, constraints=neighbours, on_progress=lambda now: now.objective is not None).order
    assert order.index(2) == order.index(7) + 1


def test_a_cost_without_a_floor_is_refused_at_any_size():
    def rule(m):
        m.gain = pyo.Var()
        m.objective.expr += m.gain

    with pytest.raises(OptionError, match="fall without end"):
        solve(generate("hariri-potts", 40), constraints=rule)


@pytest.mark.parametrize("seed", range(9))
def test_a_neighbourhood_of_all_jobs_finds_the_optimum_and_claims_no_bound(seed):
    jobs = small_jobs(seed, 4)
    options = {"constraints": random_rules(seed, jobs, ["early", "if before", "soft"])}
    backend, ledger = prepared(jobs, **options)
    problem = ledger.normalised.problem
    run = Run(Task("highs", problem, ledger.options), ledger.receive)

    def take(*content):
        ledger.receive("schedule", *content)

    order = np.array(solve(jobs).order or range(4))
    Neighbourhoods(backend._backend, backend._verifier, backend._precision, run, take).improve(order, None)
    assert ledger.progress().objective == pytest.approx(solve(jobs, **options).objective)
    assert ledger.bound()[0] == -math.inf


@pytest.mark.filterwarnings("ignore:highs cannot finish its proof")
@pytest.mark.parametrize(
    ("origin", "first", "horizon", "rows"),
    [
        (0, 3.000001, None, lambda m: [(m.start[1] - m.end[0]) / 3600 >= 0.005]),
        (0, 3.000000001, None, lambda m: [m.start[1] >= m.end[0] + 12.5]),
        (0, 3.000000001, None, lambda m: [m.end[0] <= 3.000000001]),
        (0, 3, 10**12, lambda m: [m.end[0] <= 5, m.start[1] >= m.end[0] + 12]),
        (17e8, 2.9, None, lambda m: [m.start[1] >= m.end[0] + 9.7, m.end[1] <= 1700000013.6]),
        (17e8, 2.000001, None, lambda m: [m.start[1] >= m.end[0] + 9, m.end[1] <= 1700000012.000001]),
    ],
)
def test_fine_ticks_far_horizons_and_far_clocks_rule_out_no_schedule(origin, first, horizon, rows):
    releases = [origin + time for time in (0, 10, *range(40, 240, 20))]
    jobs = Instance.from_arrays([first, 1, 2, 4, 5, 2, 6, 3, 7, 1, 4, 2], releases)

    def rule(m):
        m.rows = pyo.Constraint(range(len(rows(m))), rule=lambda m, row: rows(m)[row])

    result = solve(
        jobs,
        objective="weighted_flow_time",
        constraints=rule,
        horizon=horizon,
        on_progress=lambda now: now.gap is not None,
    )
    assert result.status in ("optimal", "feasible")
    assert result.bound <= result.objective


@pytest.mark.filterwarnings("ignore:highs cannot finish its proof")
@pytest.mark.parametrize("horizon", [1e7, 1e9])
def test_a_release_just_short_of_a_tick_is_not_rounded_up(horizon):
    def rule(m):
        m.held = pyo.Constraint(expr=m.start[0] >= 4.995)

    jobs = Instance.from_arrays([1] + [2] * 11, [0] + [6] * 11, [1000] + [1] * 11)
    assert solve(jobs, constraints=rule, horizon=horizon).bound <= 6193 + 1e-6


def test_a_due_date_beyond_64_bits_of_rounded_ticks_is_cut_to_the_horizon():
    durations, due = [1 + math.sqrt(job + 2) / 7 for job in range(12)], [4e18] + [5] * 11
    jobs = Instance.from_arrays(durations, due=due, deadline=[200] * 12)
    result = solve(jobs, objective="max_lateness", constraints=lambda m: None, horizon=1e18)
    assert result.objective == pytest.approx(sum(durations[1:]) - 5)

"""`solve(constraints=...)` against brute force, which times every order by a linear programme or by the timing rule."""

import math
import threading
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from openpyxl import load_workbook
from scipy.optimize import linprog

import reference
from onemachine import (
    Calendar,
    Instance,
    Job,
    ModelTooLargeError,
    OneMachineWarning,
    OptionError,
    build_model,
    generate,
    read_result,
    solve,
    solve_many,
    write,
)
from onemachine.report.summary import summary
from release.released_plugins import Milp

JOBS = Instance([Job("A", 3, weight=2, due=4), Job("B", 1.5, due=5), Job("C", 2, release=1, weight=4, due=3)])


def cooling(first, second, wait):
    def rule(m):
        m.cooling = pyo.Constraint(expr=m.start[second] >= m.end[first] + wait)

    return rule


def least_by_programmes(jobs, rows, limits, horizon):
    """The least weighted completion time subject to `rows @ starts <= limits`."""
    size, least = len(jobs), math.inf
    for order in permutations(range(size)):
        apart = [np.eye(size)[i] - np.eye(size)[j] for i, j in pairwise(order)]
        windows = list(zip(jobs.release, horizon - jobs.duration, strict=True))
        answer = linprog(jobs.weight, [*rows, *apart], [*limits, *-jobs.duration[list(order[:-1])]], bounds=windows)
        least = min(least, answer.fun + jobs.weight @ jobs.duration if answer.success else math.inf)
    return least


def least_with_cooling(jobs, first, second, wait, objective):
    """A later start never helps here, so each order is timed by the rule, with one job held back."""
    costs, listed = [], list(jobs)
    for order in permutations(range(len(jobs))):
        place = order.index
        if place(first) > place(second) or any(place(i) > place(j) for i, j in jobs.precedences):
            continue
        free, ends, terms = min(map(reference.exact, jobs.release.tolist())), {}, []
        for previous, job in pairwise((None, *order)):
            change = reference.changeover(jobs, previous, job)
            start, free = reference.step(jobs, free, change, listed[job])
            if job == second and start < ends[first] + wait:
                whole = jobs.calendar is not None and not jobs.calendar.resumable
                free = reference._work(jobs.calendar, ends[first] + wait, reference.exact(listed[job].duration), whole)[
                    1
                ]
            ends[job] = free
            terms.append(reference._term(listed[job], free, change, objective))
        if all(job.deadline is None or ends[at] <= reference.exact(job.deadline) for at, job in enumerate(jobs)):
            known = [term for term in terms if term is not None]
            costs.append(max(known) if objective in ("makespan", "max_lateness") else sum(known))
    return min(costs, default=None)


def assert_optimal(result, optimum):
    if optimum in (None, math.inf):
        assert (result.status, result.start_times) == ("infeasible", None)
    else:
        assert (result.status, result.objective, result.gap) == ("optimal", pytest.approx(optimum, rel=1e-9), 0)


@pytest.mark.parametrize("seed", range(6))
def test_any_linear_rows_on_the_starts(mip_backend, seed):
    random, jobs = np.random.default_rng(seed), generate("hariri-potts", 4, seed=seed, longest=9)
    rows, limits = random.integers(-3, 4, (2, 4)), random.integers(-25, 5, 2) + 0.3

    def rule(m):
        m.rows = pyo.Constraint([0, 1], rule=lambda m, k: sum(rows[k, j] * m.start[j] for j in m.jobs) <= limits[k])

    optimum = least_by_programmes(jobs, rows, limits, 45.5)
    for form in ("star", "m"):
        result = solve(jobs, constraints=rule, horizon=45.5, form=form, backend=mip_backend, presolve=seed % 3 > 0)
        assert_optimal(result, optimum)
        assert result.horizon == 45.5
        if result.order:
            assert (rows @ result.start_times <= limits + 1e-6).all()
            assert all(result.end_times[i] <= result.start_times[j] for i, j in pairwise(result.order))


@pytest.mark.parametrize("objective", reference.OBJECTIVES)
@pytest.mark.parametrize("seed", range(2))
def test_a_cooling_time_under_every_objective(objective, seed):
    jobs = reference.random_instance(seed, 5, deadlines=bool(seed), arcs=seed)
    optimum = least_with_cooling(jobs, 3, 1, Fraction(10, 3), objective)
    assert_optimal(solve(jobs, objective=objective, constraints=cooling(3, 1, 10 / 3)), optimum)


@pytest.mark.parametrize("seed", range(12))
def test_a_cooling_time_with_changeovers_and_breaks(seed):
    jobs = reference.random_machine(seed, 4, calendar=seed % 4 > 0, zeros=seed % 3 == 0)
    optimum = least_with_cooling(jobs, 0, 2, Fraction(9, 4), "weighted_completion")
    assert_optimal(solve(jobs, constraints=cooling(0, 2, 2.25)), optimum)


def test_a_delayed_job_may_pause_after_less_than_a_tick():
    jobs = Instance.from_arrays([2, 2], calendar=Calendar(shifts=[(0, 4)], period=10))
    result = solve(jobs, constraints=cooling(0, 1, 1.5))
    assert (result.status, result.start_times, result.end_times) == ("optimal", (0, 3.5), (2, 11.5))


def test_a_start_at_closing_time_is_not_passed_off_as_a_schedule():
    def back_to_back(m):
        m.rule = pyo.Constraint(expr=m.start[1] == m.end[0])

    jobs = Instance.from_arrays([4, 2], calendar=Calendar(shifts=[(0, 4)], period=10))
    with pytest.warns(OneMachineWarning, match="starts as the machine closes"):
        result = solve(jobs, constraints=back_to_back)
    assert result.order is None or result.start_times[1] == result.end_times[0]


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (3600, 1_700_000_000), (math.pi, 0.1), (1e9, 0)])
def test_the_unit_and_the_origin_of_the_clock_do_not_matter(unit, origin):
    jobs = Instance.from_arrays(JOBS.duration * unit, JOBS.release * unit + origin, JOBS.weight)
    result = solve(jobs, objective="weighted_flow_time", constraints=cooling(2, 0, 2 * unit))
    assert_optimal(result, least_with_cooling(JOBS, 2, 0, 2, "weighted_flow_time") * unit)


def test_one_job_can_be_delayed():
    rule = attach(wait=lambda m: pyo.Constraint(expr=m.start[0] >= 1.5))
    assert_optimal(solve(Instance.from_arrays([2]), constraints=rule), 3.5)


def test_a_deadline_between_two_ticks_is_not_rounded():
    jobs = Instance.from_arrays([2, 2], deadline=[None, 4.5])
    assert solve(jobs, constraints=cooling(0, 1, 0.5)).start_times == (0, 2.5)
    assert solve(jobs, constraints=cooling(0, 1, 0.6)).status == "infeasible"


@pytest.mark.parametrize("solver", ["highs", "pyomo:highs", Milp()], ids=["highs", "pyomo", "released plug-in"])
def test_own_variables_add_to_the_cost_and_can_be_read(solver):
    unpicklable = threading.Lock()

    def rule(m):
        with unpicklable:
            m.rush, m.slack = pyo.Var(within=pyo.Binary), pyo.Var(["A"], bounds=(0, None))
            m.cool = pyo.Constraint(expr=m.start["A"] == m.end["C"] + 6 - 5.5 * m.rush + m.slack["A"])
            m.objective.expr += 7 * m.rush + 100

    result = solve(JOBS, constraints=rule, backend=solver)
    assert (result.status, result.objective, result.variables) == ("optimal", 136.5, {"rush": 1, "slack[A]": 0})
    assert result.scores["weighted_completion"] == 29.5


@pytest.mark.parametrize("name", ["W", "V", "t"])
def test_an_own_variable_may_have_the_name_of_one_of_ours(name):
    def rule(m):
        m.del_component(name)
        m.add_component(name, ends := pyo.Var(m.jobs, bounds=(3, None)))
        m.same = pyo.Constraint(m.jobs, rule=lambda m, j: ends[j] == m.end[j])

    result = solve(JOBS, constraints=rule)
    assert_optimal(result, 31.5)
    assert result.variables == {f"{name}[{j}]": end for j, end in enumerate(result.end_times)}


FIVE = Instance.from_arrays([3, 1, 2, 4, 2], [0, 1, 2, 0, 5], [1, 5, 3, 2, 4])


def soft_deadline(job, time, penalty):
    def rule(m):
        m.over = pyo.Var(bounds=(0, None))
        m.soft = pyo.Constraint(expr=m.end[job] <= time + m.over)
        m.objective.expr += penalty * m.over

    return rule


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e9])
def test_a_heavy_penalty_does_not_hide_the_weights(penalty):
    optimum = least_by_programmes(FIVE, [np.eye(5)[3]], [5], 100)
    assert_optimal(solve(FIVE, constraints=soft_deadline(3, 9, penalty)), optimum)


@pytest.mark.parametrize("unit", [1e-10, 1e-3])
def test_rows_hold_on_a_clock_of_tiny_numbers(unit):
    jobs = Instance.from_arrays(FIVE.duration * unit, FIVE.release * unit, FIVE.weight)
    for rule, optimum in ((cooling(0, 1, 2 * unit), 104), (soft_deadline(3, 5 * unit, 3), 100)):
        result = solve(jobs, constraints=rule)
        assert (result.status, result.objective / unit) == ("optimal", pytest.approx(optimum))


def test_a_row_of_tiny_factors_holds():
    rule = attach(cool=lambda m: pyo.Constraint(expr=1e-10 * (m.start[1] - m.end[0]) >= 2e-10))
    assert_optimal(solve(FIVE, constraints=rule), least_with_cooling(FIVE, 0, 1, 2, "weighted_completion"))


def test_a_weighted_sum_and_fixed_pairs():
    def rule(m):
        m.x[0, 1].fix(0)
        m.first = pyo.Constraint(expr=m.before("A", "C") == 1)

    result = solve(JOBS, constraints=rule, objective={"makespan": 2, "weighted_late_jobs": 0.5})
    assert (result.status, result.order, result.objective) == ("optimal", (1, 0, 2), 16)


def test_a_fixed_cycle_is_infeasible():
    def rule(m):
        for pair, value in {(0, 1): 1, (1, 2): 1, (0, 2): 0}.items():
            m.x[pair].fix(value)

    assert solve(JOBS, constraints=rule).status == "infeasible"


def test_the_verdict_holds_within_the_horizon():
    assert solve(JOBS, constraints=cooling("A", "B", 50)).start_times == (0, 53, 3)
    result = solve(JOBS, constraints=cooling("A", "B", 50), horizon=54.4)
    assert summary(result)["Status"] == "infeasible (no schedule keeps the constraints and ends by the horizon, 54.4)"
    assert solve(JOBS, constraints=lambda m: None, horizon=-1).status == "infeasible"


def test_no_fallback_schedule_breaks_the_rules():
    result = solve(JOBS, constraints=cooling("B", "C", 9), time_limit=0, initial_order=[2, 0, 1])
    assert (result.status, result.order, result.stop_reason) == ("unknown", None, "time_limit")


def test_a_rule_that_reverses_the_dispatch_order_still_has_a_fallback():
    jobs = generate("hariri-potts", 25)
    first, last = int(jobs.release.argmin()), int(jobs.release.argmax())
    rule = cooling(last, first, 9)
    result = solve(jobs, constraints=rule, presolve="cuts", on_progress=lambda now: now.objective is not None)
    assert result.stats.schedule_from == "dispatch"
    assert result.start_times[first] >= result.end_times[last] + 9


def test_progress_can_stop_the_run_with_a_verified_schedule():
    jobs = generate("hariri-potts", 25)
    result = solve(jobs, constraints=cooling(3, 4, 70.5), on_progress=lambda now: now.objective is not None)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert result.start_times[4] >= result.end_times[3] + 70.5


def test_delayed_starts_are_stored_and_written(tmp_path):
    result = solve(JOBS, constraints=cooling("C", "A", 2.25))
    for name in ("plan.json", "plan.xlsx", "plan.html", "plan.svg"):
        write(result, tmp_path / name)
    stored = read_result(tmp_path / "plan.json")
    assert '"version": 2' in (tmp_path / "plan.json").read_text()
    assert (stored, stored.end_times, stored.scores) == (result, (8.25, 4.5, 3), result.scores)
    assert any(
        row[0] == "A" and row[-1:] and 5.25 in row for row in load_workbook(tmp_path / "plan.xlsx").active.values
    )


def test_build_model_takes_names_too():
    model = build_model(JOBS)
    assert (model.start["C"], model.job["B"]) == (model.start[2], 1)


def attach(**makers):
    def rule(m):
        for name, make in makers.items():
            m.add_component(name, make(m))

    return rule


def without_a_floor(m):
    m.gain = pyo.Var()
    m.objective.expr += m.gain


def without_our_cost(m):
    m.objective.expr = m.start[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "dp"}, "'dp' solves no model"),
        ({"form": "time"}, "'time' cannot delay"),
        ({"horizon": math.inf}, "horizon must be a finite time"),
        ({"constraints": None, "horizon": 9}, "only with constraints"),
        ({"constraints": "rule"}, "must be a function"),
        ({"constraints": lambda m: 1 / 0}, r"raised ZeroDivisionError at .*test_constraints.py, line \d+"),
        ({"constraints": cooling("A", "c", 1)}, "unknown job 'c'; did you mean 'C'"),
        ({"constraints": lambda m: m.start[0] >= 5}, "Add it to the model"),
        ({"constraints": attach(area=lambda m: pyo.Constraint(expr=m.end[0] * m.end[1] <= 9))}, "area is not linear"),
        ({"constraints": attach(second=lambda m: pyo.Objective(expr=m.end[0]))}, "one objective"),
        ({"constraints": attach(one=lambda m: pyo.SOSConstraint(var=m.t, sos=1))}, "no SOSConstraint"),
        ({"constraints": lambda m: m.del_component("x")}, "model.x is taken"),
        ({"constraints": without_a_floor}, "fall without end"),
        ({"constraints": without_our_cost, "objective": "makespan"}, "lowers that of L"),
    ],
)
def test_what_cannot_be_done_is_a_clear_error(options, message):
    with pytest.raises(OptionError, match=message):
        solve(JOBS, **{"constraints": cooling(0, 1, 1)} | options)


def test_many_runs_and_vast_models_are_refused():
    with pytest.raises(OptionError, match="single solve"):
        solve_many([JOBS], constraints=cooling(0, 1, 1))
    with pytest.raises(ModelTooLargeError, match="5,000 jobs"):
        solve(generate("uniform", 5000), constraints=cooling(0, 1, 1), presolve="cuts")


@pytest.mark.parametrize("name", ["r", "p", "t", "arcs"])
def test_a_rule_may_take_a_name_of_ours_without_a_warning_but_not_twice(name, caplog, mip_backends):
    def waiting(*times):
        def rule(model):
            start = model.start[0]
            for time in times:
                setattr(model, name, pyo.Constraint(expr=start >= time))

        return rule

    jobs = Instance.from_arrays([1, 1])
    assert solve(jobs, constraints=waiting(5), backend=mip_backends[0]).start_times == (5, 0)
    assert not caplog.records
    solve(jobs, constraints=waiting(5, 6), backend=mip_backends[0])
    assert "Implicitly replacing" in caplog.text

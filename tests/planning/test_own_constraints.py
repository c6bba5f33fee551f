"""Rankings, `replan` and `why_late` under constraints, against brute force that times each order by a programme."""

import inspect
import io
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pyomo.core as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from onemachine import (
    Changeovers,
    Instance,
    Interrupted,
    Job,
    OneMachineWarning,
    OptionError,
    read_result,
    replan,
    solve,
    why_late,
)
from onemachine.report.writer import as_json

GOALS = ["weighted_completion", "weighted_tardiness", "weighted_late_jobs", "makespan", "changeover_time"]
HORIZON = 60
CHANGE = 1


class Cooling:
    """B starts at least `wait` after A ends, and pays `price` for each unit of time that it waits longer."""

    def __init__(self, wait, price=0):
        self.wait, self.price, self.calls = wait, price, 0

    def __call__(self, model):
        self.calls += 1
        model.longer = pyo.Var(bounds=(0, None))
        model.cooling = pyo.Constraint(expr=model.start["B"] == model.end["A"] + self.wait + model.longer)
        model.objective.expr += self.price * model.longer


def random_jobs(random, names="ABCD"):
    def job(name):
        duration, release = random.choice([1, 2, 2.5, 4]), random.choice([0, 0, 1, 5])
        weight, due = random.choice([0, 1, 1, 3]), random.randint(3, 16)
        return Job(name, duration, release=release, weight=weight, due=due, family=random.choice("xy"))

    return [job(name) for name in random.sample(names, len(names))]


def on_a_line(jobs):
    return Instance(jobs, changeovers=Changeovers({}, default=CHANGE))


def best_values(jobs, rule, goals, kept=None, until=0, on_time=None):
    """The columns are the ends, the tardiness and the lateness flags of the jobs, the makespan, and a constant 1."""
    size, names, kept = len(jobs), [job.name for job in jobs], kept or {}
    columns = np.eye(3 * size + 2)
    (end, tardy, late), (last, one) = columns[:-2].reshape(3, size, -1), columns[-2:]
    start = [end[j] - job.duration * one for j, job in enumerate(jobs)]
    longer = start[names.index("B")] - end[names.index("A")] - rule.wait * one
    rows = [longer]  # each is at least 0
    for j, job in enumerate(jobs):
        lateness, earliest = end[j] - job.due * one, kept.get(j, max(job.release, until)) * one
        rows += [start[j] - earliest, tardy[j] - lateness, HORIZON * late[j] - lateness, last - end[j]]
        rows += [earliest - start[j]] * (j in kept) + [-lateness] * (job.name == on_time)
    weight, found = np.array([job.weight for job in jobs]), []
    bounds, whole = Bounds(one, np.where(one + late.sum(axis=0), 1, HORIZON)), late.sum(axis=0)
    for waiting in permutations(set(range(size)) - set(kept)):
        changes = {(i, j): CHANGE * (jobs[i].family != jobs[j].family) for i, j in pairwise([*kept, *waiting])}
        limits = rows + [start[j] - end[i] - change * one for (i, j), change in changes.items()]
        limits += [start[j] - (until + change) * one for (i, j), change in changes.items() if j not in kept]
        costs = [weight @ end, weight @ tardy, weight @ late, last, sum(changes.values()) * one]
        values = []
        for goal in goals:
            cost = costs[GOALS.index(goal)] + (not values) * rule.price * longer
            kept_rows = LinearConstraint(limits, 0)
            answer = milp(cost, constraints=kept_rows, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0})
            if not answer.success:
                break
            values.append(round(answer.fun, 4))
            limits.append((answer.fun + 1e-7) * one - cost)
        else:
            found.append(values)
    return min(found, default=None)


def values_of(result, goals):
    return pytest.approx([result.objective, *(result.scores[goal] for goal in goals[1:])], abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_ranking_is_the_least_in_each_goal_in_turn(seed):
    random = Random(seed)
    jobs, goals = random_jobs(random), random.sample(GOALS, random.choice([2, 2, 3]))
    rule = Cooling(random.choice([0, 2.5]), random.choice([0, 0.01, 2]))
    result = solve(on_a_line(jobs), objective=goals, constraints=rule, horizon=HORIZON)
    assert best_values(jobs, rule, goals) == values_of(result, goals)
    assert (result.status, result.stop_reason, result.bound, result.gap) == ("optimal", "finished", result.objective, 0)
    assert result.objective == pytest.approx(result.scores[goals[0]] + rule.price * result.variables["longer"])
    assert result.objective_name == ",".join(goals)


TIED = Instance([Job("A", 1, due=20), Job("B", 1, due=20), Job("C", 3, release=1, weight=9, due=20)])
RANKED = ["weighted_tardiness", "weighted_completion"]


def test_the_function_is_called_once_for_each_goal_and_progress_speaks_of_the_first():
    rule, seen = Cooling(1), []
    result = solve(TIED, objective=RANKED, constraints=rule, on_progress=seen.append)
    assert (result.status, result.objective, result.start_times, rule.calls) == ("optimal", 0, (0, 4, 1), 2)
    assert {progress.objective for progress in seen} <= {None, 0}
    assert [progress.elapsed for progress in seen] == sorted(progress.elapsed for progress in seen)


def test_a_tiny_added_cost_still_outranks_the_second_goal():
    result = solve(TIED, objective=RANKED, constraints=Cooling(1, price=0.001))
    assert (result.status, result.objective, result.start_times) == ("optimal", 0, (4, 6, 1))


def test_a_goal_that_the_tolerance_of_the_sum_would_swallow_is_not_called_proved():
    def costly(model):
        model.extra = pyo.Var(bounds=(0, 1))
        model.objective.expr += model.extra

    jobs = Instance([Job("A", 1, due=9, weight=1e15), Job("B", 2, due=9), Job("C", 1, release=1, due=9)])
    assert solve(jobs, objective=["weighted_late_jobs", "makespan"], constraints=costly).status == "feasible"


def test_a_ranking_that_is_stopped_keeps_its_first_goal():
    def ctrl_c(progress):
        if rule.calls == 2:
            raise KeyboardInterrupt

    rule = Cooling(1)
    with pytest.raises(Interrupted) as stop:
        solve(TIED, objective=RANKED, constraints=rule, on_progress=ctrl_c)
    rule = Cooling(1)
    asked = solve(TIED, objective=RANKED, constraints=rule, on_progress=lambda progress: rule.calls == 2)
    for result in (stop.value.result, asked):
        assert (result.status, result.stop_reason, result.objective, result.gap) == ("feasible", "interrupted", 0, 0)


def test_a_ranking_may_be_infeasible():
    result = solve(TIED, objective=RANKED, constraints=Cooling(30), horizon=20)
    assert (result.status, result.objective_name) == ("infeasible", ",".join(RANKED))


def doubled(model):
    model.objective.expr *= 2


def capped(model):
    model.cap = pyo.Constraint(expr=model.objective.expr <= 5)


@pytest.mark.parametrize("rule", [doubled, capped])
def test_a_ranking_refuses_what_depends_on_the_objective(rule):
    with pytest.raises(OptionError, match="may only be added to"):
        solve(TIED, objective=RANKED, constraints=rule)


@pytest.mark.parametrize("seed", range(8))
def test_replanning_finds_the_best_that_follows_the_kept_jobs(seed):
    random = Random(seed)
    jobs, goals = random_jobs(random, "ABCDE"), random.sample(GOALS, random.choice([1, 2]))
    rule = Cooling(2.5, random.choice([0, 2]))
    options = {"objective": goals, "constraints": rule, "horizon": HORIZON}
    plan = solve(on_a_line(jobs[:4] if jobs[4].name > "B" else jobs), **options)
    until = plan.start_times[plan.order[random.randrange(3)]] + 0.5
    kept = {job: plan.start_times[job] for job in plan.order if plan.start_times[job] < until}
    result = replan(on_a_line(jobs), plan, until, **options)
    assert result.status == "optimal"
    assert best_values(jobs, rule, goals, kept, until) == values_of(result, goals)
    assert read_result(io.StringIO(as_json(result))) == result


JOBS = Instance([Job("C", 2), Job("A", 1), Job("D", 1), Job("B", 3)])


@pytest.fixture
def plan():
    """A from 0 to 1, then D, C and B."""
    return solve(Instance([Job(job.name, job.duration, release="ADCB".index(job.name)) for job in JOBS]))


def test_the_function_sees_every_job_under_its_own_index_and_name(plan):
    def rule(model):
        assert (list(model.jobs), model.job) == ([0, 1, 2, 3], {"C": 0, "A": 1, "D": 2, "B": 3})
        assert [pyo.value(each) for each in (model.start[2], model.end["D"], model.x[0, 1])] == [1, 2, 0]
        assert [pyo.value(model.before(*pair)) for pair in ("AD", "DA", "AB", "BA", "AA")] == [1, 0, 1, 0, 0]
        model.ends = pyo.Var(model.jobs)
        model.copy = pyo.Constraint(model.jobs, rule=lambda m, job: m.ends[job] == m.end[job])
        model.first = pyo.Constraint(["A", "B"], rule=lambda m, job: m.before(job, "C") == 1)
        model.end = pyo.Constraint(expr=model.start[3] >= model.end[1] + 2)
        model.x[0, 3].fix(0)

    result = replan(JOBS, plan, 1.5, constraints=rule)
    assert result.end_times == tuple(result.variables[f"ends[{job}]"] for job in range(4)) == (8, 1, 2, 6)


@pytest.mark.parametrize("until", [1.5, 99])
def test_kept_jobs_that_broke_a_rule_get_a_warning(plan, until):
    def rule(model):
        model.cooling = pyo.Constraint(expr=model.start["D"] >= model.end["A"] + 5)

    with pytest.warns(OneMachineWarning, match="break the constraint cooling"):
        assert replan(JOBS, plan, until, constraints=rule).start_times == (2, 0, 1, 4)


def test_an_unknown_job_is_named_with_the_line_that_asked_for_it(plan):
    def rule(model):
        return model.start["E"]

    with pytest.raises(OptionError, match=f"line {inspect.getsourcelines(rule)[1] + 1}: unknown job 'E'"):
        replan(
            JOBS,
            plan,
            1.5,
            constraints=rule,
        )


def test_a_fixed_start_holds_where_changeovers_wait_for_releases():
    jobs = [Job("A", 1, family="x"), Job("F", 2, family="y", fixed_start=3), Job("B", 1, family="x")]
    line = Instance(jobs, changeovers=Changeovers({}, default=1, before_release=False))
    result = solve(line, constraints=Cooling(6.5))
    assert (result.status, result.start_times) == ("optimal", (0, 3, 7.5))


@pytest.mark.parametrize("seed", range(6))
def test_why_late_prices_each_late_job(seed):
    random = Random(seed)
    jobs, rule = random_jobs(random), Cooling(4, price=0.5)
    goals = ["weighted_completion", "changeover_time"][: 1 + seed % 2]
    plan = solve(on_a_line(jobs), objective=goals, constraints=rule, horizon=HORIZON)
    for job in jobs:
        answer, best = why_late(plan, job.name, constraints=rule), best_values(jobs, rule, goals, on_time=job.name)
        assert answer.possible == (best is not None)
        if best:
            assert answer.cost == answer.least_cost == pytest.approx(best[0] - plan.objective)


def test_why_late_tells_a_rule_from_another_jobs_deadline():
    jobs = Instance([Job("A", 2, deadline=2), Job("B", 1, due=4), Job("C", 1, due=1)])
    plan = solve(jobs, constraints=Cooling(3))
    assert "constraints" in str(why_late(plan, "B", constraints=Cooling(3)))
    assert "cannot be fitted in with A" in str(why_late(plan, "C", constraints=Cooling(3)))

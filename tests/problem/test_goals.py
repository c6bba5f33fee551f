"""Rankings and weighted sums, from the front door and against brute force."""

import json
import math
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from onemachine import (
    Changeovers,
    InputError,
    Instance,
    OptionError,
    build_model,
    export,
    read_result,
    solve,
    write,
)
from onemachine.mip.export import lp_bound
from onemachine.plugin import Capabilities, Solver, StopReason
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.normalise import normalise
from reference import (
    OBJECTIVES,
    best_goal_values,
    goal_values,
    random_goal,
    random_instance,
    random_machine,
)
from release.released_plugins import Exhaustive, Milp

LINE = Instance.from_arrays(
    [3, 2, 4, 1, 2],
    due=[20, 4, 20, 20, 9],
    weight=[1, 2, 1, 3, 1],
    family=[0, 1, 0, 1, 2],
    changeovers=Changeovers([[0, 2, 1], [3, 0, 1], [1, 4, 0]]),
)
RANKING = ["weighted_tardiness", "changeover_time"]
WEIGHTS = {"weighted_completion": 0.5, "changeover_time": 20}


def case(seed, size=5):
    if seed % 3 == 0:
        return random_instance(seed, size, deadlines=seed % 4 == 0, arcs=seed % 5 == 0), random_goal(seed, OBJECTIVES)
    shape = {"calendar": seed % 5 > 1, "zeros": seed % 7 == 0, "deadlines": seed % 8 == 0, "arcs": seed % 5 == 0}
    return random_machine(seed, size, 3, **shape), random_goal(seed)


def assert_best(instance, goal, result):
    best = best_goal_values(instance, goal)
    if best is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.stop_reason) == ("optimal", "finished"), goal
    assert goal_values(instance, result.order, goal) == best, goal
    assert (result.objective, result.bound, result.gap) == (float(best[0]), float(best[0]), 0)


def test_small_problems_agree_with_brute_force():
    for seed in range(150):
        instance, goal = case(seed)
        assert_best(instance, goal, solve(instance, objective=goal))


def test_every_form_agrees_with_brute_force(mip_backend):
    first = {"scip": 12, "cbc": 24}.get(mip_backend, 0)
    for seed in range(first, first + 12):
        instance, goal = case(seed, 4)
        forms = ["m", "time"] if instance.changeovers else ["star", "position", "m", "time"]
        form = forms[seed // 3 % len(forms)]
        assert_best(instance, goal, solve(instance, objective=goal, backend=mip_backend, form=form, presolve=False))


def scaled(instance, time, weight):
    """Move each number a little, so that no common factor divides out."""

    def times(column):
        return [value and value * time + number % 3 for number, value in enumerate(column.tolist())]

    grid = [[value * time for value in row] for row in instance.changeovers.times]
    weights = [value * weight + number % 2 for number, value in enumerate(instance.weight.tolist())]
    columns = times(instance.duration), times(instance.release), weights, times(instance.due)
    return Instance.from_arrays(*columns, family=instance.family, changeovers=Changeovers(grid))


@pytest.mark.parametrize(("time", "weight"), [(0.25, 0.125), (10**16, 1), (1, 10**17), (10**16, 10**17)])
def test_decimals_and_wide_numbers_are_exact(time, weight):
    for seed in range(12):
        instance, goal = scaled(LINE, time, weight), random_goal(seed)
        result = solve(instance, objective=goal)
        assert (result.status, goal_values(instance, result.order, goal)) == (
            "optimal",
            best_goal_values(instance, goal),
        )


@pytest.mark.parametrize(("time", "weight"), [(10**16, 1), (1, 10**17), (10**16, 10**17)])
def test_a_rounded_sum_is_a_close_relaxation(time, weight):
    for seed in range(1, 16, 2):
        normalised = normalise(scaled(LINE, time, weight), goal_from(random_goal(seed)))
        for order in map(np.array, list(permutations(range(5)))[::7]):
            cost, bound = normalised.exact.evaluate(order), normalised.fitted.lift(normalised.problem.evaluate(order))
            assert cost * (1 - Fraction(1, 10**9)) <= bound <= cost


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (RANKING, "weighted_tardiness,changeover_time"),
        (" makespan , max_lateness", "makespan,max_lateness"),
        (("makespan",), "makespan"),
        ({"makespan": 1}, "makespan"),
        ({"makespan": 2.0, "max_lateness": Fraction(1, 4)}, "makespan=2,max_lateness=0.25"),
        ("makespan = 1e3, max_lateness=0", "makespan=1000,max_lateness=0"),
    ],
)
def test_a_goal_has_one_text_which_reads_back(given, text):
    result = solve(LINE, objective=given)
    assert result.objective_name == text
    assert solve(LINE, objective=text).objective == result.objective


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "at least one"),
        ({}, "at least one"),
        ("makespan,", "unknown objective ''"),
        ("makespan,changover_time", "did you mean 'changeover_time'"),
        (["makespan", "makespan"], "twice"),
        ("makespan,changeover_time=2", "a weight for each"),
        ("makespan=fast", "weight of makespan .* not 'fast'"),
        ({"makespan": -1}, "weight of makespan"),
        ({"makespan": math.nan}, "weight of makespan"),
        ({"makespan": math.inf}, "weight of makespan"),
        ({"makespan": True}, "weight of makespan"),
        ({"makespan": 0}, "above 0"),
        ({"makespan", "max_lateness"}, "a list of names to rank"),
        ([{"makespan": 1}], "unknown objective"),
    ],
)
def test_a_bad_goal_is_refused(given, message):
    with pytest.raises(OptionError, match=message):
        solve(LINE, objective=given)


def test_every_entry_must_apply():
    with pytest.raises(InputError, match="changeover_time needs changeovers"):
        solve(random_instance(1, 3), objective=RANKING)


@pytest.mark.parametrize(
    ("name", "text", "goal"),
    [
        ("a.toml", 'objective = ["weighted_tardiness", "changeover_time"]', RANKING),
        ("a.toml", "[objective]\nweighted_completion = 0.5\nchangeover_time = 20", WEIGHTS),
        ("a.yaml", "objective: {weighted_completion: 5e-1, changeover_time: 20}", WEIGHTS),
    ],
)
def test_a_config_file_holds_goals(tmp_path, name, text, goal):
    (tmp_path / name).write_text(text)
    assert_best(LINE, goal, solve(LINE, config=tmp_path / name))


@pytest.mark.parametrize("goal", [["makespan", "weighted_tardiness"], {"makespan": 2, "weighted_late_jobs": 0.1}])
def test_a_stored_result_with_several_goals_has_version_2(tmp_path, goal):
    result = solve(random_instance(3, 5), objective=goal)
    write(result, tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["version"] == 2
    stored = read_result(tmp_path / "result.json")
    assert (stored, stored.scores) == (result, result.scores)


@pytest.mark.parametrize("goal", [RANKING, WEIGHTS, ["makespan", "weighted_late_jobs", "weighted_flow_time"]])
def test_the_model_has_the_optimum(tmp_path, goal):
    import pyomo.environ as pyo

    model, best = build_model(LINE, objective=goal), best_goal_values(LINE, goal)
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    assert goal_values(LINE, model.order(), goal) == best
    assert isinstance(goal, list) or model.objective() == pytest.approx(float(best[0]))
    assert lp_bound(LINE, objective=goal) <= best[0] + 1e-6
    export(LINE, tmp_path / "model.lp", objective=goal)
    assert "changeover(0)" in (tmp_path / "model.lp").read_text()


def test_a_ranking_that_no_float_holds_is_not_exported():
    with pytest.raises(OptionError, match="too many digits"):
        build_model(scaled(LINE, 10**6, 10**3), objective=["weighted_tardiness", "weighted_completion"])


def test_a_released_plug_in_works_or_is_refused():
    instance = random_instance(4, 5)
    for goal in (["max_lateness", "weighted_completion"], {"weighted_completion": 2, "weighted_flow_time": 0.5}):
        assert_best(instance, goal, solve(instance, objective=goal, backend=Exhaustive()))
    for goal in (["weighted_tardiness", "makespan"], {"weighted_tardiness": 1, "makespan": 2}):
        with pytest.raises(OptionError, match="does not support several goals"):
            solve(instance, objective=goal, backend=Exhaustive())


def test_a_plug_in_that_sees_only_the_matrix_takes_any_goal():
    instance, goal = random_instance(4, 5), ["weighted_tardiness", "makespan"]
    assert_best(instance, goal, solve(instance, objective=goal, backend=Milp(), presolve=False))


class Scripted(Solver):
    """Tries every order, notes what each stage is given, and proves only the stages that it is told to."""

    name = "scripted"
    capabilities = Capabilities(changeovers=True, mixed_costs=True)

    def __init__(self, *proofs):
        self.proofs, self.seen = list(proofs), []

    def version(self):
        return "1"

    def is_instant(self, problem):
        return True

    def run(self, problem, run):
        self.seen.append((run.seconds_left(), run.wants_proof))
        for order in permutations(range(len(problem))):
            run.offer(order)
        if not self.proofs.pop(0):
            return StopReason.TIME_LIMIT
        run.prove(run.cost)
        return StopReason.FINISHED


def test_optimal_needs_a_proof_of_every_entry():
    goal = ["weighted_completion", "changeover_time"]
    result = solve(LINE, objective=goal, backend=Scripted(True, False))
    assert (result.status, result.stop_reason, result.gap) == ("feasible", "time_limit", 0)


def test_later_goals_get_a_share_of_the_time_and_hand_back_what_they_leave():
    goal, solver = ["weighted_completion", "changeover_time"], Scripted(False, True, True, True)
    assert_best(LINE, goal, solve(LINE, objective=goal, backend=solver, time_limit=10_000))
    assert [(round(seconds, -2), wants_proof) for seconds, wants_proof in solver.seen] == [
        (7500, True),
        (10_000, False),
        (7500, True),
        (10_000, True),
    ]

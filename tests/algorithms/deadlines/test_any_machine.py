"""Deadlines, lateness and changeover time on any machine, with no heuristic to hide a fault."""

import math
from dataclasses import replace
from functools import cache
from itertools import permutations
from random import Random

import numpy as np
import pytest

from onemachine import Calendar, Changeovers, Instance, Job, generate, solve
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.deadlines import feasibility
from onemachine.algorithms.deadlines.conflict import explain
from onemachine.algorithms.deadlines.driver import DeadlineSearch
from onemachine.algorithms.deadlines.feasibility import Feasibility
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.quick_bounds.driver import bound_quickly
from onemachine.algorithms.quick_bounds.overload import Overload
from onemachine.algorithms.subsets import best_order
from onemachine.algorithms.timeshare import Timeshare
from onemachine.algorithms.tours.driver import minimise_changeovers
from onemachine.algorithms.tours.search import TourSearch
from onemachine.algorithms.tours.untimed import LeastChangeover
from onemachine.engines import Search
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.dispatch import fallback_orders, first_come_first_served, simple_bound
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.relaxations import without_the_others, without_times
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task
from reference import assert_verified, random_machine, subset_optimum

OBJECTIVES = ["makespan", "max_lateness", "changeover_time"]


def free(effort, nodes):
    pass


def varied(seed, size, objective, arcs=2):
    return random_machine(
        seed,
        size,
        2 + seed % 4,
        changeovers=seed % 5 > 0 or objective == "changeover_time",
        calendar=seed % 3 > 0 or seed % 5 == 0,
        zeros=seed % 7 < 2,
        deadlines=seed % 4 < 2,
        arcs=arcs if size > 12 or seed % 6 < 2 else 0,
    )


def problem_of(instance, objective="max_lateness"):
    return normalise(instance, Objective(objective)).problem


def small(seed, objective):
    """Five or six jobs. Some have no releases."""
    problem = problem_of(varied(seed, 5 + (seed % 8 == 0), objective), objective)
    return replace(problem, release=0 * problem.release) if seed % 13 < 4 else problem


@cache
def by_all_orders(objective, seeds=range(130)):
    problems = [small(seed, objective) for seed in seeds]
    costs = [[problem.evaluate(np.array(order)) for order in permutations(range(len(problem)))] for problem in problems]
    return [(problem, min(set(each) - {None}, default=None)) for problem, each in zip(problems, costs, strict=True)]


def deadlines_around(problem, optimum):
    """Yield deadlines that can just be met and just not, and which it is."""
    if optimum is None:
        yield problem.deadline, False
    else:
        for lateness in (optimum, optimum - 1):
            yield np.minimum(problem.deadline, problem.due + lateness), lateness == optimum


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
def test_the_overload_bound_holds_and_is_often_the_optimum(objective):
    gaps = [
        optimum - Overload(problem).worst(problem.due).time
        for problem, optimum in by_all_orders(objective)
        if optimum is not None
    ]
    assert min(gaps) == 0
    assert gaps.count(0) > len(gaps) / 5


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
@pytest.mark.parametrize("width", [49, 1000], ids=["first prices", "linear program"])
def test_each_direction_decides_deadlines_as_all_orders_do(objective, width):
    for problem, optimum in by_all_orders(objective):
        search = TourSearch(problem, free, Team())
        for deadline, can_be_met in deadlines_around(problem, optimum):
            backwards, forwards = search.outcomes(deadline, lambda: None, width)
            assert not (can_be_met and backwards.bound == math.inf and backwards.order is None)
            for order, bound in [forwards, backwards][: 1 + problem.machine.before_release]:
                assert (order is not None) == can_be_met
                assert (
                    replace(problem, deadline=deadline).evaluate(order) is not None if can_be_met else bound == math.inf
                )


def test_each_direction_finds_the_least_changeover_time_under_deadlines():
    for problem, optimum in by_all_orders("changeover_time"):
        if optimum is not None:
            backwards, forwards = TourSearch(problem, free, Team()).outcomes(problem.deadline, optimum.__int__, 1000)
            assert problem.evaluate(forwards.order) == optimum
            assert (
                backwards.bound <= optimum if backwards.order is None else problem.evaluate(backwards.order) == optimum
            )


def test_carliers_method_serves_a_calendar_and_jobs_of_duration_0():
    for seed in range(150):
        problem = problem_of(random_machine(seed, 7, changeovers=False, zeros=True, deadlines=seed % 2, arcs=seed % 5))
        problem = replace(problem, machine=replace(problem.machine, resumable=True))
        best = best_order(problem)
        for deadline, can_be_met in deadlines_around(problem, None if best is None else problem.evaluate(best)):
            order, culprits = Feasibility(problem, free, Team()).decide(deadline, 1)
            assert (culprits is None) == can_be_met
            assert not can_be_met or replace(problem, deadline=deadline).evaluate(order) is not None


@pytest.mark.parametrize("most_work", [0, math.inf])
def test_leaving_jobs_out_ends_none_of_the_rest_later(most_work, monkeypatch):
    monkeypatch.setattr("onemachine.problem.normalised.relaxations.MOST_WORK_FOR_SHORT_CUTS", most_work)
    for seed in range(300):
        problem, order = problem_of(varied(seed, 9, "changeover_time")), np.random.default_rng(seed).permutation(9)
        jobs = order[np.sort(Random(seed).sample(range(9), 1 + seed % 8))]
        parts = list(without_the_others(problem, jobs))
        assert parts
        assert all((part.completions(np.arange(len(jobs))) <= problem.completions(order)[jobs]).all() for part in parts)


@cache
def known(seed, objective):
    size = (12, 12, 15, 18)[seed % 4]
    instance = varied(seed, size, objective, arcs=2 * size - 12)
    return instance, subset_optimum(instance, objective)


def without_heuristics(problem, team):
    """An incumbent on its own never stops a search, so each must return by itself."""
    incumbent, budget = Incumbent(problem, first_come_first_served(problem)), Budget(1e9, team, math.inf)
    bound_quickly(incumbent)
    search = DeadlineSearch(incumbent, budget)
    search.find_order()
    if incumbent.is_feasible:
        minimise_changeovers(incumbent, budget) if problem.cost.name == "CHANGEOVERS" else search.minimise_lateness()
    return incumbent


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_proof_alone_agrees_with_the_subset_recursion(objective, monkeypatch):
    monkeypatch.setattr("onemachine.algorithms.tours.driver.FIRST_WIDTH", 1)
    monkeypatch.setattr("onemachine.algorithms.labels.beam.LEAST_LABELS_TO_SHARE", 20)
    monkeypatch.setattr(feasibility, "JOBS_IN_A_PART", (2, 4))
    for seed in range(8):
        instance, optimum = known(seed, objective)
        normalised = normalise(instance, Objective(objective))
        with Team(1 + seed % 2) as team:
            run = without_heuristics(normalised.problem, team)
        assert run.bound == run.cost
        assert (normalised.objective_of(run.order) if run.is_feasible else None) == optimum


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_engines_agree_with_the_subset_recursion(objective):
    for seed in range(6):
        instance, optimum = known(seed, objective)
        result = solve(instance, objective=objective, backend=("dp", "search")[seed % 2])
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)
        if optimum is not None:
            assert_verified(instance, result, objective)


def tour(seed, size):
    """Nearly symmetric changeovers, which make for subtours, with some precedences or with families."""
    random = np.random.default_rng(seed)
    count = (size, size, size // 2)[seed % 3]
    points = random.integers(0, 30, (count, 2))
    times = np.abs(points[:, None] - points).sum(axis=2) + random.integers(0, (1, 4, 30, 4)[seed % 4], (count, count))
    arcs = np.sort([random.choice(size, 2, replace=False) for _ in range(seed % 5 * 2)]).reshape(-1, 2).tolist()
    changeovers = Changeovers(times.tolist(), first=random.integers(0, 1 + seed % 2 * 20, count).tolist())
    return Instance.from_arrays(
        [1] * size, precedences=arcs, family=random.permutation(size) % count, changeovers=changeovers
    )


@cache
def known_tours():
    problems = [without_times(problem_of(tour(seed, 9), "changeover_time")) for seed in range(70)]
    return [(problem, problem.evaluate(best_order(problem))) for problem in problems]


def forged(problem, optimum):
    incumbent = Incumbent(problem, first_come_first_served(problem))
    incumbent.cost = optimum + 1
    return incumbent


def test_branch_and_cut_finds_an_optimum_one_below_a_forged_incumbent():
    branched = 0
    for problem, optimum in known_tours():
        search, nodes = LeastChangeover(incumbent := forged(problem, optimum), Team()), []
        incumbent.check = lambda effort=0, nodes=0, counts=nodes: counts.append(nodes)
        search.branch(math.inf)
        assert incumbent.bound <= optimum
        if not len(problem.precedences) or search._tours.forwards.program.kinds.visits.max() == 1:
            assert incumbent.bound == incumbent.cost == problem.evaluate(incumbent.order) == optimum
        branched += sum(nodes) > 1
    assert branched > 5


def test_labels_priced_with_cuts_keep_an_optimum_in_each_direction():
    with_cuts = 0
    for problem, optimum in known_tours():
        search = TourSearch(problem, free, Team())
        outcomes = search.outcomes(problem.deadline, optimum.__int__, 10_000)
        assert [problem.evaluate(order) for order, _ in outcomes] == [optimum] * 2
        with_cuts += len(search.forwards.best_prices.toll) > 0
    assert with_cuts > 35


@pytest.mark.parametrize(("objective", "work"), [("changeover_time", 0), ("makespan", 2 * 20_000)])
def test_many_jobs_in_few_families_are_proved(objective, work):
    """Family 0 is a hub, and visiting it between all others is far cheaper than running each family once."""
    times = [[0 if i == j else 1 if 0 in (i, j) else 50 for j in range(12)] for i in range(12)]
    instance = Instance.from_arrays([2] * 20_000, family=np.arange(20_000) % 12, changeovers=Changeovers(times))
    result = solve(instance, objective=objective)
    assert (result.status, result.objective) == ("optimal", work + 20)


def days(count, **more):
    return Calendar([(24 * day, 24 * day + 8) for day in range(count)], **more)


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ({"calendar": days(1874)}, "weighted_completion"),
        ({"calendar": days(2999, resumable=False)}, "makespan"),
        (
            {"calendar": days(1876), "family": np.arange(3000) % 10, "changeovers": Changeovers({}, default=1)},
            "weighted_completion",
        ),
    ],
    ids=["too much work", "one whole job a day", "too many changeovers"],
)
def test_work_that_cannot_fit_a_calendar_is_infeasible(arguments, objective):
    problem = problem_of(Instance.from_arrays([5] * 3000, **arguments), objective)
    assert Overload(problem).worst(problem.deadline).time > 0
    with_more_time = np.minimum(problem.deadline + 24, problem.horizon)
    assert Overload(problem).worst(with_more_time).time <= 0


def test_a_long_list_that_cannot_fit_is_infeasible_without_a_time_limit():
    result = solve(Instance.from_arrays([5] * 20_000, calendar=days(12_000)))
    assert (result.status, result.stop_reason) == ("infeasible", "finished")
    assert 5 * len(result.conflict) > 8 * 12_000


def test_a_clash_among_many_loose_jobs_is_found():
    """Each of the three is near some other job, so only trying their orders shows that they are far from each other."""
    loose = [Job(f"J{job}", 1 + job % 7, family="xyz"[job % 3]) for job in range(1200)]
    tight = [Job(name, 2, 5000, deadline=5009, family=name) for name in "ABC"]
    near = {pair: 0 for name, other in zip("ABC", "xyz", strict=True) for pair in ((name, other), (other, name))}
    result = solve(Instance(loose + tight, changeovers=Changeovers(near, default=2)))
    assert (result.status, result.conflict) == ("infeasible", (1200, 1201, 1202))


@pytest.mark.parametrize("spare", [0, 12])
def test_a_conflict_does_not_blame_jobs_that_a_short_cut_would_help(spare):
    """A and B alone miss their deadlines, but not with the rinse between them. C and D cannot be helped."""
    jobs = [Job("C", 3, 50, deadline=54), Job("D", 3, 50, deadline=54), Job("rinse", 1, family="water")]
    jobs += [Job("A", 2, deadline=5, family="red"), Job("B", 2, deadline=5, family="white")]
    jobs += [Job(f"J{job}", 1, family="water") for job in range(spare)]
    changeovers = Changeovers({("red", "white"): 9, ("white", "red"): 9}, default=0)
    assert solve(Instance(jobs, changeovers=changeovers)).conflict == (0, 1)


def test_no_order_of_all_jobs_meets_the_deadlines_of_a_conflict():
    conflicts = 0
    for seed in range(60):
        instance = random_machine(seed, 6, deadlines=True, calendar=seed % 2, zeros=seed % 3 == 0)
        problem = problem_of(instance)
        problem = replace(problem, deadline=np.minimum(problem.deadline, problem.due + problem.duration + 6))
        if best_order(problem) is None:
            messages, conflicts = [], conflicts + 1
            run = Run(Task("dp", problem, Options()), lambda *message, to=messages: to.append(message))
            run.prove(math.inf)
            explain(problem, run)
            is_blamed = np.isin(np.arange(6), messages[-1][1])
            assert best_order(replace(problem, deadline=np.where(is_blamed, problem.deadline, 10**6))) is None
    assert conflicts > 20


def test_an_order_without_changeovers_is_proved():
    instance = Instance.from_arrays([1, 1], changeovers=Changeovers([[0, 0], [5, 0]]))
    run = without_heuristics(problem_of(instance, "changeover_time"), Team())
    assert run.bound == run.cost == 0


@pytest.mark.parametrize(
    "goal",
    ["weighted_tardiness", "weighted_late_jobs", "makespan", "changeover_time", "weighted_tardiness=1,makespan=2"],
)
def test_a_long_book_has_its_quick_bound_before_any_search(goal, monkeypatch):
    class Searched(Exception):
        pass

    def search(*_):
        raise Searched

    for name in ("anneal", "_after"):
        monkeypatch.setattr(Timeshare, name, search)
    problem = normalise(generate("order-book", 4000), goal_from(goal)).problem
    run = Run(Task("search", problem, Options(), order=next(fallback_orders(problem))))
    with pytest.raises(Searched):
        Search().run(problem, run)
    assert simple_bound(problem) <= run.bound < run.cost
    assert run.bound > simple_bound(problem) or goal == "changeover_time"

"""The whole exact method, on more jobs than brute force can take."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest

from onemachine import Instance, generate, solve
from onemachine.algorithms import presolve
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.lagrangian.driver import LagrangianSearch
from onemachine.algorithms.plain_sums import exact
from onemachine.algorithms.plain_sums.exact import ExactSearch
from onemachine.algorithms.plain_sums.relaxation import plain
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task
from reference import OBJECTIVES, assert_verified, random_instance, subset_optimum


@cache
def known(seed, objective, deadlines, arcs):
    instance = random_instance(seed, 12 + seed % 2, deadlines=deadlines, arcs=arcs)
    return instance, subset_optimum(instance, objective)


@pytest.mark.parametrize(("objective", "deadlines", "arcs"), list(product(OBJECTIVES, [False, True], [0, 4])))
@pytest.mark.parametrize("engine", ["dp", "search"])
def test_engines_agree_with_the_subset_recursion(engine, objective, deadlines, arcs):
    for seed in range(4):
        instance, optimum = known(seed, objective, deadlines, arcs)
        result = solve(instance, objective=objective, backend=engine)
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)
        if optimum is not None:
            assert_verified(instance, result, objective)


def without_local_search(monkeypatch):
    for module in (exact, plain):
        monkeypatch.setattr(module, "polish", lambda *_: None)


def unaided_search(instance, objective, monkeypatch, memory=1e9, widest=math.inf):
    """With no heuristic to hand it the optimum, a wrong pruning rule shows."""
    without_local_search(monkeypatch)
    normalised = normalise(instance, Objective(objective))
    jobs = canonical_numbering(normalised.problem)
    problem = normalised.problem.restricted_to(jobs)
    search = ExactSearch(Incumbent(problem, first_come_first_served(problem)), Budget(memory, Team(), widest))
    search.run()
    return search, normalised, jobs


@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness", "weighted_late_jobs"])
@pytest.mark.parametrize("route", ["network", "small networks", "coarse grid", "no grid"])
def test_each_route_reaches_the_optimum_unaided(objective, route, monkeypatch):
    monkeypatch.setattr(exact, "MOST_JOBS_WITHOUT_BOUND", 0)
    if route == "small networks":
        monkeypatch.setattr(plain, "BYTES_AN_ARC", 1e9 / 400)
    if route.endswith("grid"):
        monkeypatch.setattr(exact, "MOMENTS_A_JOB", 0)
        monkeypatch.setattr(exact, "COARSE_MOMENTS_A_JOB", 3 if route == "coarse grid" else 0)
    for seed, arcs in product(range(4), [0, 4]):
        instance, optimum = known(seed, objective, False, arcs)
        search, normalised, _ = unaided_search(instance, objective, monkeypatch)
        assert search.incumbent.is_closed
        assert normalised.value_of(search.incumbent.cost) == optimum


def forged_search(problem, optimum, monkeypatch):
    """Tell the search that its incumbent costs the optimum plus 1, and let no heuristic find the optimum for it.

    A good incumbent hides a rule that cuts off every optimum, and a poor one hides a bound that is too high by a unit.
    """
    without_local_search(monkeypatch)
    problem = problem.restricted_to(canonical_numbering(problem))
    incumbent = Incumbent(problem, first_come_first_served(problem))
    incumbent.cost = optimum + 1
    ExactSearch(incumbent, Budget(1e9, Team(), math.inf)).run()
    return incumbent


@pytest.mark.parametrize("objective", ["weighted_flow_time", "weighted_tardiness", "weighted_late_jobs"])
@pytest.mark.parametrize("moments", [(600, 300), (0, 3), (0, 0)], ids=["network", "coarse grid", "no grid"])
def test_an_optimum_one_below_a_forged_incumbent_is_found(objective, moments, monkeypatch):
    monkeypatch.setattr(plain, "SMALL", 0)
    monkeypatch.setattr("onemachine.algorithms.plain_sums.relaxation.first_prices.SMALL", 0)
    monkeypatch.setattr(exact, "MOST_JOBS_WITHOUT_BOUND", 0)
    monkeypatch.setattr(exact, "MOMENTS_A_JOB", moments[0])
    monkeypatch.setattr(exact, "COARSE_MOMENTS_A_JOB", moments[1])
    for seed, deadlines, arcs in product(range(4), [False, True], [0, 4]):
        instance, optimum = known(seed, objective, deadlines, arcs)
        if optimum is not None:
            normalised = normalise(instance, Objective(objective))
            cost = int((optimum - normalised.constant) / normalised.unit)
            incumbent = forged_search(normalised.problem, cost, monkeypatch)
            assert incumbent.bound == incumbent.cost == incumbent.problem.evaluate(incumbent.order) == cost


@pytest.mark.parametrize(("size", "spread", "optimum"), [(50, 0.4, 275773), (70, 0.6, 521345), (80, 1.0, 972576)])
def test_a_larger_optimum_one_below_a_forged_incumbent_is_found(size, spread, optimum, monkeypatch):
    normalised = normalise(generate("hariri-potts", size, spread=spread), Objective.WEIGHTED_COMPLETION)
    incumbent = forged_search(normalised.problem, optimum - int(normalised.constant), monkeypatch)
    assert normalised.objective_of(canonical_numbering(normalised.problem)[incumbent.order]) == optimum


@pytest.mark.parametrize(("size", "spread", "optimum"), [(50, 0.4, 275773), (70, 0.6, 521345)])
def test_the_core_problem_is_proved_on_the_grid_where_no_network_fits(size, spread, optimum, monkeypatch):
    monkeypatch.setattr(plain, "BYTES_AN_ARC", 1e8)
    normalised = normalise(generate("hariri-potts", size, spread=spread), Objective.WEIGHTED_COMPLETION)
    cost = optimum - int(normalised.constant)
    incumbent = forged_search(normalised.problem, cost, monkeypatch)
    assert incumbent.bound == incumbent.problem.evaluate(incumbent.order) == cost


# Proved by Tanaka's SiPSi 1.08.
@pytest.mark.parametrize(
    ("size", "spread", "optimum"),
    [(50, 0.4, 275773), (50, 0.8, 385862), (70, 0.6, 521345), (80, 1.0, 972576), (80, 1.5, 1434891)],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_optima_of_larger_instances(size, spread, optimum, threads):
    result = solve(generate("hariri-potts", size, spread=spread), backend="dp", threads=threads)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_the_time_unit_does_not_matter():
    instance = generate("hariri-potts", 30, seed=3)
    # One tick more for one job, so that there is no common factor to divide out.
    duration = instance.duration * 10**6 + (np.arange(30) == 0)
    fine = solve(Instance.from_arrays(duration, instance.release * 10**6, instance.weight), backend="dp")
    assert fine.status == "optimal"
    assert fine.objective // 10**6 == solve(instance, backend="dp").objective


@pytest.mark.parametrize("engine", ["dp", "search"])
@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness"])
def test_a_job_may_wait_for_a_far_later_predecessor(engine, objective):
    jobs = random_instance(1, 13)
    release = np.append(0, jobs.release[1:] + 10**6)
    instance = Instance.from_arrays(jobs.duration, release, jobs.weight, release + 5, precedences=[(1, 0)])
    result = solve(instance, objective=objective, backend=engine)
    assert (result.status, result.objective) == ("optimal", subset_optimum(instance, objective))


def test_a_few_precedences_are_priced_into_the_bound(monkeypatch):
    monkeypatch.setattr(LagrangianSearch, "_settle_target", lambda *_: False)
    jobs = generate("hariri-potts", 12, spread=0.2)
    arcs = [(job, job + 1) for job in range(0, 12, 2)]
    instance = Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, precedences=arcs)
    monkeypatch.setattr(exact, "MOST_JOBS_WITHOUT_BOUND", 0)
    search, normalised, _ = unaided_search(instance, "weighted_completion", monkeypatch, widest=1)
    optimum, without_arcs = subset_optimum(instance), subset_optimum(jobs)
    assert (optimum + without_arcs) / 2 < normalised.value_of(search.incumbent.bound) <= optimum


def test_a_finished_run_repeats():
    first, second = (solve(generate("hariri-potts", 60, seed=5), backend="dp") for _ in range(2))
    assert (first.order, first.stats.nodes) == (second.order, second.stats.nodes)


@pytest.mark.parametrize("objective", ["weighted_completion", "weighted_tardiness"])
def test_a_reduction_keeps_an_optimum_and_the_best_known_order(objective, monkeypatch):
    monkeypatch.setattr(exact, "MOST_JOBS_WITHOUT_BOUND", 0)
    monkeypatch.setattr(LagrangianSearch, "_settle_target", lambda *_: False)
    for seed, arcs in product(range(4), [0, 4]):
        instance, optimum = known(seed, objective, False, arcs)
        search, normalised, jobs = unaided_search(instance, objective, monkeypatch, widest=1)
        problem, order = normalised.problem, jobs[search.incumbent.order]
        reduction = presolve.reduction_of(search, problem, np.argsort(jobs), order)
        ends = problem.completions(order)
        assert not (reduction.before & (ends[:, None] > ends[None, :])).any()
        assert (ends - problem.duration >= reduction.earliest_start).all()
        assert (ends <= reduction.latest_end).all()
        window = reduction.earliest_start, problem.weight, problem.due, reduction.latest_end
        reduced = Instance.from_arrays(problem.duration, *window, np.argwhere(reduction.before))
        assert normalised.value_of(subset_optimum(reduced, "weighted_tardiness")) == optimum


def test_presolve_leaves_a_solver_little_to_do(monkeypatch):
    monkeypatch.setattr(presolve, "WIDEST", 1)
    problem = normalise(generate("hariri-potts", 50), Objective.WEIGHTED_COMPLETION).problem
    run = Run(Task("test", problem, Options(), order=first_come_first_served(problem)))
    reduction = presolve.presolve(problem, run)
    assert run.bound < run.cost
    assert reduction.before.sum() > 0.7 * 50 * 49 / 2

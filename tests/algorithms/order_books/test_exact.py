"""The exact method on machines with changeovers and breaks, with no heuristic to hide a wrong rule."""

import math
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from onemachine import Changeovers, Instance, generate, solve
from onemachine.algorithms import subsets
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.shop import Shop
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import LABEL, Layer
from onemachine.algorithms.lagrangian.dominance import dominance_of
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.order_books import labels, relaxation
from onemachine.algorithms.order_books.driver import solve_order_book
from onemachine.algorithms.order_books.grid import FamilyGrid
from onemachine.algorithms.order_books.network import unfold
from onemachine.algorithms.order_books.paired_grid import PairedGrid, can_pair
from onemachine.algorithms.quick_bounds.driver import quick_bound
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.relaxations import earliest_ends
from reference import assert_verified, random_machine, subset_optimum

SUMS = ["weighted_flow_time", "weighted_tardiness", "weighted_late_jobs", "changeover_time"]
WITH_A_MIX = [*SUMS, "weighted_late_jobs=3,weighted_tardiness=1,changeover_time=2"]


def varied(seed, size, objective, longest=4, arcs=2):
    return random_machine(
        seed,
        size,
        longest,
        changeovers=seed % 5 > 0 or "changeover_time" in objective,
        calendar=seed % 3 > 0 or seed % 5 == 0,
        zeros=seed % 7 == 0,
        deadlines=seed % 4 == 0,
        arcs=arcs if size > 12 or seed % 6 == 1 else 0,
    )


def numbered(instance, objective):
    normalised = normalise(instance, goal_from(objective))
    return normalised, normalised.problem


@cache
def canonical_cases(objective, seeds=range(70)):
    """Problems of 6 jobs with their canonical optimum by its definition, its cost, and arbitrary prices."""
    found = []
    for seed in seeds:
        problem = numbered(varied(seed, 6, objective, longest=2 + seed % 5), objective)[1]
        ranked = []
        for order in map(np.array, permutations(range(6))):
            if (cost := problem.evaluate(order)) is not None and (not ranked or cost <= ranked[-1][0]):
                ranked.append(
                    (cost, list(zip(problem.timetable(order).end, -order, strict=True))[::-1], order.tolist())
                )
        if ranked:
            cost, _, order = min(ranked)
            charges = problem.charges(problem.completions(np.array(order)))
            found.append((problem, order, cost, charges + np.random.default_rng(seed).uniform(-2, 12, 6)))
    assert len(found) > len(seeds) / 2
    return found


def complete_orders(expansion, limit):
    """Return every order that reaches the last layer."""
    layer, orders = Layer(np.zeros(1, LABEL), np.zeros((1, 1), np.uint64)), [[]]
    layer.labels["unpaid"] = expansion.price.sum()
    for _ in expansion.price:
        new = Layer(np.empty(5000, LABEL), np.empty((5000, 1), np.uint64))
        count = expansion.extend(layer, limit + 1e-6, 0, 1, new, np.zeros(1 << 13, np.uint32))
        alive = np.flatnonzero(new.labels["bound"][:count] < np.inf)
        layer = Layer(new.labels[alive], new.done[alive])
        orders = [[*orders[label["parent"]], expansion.job_at[label["node"]]] for label in layer.labels]
    return orders


@pytest.mark.parametrize("objective", WITH_A_MIX)
def test_windows_pairs_and_quick_bounds_hold(objective):
    for problem, order, cost, _ in canonical_cases(objective):
        dominance, (starts, ends, _), position = (
            dominance_of(problem),
            problem.timetable(np.array(order)),
            np.argsort(order),
        )
        assert (starts >= dominance.earliest_start[order]).all()
        assert (earliest_ends(problem)[order] <= ends).all()
        assert (ends <= dominance.latest_end[order]).all()
        assert not (dominance.before & (position[:, None] > position[None, :])).any()
        assert quick_bound(problem, np.array(order)) <= cost
        assert quick_bound(problem, np.array(order[::-1])) <= cost


@pytest.mark.parametrize("objective", SUMS)
@pytest.mark.parametrize("time_step", [1, 2, 3])
def test_the_search_on_the_grid_keeps_the_canonical_optimum(objective, time_step, monkeypatch):
    if time_step == 3:
        monkeypatch.setattr("onemachine.problem.normalised.relaxations.MOST_WORK_FOR_SHORT_CUTS", 0)
    for problem, order, cost, any_price in canonical_cases(objective):
        shop, dominance = Shop.of(problem), dominance_of(problem)
        grid = FamilyGrid(problem, shop, dominance, time_step)
        price = np.where(grid.is_kept, any_price, problem.charges(earliest_ends(problem)))
        grid.cheapest_path(3 * price)  # must leave nothing behind in the tables
        assert grid.cheapest_path(price).bound <= cost + 1e-6
        assert order in complete_orders(labels.freely(grid, shop, JobSets.of(problem, dominance), price), cost)


@pytest.mark.parametrize("objective", WITH_A_MIX)
def test_the_network_and_the_search_along_it_keep_the_canonical_optimum(objective):
    for problem, order, cost, price in canonical_cases(objective):
        shop, dominance = Shop.of(problem), dominance_of(problem)
        if (grid := FamilyGrid(problem, shop, dominance, 1)).is_exact:
            on_grid = grid.cheapest_path(price).bound
            paths = unfold(grid, shop, dominance, price, cost + 1e-6, 10**6)
            assert on_grid - 1e-6 <= paths.cheapest_path(price).bound <= cost + 1e-6
            paths = paths.within(price / 2, cost + 1e-6).within(price, cost + 1e-6)
            assert order in complete_orders(labels.along(paths, shop, JobSets.of(problem, dominance), price), cost)


@pytest.mark.parametrize("objective", WITH_A_MIX)
def test_the_paired_grid_is_stronger_and_keeps_the_canonical_optimum(objective):
    stronger = 0
    for problem, order, cost, price in canonical_cases(objective):
        shop, dominance = Shop.of(problem), dominance_of(problem)
        if (plain := FamilyGrid(problem, shop, dominance, 1)).is_exact and problem.machine.before_release:
            grid, job_sets = PairedGrid(problem, shop, dominance), JobSets.of(problem, dominance)
            grid.cheapest_path(3 * price)  # must leave nothing behind in the tables
            weak, strong = plain.cheapest_path(price).bound, grid.cheapest_path(price).bound
            assert weak - 1e-6 <= strong <= cost + 1e-6
            assert order in complete_orders(labels.freely(grid, shop, job_sets, price), cost)
            paths = unfold(grid, shop, dominance, price, cost + 1e-6, 10**6)
            assert order in complete_orders(labels.along(paths, shop, job_sets, price), cost)
            stronger += strong > weak + 1e-6
    assert stronger > 5


@pytest.mark.parametrize(("within", "before_release", "pays"), [(2, True, True), (0, False, False), (2, False, False)])
def test_no_paired_grid_where_a_changeover_waits(within, before_release, pays):
    changeovers = Changeovers([[within, 3], [3, 0]], before_release=before_release)
    instance = Instance.from_arrays([1, 2, 3], [0, 4, 5], family=[0, 0, 1], changeovers=changeovers)
    assert can_pair(numbered(instance, "weighted_flow_time")[1]) == pays


@cache
def known(seed, objective):
    size = (12, 12, 15, 18)[seed % 4]
    instance = varied(seed, size, objective, arcs=2 * size - 15)
    return instance, subset_optimum(instance, objective)


@pytest.mark.parametrize("objective", SUMS)
@pytest.mark.parametrize(
    "route", ["network", "small networks", "coarse then exact", "coarse grid", "two threads", "narrow first", "pairs"]
)
def test_an_optimum_one_below_a_forged_incumbent_is_found(objective, route, monkeypatch):
    if route == "small networks":
        monkeypatch.setattr(relaxation, "PACE", relaxation.PACE._replace(most_arcs=600))
    if route.startswith("coarse"):
        monkeypatch.setattr(relaxation, "MOMENTS_A_JOB", 2)
    if route == "pairs":
        monkeypatch.setattr(relaxation, "LEAST_JOBS_FOR_PAIRS", 0)
    if route == "narrow first":
        monkeypatch.setattr(relaxation, "PACE", relaxation.PACE._replace(first_width=1, grid_climbs=1, network_share=0))
    if route == "coarse grid":
        monkeypatch.setattr(relaxation, "MOST_CELLS", 0)
    monkeypatch.setattr("onemachine.algorithms.labels.beam.LEAST_LABELS_TO_SHARE", 1)
    with Team(1 + (route == "two threads")) as team:
        for seed in range(8):
            instance, optimum = known(seed, objective)
            if optimum is not None:
                normalised, problem = numbered(instance, objective)
                cost = int((optimum - normalised.constant) / normalised.unit)
                incumbent = Incumbent(problem, first_come_first_served(problem))
                incumbent.cost = cost + 1
                solve_order_book(incumbent, Budget(1e9, team, math.inf))
                assert incumbent.bound == incumbent.cost == problem.evaluate(incumbent.order) == cost


@pytest.mark.parametrize(("objective", "engine"), list(product(SUMS, ["dp", "search"])))
def test_engines_agree_with_the_subset_recursion(objective, engine):
    for seed in range(8):
        instance, optimum = known(seed, objective)
        result = solve(instance, objective=objective, backend=engine, threads=1 + seed % 2)
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)
        if optimum is not None:
            assert_verified(instance, result, objective)


def test_labels_that_charge_too_little_prove_nothing(monkeypatch):
    problem = numbered(varied(1, 7, "weighted_flow_time"), "weighted_flow_time")[1]
    shop = Shop.of(problem)
    shop.charges["rate"] = 0
    monkeypatch.setattr(Shop, "of", lambda problem: shop)
    incumbent = Incumbent(problem, subsets.best_order(problem))
    with pytest.raises(AssertionError, match="charge less"):
        solve_order_book(incumbent, Budget.within(10**9, Team(), math.inf, math.inf))
    assert not incumbent.is_closed


def test_a_finished_run_repeats():
    book = generate("order-book", 22, seed=3, whole_jobs=True)
    first, second = (solve(book, objective="weighted_tardiness", seed=5) for _ in range(2))
    assert first.status == "optimal"
    assert (first.order, first.stats.nodes) == (second.order, second.stats.nodes)


def test_a_long_order_book_gets_a_bound_that_counts_the_waiting():
    problem = normalise(generate("order-book", 3000), goal_from("weighted_flow_time")).problem
    bound = quick_bound(problem, first_come_first_served(problem))
    assert (
        10 * problem.charges(earliest_ends(problem)).sum() < bound < problem.cost_of(first_come_first_served(problem))
    )

"""Every pruning rule must keep the canonical optimum, which brute force finds here by its definition."""

from functools import cache, partial
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from onemachine.algorithms import methods
from onemachine.algorithms.kernels.jobs import Jobs
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.beam import Beam
from onemachine.algorithms.lagrangian.dominance import canonical_numbering, dominance_of
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid
from onemachine.algorithms.plain_sums.relaxation.labels import Guide, expansion
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers, Variables
from onemachine.algorithms.plain_sums.relaxation.network import PlainPaths
from onemachine.algorithms.plain_sums.relaxation.repricing import GridRepricing
from onemachine.algorithms.plain_sums.relaxation.unfolding import unfold
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Cost, Objective
from reference import random_instance

SEEDS = range(60)
SUMS = ["weighted_flow_time", "weighted_tardiness", "weighted_late_jobs"]
every_kind = pytest.mark.parametrize("kind", list(product(SUMS, [False, True], [0, 2])), ids=str)


def canonical_optimum(problem):
    orders = np.array(list(permutations(range(len(problem)))))
    ends, now = np.empty_like(orders), 0
    for position, jobs in enumerate(orders.T):
        now = ends[:, position] = np.maximum(now, problem.release[jobs]) + problem.duration[jobs]
    lateness = np.maximum(ends - problem.due[orders], 0)
    costs = (problem.weight[orders] * (lateness > 0 if problem.cost is Cost.LATE_JOBS else lateness)).sum(axis=1)
    feasible, positions = (ends <= problem.deadline[orders]).all(axis=1), orders.argsort(axis=1)
    for earlier, later in problem.precedences:
        feasible &= positions[:, earlier] < positions[:, later]
    keys = [key for position in range(len(problem)) for key in (-orders[:, position], ends[:, position])]
    best = np.lexsort([*keys, costs, ~feasible])[0]
    return (orders[best], int(costs[best])) if feasible[best] else (None, None)


@cache
def cases(kind, longest=4):
    """Feasible problems with their canonical optimum, its cost, and arbitrary prices: any must be safe."""
    objective, deadlines, arcs = kind
    found = []
    for seed in SEEDS:
        problem = normalise(random_instance(seed, 7, longest, deadlines, arcs), Objective(objective)).problem
        problem = problem.restricted_to(canonical_numbering(problem))
        order, cost = canonical_optimum(problem)
        if order is not None:
            charges = problem.charges(problem.completions(order))
            found.append((problem, order, cost, charges + np.random.default_rng(seed).uniform(-2, 3 * longest, 7)))
    assert len(found) > len(SEEDS) / 3
    return found


def priced(problem, order, price):
    """Return the variables, and values with arbitrary prices for the precedences too, if there are any."""
    variables = Variables(problem, dominance_of(problem).required, order)
    values = variables.from_job_prices(price)
    values[len(price) :] = -np.random.default_rng(0).uniform(0, 100, len(values) - len(price))
    assert bool(variables.multipliers(values).reach) == bool(len(problem.precedences))
    return variables, values


def with_precedences(problem, order, price):
    variables, values = priced(problem, order, price)
    return variables.multipliers(values)


def holds_path(network, problem, order):
    ends, nodes = problem.completions(order), {0}
    for job, end in [*((job, ends[job]) for job in order), (len(problem), network.end[-1])]:
        arcs = (
            np.isin(network.tail, list(nodes)) & (network.job[network.head] == job) & (network.end[network.head] == end)
        )
        nodes = set(network.head[arcs].tolist())
    return bool(nodes)


def searched(problem, guide_of, cost, tightener=None, team=None):
    jobs = Jobs.of(problem)
    job_sets = JobSets.of(problem, dominance_of(problem))
    order, _, least_dropped = Beam(
        expansion(jobs, job_sets, guide_of(job_sets)), tightener, cost + 1e-6, team or Team()
    ).search(10**6, lambda *_: None)
    assert least_dropped == np.inf
    return order.tolist()


@every_kind
def test_windows_and_pairs_hold(kind):
    for problem, order, _, _ in cases(kind):
        dominance, ends = dominance_of(problem), problem.completions(order)
        starts = ends - problem.duration
        assert (starts >= dominance.earliest_start).all()
        assert (ends <= dominance.latest_end).all()
        assert not (dominance.before & (ends[:, None] > ends[None, :])).any()
        if methods.SMITHS_RULE.serves(problem):
            assert all(i < j for i, j in pairwise(order) if starts[i] >= problem.release.max())


@every_kind
def test_network_keeps_the_canonical_optimum_and_the_search_along_it_finds_it(kind):
    for problem, order, cost, price in cases(kind):
        dominance, (variables, values) = dominance_of(problem), priced(problem, order, price)
        grid, multipliers = TimeGrid(problem, dominance, 1), variables.multipliers(values)
        assert grid.cheapest_path(multipliers).bound <= cost + 1e-6
        paths = PlainPaths(unfold(grid, dominance, multipliers, cost + 1e-6, 10**5), variables, Team())
        paths = paths.within(variables.from_job_prices(price / 2), cost + 1e-6)
        assert holds_path(paths.network, problem, order)
        assert paths.cheapest_path(values).bound <= cost + 1e-6
        guide_of = partial(Guide.along, paths, multipliers=multipliers, team=Team())
        assert searched(problem, guide_of, cost) == order.tolist()


@every_kind
@pytest.mark.parametrize(("longest", "time_step"), [(4, 1), (20, 3)])
def test_search_on_the_grid_finds_the_canonical_optimum(kind, longest, time_step):
    for problem, order, cost, any_price in cases(kind, longest):
        if problem.duration.max() < time_step:
            continue
        grid = TimeGrid(problem, dominance_of(problem), time_step)
        price = np.where(grid.is_kept, any_price, problem.charges(problem.release + problem.duration))
        multipliers = with_precedences(problem, order, price) if time_step == 1 else Multipliers.on_jobs(price)
        assert grid.cheapest_path(multipliers).bound <= cost + 1e-6
        tightener = GridRepricing(grid, multipliers, 1, Team()) if problem.cost is not Cost.LATE_JOBS else None

        def guide_of(job_sets, grid=grid, multipliers=multipliers):
            return Guide.freely(job_sets, multipliers, grid.tables.any_job, time_step)

        assert searched(problem, guide_of, cost, tightener) == order.tolist()


@every_kind
def test_dominance_alone_finds_the_canonical_optimum_even_if_all_hashes_collide(kind):
    for problem, order, _, _ in cases(kind):

        def guide_of(job_sets):
            job_sets.hashes[:] = 0
            return Guide.freely(job_sets, Multipliers.on_jobs(np.zeros(7)), np.zeros(1), 1 << 62)

        assert searched(problem, guide_of, 10**9) == order.tolist()


def test_threads_share_a_layer_without_losing_a_label(monkeypatch):
    monkeypatch.setattr("onemachine.algorithms.labels.beam.LEAST_LABELS_TO_SHARE", 1)
    with Team(3) as team:
        for problem, order, cost, price in cases(("weighted_flow_time", False, 0)):
            grid = TimeGrid(problem, dominance_of(problem), 1)
            grid.cheapest_path(Multipliers.on_jobs(price))

            def guide_of(job_sets, grid=grid, price=price):
                return Guide.freely(job_sets, Multipliers.on_jobs(price), grid.tables.any_job, 1)

            assert (
                searched(problem, guide_of, cost, GridRepricing(grid, Multipliers.on_jobs(price), 1, team), team)
                == order.tolist()
            )


def test_the_traced_path_is_the_cheapest():
    for problem, order, _, price in cases(("weighted_flow_time", False, 0)) + cases(("weighted_flow_time", False, 2)):
        multipliers = with_precedences(problem, order, price)
        path = TimeGrid(problem, dominance_of(problem), 1).cheapest_path(multipliers)
        charges = problem.weight @ (path.ends - path.runs * problem.due)
        surcharges = multipliers.slope @ path.ends + multipliers.offset @ path.runs + multipliers.job @ (1 - path.runs)
        assert charges + surcharges == pytest.approx(path.bound)

"""The bounds and the beam that serve blocks too long to close."""

import math

import numpy as np
import pytest

from onemachine import generate, solve
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.lagrangian.subgradient import Ascent
from onemachine.algorithms.plain_sums import blocks, long_search, segments
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.engines import Dp
from onemachine.problem.normalised.dispatch import first_come_first_served
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, Task
from reference import assert_verified, brute_force, random_instance, subset_optimum

FLOW = "weighted_flow_time"


def flow_problem(instance):
    normalised = normalise(instance, Objective.WEIGHTED_FLOW_TIME)
    return normalised.problem.restricted_to(canonical_numbering(normalised.problem)), normalised.unit


def preemptive_bound(problem):
    schedule = preemptive.by_priority(problem.duration, problem.release, preemptive.by_ratio(problem), preempt=True)
    return preemptive.mean_busy_time_costs(problem, schedule).sum()


def test_the_preemptive_bound_and_a_full_beam_enclose_the_optimum():
    for seed in range(25):
        instance = random_instance(seed, 6)
        (problem, unit), optimum = flow_problem(instance), brute_force(instance, "weighted_flow_time")
        assert preemptive_bound(problem) * unit <= optimum + 1e-9
        assert problem.evaluate(LossBeam(problem).search(50, lambda: None)) * unit == optimum


def test_no_job_gains_from_any_moment_at_the_preemptive_prices():
    for seed in range(100):
        problem, _ = flow_problem(random_instance(seed, 20))
        duration, ratio = problem.duration, problem.weight / problem.duration
        schedule = preemptive.by_priority(duration, problem.release, np.arange(20), preempt=True)
        price = preemptive.dual_prices(problem, schedule)
        worth = (price - problem.weight * (duration / 2 - problem.due)) / duration - ratio / 2
        moments = np.arange(problem.horizon + 1)
        moment_price = segments._moment_prices(problem, schedule.end, worth, ratio, len(moments))
        reduced = ratio[:, None] * moments + moment_price - worth[:, None]
        assert reduced[moments >= problem.release[:, None]].min() > -1e-9
        assert price.sum() - moment_price.sum() == pytest.approx(preemptive_bound(problem))


@pytest.mark.parametrize(("jobs_a_segment", "margin"), [(2, 0.3), (5, 2), (50, 20)])
def test_the_segment_bound_is_valid_and_beats_the_preemptive_one(jobs_a_segment, margin, monkeypatch):
    monkeypatch.setattr(segments, "JOBS_A_SEGMENT", jobs_a_segment)
    monkeypatch.setattr(segments, "MARGIN", margin)
    monkeypatch.setattr(segments, "MOST_RISE", margin / 10)
    gain = 0
    for seed in range(25):
        instance = random_instance(seed, 30 if seed % 2 else 10, longest=8)
        problem, unit = flow_problem(instance)
        optimum = (solve(instance, objective=FLOW).objective if seed % 2 else subset_optimum(instance, FLOW)) / unit
        relaxation = segments.Segments(problem, lambda: None)
        ascent = Ascent(relaxation.first_price, 0.4 * relaxation.unit, relaxation.highest_price)
        ascent.climb(relaxation.estimate, 30, optimum)
        bounds = [relaxation.bound(price) for price in (relaxation.first_price, ascent.price)]
        assert max(bounds) <= optimum
        gain += max(bounds) - preemptive_bound(problem)
    assert gain > 0


@pytest.mark.parametrize("objective", [FLOW, "weighted_tardiness", "weighted_late_jobs"])
@pytest.mark.parametrize("longest_exact", [0, 1000], ids=["never exact", "then exact"])
def test_blocks_that_all_count_as_long_agree_with_brute_force(objective, longest_exact, monkeypatch):
    """With the thresholds lowered, seven jobs take the route of thousands, through segments of two jobs."""
    monkeypatch.setattr(blocks, "SHORT_BLOCK", 0)
    monkeypatch.setattr(blocks, "LONGEST_EXACT_BLOCK", longest_exact)
    monkeypatch.setattr(segments, "JOBS_A_SEGMENT", 2)
    monkeypatch.setattr(segments, "MARGIN", 1)
    monkeypatch.setattr(segments, "MOST_RISE", 0.3)
    bounds, bound_of = [], segments.Segments.bound
    monkeypatch.setattr(segments.Segments, "bound", lambda *given: bounds.append(bound_of(*given)) or bounds[-1])
    proved = 0
    for seed in range(60):
        instance = random_instance(seed, 7, longest=9, arcs=seed % 6 == 5)
        normalised, optimum = normalise(instance, Objective(objective)), brute_force(instance, objective)
        incumbent = Incumbent(normalised.problem, first_come_first_served(normalised.problem))
        ending = blocks.Blocks(incumbent, Budget(1e9, Team(), math.inf)).solve()
        assert normalised.value_of(incumbent.bound) <= optimum <= normalised.objective_of(incumbent.order)
        assert (ending is Ending.PROVED) == incumbent.is_closed
        proved += incumbent.is_closed
    assert proved == 60 if longest_exact else 0 < proved < 60
    assert (len(bounds) > 20) == (objective == FLOW)


def test_a_long_search_never_proves_a_forged_incumbent_optimal(monkeypatch):
    """With no beam to find the optimum, a bound that is one too high would close the gap."""
    monkeypatch.setattr(long_search, "MOST_JOBS_IN_BEAM", 0)
    monkeypatch.setattr(long_search, "polish", lambda *_: None)
    monkeypatch.setattr(segments, "JOBS_A_SEGMENT", 2)
    reached = 0
    for seed in range(60):
        instance = random_instance(seed, 7, longest=9)
        problem, unit = flow_problem(instance)
        optimum, search = int(brute_force(instance, FLOW) / unit), long_search.LongSearch()
        incumbent = Incumbent(problem, first_come_first_served(problem), optimum + 1)
        for turn in range(long_search.ROUNDS):
            search.run(incumbent, turn, 1e9)
        assert incumbent.bound <= optimum
        reached += incumbent.bound == optimum
    assert reached > 10


@pytest.mark.parametrize("objective", ["weighted_flow_time", "weighted_tardiness", "weighted_late_jobs"])
def test_a_large_instance_gets_a_verified_schedule_and_a_bound(objective):
    instance = random_instance(1, 1500, longest=20, arcs=30 * (objective != "weighted_flow_time"))
    result = solve(instance, objective=objective, time_limit=2)
    assert result.stats.backend == "search"
    assert_verified(instance, result, objective)
    assert result.objective < solve(instance, objective=objective, time_limit=0).objective


def test_a_lightly_loaded_instance_falls_into_blocks_and_is_proved():
    instance = generate("hariri-potts", 1200, spread=2.5)
    result = solve(instance)
    assert result.status == "optimal"
    assert_verified(instance, result)


def test_a_block_too_long_for_a_proof_is_not_blamed_on_memory(monkeypatch):
    monkeypatch.setattr("onemachine.algorithms.plain_sums.blocks.LONGEST_EXACT_BLOCK", 20)
    monkeypatch.setattr("onemachine.algorithms.timeshare.Timeshare.has_long_stalled", True)
    problem, messages = flow_problem(generate("hariri-potts", 60, spread=0.6))[0], []
    run = Run(Task("dp", problem, Options()), lambda *message: messages.append(message))
    assert Dp().run(problem, run) is StopReason.FINISHED
    assert run.bound < run.cost
    assert any(kind == "warning" and "no proof is tried" in rest[0] for kind, *rest in messages)

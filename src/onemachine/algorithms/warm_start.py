"""What `presolve="cuts"` takes from our algorithms: a good order and dominance, but no bound and no elimination."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.incumbent import Incumbent, Part, RunIncumbent
from onemachine.algorithms.lagrangian.dominance import canonical_numbering, dominance_of
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import MOST_JOBS, Reduction
from onemachine.solver.run import Run

EFFORT_A_JOB_PAIR = 1e-4
MOST_EFFORT = 2.0
WIDEST_BEAM, BEAM_WORK = 200, 10**7
FEWEST_JOBS_TO_SEARCH = 8  # a solver is done with fewer before the kernels have loaded


def start_and_dominate(problem: Problem, run: Run) -> Reduction | None:
    """Give `run` an order, and return what is left for a solver; None if there are too many jobs for any model."""
    find_warm_start(problem, run)
    return by_dominance(problem, run) if len(problem) <= MOST_JOBS else None


def find_warm_start(problem: Problem, run: Run) -> None:
    if len(problem) < FEWEST_JOBS_TO_SEARCH:
        return
    with RunIncumbent(problem, run) as incumbent:
        if methods.LOSS_BEAM.serves(problem) and len(problem) <= MOST_JOBS:
            _by_beam(incumbent)
        else:
            effort = min(MOST_EFFORT, EFFORT_A_JOB_PAIR * len(problem) ** 2, run.options.time_limit / 4)
            Timeshare(incumbent, run.options.seed).anneal(effort)


def _by_beam(incumbent: Incumbent) -> None:
    from onemachine.algorithms.plain_sums.heuristics.local_search import polish
    from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam

    width = min(WIDEST_BEAM, 1 + BEAM_WORK // len(incumbent.problem) ** 2)
    with Part.renumbered(incumbent, canonical_numbering(incumbent.problem)) as part:
        polish(part, LossBeam(part.problem).search(width, part.check))


def by_dominance(problem: Problem, run: Run) -> Reduction:
    """Fix the pairs that stand the same way in the canonical optimum and in the run's order."""
    size, rank = len(problem), None
    before = np.zeros((size, size), dtype=bool)
    if methods.DOMINANT_PAIRS.serves(problem):
        jobs = canonical_numbering(problem)
        number = np.argsort(jobs)
        before = dominance_of(problem.restricted_to(jobs)).before[np.ix_(number, number)]
        if run.order is not None:
            position = np.argsort(run.order)
            before = before & (position[:, None] < position[None, :])
        rank = number if methods.SMITHS_RULE.serves(problem) else None
    latest_end = np.minimum(problem.deadline, problem.horizon)
    return Reduction.closed(problem, problem.release, latest_end, before, smith_rank=rank)

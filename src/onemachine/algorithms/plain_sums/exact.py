"""Solving one block: a good order, and then the Lagrangian method, on as fine a grid as fits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Part
from onemachine.algorithms.kernels.jobs import Jobs
from onemachine.algorithms.labels.beam import Beam
from onemachine.algorithms.lagrangian.dominance import Dominance, canonical_numbering, dominance_of
from onemachine.algorithms.lagrangian.driver import LagrangianSearch
from onemachine.algorithms.lagrangian.job_sets import JobSets
from onemachine.algorithms.lagrangian.network import Network
from onemachine.algorithms.plain_sums.giants import without_giants
from onemachine.algorithms.plain_sums.heuristics.local_search import polish
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.plain_sums.relaxation.labels import Guide, expansion
from onemachine.algorithms.plain_sums.relaxation.multipliers import Multipliers
from onemachine.algorithms.plain_sums.relaxation.network import PlainPaths
from onemachine.algorithms.plain_sums.relaxation.plain import PlainRelaxation
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem

MOST_JOBS_WITHOUT_BOUND = 12
MOMENTS_A_JOB = 600  # an exact grid may be this long
COARSE_MOMENTS_A_JOB = 300
FIRST_WIDTH, GROWTH = 300, 8  # without a bound
LEAST_JOBS_TO_RELAX, WIDEST_FOR_A_RELAXATION = 50, 30_000
MOST_SAVING = 0.003  # a relaxation that saves more than this share of the cost is given up


def solve_block(incumbent: Incumbent, budget: Budget) -> None:
    """The problem must be in canonical numbering."""
    problem = incumbent.problem
    has_grid = len(problem) > MOST_JOBS_WITHOUT_BOUND
    if has_grid and methods.GIANTS_LAST.serves(problem) and (shortened := without_giants(incumbent)):
        with shortened, Part.renumbered(shortened, canonical_numbering(shortened.problem)) as part:
            ExactSearch(part, budget).run()
        return
    if len(problem) >= LEAST_JOBS_TO_RELAX and problem.release.any() and methods.WITHOUT_RELEASES.serves(problem):
        _solve_without_releases(incumbent, budget)
    if not incumbent.is_closed:
        ExactSearch(incumbent, budget).run()


def _solve_without_releases(incumbent: Incumbent, budget: Budget) -> None:
    """Where due dates are loose, the releases cost nothing. Without them, Emmons's rules order most pairs."""
    polish(incumbent, incumbent.order)
    relaxed = replace(incumbent.problem, release=np.zeros_like(incumbent.problem.release))

    def enough() -> float:
        return 0 if whole.cost < (1 - MOST_SAVING) * incumbent.cost else incumbent.cost

    whole = Part(incumbent, relaxed, enough=enough)
    with whole, Part.renumbered(whole, canonical_numbering(relaxed)) as part:
        ExactSearch(part, replace(budget, widest=min(budget.widest, WIDEST_FOR_A_RELAXATION))).run()


class ExactSearch:
    """Works on `incumbent`, whose problem must be in canonical numbering."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self.dominance, self._budget = incumbent, dominance_of(incumbent.problem), budget
        self._lagrangian: LagrangianSearch[PlainPaths] | None = None

    def run(self) -> None:
        """Return once the incumbent is closed, or the widest beam that the budget allows has failed to close it."""
        incumbent, problem, budget = self.incumbent, self.incumbent.problem, self._budget
        if len(problem) <= MOST_JOBS_WITHOUT_BOUND:
            _search_without_bound(incumbent, self.dominance, 1 << 20, budget)
            return
        has_beam = methods.LOSS_BEAM.serves(problem)
        polish(
            incumbent, LossBeam(problem).search(8 + len(problem) // 4, incumbent.check) if has_beam else incumbent.order
        )
        time_step = _time_step(problem, budget)
        if time_step > problem.duration.max():  # no job would be left on the grid
            width, widest = FIRST_WIDTH, budget.widest_beam(len(problem))
            while not incumbent.is_closed and width < GROWTH * max(widest, FIRST_WIDTH):
                _search_without_bound(incumbent, self.dominance, min(width, widest), budget)
                width *= GROWTH
        elif not incumbent.is_closed:
            relaxation = PlainRelaxation(incumbent, self.dominance, time_step, budget.team)
            self._lagrangian = LagrangianSearch(incumbent, relaxation, budget)
            self._lagrangian.run()

    def complete_network(self) -> Network | None:
        """Return a network that holds the canonical optimum if that beats the incumbent, where one was built."""
        if self._lagrangian is None or self.incumbent.cost >= EXACT_BELOW:
            return None
        paths = self._lagrangian.complete_paths()
        return None if paths is None else paths.network


def _time_step(problem: Problem, budget: Budget) -> int:
    horizon, size = problem.horizon, len(problem)
    most_moments = budget.memory / 32 / (size + 20) / budget.team.size
    if horizon <= min(most_moments, MOMENTS_A_JOB * size):
        return 1
    return math.ceil(horizon / max(1, min(most_moments, COARSE_MOMENTS_A_JOB * size)))


def _search_without_bound(incumbent: Incumbent, dominance: Dominance, width: int, budget: Budget) -> None:
    """Each job to come counts only at its least charge."""
    problem, target = incumbent.problem, incumbent.target
    job_sets = JobSets.of(problem, dominance)
    least_charges = Multipliers.on_jobs(problem.charges(problem.release + problem.duration))
    guide, error = Guide.freely(job_sets, least_charges, np.zeros(1), 1 << 62), least_charges.rounding_error(target)
    beam = Beam(expansion(Jobs.of(problem), job_sets, guide), None, target + error, budget.team)
    order = beam.improve(incumbent, width, target, error)
    if order is not None and not incumbent.is_closed:
        polish(incumbent, order)

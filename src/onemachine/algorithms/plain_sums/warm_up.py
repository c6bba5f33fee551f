"""Compiling or loading every kernel at once, so that no later run is held up by one."""

from functools import cache

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import LABEL, Layer
from onemachine.algorithms.lagrangian.multipliers import Multipliers
from onemachine.algorithms.plain_sums.exact import ExactSearch
from onemachine.algorithms.plain_sums.heuristics.local_search import LocalSearch
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid
from onemachine.algorithms.plain_sums.relaxation.network import Pricer, drop_impossible, eliminate
from onemachine.algorithms.plain_sums.relaxation.repricing import GridRepricing
from onemachine.algorithms.plain_sums.relaxation.unfolding import unfold
from onemachine.algorithms.quick_bounds.precedence_windows import Precedences
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost


@cache
def warm_up() -> None:
    order, ones, multipliers, team = np.arange(3), np.ones(3, np.int64), Multipliers.on_jobs(np.zeros(3)), Team()
    for arcs in (np.empty((0, 2), np.int64), np.array([[0, 1]])):
        problem = Problem(Cost.LINEAR, ones, order, ones, order, 9 * ones, arcs)
        search = ExactSearch(Incumbent(problem, order), Budget(1e6, team, 1))
        search.run()
        grid = TimeGrid(problem, search.dominance, 1)
        grid.cheapest_path(multipliers)
        Precedences(problem).windows(problem.deadline)
    LocalSearch(problem).descend(LossBeam(problem).search(1, lambda: None))
    network = unfold(grid, search.dominance, multipliers, 99.0, 999)
    assert network is not None
    network = drop_impossible(
        eliminate(network, multipliers, 99.0, team), search.job_sets.singles, search.job_sets.needs, team
    )
    Pricer(network)(multipliers)
    cuts = GridRepricing(grid, multipliers, 1, team)
    cuts.add(Layer(np.zeros(2, LABEL), np.zeros((2, 1), np.uint64)), 99.0, 2)

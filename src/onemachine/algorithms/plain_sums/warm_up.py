"""Compiling or loading every kernel of the core problem at once, so that no later run is held up by one."""

from functools import cache

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.labels.layers import LABEL, Layer
from onemachine.algorithms.lagrangian.dominance import dominance_of
from onemachine.algorithms.plain_sums.exact import solve_block
from onemachine.algorithms.plain_sums.heuristics.loss_beam import LossBeam
from onemachine.algorithms.plain_sums.relaxation.plain import PlainRelaxation
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost


@cache
def warm_up() -> None:
    order, ones, team = np.arange(3), np.ones(3, np.int64), Team()
    problem = Problem(Cost.LINEAR, ones, order, ones, order, 9 * ones, np.empty((0, 2), np.int64))
    incumbent = Incumbent(problem, order)
    solve_block(incumbent, Budget(1e6, team, 1))
    relaxation, price = PlainRelaxation(incumbent, dominance_of(problem), 1, team), np.zeros(3)
    relaxation.polish(LossBeam(problem).search(1, incumbent.check))
    paths, repricing = relaxation.unfolded(price, 99.0, 999), relaxation.repricing(price)
    assert paths is not None
    assert repricing is not None
    relaxation.labels_along(paths.within(price, 99.0), price)
    repricing.add(Layer(np.zeros(2, LABEL), np.zeros((2, 1), np.uint64)), 99.0, 2)

"""Which heuristics, bounds and rules serve which kind of problem.

Each row lists the shapes of cost and the features under which the method's argument holds. A new cost or feature is
in no row, so nothing is applied to it until someone has checked that it may be. Only `subsets` has no row: it serves
every cost that never falls when a job ends later.
"""

from __future__ import annotations

from typing import NamedTuple

from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost


class Method(NamedTuple):
    costs: tuple[Cost, ...]
    features: Feature

    def serves(self, problem: Problem) -> bool:
        """A mixed cost must be listed, and so must the shape of each of its terms."""
        if problem.cost not in self.costs or problem.features not in self.features:
            return False
        return not problem.terms or all(term.cost in self.costs for term in problem.terms)


_LINEAR = (Cost.LINEAR,)
_BY_THE_TICK = (Cost.LINEAR, Cost.TARDINESS)
_PLAIN_CHARGE = (Cost.LINEAR, Cost.TARDINESS, Cost.LATE_JOBS)  # what `plain_charge` in kernels/jobs.py works out
_ANY_SUM = (*_PLAIN_CHARGE, Cost.CHANGEOVERS, Cost.MIXED)  # what kernels/charges.py does, and the changeovers
_SIDE_CONDITIONS = Feature.PRECEDENCES | Feature.DEADLINES
_ANY_MACHINE = _SIDE_CONDITIONS | Feature.CHANGEOVERS | Feature.CALENDAR | Feature.ZERO_DURATIONS

EVERY_ROUTE = Method((*_ANY_SUM, Cost.LATENESS), _ANY_MACHINE)  # the quick bound, the annealing and the deadlines

# Heuristics
LOSS_BEAM = Method(_LINEAR, Feature.NONE)
ONLINE_MOORE = Method((Cost.LATE_JOBS,), Feature.NONE)
APPARENT_COST = Method((Cost.TARDINESS,), Feature.NONE)

# Bounds
WORKING_CLOCK_BOUND = Method(_BY_THE_TICK, _ANY_MACHINE)
OVERDUE_WORK_BOUND = Method((Cost.TARDINESS, Cost.LATE_JOBS), _ANY_MACHINE)
PREEMPTIVE_BOUND = Method(_BY_THE_TICK, _SIDE_CONDITIONS)
PREEMPTIVE_DUALS = Method(_LINEAR, _SIDE_CONDITIONS)  # as first multipliers, and for repricing
RANKED_GRID = Method(_LINEAR, Feature.NONE)
WITHOUT_RELEASES = Method((Cost.TARDINESS,), Feature.NONE)
SEGMENTS = Method(_LINEAR, Feature.NONE)

# Pruning rules
SMITHS_RULE = Method(_LINEAR, Feature.NONE)  # for a model's rows: once all jobs are released, they run by ratio
GIANTS_LAST = Method(_LINEAR, Feature.NONE)
DOMINANT_PAIRS = Method(_PLAIN_CHARGE, _SIDE_CONDITIONS)
EMMONS_RULES = Method((Cost.TARDINESS,), Feature.NONE)

# Classical methods. One that ignores a side condition counts only if its order keeps it.
RATIO_RULE = PROPORTIONAL_WEIGHTS = SERIES_PARALLEL = Method(_LINEAR, _SIDE_CONDITIONS)
MOORE_HODGSON = LAWLER_MOORE = Method((Cost.LATE_JOBS,), Feature.NONE)
ASSIGNMENT = Method(_PLAIN_CHARGE, Feature.DEADLINES)

# Proofs
SELECTION = Method((Cost.LATE_JOBS,), Feature.NONE)  # with its master sequence
ORDER_BOOKS = Method(_ANY_SUM, _ANY_MACHINE)  # with its grid, network, labels and rule on swaps
PLAIN_SUMS = Method(_PLAIN_CHARGE, _SIDE_CONDITIONS)  # with its blocks, local search, grid, network and labels
CARLIER = Method(  # for jobs that may pause, in working time
    (*_PLAIN_CHARGE, Cost.LATENESS, Cost.MIXED), _SIDE_CONDITIONS | Feature.CALENDAR | Feature.ZERO_DURATIONS
)
TOURS = Method((Cost.LATENESS, Cost.CHANGEOVERS), _ANY_MACHINE)  # with their windows, labels and linear program

"""Any sum of costs, or weighted sum of such, on a machine with changeovers or breaks.

Changeovers tie each stretch of a schedule to the next, so all jobs are solved together. `routes` has already had the
annealing find a good order, and that goes on taking turns with these steps of the Lagrangian driver:

1. Bound on a grid whose state is a moment and the family mounted (`grid`, or the tighter `paired_grid`), starting from
   `first_prices`.
2. Eliminate down to a network, on whose paths no two jobs alternate (`network`).
3. Search labels, which compete only with those of the same jobs and the same last family (`labels`).
4. Widen that search until it is a proof.

`relaxation` hands those kernels to the driver. Longer books get only the first step.
"""

from __future__ import annotations

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.lagrangian.driver import LagrangianSearch
from onemachine.algorithms.order_books.relaxation import MOST_JOBS_IN_LABELS, BookRelaxation
from onemachine.algorithms.quick_bounds.driver import bound_quickly

MOST_JOBS_ON_A_GRID = 2_000


def solve_order_book(incumbent: Incumbent, budget: Budget) -> Ending:
    size = len(incumbent.problem)
    bound_quickly(incumbent)  # again, as the annealing's order guides it better
    if size <= MOST_JOBS_ON_A_GRID:
        search = LagrangianSearch(incumbent, BookRelaxation(incumbent, budget), budget)
        if size <= MOST_JOBS_IN_LABELS:
            search.run()
            return incumbent.ending
        search.bound()
    return Ending.PROVED if incumbent.is_closed else Ending.TOO_MANY_JOBS

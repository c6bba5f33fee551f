"""From a problem to the driver that serves it.

| Cost                                              | Driver                                         |
|---------------------------------------------------|------------------------------------------------|
| Maximum lateness, makespan                        | `deadlines`, which finds a first order for all |
| One sum over the jobs, on a plain machine         | `plain_sums`                                   |
| Changeover time                                   | `tours`; with deadlines, then `order_books`    |
| A weighted sum that includes a maximum            | `maxima`, which comes back here for the rest   |
| Any other sum, with changeovers, breaks or a mix  | `order_books`                                  |

Each driver is imported when it is needed, so that only its own kernels are loaded.
"""

from __future__ import annotations

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.quick_bounds.driver import bound_quickly
from onemachine.algorithms.timeshare import Timeshare
from onemachine.problem.objectives import Cost

FIRST_EFFORT_A_JOB_PAIR = 2e-5
MOST_FIRST_EFFORT = 1.0


def solve_by_route(incumbent: Incumbent, budget: Budget, timeshare: Timeshare) -> Ending:
    problem = incumbent.problem
    if not methods.EVERY_ROUTE.serves(problem):
        raise NotImplementedError("the engines have no method for this cost, or with these features")
    bound_quickly(incumbent)  # first of all, so that even the shortest run has a gap
    if not (methods.PLAIN_SUMS.serves(problem) or methods.TOURS.serves(problem)):  # those have heuristics of their own
        timeshare.anneal(min(MOST_FIRST_EFFORT, FIRST_EFFORT_A_JOB_PAIR * len(problem) ** 2))
    if not incumbent.is_feasible or problem.cost is Cost.LATENESS:
        from onemachine.algorithms.deadlines.driver import DeadlineSearch

        search = DeadlineSearch(incumbent, budget)
        search.find_order()
        if incumbent.is_feasible and problem.cost is Cost.LATENESS:
            search.minimise_lateness()
        if not incumbent.is_feasible or problem.cost is Cost.LATENESS:
            return incumbent.ending
    return _minimise_a_sum(incumbent, budget, timeshare)


def _minimise_a_sum(incumbent: Incumbent, budget: Budget, timeshare: Timeshare) -> Ending:
    problem = incumbent.problem
    if methods.PLAIN_SUMS.serves(problem):
        from onemachine.algorithms.plain_sums.driver import solve_plain_sum

        return solve_plain_sum(incumbent, budget)
    if problem.cost is Cost.CHANGEOVERS:
        from onemachine.algorithms.tours.driver import minimise_changeovers

        minimise_changeovers(incumbent, budget)
        if incumbent.is_closed or not problem.has_deadlines:  # only then does a bound over time add anything
            return incumbent.ending
    if any(term.cost is Cost.LATENESS for term in problem.terms):
        from onemachine.algorithms.maxima import MaximaSearch

        return MaximaSearch(incumbent, budget, timeshare, solve_by_route).solve()
    if not methods.ORDER_BOOKS.serves(problem):
        raise NotImplementedError("the engines have no proof for this cost")
    from onemachine.algorithms.order_books.driver import solve_order_book

    return solve_order_book(incumbent, budget)

"""Why the deadlines cannot be met."""

from onemachine.algorithms import subsets
from onemachine.problem.problem import Problem
from onemachine.solver.run import Run


def explain(problem: Problem, run: Run) -> None:
    if len(problem) <= subsets.MOST_JOBS:
        run.blame(subsets.conflicting_jobs(problem))

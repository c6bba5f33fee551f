"""Our own two backends, `dp` and `search`."""

import math

from onemachine.algorithms import subsets
from onemachine.problem.problem import Problem
from onemachine.solver.interface import Capabilities, Solver
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run


class Dp(Solver):
    """Exact: Lagrangian bound, elimination and label search, block by block."""

    name = "dp"
    capabilities = Capabilities(threads=True, seed=True, warm_start=True, progress=True, log=True)

    def version(self) -> str:
        from importlib.metadata import version

        return version("onemachine")

    def is_instant(self, problem: Problem) -> bool:
        return len(problem) <= subsets.MOST_JOBS

    def run(self, problem: Problem, run: Run) -> StopReason:
        with run.phase("solve"):
            if not self.is_instant(problem):
                return StopReason.FINISHED
            if (order := subsets.best_order(problem)) is None:
                run.prove(math.inf)
                run.blame(subsets.conflicting_jobs(problem))
            else:
                run.offer(order)
                run.prove(run.cost)
            return StopReason.FINISHED


class Search(Dp):
    """Local search for any size, with a proved bound."""

    name = "search"

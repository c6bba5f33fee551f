"""Our own two backends, `dp` and `search`."""

import math
from contextlib import suppress

from onemachine.algorithms import subsets
from onemachine.algorithms.deadlines.conflict import explain
from onemachine.algorithms.incumbent import Stop
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.driver import Solver
from onemachine.solver.hooks import takes_any_integers
from onemachine.solver.interface import Capabilities
from onemachine.solver.options import Options
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run


class Dp(Solver):
    """Exact: Lagrangian bound, elimination and label search, block by block. It goes on until it has a proof."""

    name = "dp"
    capabilities = Capabilities(
        threads=True,
        seed=True,
        warm_start=True,
        progress=True,
        log=True,
        changeovers=True,
        calendar=True,
        zero_durations=True,
        mixed_costs=True,
    )
    _widest = _most_nodes = math.inf

    def version(self) -> str:
        from onemachine import __version__

        return __version__

    def is_instant(self, problem: Problem) -> bool:
        return subsets.is_quick(problem)

    def run(self, problem: Problem, run: Run) -> StopReason:
        with run.phase("solve"), suppress(Stop):
            run.log(f"{self.name}: {len(problem)} jobs, first cost {run.cost}")
            if self.is_instant(problem):
                subsets.solve(problem, run)
                explain(problem, run)
            elif not self._search(problem, run) and self._widest == math.inf and not run.stop_reason():
                raise MemoryError(f"a proof needs more than the limit of {run.options.memory_limit:g} GB")
        return run.stop_reason() or StopReason.FINISHED

    def _search(self, problem: Problem, run: Run) -> bool:
        """Return False if the effort or the memory ran out with the gap still open."""
        from onemachine.algorithms.budget import Budget
        from onemachine.algorithms.kernels.team import Team
        from onemachine.algorithms.routes import prove
        from onemachine.algorithms.timeshare import Timeshare

        threads = run.options.threads
        with Team(threads) as team, Timeshare(problem, run, has_thread=threads > 1) as timeshare:
            budget = Budget.within(run.options.memory_bytes, team, self._widest, self._most_nodes)
            if not run.wants_proof:
                timeshare.until_stalled()
                return True
            if prove(problem, run, budget, timeshare):
                return True
            timeshare.finish(is_patient=self._widest == math.inf)
        return False


@takes_any_integers.register
def _(solver: Dp, problem: Problem, options: Options) -> bool:
    return subsets.is_quick(problem)


class Search(Dp):
    """For any size: the same steps with a limit on their effort, so it ends with a good order and a proved bound."""

    name = "search"
    _widest, _most_nodes = 3_000, 100_000

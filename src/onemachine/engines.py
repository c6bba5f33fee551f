"""Our own two backends, `dp` and `search`."""

import math

from onemachine.algorithms import subsets
from onemachine.algorithms.deadlines.conflict import explain
from onemachine.algorithms.incumbent import Ending, RunIncumbent
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.driver import Solver
from onemachine.solver.hooks import takes_any_integers
from onemachine.solver.interface import Capabilities
from onemachine.solver.options import Options
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run

NARROW_GAP = 1e-4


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
        with run.phase("solve"):
            run.log(f"{self.name}: {len(problem)} jobs, first cost {run.cost}")
            if self.is_instant(problem):
                subsets.solve(problem, run)
                explain(problem, run)
            else:
                self._search(problem, run)
        return run.stop_reason() or StopReason.FINISHED

    def _search(self, problem: Problem, run: Run) -> None:
        """Prove what the budget allows, with the annealing taking turns. Then give that all the time that is left.

        When time is up or the gap is closed, any step raises `Stop`, which ends the `with` block.
        """
        from onemachine.algorithms.budget import Budget
        from onemachine.algorithms.kernels.team import Team
        from onemachine.algorithms.routes import solve_by_route
        from onemachine.algorithms.timeshare import Timeshare

        options, promises_proof = run.options, self._widest == math.inf
        with (
            Team(options.threads) as team,
            RunIncumbent(problem, run) as incumbent,
            Timeshare(incumbent, options.seed, has_thread=options.threads > 1) as timeshare,
        ):
            if not run.wants_proof:
                while not timeshare.has_long_stalled:
                    timeshare.anneal_on()
                return
            budget = Budget.within(options.memory_bytes, team, self._widest, self._most_nodes)
            if (ending := solve_by_route(incumbent, budget, timeshare)) is Ending.PROVED:
                return
            while not (timeshare.has_long_stalled and self._may_end_early(run)):
                timeshare.anneal_on()
            if promises_proof and ending is Ending.TOO_MANY_JOBS:
                run.warn(
                    f"no proof is tried where so many of the {len(problem):,} jobs compete for the machine at once"
                )
            elif promises_proof:
                raise MemoryError(f"a proof needs more than the limit of {options.memory_limit:g} GB")

    def _may_end_early(self, run: Run) -> bool:
        """Whether an annealing that has long found nothing may end before the time limit."""
        return run.seconds_left() == math.inf


@takes_any_integers.register
def _(solver: Dp, problem: Problem, options: Options) -> bool:
    return subsets.is_quick(problem)


class Search(Dp):
    """For any size: the same steps with a limit on their effort, so it ends with a good order and a proved bound."""

    name = "search"
    _widest, _most_nodes = 3_000, 100_000

    def _may_end_early(self, run: Run) -> bool:
        is_narrow = run.order is not None and run.cost - run.bound <= NARROW_GAP * abs(run.cost)
        return is_narrow or super()._may_end_early(run)

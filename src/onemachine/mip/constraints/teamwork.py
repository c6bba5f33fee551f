"""The engines and a MIP solver together, under the user's constraints.

1. What the rows imply as releases, deadlines and precedences gives a relaxation, which the engines solve. Its bound
   holds, with a floor under the added cost. If its optimum keeps the rows at that floor, that is the proof.
2. In turns with that, the annealing searches under the rows. Where they do more than push, so that its times may not be
   the best, the solver gets turns on neighbourhoods.
3. Once neither gains any more, what is left is for the solver on the whole model.
"""

from __future__ import annotations

import math
import time

import numpy as np

from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Stop
from onemachine.algorithms.kernels.team import Team
from onemachine.algorithms.own_rules.annealing import AnnealingUnderRules, Timed
from onemachine.algorithms.own_rules.implications import implications
from onemachine.algorithms.routes import solve_by_route
from onemachine.algorithms.timeshare import Timeshare
from onemachine.mip.constraints import neighbourhoods
from onemachine.mip.constraints.conflict import least_added_cost
from onemachine.mip.constraints.constrained_run import ConstrainedRun, ModelBackend
from onemachine.mip.constraints.scaled_model import ContinuousPrecision
from onemachine.mip.constraints.translation import Translation
from onemachine.mip.constraints.verifier import ROW_TOLERANCE, Verifier
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import fallback_orders
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.options import Options
from onemachine.solver.run import Run, send

# Effort, in seconds
SHORTEST_TURN = 0.02
FIRST_EFFORT_A_JOB, MOST_FIRST_EFFORT = 2e-3, 0.5  # for a first schedule, before any bound
PATIENCE_A_TRIPLE, MOST_PATIENCE = 2e-5, 30.0  # of jobs; a solver is left to close small problems sooner
LEAST_BETWEEN_MODELS, MOST_BETWEEN_MODELS = 0.1, 6.0  # the wait doubles with each neighbourhood that gains nothing
SHARES_WHERE_RULES_BIND = 1.3, 0.25  # of the proof's effort: for the search under the rows, and the one without them
SHARES_WHERE_THEY_DO_NOT = 0.03, 1.0
REST_AFTER_VERIFYING = 20  # times as long as that took


class Teamwork:
    """Gives what it finds to `found`."""

    def __init__(
        self, backend: ModelBackend, verifier: Verifier, precision: ContinuousPrecision, run: Run, found: ConstrainedRun
    ) -> None:
        self._precision, self._run, self._found = precision, run, found
        self._translation = Translation(verifier)
        self._neighbourhoods = neighbourhoods.Neighbourhoods(backend, verifier, precision, run, found.take)
        self._annealing: AnnealingUnderRules
        self._floor = -math.inf
        self._stays_near = False
        self._shown: Timed | None = None
        self._show_after = self._owed = self._spent = self._spent_at_last_gain = 0.0
        self._between_models = self._next_model_at = 4 * LEAST_BETWEEN_MODELS

    def relax(self) -> None:
        """Solve the relaxation as far as memory allows, with turns for the search under the rows."""
        run, found, rules = self._run, self._found, self._translation.rules
        implied = implications(self._translation.problem, rules)
        self._floor = math.inf if implied is None else least_added_cost(rules, implied, run.seconds_left())
        if implied is None or self._floor == math.inf:
            found.prove(math.inf)
            return
        relaxed = self._begin(implied.problem)
        with Team(run.options.threads) as team, relaxed, relaxed.timeshare:
            relaxed.check()
            solve_by_route(relaxed, Budget.within(run.options.memory_bytes, team, math.inf), relaxed.timeshare)
        self._show(at_once=True)

    def search(self, *, until_stalled: bool) -> None:
        patience = min(MOST_PATIENCE, PATIENCE_A_TRIPLE * len(self._translation.problem) ** 3)
        while not (self.is_over or (until_stalled and self._spent > 3 * self._spent_at_last_gain + patience)):
            self._turn(SHORTEST_TURN)
        self._show(at_once=True)

    @property
    def is_over(self) -> bool:
        return self._found.stop_reason() is not None

    def hear(self, relaxed: _Relaxed, effort: float, *, has_new_order: bool) -> None:
        """Take the relaxation's findings, and a share of the effort that it has just made."""
        least = relaxed.bound + self._floor
        self._found.prove(self._precision.cost_of(self._translation.objective_of(least)))
        if has_new_order:
            self._annealing.offer(relaxed.order)
        best = self._annealing.best
        rules_bind = best.warp > 0 or best.cost > relaxed.cost + self._floor + 1e-6
        share, relaxed.timeshare.share = SHARES_WHERE_RULES_BIND if rules_bind else SHARES_WHERE_THEY_DO_NOT
        self._owed += effort * share
        while self._owed >= SHORTEST_TURN and not self.is_over:
            self._owed -= SHORTEST_TURN
            self._turn(SHORTEST_TURN)
        if not self._annealing.best.warp and self._annealing.best.cost < relaxed.cost + self._floor:
            relaxed.offer(self._annealing.best.order)
        self._show(at_once=best.cost <= least)

    def _begin(self, problem: Problem) -> _Relaxed:
        """Look briefly for a first schedule, and return the relaxation's incumbent."""
        first, *others = fallback_orders(problem)
        relaxed = _Relaxed(problem, first, self, self._run.options)
        annealing = self._annealing = AnnealingUnderRules(
            problem, self._translation.rules, first, self._run.options.seed
        )
        given = self._run.options.initial_order
        if given is not None and problem.keeps_precedences(given):
            others.insert(0, given)
            if not annealing.only_push and len(problem) <= neighbourhoods.MOST_JOBS:
                self._neighbourhoods.retime(given, "initial_order")
        for order in others:
            annealing.offer(order)
            relaxed.offer(order)
        for _ in annealing.improve(min(MOST_FIRST_EFFORT, FIRST_EFFORT_A_JOB * len(problem))):
            if not annealing.best.warp or self.is_over:
                break
        self._show(at_once=True)
        return relaxed

    def _turn(self, effort: float) -> None:
        annealing, before = self._annealing, self._annealing.best
        for _ in annealing.improve(effort):
            self._show()
        self._spent += effort
        if annealing.best is not before:
            self._spent_at_last_gain = self._spent
        needs_models = not annealing.only_push or self._found.proposal is None
        if needs_models and self._spent > self._next_model_at and len(before.order) <= neighbourhoods.MOST_JOBS:
            self._try_a_neighbourhood()

    def _try_a_neighbourhood(self) -> None:
        self._show(at_once=True)
        found, cost = self._found, self._found.cost
        if self.is_over:
            return
        attempt, self._stays_near = self._annealing.best, not self._stays_near
        around = found.proposal or self._translation.proposal(attempt.order, attempt.values)
        # Without a schedule, every other model lets the jobs run at any time.
        self._neighbourhoods.improve(around.order, around.starts if found.proposal or self._stays_near else None)
        if has_gained := found.proposal is not None and found.cost < cost:
            self._annealing.offer(found.proposal.order)
            self._spent_at_last_gain = self._spent
        wait = self._between_models * (0.25 if has_gained else 2)
        self._between_models = min(max(wait, LEAST_BETWEEN_MODELS), MOST_BETWEEN_MODELS)
        self._next_model_at = self._spent + self._between_models

    def _show(self, *, at_once: bool = False) -> None:
        """Hand over the annealing's best. Verifying is slow, so that is not done for every small gain."""
        best, began, rules = self._annealing.best, time.monotonic(), self._translation.rules
        if best is self._shown or (began < self._show_after and not at_once):
            return
        self._shown = best
        if not best.warp:
            self._found.take(self._translation.proposal(best.order, best.values), "presolve")
        elif self._found.proposal is None:
            broken = np.flatnonzero(rules.rows @ best.values < rules.least - ROW_TOLERANCE)
            send(self._run, "broken", rules.names_of(broken))
        self._show_after = began + (1 + REST_AFTER_VERIFYING) * (time.monotonic() - began)


class _Relaxed(Incumbent):
    def __init__(self, problem: Problem, order: Ints, teamwork: Teamwork, options: Options) -> None:
        super().__init__(problem, order)
        self._teamwork, self._given = teamwork, order
        self.timeshare = Timeshare(self, options.seed, has_thread=options.threads > 1)

    def _trade(self, effort: float, nodes: int) -> None:
        self._tell(effort)
        if self.is_closed or self._teamwork.is_over:
            raise Stop(self)

    def _give(self) -> None:
        self._tell(0.0)

    def _tell(self, effort: float) -> None:
        has_new_order, self._given = self.order is not self._given, self.order
        self._teamwork.hear(self, effort, has_new_order=has_new_order)

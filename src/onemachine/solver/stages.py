"""Working through a ranking, one goal after the other. A single goal is a ranking of one."""

from __future__ import annotations

import logging
import time
from dataclasses import replace

from onemachine.problem.goals import objectives_in
from onemachine.problem.objectives import Cost
from onemachine.solver.interface import Backend
from onemachine.solver.ledger import Ledger
from onemachine.solver.result import StopReason
from onemachine.solver.run import Task, solver_log
from onemachine.solver.supervise import supervise

SHARE = 0.75  # of the time left, for a goal that is not the last
LEAST_SHARE_FOR_ANOTHER_PASS = 0.05
SECONDS_FOR_A_STAGE = 0.5  # past the limit; a goal that is settled at once still gets its turn
BY_GRAVITY = (
    StopReason.INTERRUPTED,
    StopReason.ERROR,
    StopReason.MEMORY_LIMIT,
    StopReason.TIME_LIMIT,
    StopReason.GAP,
    StopReason.FINISHED,
)


def run_stages(solver: Backend, ledger: Ledger) -> StopReason:
    """Give each goal its turn. What time the later ones leave goes back to the first that ran out of it."""
    count, first = len(ledger.goals), 0
    reasons = [StopReason.FINISHED] * count
    while True:
        for rank in range(first, count):
            if rank and ledger.order is None:
                break
            if rank and time.monotonic() + 3 * ledger.seconds_to_verify > ledger.final_deadline + SECONDS_FOR_A_STAGE:
                reasons[rank] = StopReason.TIME_LIMIT
                break
            ledger.begin_stage(rank, SHARE if rank < count - 1 else 1.0)
            is_settled = rank and ledger.is_proved(rank)
            reasons[rank] = (
                StopReason.FINISHED if is_settled else supervise(solver, _task(solver, ledger, rank), ledger)
            )
            if reasons[rank] is StopReason.INTERRUPTED:
                return StopReason.INTERRUPTED
        cut_short = [rank for rank in range(count - 1) if reasons[rank] is StopReason.TIME_LIMIT]
        seconds_left = ledger.final_deadline - time.monotonic()
        if not cut_short or seconds_left <= LEAST_SHARE_FOR_ANOTHER_PASS * ledger.options.time_limit:
            return min(reasons, key=BY_GRAVITY.index)
        first = cut_short[0]


def _task(solver: Backend, ledger: Ledger, rank: int) -> Task:
    problem, options = ledger.stage.problem, replace(ledger.options, backend=solver.name, on_progress=None)
    if problem.cost is not Cost.MIXED:  # then a backend that knows only single objectives may be asking
        options = replace(options, objective=objectives_in(ledger.goals[rank].objective)[0])
    if rank:
        options = replace(options, initial_order=ledger.order)
    wants_log, wants_proof = solver_log.isEnabledFor(logging.INFO), all(map(ledger.is_proved, range(rank)))
    return Task(solver.name, problem, options, ledger.deadline, ledger.order, wants_log, wants_proof)

"""Simulated annealing of a whole order under the rows.

Timing an order under them takes a pass over all jobs. So a move must first pass the ordinary annealing's tests, which
see the rules only as the delays that they cause at present. Some moves around a job that a rule names are spared that.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from onemachine.algorithms.annealing.appraisal import added_changeovers
from onemachine.algorithms.annealing.cost_evaluator import CostEvaluator
from onemachine.algorithms.annealing.metropolis import PER_MOVE, learn, passes
from onemachine.algorithms.annealing.moves import Edges, Moves, obstacle, propose
from onemachine.algorithms.annealing.walk import (
    BATCH,
    PER_JOB_RETIMED,
    State,
    draw_allowance,
    end_batch,
    penalties_of,
    random_bits,
)
from onemachine.algorithms.annealing.window import Clock, Window, retime
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.own_rules.pushing import Line, Trial, time_order
from onemachine.algorithms.own_rules.rules import Rules
from onemachine.problem.arrays import Flags, Ints

CHOOSE_EVERY = 128  # one move in so many changes how a row is mended, and not the order


class Walk(NamedTuple):
    either_way: Ints  # the rows whose `delays` may change
    is_named: Flags  # by job
    named_before: Ints  # by position: how many named jobs run earlier
    spared: int  # of every 64 moves around a named job
    tests_moves: bool  # not for a maximum, which the ordinary annealing does not price as it is
    best_delays: Ints  # those of the best order


@kernel
def anneal(
    clock: Clock,
    evaluator: CostEvaluator,
    moves: Moves,
    window: Window,
    states: NDArray[Any],
    line: Line,
    rules: Rules,
    trial: Trial,
    walk: Walk,
    best: Ints,
    batches: int,
) -> int:
    """Go on for `batches` of work, keep the best order in `best`, and return the work."""
    state, slots, size = states[0], window.slots, len(best)
    for position in range(size):
        trial.order[position] = slots[position].job
    warp, cost, work = time_order(line, rules, trial, INF)
    _follow(clock, evaluator, window, line, trial, walk, signed(0))
    _keep_if_best(state, trial, walk, warp, cost, best)
    for batch in range(1, batches + 1):
        penalties = penalties_of(evaluator, state)
        while work < batch * BATCH:
            bits = random_bits(state)
            work += PER_MOVE
            state.moves += 1
            allowance, row, added = draw_allowance(state, bits >> 48), signed(-1), signed(0)
            a, b, c, d = edges = propose(moves, window, size, bits & (1 << 48) - 1)
            if len(walk.either_way) and not state.moves % CHOOSE_EVERY:
                row = walk.either_way[(bits & 0xFFFFFFFF) % len(walk.either_way)]
                a = b = c = d = size
                trial.delays[row] ^= 1
            elif not 0 <= a < b <= c < d <= size:
                continue
            else:
                is_spared = walk.named_before[d] > walk.named_before[a] and random_bits(state) & 63 < walk.spared
                if walk.tests_moves and not is_spared:
                    added = added_changeovers(clock, slots, edges) if state.sieve_rise else signed(0)
                    passed, spent = passes(
                        clock, evaluator, penalties, window, state, edges, added, allowance, bits >> 60
                    )
                    work += spent
                    if not passed:
                        continue
                if len(moves.successors) and obstacle(moves, window, edges) >= 0:
                    continue
                _write_exchanged(window, edges, trial.order)
            present = cost + penalties.warp * warp
            new_warp, new_cost, spent = time_order(line, rules, trial, present + allowance)
            work += spent
            change = new_cost + penalties.warp * new_warp - present
            if change <= allowance:
                warp, cost = new_warp, new_cost
                for position in range(a, d):
                    slots[position].job = trial.order[position]
                work += _follow(clock, evaluator, window, line, trial, walk, a)
                learn(state, added, change)
                _keep_if_best(state, trial, walk, warp, cost, best)
            elif row >= 0:
                trial.delays[row] ^= 1
            else:
                for position in range(a, d):
                    trial.order[position] = slots[position].job
        end_batch(state, warp)
    return work


@helper
def _write_exchanged(window: Window, edges: Edges, order: Ints) -> None:
    a, b, c, d = edges
    to = a
    for first, stop in ((c, d), (b, c), (a, b)):
        for position in range(first, stop):
            order[unsigned(to)] = window.slots[unsigned(position)].job
            to += 1


@helper
def _follow(
    clock: Clock, evaluator: CostEvaluator, window: Window, line: Line, trial: Trial, walk: Walk, first: int
) -> int:
    """Bring the window up to date with the trial, whose order is new from `first` on. Its delays become releases."""
    for position in range(len(trial.order)):
        job = unsigned(trial.order[position])
        walk.named_before[position + 1] = walk.named_before[position] + walk.is_named[job]
        if walk.is_named[job]:
            release = max(line.clock.timing.release[job], math.ceil(trial.earliest[job]))
            if release != clock.timing.release[job]:
                clock.timing.release[job], first = release, min(first, position)
    retime(clock, evaluator, window, first)
    return len(trial.order) + PER_JOB_RETIMED * (len(trial.order) - first)


@helper
def _keep_if_best(state: State, trial: Trial, walk: Walk, warp: float, cost: float, best: Ints) -> None:
    if warp < state.best_warp or (warp == state.best_warp and cost < state.best_cost):
        state.best_warp, state.best_cost = warp, cost
        state.records += 1
        for position in range(len(best)):
            best[position] = trial.order[position]
        for row in range(len(trial.delays)):
            walk.best_delays[row] = trial.delays[row]

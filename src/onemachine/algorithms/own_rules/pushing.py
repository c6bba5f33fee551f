"""Timing one order under the rows, without a linear program.

Each job begins as early as it can, and each of the user's variables at its cheaper end. A row that is broken is mended
by raising one of its columns, which may delay other jobs and break other rows, so that is repeated. If no row has a
choice of columns, every rise is forced, and the result is the best for this order. Otherwise it is a guess: a variable
rises before a job is delayed, and of several jobs the last is. What cannot be mended counts as time warp.

Times are floats here, since a rule can delay a job by a fraction of a tick.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from onemachine.algorithms.annealing.window import Clock, shifted
from onemachine.algorithms.kernels.charges import Charges, charge_table
from onemachine.algorithms.kernels.compilation import helper, kernel, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF
from onemachine.algorithms.kernels.timing import changeover_to, step, work
from onemachine.algorithms.own_rules.rules import Rules
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost

MOST_PASSES = 8
SNAP = 1e-9  # a delay so near to a whole tick is one
PER_CALL, PER_JOB, PER_ENTRY = 40, 4, 4  # work
Row = Any


class Line(NamedTuple):
    """The jobs, their machine and their cost."""

    clock: Clock
    deadline: Ints
    sums: Charges
    maxima: Charges
    changeover_price: float

    @classmethod
    def of(cls, problem: Problem) -> Line:
        sums = [term for term in problem.summands if term.cost not in (Cost.LATENESS, Cost.CHANGEOVERS)]
        maxima = [term for term in problem.summands if term.cost is Cost.LATENESS]
        tables = charge_table(problem, sums), charge_table(problem, maxima)
        return cls(Clock.of(problem), np.array(problem.deadline), *tables, float(problem.changeover_price))


class Trial(NamedTuple):
    """An order and a choice for each row go in; the rest comes out."""

    order: Ints
    delays: Ints  # by row: 1 if it is to delay a job although a variable could rise
    values: Floats  # by column
    earliest: Floats  # by job: the start that the rows have asked for
    position: Ints  # by job
    untimed: Ints  # by row: how many of its jobs are still to come

    @classmethod
    def of(cls, rules: Rules, size: int) -> Trial:
        by_row, values = np.zeros(len(rules.rows), np.int64), np.zeros(len(rules.columns))
        return cls(np.arange(size), by_row, values, np.zeros(size), np.arange(size), by_row.copy())


@kernel
def time_order(line: Line, rules: Rules, trial: Trial, most: float) -> tuple[float, float, int]:
    """Return the time warp, the cost and the work. Give up as soon as the cost passes `most`."""
    size, values, spent = len(trial.order), trial.values, signed(PER_CALL)
    for position in range(size):
        trial.position[unsigned(trial.order[position])], trial.earliest[position] = position, 0
    for pair in range(len(rules.pairs)):
        values[2 * size + pair] = trial.position[rules.pairs[pair, 0]] < trial.position[rules.pairs[pair, 1]]
    for column in range(2 * size + len(rules.pairs), len(values)):
        values[column] = rules.columns[column].lowest
    overrun = jobs_cost = warp = cost = 0.0
    is_delayed = True
    for passes_left in range(MOST_PASSES - 1, -1, -1):
        if is_delayed:
            overrun, jobs_cost = _sweep(line, rules, trial)
            spent += PER_JOB * size
        spent += PER_ENTRY * len(rules.entries)
        warp, cost, is_delayed, has_risen = overrun, jobs_cost, False, False
        for column in rules.priced:
            cost += rules.columns[column].price * values[column]
        if cost > most:
            break
        for index in range(len(rules.rows)):
            row = rules.rows[index]
            missing = shortfall(rules, row, values, -1)
            if missing > row.tolerance:
                warp += missing
                if passes_left:
                    rises, delays = _mend(line, rules, trial, index)
                    has_risen, is_delayed = has_risen or rises, is_delayed or delays
        if not (has_risen or is_delayed):
            break
    return warp, cost, spent


@helper
def shortfall(rules: Rules, row: Row, values: Floats, without: int) -> float:
    """Return by how much the row is missed, leaving out one entry."""
    missing: float = row.least
    for index in range(row.first, row.stop):
        if index != without:
            entry = rules.entries[unsigned(index)]
            missing -= entry.factor * values[unsigned(entry.column)]
    return missing


@helper
def _sweep(line: Line, rules: Rules, trial: Trial) -> tuple[float, float]:
    """Time the jobs, and mend each row as its last job comes. Return the time past the deadlines, and the cost."""
    timing, values, size, lists = line.clock.timing, trial.values, len(trial.order), rules.rows_of_job
    for index in range(len(rules.rows)):
        trial.untimed[index] = rules.rows[index].jobs
    start: float
    free, cursor, mounted, overrun, cost = 0.0, signed(0), timing.changeover.shape[1], 0.0, 0.0
    for position in range(size):
        job = trial.order[position]
        at, changeover = unsigned(job), changeover_to(timing, mounted, job)
        start, free, cursor = step(timing, free, cursor, changeover, job)  # type: ignore[arg-type]
        if lists.first[at] < lists.first[unsigned(job + 1)]:
            start, free, cursor = _delayed(line, job, trial.earliest[at], start, free, cursor)
            values[at], values[unsigned(size + job)] = start, free
            for item in range(lists.first[at], lists.first[unsigned(job + 1)]):
                index = lists.items[unsigned(item)]
                trial.untimed[unsigned(index)] -= 1
                row = rules.rows[unsigned(index)]
                if not trial.untimed[unsigned(index)] and shortfall(rules, row, values, -1) > row.tolerance:
                    _mend(line, rules, trial, index)
            start, free, cursor = _delayed(line, job, trial.earliest[at], start, free, cursor)
        values[at], values[unsigned(size + job)], mounted = start, free, timing.family[at]
        overrun += max(0.0, free - line.deadline[at])
        cost += line.changeover_price * changeover
        for term in range(unsigned(line.sums.shape[1])):
            own = line.sums[at, term]
            late_by = max(0.0, free - own.due)
            cost += own.rate * (late_by > 0 if own.most_charged == 1 else late_by)
    for term in range(line.maxima.shape[1]):
        latest = -INF
        for job in range(size):
            latest = max(latest, values[size + job] - line.maxima[job, term].due)
        cost += line.maxima[0, term].rate * latest
    return overrun, cost


@helper
def _delayed(line: Line, job: int, earliest: float, start: float, end: float, cursor: int) -> tuple[float, float, int]:
    """Return the start, end and cursor of a job that may not start before `earliest`."""
    if earliest <= start:
        return start, end, cursor
    timing = line.clock.timing
    while cursor and timing.reopens[unsigned(cursor - 1)] > earliest:
        cursor -= 1
    return work(timing, earliest, cursor, timing.duration[unsigned(job)], not timing.resumable)  # type: ignore[arg-type]


@helper
def _mend(line: Line, rules: Rules, trial: Trial, index: int) -> tuple[bool, bool]:
    """Return whether a variable rose, and whether a job is to be delayed."""
    row, values, size = rules.rows[unsigned(index)], trial.values, len(trial.order)
    has_risen = False
    for turn in range(0 if trial.delays[unsigned(index)] else 1 if row.can_delay or not row.has_choice else 2):
        for at in range(row.own, row.stop):
            entry = rules.entries[unsigned(at)]
            column, value = rules.columns[unsigned(entry.column)], values[unsigned(entry.column)]
            if entry.factor > 0 and value < column.highest:
                needed = shortfall(rules, row, values, at) / entry.factor
                if column.is_integer:
                    needed = np.ceil(needed - row.tolerance / entry.factor)
                values[unsigned(entry.column)] = min(needed, column.highest)
                if row.has_choice and not turn and _passes_a_limit(rules, entry.column, values):
                    values[unsigned(entry.column)] = value
                elif needed <= column.highest:
                    return True, False
                else:
                    has_risen = True
    last, last_position = -1, -1
    for at in range(row.first, row.rest):
        entry = rules.entries[unsigned(at)]
        position = trial.position[unsigned(entry.column - size * (entry.column >= size))]
        if entry.factor > 0 and position > last_position:
            last, last_position = at, position
    if last < 0:
        return has_risen, False
    entry, job = rules.entries[unsigned(last)], trial.order[unsigned(last_position)]
    wanted = shortfall(rules, row, values, last) / entry.factor
    wanted = np.rint(wanted) if abs(wanted - np.rint(wanted)) < SNAP else wanted
    wanted = min(wanted, line.deadline[unsigned(job)] + 1)
    if entry.column >= size:
        wanted = _start_to_end_at(line.clock, job, wanted)
    trial.earliest[unsigned(job)] = max(trial.earliest[unsigned(job)], wanted)
    return has_risen, wanted > values[unsigned(job)]


@helper
def _passes_a_limit(rules: Rules, column: int, values: Floats) -> bool:
    lists = rules.limits_of_column
    for item in range(lists.first[unsigned(column)], lists.first[unsigned(column + 1)]):
        row = rules.rows[unsigned(lists.items[unsigned(item)])]
        if shortfall(rules, row, values, -1) > row.tolerance:
            return True
    return False


@helper
def _start_to_end_at(clock: Clock, job: int, end: float) -> float:
    """Return the first start of a job that may pause with which it ends at `end`, or a tick after the break there."""
    timing, cursor = clock.timing, clock.timing.release_cursor[unsigned(job)]
    duration = timing.duration[unsigned(job)]
    if not duration:
        return end
    while timing.closes[unsigned(cursor)] < end:
        if end <= timing.reopens[unsigned(cursor)]:
            end = timing.reopens[unsigned(cursor)] + 1.0
        cursor += 1
    return shifted(clock, end, cursor, -duration)[0]  # type: ignore[arg-type]

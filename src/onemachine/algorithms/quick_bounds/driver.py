"""Bounds for any number of jobs on any machine, in O(n log n).

A maximum or the changeover time is bounded by the work that cannot fit (`overload`). A sum over the jobs is bounded on
the clock of working time, by what even a preemptive schedule must pay (`preemptive`, `overdue_work`).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.incumbent import Incumbent
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.algorithms.quick_bounds.overload import Overload
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.relaxations import earliest_ends, in_working_time, without_times
from onemachine.problem.objectives import Cost


def bound_quickly(incumbent: Incumbent) -> None:
    problem = incumbent.problem
    incumbent.prove(quick_bound(problem, incumbent.order))
    if not incumbent.is_feasible and Overload(problem).worst(problem.deadline).time > 0:
        incumbent.prove(math.inf)
    incumbent.check()


def quick_bound(problem: Problem, order: Ints) -> float:
    """Bound any cost. `order` only guides the choices, none of which can make the bound false."""
    if problem.terms:  # each term's cost is a whole number
        return sum(
            term.factor * (term.held or math.ceil(quick_bound(problem.under(term), order))) for term in problem.terms
        )
    if problem.cost is Cost.LATENESS:
        return Overload(problem).worst(problem.due).time
    if problem.cost is Cost.CHANGEOVERS:
        untimed = without_times(problem)
        return Overload(untimed).worst(untimed.due).time - len(untimed)
    return _on_a_sum_of_charges(problem, order)


def _on_a_sum_of_charges(problem: Problem, order: Ints) -> float:
    """Every job costs at least what it does at its earliest end.

    For any set of jobs, tardiness is also at least lateness, and the wall clock is at least a linear function of
    working time. Their charges are thus at least a weighted sum of completion times on a plain machine, which the
    preemptive schedule bounds.
    """
    least_charges = problem.charges(earliest_ends(problem))
    best = float(least_charges.sum())
    if methods.OVERDUE_WORK_BOUND.serves(problem):
        from onemachine.algorithms.quick_bounds.overdue_work import overdue_work_bound

        # The jobs that must be late count in full. Tardiness in working time is no more than on the wall clock.
        plain, is_lost = in_working_time(problem), (least_charges > 0) & (problem.cost is Cost.LATE_JOBS)
        others = replace(plain, weight=plain.weight * ~is_lost)
        best = max(best, float(least_charges[is_lost].sum()) + overdue_work_bound(others))
    if methods.WORKING_CLOCK_BOUND.serves(problem):
        plain, ends = in_working_time(problem), problem.completions(order)
        for rate, lag in _lines_below_the_wall_clock(problem, int(ends.max())):
            jobs = np.flatnonzero((ends > problem.due) & (plain.duration > 0))
            for _ in range(4):
                if not len(jobs):
                    break
                part = plain.restricted_to(jobs)
                schedule = preemptive.by_priority(part.duration, part.release, preemptive.by_ratio(part), preempt=True)
                wall = rate * (part.release + schedule.mean_wait + part.duration / 2)
                gains = part.weight * (wall + lag - problem.due[jobs]) - least_charges[jobs]
                error = 1e-11 * float(part.weight @ (wall + abs(lag) + problem.due[jobs]))
                best = max(best, float(least_charges.sum() + gains.sum()) - error)
                jobs = jobs[gains > 0] if gains.min() < -error else jobs[:0]
    return best if best < 2.0**52 else best * (1 - 1e-11)


def _lines_below_the_wall_clock(problem: Problem, makespan: int) -> list[tuple[float, float]]:
    """Return (rate, lag) such that every time is at least rate times the working time up to it, plus lag."""
    machine = problem.machine
    if not machine.has_breaks:
        return [(1.0, 0.0)]
    rate = makespan / max(1, int(machine.working_time(np.array([makespan]))[0]))
    corners = np.concatenate([[0], machine.closes, [problem.horizon]])
    return [(1.0, 0.0), (rate, float((corners - rate * machine.working_time(corners)).min()))]

"""Breaks for the time-indexed form. y_je exists only for the ticks e at which the calendar lets j end.

    v_j + p_j = sum over e of W(e) y_je                        for each job j
    sum over j, and s < W(e) <= s + p_j, of y_je <= 1          for each working tick s at which a job may start

W(e) is the working time up to e. In working time no job pauses, so the argument of the plain form holds there.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job
from onemachine.formulations.scope import Scope, Units
from onemachine.formulations.time_indexed import at_most_one_running


def declare(m: Model) -> None:
    m.working_ends = pyo.Param(m.jobs, within=pyo.Any, doc="W(e) for each of the ends of j")
    m.working_clock = pyo.Param(pyo.Any, doc="W(e) as a time")
    m.working_starts = pyo.Set(doc="empty if a flow of changeovers keeps the jobs apart")
    m.capacity = pyo.Constraint(m.working_starts, rule=capacity)
    if m.v.ctype is pyo.Var:
        m.working_timing = pyo.Constraint(
            m.jobs, rule=lambda m, j: m.v[j] + m.p[j] == sum(m.working_clock[e] * m.y[j, e] for e in m.ends[j])
        )


def capacity(m: Model, s: int) -> Expression:
    return at_most_one_running(m, s, m.working_ends)


def data(scope: Scope, units: Units) -> Data:
    machine, duration = scope.problem.machine, scope.problem.duration.tolist()
    ends = [scope.ends(job) for job in range(len(duration))]
    working, distinct = list(map(machine.working_time, ends)), np.unique(np.concatenate(ends))
    starts = {s for times, length in zip(working, duration, strict=True) if length for s in (times - length).tolist()}
    return {
        "working_ends": by_job(times.tolist() for times in working),
        "working_clock": dict(zip(distinct.tolist(), units.times(machine.working_time(distinct)), strict=True)),
        "working_starts": [] if machine.has_changeovers else sorted(starts),
    }

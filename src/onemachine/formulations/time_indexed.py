"""The time-indexed form. y_je = 1 when job j ends at tick e.

    sum over e of y_je = 1                                  for each job j
    t_j + p_j = sum over e of e y_je                        for each job j
    sum over j, and s < e <= s + p_j, of y_je <= 1          for each tick s at which a job may start

If two jobs overlap, both run in the tick at which the later one starts, so other ticks need no row.
"""

from bisect import bisect_right
from typing import Any

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, finishes_before, hinted
from onemachine.formulations.scope import Scope, Units

runs_before = finishes_before


def declare(m: Model) -> None:
    declare_ends(m)
    m.starts = pyo.Set(doc="the ticks at which any job may start")
    m.capacity = pyo.Constraint(m.starts, rule=capacity)
    m.rank = pyo.Expression(m.jobs, rule=lambda m, j: m.t[j])


def declare_ends(m: Model) -> None:
    m.ticks = pyo.Param(m.jobs, doc="duration in ticks")
    m.ends = pyo.Param(m.jobs, within=pyo.Any, doc="the ticks at which j may end, in rising order")
    m.clock = pyo.Param(pyo.Any, doc="a tick as a time")
    m.nodes = pyo.Set(dimen=2, initialize=lambda m: [(j, e) for j in m.jobs for e in m.ends[j]])
    m.y = pyo.Var(m.nodes, within=pyo.Binary, initialize=hinted(lambda m, j, e: int(m.hint[j] + m.p[j] == m.clock[e])))
    m.once = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.y[j, e] for e in m.ends[j]) == 1)
    m.timing = pyo.Constraint(
        m.jobs, rule=lambda m, j: m.t[j] + m.p[j] == sum(m.clock[e] * m.y[j, e] for e in m.ends[j])
    )


def capacity(m: Model, s: int) -> Expression:
    return at_most_one_running(m, s, m.ends)


def at_most_one_running(m: Model, s: int, ends_by_job: Any) -> Expression:
    """`ends_by_job` holds the possible ends of each job, on the clock that `s` is on."""
    running = [
        m.y[j, e]
        for j, ends in ends_by_job.items()
        for e in m.ends[j][bisect_right(ends, s) : bisect_right(ends, s + m.ticks[j])]
    ]
    return pyo.quicksum(running) <= 1


def data(scope: Scope, units: Units) -> Data:
    starts = [scope.ends(job) - duration for job, duration in enumerate(scope.problem.duration)]
    return ends_data(scope, units) | {"starts": np.unique(np.concatenate(starts)).tolist()}


def ends_data(scope: Scope, units: Units) -> Data:
    duration = scope.problem.duration
    ends = [scope.ends(job) for job in range(len(duration))]
    distinct = np.unique(np.concatenate(ends))
    return {
        "ticks": by_job(duration.tolist()),
        "ends": by_job(times.tolist() for times in ends),
        "clock": dict(zip(distinct.tolist(), units.times(distinct), strict=True)),
    }

"""Breaks for FormM: from working time to the wall clock. e_jk = 1 when j ends in its k-th span.

    sum over k of e_jk = 1
    v_j         lies between the sums over k of e_jk times its least and its greatest value in span k
    t_j - v_j   likewise: it is the time for which the machine has been closed when j ends

A span is the part of a stretch in which j can end: from one tick after it opens, or p_j after if jobs must run whole.
So a job that ends with a shift ends then. For a job of duration 0 each break is a span too.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted
from onemachine.formulations.scope import Scope, Units

LEAST, GREATEST = 0, 1


def declare(m: Model) -> None:
    m.span_starts = pyo.Param(m.jobs, within=pyo.Any, doc="the least and the greatest v_j in each span")
    m.span_closed = pyo.Param(m.jobs, within=pyo.Any, doc="the least and the greatest t_j - v_j in each span")
    m.spans = pyo.Set(dimen=2, initialize=lambda m: [(j, k) for j in m.jobs for k in range(len(m.span_starts[j]))])
    m.span_hint = pyo.Param(m.jobs, initialize=lambda m: {j: hinted_span(m, j) for j in m.hint.sparse_keys()})
    m.e = pyo.Var(m.spans, within=pyo.Binary, initialize=hinted(lambda m, j, k: int(m.span_hint[j] == k)))
    m.one_span = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.e[j, k] for k in range(len(m.span_starts[j]))) == 1)
    m.span_opened = pyo.Constraint(m.jobs, rule=lambda m, j: m.v[j] >= by_span(m, m.span_starts, j, LEAST))
    m.span_open = pyo.Constraint(m.jobs, rule=lambda m, j: m.v[j] <= by_span(m, m.span_starts, j, GREATEST))
    m.least_closed = pyo.Constraint(m.jobs, rule=lambda m, j: m.t[j] - m.v[j] >= by_span(m, m.span_closed, j, LEAST))
    m.most_closed = pyo.Constraint(m.jobs, rule=lambda m, j: m.t[j] - m.v[j] <= by_span(m, m.span_closed, j, GREATEST))


def by_span(m: Model, limits: pyo.Param, j: int, side: int) -> Expression:
    return sum(span[side] * m.e[j, k] for k, span in enumerate(limits[j]))


def hinted_span(m: Model, j: int) -> int:
    spans = zip(m.span_starts[j], m.span_closed[j], strict=True)
    return next(k for k, (start, closed) in enumerate(spans) if m.hint[j] <= start[GREATEST] + closed[GREATEST])


def data(scope: Scope, units: Units) -> Data:
    starts, closed = [], []
    for job, duration in enumerate(scope.problem.duration.tolist()):
        ends = scope.spans(job)
        working = scope.problem.machine.working_time(ends)
        starts.append([units.times(span) for span in working - duration])
        closed.append([units.times(span) for span in ends - working])
    return {"span_starts": by_job(starts), "span_closed": by_job(closed)}


def wall_starts(m: Model, scope: Scope, units: Units) -> dict[int, Expression]:
    """Return each job's start in a concrete model. For jobs that may pause, add b_jk = 1 when j starts in stretch k.

    No objective or limit speaks of these starts, so `solve` does without the extra variables.
    """
    machine, starts = scope.problem.machine, {j: m.t[j] for j in m.jobs}
    if not (machine.has_breaks and machine.resumable):
        return starts
    opens = np.append(0, machine.reopens)
    first = machine.working_time(opens)
    last = np.append(first[1:], scope.working_latest_end.max()) - scope.least_piece
    least, greatest, closed = units.times(first), units.times(last), units.times(opens - first)
    pausing = np.flatnonzero(scope.problem.duration).tolist()
    stretches = {j: np.flatnonzero(last >= np.maximum(first, scope.working_release[j])).tolist() for j in pausing}
    m.b = pyo.Var([(j, k) for j in pausing for k in stretches[j]], within=pyo.Binary)

    def by_stretch(values: list[float], j: int) -> Expression:
        return sum(values[k] * m.b[j, k] for k in stretches[j])

    m.one_stretch = pyo.Constraint(pausing, rule=lambda m, j: sum(m.b[j, k] for k in stretches[j]) == 1)
    m.stretch_opened = pyo.Constraint(pausing, rule=lambda m, j: m.v[j] >= by_stretch(least, j))
    m.stretch_open = pyo.Constraint(pausing, rule=lambda m, j: m.v[j] <= by_stretch(greatest, j))
    return starts | {j: m.v[j] + by_stretch(closed, j) for j in pausing}

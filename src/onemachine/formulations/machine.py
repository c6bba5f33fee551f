"""What the forms share on a machine with changeovers or breaks.

    v_j    the start of j in working time, the clock that stands still during breaks
    s_j    the changeover just before j

t_j + p_j is still the end of j on the wall clock, so deadlines and objectives are those of the plain machine. For a job
that pauses, t_j is therefore later than its start.
"""

import pyomo.core as pyo

from onemachine.formulations.core import Data, Model, by_job, hinted
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.features import Feature
from onemachine.problem.ticks.timing import NOTHING_MOUNTED


def declare(m: Model, features: Feature) -> None:
    m.family = pyo.Param(m.jobs)
    m.working_window = pyo.Param(m.jobs, within=pyo.Any, doc="the least and the greatest v_j")
    m.working_hint = pyo.Param(m.jobs, doc="v_j in the warm start")
    m.changeover_hint = pyo.Param(m.jobs, doc="s_j in the warm start")
    m.previous_hint = pyo.Param(m.jobs, doc="the job before j in the warm start")
    if Feature.CALENDAR in features:
        m.v = pyo.Var(
            m.jobs, bounds=lambda m, j: m.working_window[j], initialize=hinted(lambda m, j: m.working_hint[j])
        )
    else:
        m.v = pyo.Expression(m.jobs, rule=lambda m, j: m.t[j])
    if Feature.CHANGEOVERS in features:
        m.changeover = pyo.Var(m.jobs, bounds=(0, None), initialize=hinted(lambda m, j: m.changeover_hint[j]))
    else:
        m.changeover = pyo.Param(m.jobs, initialize=0)


def data(scope: Scope, units: Units, warm_start: Ints | None) -> Data:
    problem = scope.problem
    limits = units.times(scope.working_release), units.times(scope.working_latest_end - problem.duration)
    values = {"family": by_job(problem.family.tolist()), "working_window": by_job(zip(*limits, strict=True))}
    if warm_start is None:
        return values
    jobs, timetable = warm_start.tolist(), problem.timetable(warm_start)
    hints = {
        "working_hint": units.times(problem.machine.working_time(timetable.start)),
        "changeover_hint": units.times(timetable.changeover),
        "previous_hint": [NOTHING_MOUNTED, *jobs[:-1]],
    }
    return values | {name: dict(zip(jobs, hint, strict=True)) for name, hint in hints.items()}

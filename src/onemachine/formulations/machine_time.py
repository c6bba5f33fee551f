"""The time-indexed form on a machine with changeovers or breaks, or with jobs of duration 0.

It has the plain form's y_je. `working_ticks` or `changeover_flow` keeps the jobs apart.
"""

import pyomo.core as pyo

from onemachine.formulations import time_indexed
from onemachine.formulations.core import Model, finishes_before

runs_before = finishes_before
data = time_indexed.ends_data


def declare(m: Model) -> None:
    time_indexed.declare_ends(m)
    if not hasattr(m, "rank"):
        m.rank = pyo.Expression(m.jobs, rule=lambda m, j: m.t[j])

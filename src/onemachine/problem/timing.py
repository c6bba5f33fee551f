"""The timing rule: how an order becomes a schedule."""

from __future__ import annotations

import numpy as np

from onemachine.problem.arrays import Numbers


def earliest_starts(duration: Numbers, release: Numbers) -> Numbers:
    """Start each job, in the order given, as early as its release and the job before it allow."""
    work_before = np.cumsum(duration) - duration
    starts: Numbers = work_before + np.maximum.accumulate(release - work_before)
    return starts

"""Results with dates, whose jobs run in the order given."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from onemachine import JobTable, solve
from onemachine.io.clock import Clock
from onemachine.io.job_table import Origin, with_origin

MONDAY = datetime(2027, 3, 15)


def dated(jobs, start=MONDAY, unit="hours", **machine):
    jobs = list(jobs)
    chain = [jobs[0], *(replace(job, after=[before.name]) for before, job in pairwise(jobs))]
    return solve(with_origin(JobTable(chain, **machine), Origin(Clock(unit, start))), time_limit=0)

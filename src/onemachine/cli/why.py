"""say whether a late job could be on time, and at what price

FILE is a plan as JSON or HTML, which is explained as it is, or a table of jobs, which is solved first. The time limit
holds for each run. -o writes the best schedule with the job on time, if there is one.

examples:
  onemachine why plan.html PL-211
  onemachine why orders.xlsx PL-211 --objective weighted_tardiness -o on-time.html
"""

import io
import json
from argparse import ArgumentParser, Namespace
from typing import Any

from onemachine.cli import flags, keep
from onemachine.cli.solve import add_output_flags, check_outputs, write_outputs
from onemachine.cli.terminal import Exit, say, show
from onemachine.io.context import Reading
from onemachine.io.job_table import origin_of
from onemachine.io.sources import load
from onemachine.io.stored import RESULT_FORMAT, result_from
from onemachine.planning.lateness import index_of, why_late
from onemachine.report.summary import summary
from onemachine.solver.result import Result, StopReason


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="FILE", help=f"a stored plan, or {flags.JOBS_HELP}")
    parser.add_argument("job", metavar="JOB", help="the job's name")
    add_output_flags(parser)
    keep.add_flags(parser)
    flags.add_solving_flags(parser)
    flags.add_reading_flags(parser)


def run(arguments: Namespace) -> Exit:
    check_outputs(arguments)
    plan = _plan(arguments)
    if plan.order is None:
        say(f"Status: {summary(plan)['Status']}")
        return Exit.NO_SCHEDULE
    keywords = flags.solving_keywords(arguments)
    del keywords["objective"]
    with flags.watching(arguments) as on_progress:
        answer = why_late(plan, arguments.job, on_progress=on_progress, **keywords)
    other, written = answer.alternative, True
    try:
        if other and answer.possible:
            written = write_outputs(other, arguments)
        elif arguments.output:
            say("Wrote nothing, as no schedule with the job on time is known")
    finally:
        show([json.dumps(answer.to_dict()) if arguments.json else str(answer)])
    if other and other is not plan and other.stop_reason is StopReason.INTERRUPTED:
        return Exit.INTERRUPTED
    return Exit.OK if written else Exit.BAD_INPUT


def _plan(arguments: Namespace) -> Result:
    """A stored plan stands, unless the flags change its jobs or its objective."""
    if arguments.jobs == "-" != arguments.keep:  # it is read twice
        content = flags.source_of("-").read()
        arguments.jobs = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
    jobs = keep.read_jobs(arguments)
    index_of(jobs, arguments.job)
    stored = None if origin_of(jobs).kept else _stored_plan(arguments.jobs)
    if stored and not arguments.objective:
        arguments.objective = stored.objective_name
    if stored and stored.instance == jobs and arguments.objective == stored.objective_name:
        return stored
    plan = flags.solve_as_asked(jobs, arguments)
    if plan.stop_reason is StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return plan


def _stored_plan(source: Any) -> Result | None:
    if isinstance(source, io.IOBase):
        source.seek(0)
    document = load(source, Reading(), "duration")
    is_result = isinstance(document, dict) and document["format"] == RESULT_FORMAT
    return result_from(document, source) if isinstance(document, dict) and is_result else None

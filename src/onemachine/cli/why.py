"""say whether a late job could be on time, and at what price

FILE is a plan, which is explained as it is, or a table of jobs, which is solved first. A plan as XLSX or CSV needs the
flags that it was made with. The time limit holds for each run. -o writes the best schedule with the job on time, if
there is one.

examples:
  onemachine why plan.html PL-211
  onemachine why orders.xlsx PL-211 --objective weighted_tardiness -o on-time.html
"""

import io
import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from onemachine.cli import constraints, flags, keep
from onemachine.cli.solve import add_output_flags, check_outputs, write_outputs
from onemachine.cli.terminal import Exit, say, show
from onemachine.io.context import Reading
from onemachine.io.job_table import origin_of
from onemachine.io.plans import read_plan
from onemachine.io.sources import label_of, load
from onemachine.io.stored.documents import RESULT_FORMAT, result_from
from onemachine.planning.lateness import index_of, why_late
from onemachine.problem.errors import InputError
from onemachine.problem.goals import Goal
from onemachine.problem.instance import Instance
from onemachine.problem.set_times.remainder import Remainder
from onemachine.report.scoring import verify, waits_needlessly
from onemachine.report.summary import summary
from onemachine.solver.driver import merged_options
from onemachine.solver.result import Result, Stats, Status, StopReason


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="FILE", help=f"a stored plan, or {flags.JOBS_HELP}")
    parser.add_argument("job", metavar="JOB", help="the job's name")
    add_output_flags(parser)
    keep.add_flags(parser)
    flags.add_solving_flags(parser)
    constraints.add_flags(parser)
    flags.add_reading_flags(parser)


def run(arguments: Namespace) -> Exit:
    check_outputs(arguments)
    plan = _plan(arguments)
    if plan.order is None:
        say(f"Status: {summary(plan)['Status']}")
        return Exit.NO_SCHEDULE
    assert plan.instance is not None
    keywords = flags.solving_keywords(arguments) | constraints.keywords(arguments, plan.instance)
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
    """A stored plan stands, unless the flags change its jobs or its objective, or add constraints."""
    if arguments.jobs == "-" != arguments.keep:  # it is read twice
        content = flags.source_of("-").read()
        arguments.jobs = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
    jobs = keep.read_jobs(arguments)
    index_of(jobs, arguments.job)
    if origin_of(jobs).plan_headers:
        return _plan_in_table(jobs, arguments)
    if origin_of(jobs).is_stored and (stored := _stored_plan(arguments.jobs)):
        if stored.horizon is not None and arguments.constraints is None:
            raise InputError("this plan was made under constraints, which no plan holds; give the same --constraints")
        gains_constraints = stored.horizon is None and arguments.constraints is not None
        arguments.objective = arguments.objective or stored.objective_name
        if stored.instance == jobs and str(_goal(arguments)) == stored.objective_name and not gains_constraints:
            return stored
    plan = flags.solve_as_asked(jobs, arguments, **constraints.keywords(arguments, jobs))
    if plan.stop_reason is StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return plan


def _stored_plan(source: Any) -> Result | None:
    document = load(_rewound(source), Reading(), "duration")
    is_result = isinstance(document, dict) and document["format"] == RESULT_FORMAT
    return result_from(document, source) if isinstance(document, dict) and is_result else None


def _plan_in_table(jobs: Instance, arguments: Namespace) -> Result:
    """A table holds times, but not the machine that led to them. So the flags must lead to the same times."""
    if arguments.constraints is not None:
        raise InputError(
            f"{label_of(arguments.jobs)}: with --constraints, ask about the plan's page or JSON, not its table"
        )
    headers, goal = origin_of(jobs).plan_headers, _goal(arguments)
    times = {field: headers[field] for field in ("start", "end")}
    reading = replace(keep.plan_reading(arguments, arguments.sheet, "--sheet"), columns=times)
    plan = read_plan(_rewound(arguments.jobs), jobs, reading)
    verdict = verify(jobs, plan, goal)
    lacks = "a plan as a table holds no changeovers, shifts, closed time, kept jobs or objective"
    lacks_changeovers = "changeover" in headers and jobs.changeovers is None
    if verdict.order is None or lacks_changeovers or waits_needlessly(jobs, verdict.order, plan.starts or ()):
        raise InputError(
            f"{label_of(arguments.jobs)}: {lacks}, and its times do not follow from these flags. Ask about its page or "
            "JSON, or give the flags that it was made with. To solve it as a table of jobs, delete its columns "
            f"{headers['start']!r} and {headers['end']!r}"
        )
    say(f"onemachine: warning: {lacks}; the answer holds for those that the flags give, and for {goal}")
    starts, ends, scores = Remainder(jobs).schedule(verdict.order)
    return Result(
        Status.FEASIBLE,
        StopReason.FINISHED,
        tuple(starts.tolist()),
        tuple(verdict.order),
        verdict.objective,
        bound=None,
        gap=None,
        stats=Stats("none"),
        objective_name=str(goal),
        instance=jobs,
        end_times=tuple(ends.tolist()),
        scores=scores,
    )


def _goal(arguments: Namespace) -> Goal:
    return merged_options({"objective": arguments.objective}, arguments.config).objective


def _rewound(source: Any) -> Any:
    if isinstance(source, io.IOBase):
        source.seek(0)
    return source

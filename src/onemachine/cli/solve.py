"""find the best schedule for a table of jobs

examples:
  onemachine solve jobs.csv
  onemachine solve orders.xlsx --objective weighted_tardiness -o plan.xlsx -o plan.html
  onemachine solve orders.xlsx --objective weighted_tardiness --keep plan.html --until "2027-03-16 06:00" -o new.html
  onemachine solve orders.xlsx --constraints rules.py:cooling
  onemachine solve export.csv --column duration=Runtime --unit minutes --dates dmy
  onemachine solve jobs.csv --form star --backend highs --time-limit 10 --json
"""

from argparse import ArgumentParser, Namespace
from functools import partial

from onemachine.cli import constraints, flags, keep
from onemachine.cli.outputs import write_each
from onemachine.cli.terminal import Exit, say, show
from onemachine.report.chart_kinds import CHARTS
from onemachine.report.summary import summary, text_report
from onemachine.report.writer import EXTENSIONS, as_json, check_output, write
from onemachine.solver.result import Result, StopReason


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="FILE", help=flags.JOBS_HELP)
    add_output_flags(parser)
    keep.add_flags(parser)
    flags.add_solving_flags(parser)
    constraints.add_flags(parser)
    flags.add_reading_flags(parser)


def add_output_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    kinds = f"also write a file: {', '.join(EXTENSIONS)}; repeatable"
    parser.add_argument("-o", "--output", action="append", default=[], metavar="FILE", help=kinds)
    charts = "lanes: one for each day; gantt: one row for each job; auto (the default): lanes with dates or many jobs"
    parser.add_argument("--chart", choices=CHARTS, default="auto", metavar="KIND", help=charts)


def run(arguments: Namespace) -> Exit:
    check_outputs(arguments)
    jobs = keep.read_jobs(arguments)
    result = flags.solve_as_asked(jobs, arguments, **constraints.keywords(arguments, jobs))
    if arguments.json and result.order is None:  # the JSON does not say why
        say(f"Status: {summary(result)['Status']}")
    try:
        written = write_outputs(result, arguments)
    finally:  # whatever befalls the files, the schedule is not lost
        show([as_json(result)] if arguments.json else text_report(result))
    if result.stop_reason is StopReason.INTERRUPTED:
        return Exit.INTERRUPTED
    return Exit.NO_SCHEDULE if result.order is None else Exit.OK if written else Exit.BAD_INPUT


def check_outputs(arguments: Namespace) -> None:
    inputs = flags.input_files(arguments.jobs, arguments.config, arguments.keep, *flags.machine_files(arguments))
    for path in arguments.output:
        check_output(path, EXTENSIONS, inputs)


def write_outputs(result: Result, arguments: Namespace) -> bool:
    """Try every file, and return whether all were written."""
    last_resort = None if result.order is None else "plan.json"
    return write_each(arguments.output, partial(write, result, chart=arguments.chart), last_resort)

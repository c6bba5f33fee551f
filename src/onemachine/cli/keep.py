"""The flags for replanning, which `solve`, `check` and `why` share."""

from argparse import ArgumentParser, Namespace
from typing import Any

from onemachine.cli import flags
from onemachine.cli.terminal import say
from onemachine.io.context import Reading
from onemachine.io.plans import PLAN_FIELDS
from onemachine.planning.replanning import keeping
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.solver.driver import merged_options


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("replanning").add_argument
    add("--keep", metavar="PLAN", help="an earlier plan: HTML, JSON, XLSX or CSV; - for standard input")
    add("--until", metavar="TIME", help="the jobs that it started before this time keep their times")
    add("--keep-sheet", metavar="NAME", help="the sheet that holds that plan")


def read_jobs(arguments: Namespace, *, with_plan: bool = False) -> Instance:
    """Read the jobs, and the plan to keep if there is one."""
    if arguments.keep is None:
        if arguments.until is not None or arguments.keep_sheet is not None:
            raise InputError("--until and --keep-sheet need --keep PLAN, the earlier plan")
        return flags.read_jobs(arguments, with_plan=with_plan)
    if arguments.until is None:
        raise InputError("--keep needs --until TIME: the jobs that the plan started before then keep their times")
    if arguments.keep == "-" and "-" in (arguments.jobs, getattr(arguments, "schedule", None)):
        raise InputError("only one file can be standard input")
    jobs = flags.read_jobs(arguments, with_plan=True, replanning=True)
    reading = plan_reading(arguments, arguments.keep_sheet, "--keep-sheet")
    given = {"objective": arguments.objective, "constraints": getattr(arguments, "constraints", None)}
    options = merged_options(given, arguments.config)
    kept = keeping(jobs, flags.source_of(arguments.keep), arguments.until, options, reading)
    say(". ".join(["Read the plan to keep", *reading.notes]) + ".")
    return kept


def plan_reading(arguments: Namespace, sheet: str | None, sheet_flag: str) -> Reading:
    columns = {field: header for field, header in arguments.column if field in PLAN_FIELDS}
    keywords: dict[str, Any] = flags.reading_keywords(arguments) | {"sheet": sheet}
    return Reading(columns, **keywords, sheet_flag=sheet_flag)

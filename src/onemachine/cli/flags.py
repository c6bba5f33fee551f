"""The flags that subcommands share, and what they do. A flag that is not given stays None, so the config file holds."""

import logging
import shlex
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from onemachine.cli.terminal import say, status_line
from onemachine.io.job_table import JobTable
from onemachine.io.plans import PLAN_FIELDS
from onemachine.io.reader import read
from onemachine.io.tables.columns import JOB_FIELDS
from onemachine.io.text.headers import DURATION_PARTS
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import Objective
from onemachine.report.wording import counted
from onemachine.solver.driver import merged_options, solve
from onemachine.solver.errors import Interrupted
from onemachine.solver.options import CUTS, FORMS, Options
from onemachine.solver.result import Result

JOBS_HELP = "a CSV, TSV or JSON file of jobs, or a workbook; - for standard input"
_READING = (
    "sheet",
    "encoding",
    "separator",
    "decimal",
    "dates",
    "unit",
    "start",
    "units",
    "only",
    "due_at",
    "timezone",
)
_MACHINE = ("changeovers", "mounted", "shifts", "closed", "holidays", "whole_jobs")
CUTS_FLAG = f"--presolve={CUTS}"  # one word: --presolve takes no value, and may stand before the file
_SOLVING = (
    "objective",
    "form",
    "backend",
    "config",
    "time_limit",
    "gap",
    "presolve",
    "threads",
    "seed",
    "memory_limit",
)


def add_reading_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table (needed only where it is ambiguous)").add_argument
    names = ", ".join(JOB_FIELDS + DURATION_PARTS)
    fields = f"which column holds a field: {names}; #3 is the third; repeatable; FIELD= leaves it unread"
    add("--column", action="append", default=[], type=_assignment, metavar="FIELD=HEADER", help=fields)
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp932")
    add("--separator", metavar="CHARACTER", help="such as ';', tab or space")
    add("--decimal", metavar="MARK", help="'.' or ','")
    add("--dates", metavar="ORDER", help="dmy, mdy or ymd")
    units = (
        "of times that name none, and of the results: seconds, minutes, hours, days or weeks; FIELD=UNIT for one field"
    )
    add("--unit", action=_UnitAction, help=units)
    parser.set_defaults(units={})
    add("--only", action=_OnlyAction, default={}, metavar="HEADER=VALUE", help="read only these rows; repeatable")
    add("--due-at", metavar="HH:MM", help="the hour of a due date or deadline that has none (default: 00:00)")
    add("--start", metavar="DATE", help="the date of time 0 (default: the earliest release)")
    add("--timezone", metavar="ZONE", help="the plant's, such as Europe/Berlin: shifts and dates follow its clock")

    title = "the machine (a workbook's sheets with these names are found; 'none' leaves one out)"
    add = parser.add_argument_group(title).add_argument
    grid = "a file or sheet with a from-to grid, or rows of from, to and time"
    add("--changeovers", action=LastCounts, metavar="FILE", help=grid)
    add("--mounted", metavar="FAMILY", help="the family that the machine is set up for")
    shifts = "such as 'Mon-Fri 06:00-14:00, 14:30-22:00; Sat 06:00-12:00', or a file or sheet of shifts"
    add("--shifts", action=LastCounts, metavar="TEXT", help=shifts)
    add("--closed", action="append", metavar="DAY", help="a day, FROM..TO, or a file or sheet of them; repeatable")
    holidays = "close on the public holidays of a country or region: DE, DE-BY"
    add("--holidays", action=LastCounts, metavar="REGION", help=holidays)
    add("--whole-jobs", action="store_true", help="no job pauses while the machine is closed")


class LastCounts(Action):
    """For flags that look as if they added up, as --closed and --only do."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        if (earlier := getattr(namespace, self.dest)) not in (None, text):
            joint = {"shifts": "; ", "objective": ","}.get(self.dest)
            remedy = f". For both, write {flag} {shlex.quote(earlier + joint + text)}" if joint else ""
            say(f"onemachine: warning: {flag} is repeated, and only the last counts, not {earlier!r}{remedy}")
        setattr(namespace, self.dest, text)


class _UnitAction(Action):
    """--unit UNIT sets `unit`, and --unit FIELD=UNIT adds to `units`."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        if "=" in text:
            namespace.units = namespace.units | dict([_assignment(text)])
        else:
            namespace.unit = text


class _OnlyAction(Action):
    """Gather the values for each header."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        header, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            parser.error(f"--only: write HEADER=VALUE, as in Machine=M1, not {text!r}")
        namespace.only = namespace.only | {header: [*namespace.only.get(header, ()), value]}


def add_model_flags(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("solving")
    goals = f"{', '.join(Objective)} (default: the first); a,b ranks them, and a=1,b=20 weighs them"
    group.add_argument("--objective", action=LastCounts, metavar="NAME", help=goals)
    group.add_argument("--form", metavar="NAME", help=f"the MIP formulation: {', '.join(FORMS)} (default: the first)")
    group.add_argument("--memory-limit", type=float, metavar="GB", help="default: 4")
    return group


def add_solving_flags(parser: ArgumentParser) -> None:
    add = add_model_flags(parser).add_argument
    add("--backend", metavar="NAME", help="auto (the default), or a name from 'onemachine backends'")
    add("--config", metavar="FILE", help="a TOML or YAML file of options; flags win over it")
    add("--time-limit", type=float, metavar="SECONDS", help="default: 60; inf for none")
    add("--gap", type=float, metavar="FRACTION", help="stop at this relative gap: 0.01 is 1%% (default: 0)")
    add("--presolve", action=BooleanOptionalAction, help="without it, a MIP backend gets the textbook model")
    add(CUTS_FLAG, dest="presolve", action="store_const", const=CUTS, help="the strong model, proved by the MIP solver")
    add("--threads", type=int, metavar="N", help="default: 1")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("-v", "--verbose", action="store_true", help="show the solver's log on standard error")


def with_cuts_joined(words: Sequence[str]) -> list[str]:
    """Read "--presolve cuts" as one flag, unless there is a file of that name."""
    joined: list[str] = []
    for word in words:
        if word == CUTS and joined[-1:] == ["--presolve"] and not Path(word).is_file():
            joined[-1] = CUTS_FLAG
        else:
            joined.append(word)
    return joined


def _assignment(text: str) -> tuple[str, str]:
    field, equals, header = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"write FIELD=HEADER, as in duration=Runtime, not {text!r}")
    return field.strip(), header.strip()


def reading_keywords(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _READING}


def machine_keywords(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _MACHINE}


def machine_files(arguments: Namespace) -> list[str]:
    """Return whatever the machine's flags may name as a file, alone or as FILE#SHEET."""
    given = filter(None, [arguments.changeovers, arguments.shifts, *(arguments.closed or ())])
    return [name for text in given for name in (text, text.rpartition("#")[0])]


def solving_keywords(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _SOLVING}


def source_of(name: str) -> Any:
    if name == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    return getattr(sys.stdin, "buffer", sys.stdin) if name == "-" else name


def input_files(*names: str | None) -> list[str | int]:
    """Return the files that no output may replace, with one that the shell has opened as standard input."""
    files: list[str | int] = [name for name in names if name and name != "-"]
    if "-" in names:
        with suppress(OSError, AttributeError):
            files.append(sys.stdin.fileno())
    return files


def read_jobs(arguments: Namespace, *, with_plan: bool = False, replanning: bool = False) -> JobTable:
    """Read the jobs, and say how their table was understood."""
    columns = {field: header for field, header in arguments.column if not (with_plan and field in PLAN_FIELDS)}
    keywords = reading_keywords(arguments) | machine_keywords(arguments)
    jobs = read(source_of(arguments.jobs), columns=columns, replanning=replanning, **keywords)
    notes = "\n".join(f"{note}." for note in jobs.notes)
    say(f"Read {counted(len(jobs), 'job')}. {notes}".rstrip())
    return jobs


def note_ignored_due_dates(jobs: Instance, arguments: Namespace) -> None:
    options = merged_options({"objective": arguments.objective}, getattr(arguments, "config", None))
    if jobs.due.count() and options.objective == Options.objective:
        say(f"The objective {Options.objective} ignores the due dates; --objective weighted_tardiness heeds them.")


def solve_as_asked(instance: Instance, arguments: Namespace, **more: Any) -> Result:
    """Solve, with live progress on a terminal. After Ctrl-C, return the best result so far."""
    note_ignored_due_dates(instance, arguments)
    try:
        with watching(arguments) as on_progress:
            return solve(instance, on_progress=on_progress, **solving_keywords(arguments), **more)
    except Interrupted as interruption:
        return interruption.result


@contextmanager
def watching(arguments: Namespace) -> Iterator[Any]:
    """Show the solver's log if asked to, and yield the `on_progress` that suits standard error."""
    log = logging.getLogger("onemachine.solver")
    level = log.level
    log.setLevel(logging.INFO if arguments.verbose else level)
    try:
        yield status_line.update if sys.stderr.isatty() else None
    finally:
        status_line.clear()
        log.setLevel(level)

"""write a table of random jobs

uniform: releases, durations and weights all below the number of jobs.
hariri-potts: durations up to --longest, weights up to 10, releases over --spread times the expected total duration.
order-book: a line with due dates, two shifts on five days and changeovers, in minutes. Only .json holds all of it.

examples:
  onemachine generate uniform 50 --seed 1
  onemachine generate hariri-potts 100 --spread 0.6 -o jobs.csv
  onemachine generate order-book 60 --whole-jobs -o book.json
"""

import io
from argparse import ArgumentParser, Namespace

from onemachine.cli.terminal import Exit, show
from onemachine.io.cells import MOST_ROWS
from onemachine.problem.errors import InputError
from onemachine.problem.generators import FAMILIES, generate
from onemachine.report.schedule import job_columns
from onemachine.report.sheets import write_csv
from onemachine.report.writer import TABLES, check_output, warn_of_lost_machine, write


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("family", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("size", metavar="JOBS", type=int, help="the number of jobs")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    parser.add_argument("--spread", type=float, metavar="R", help="for hariri-potts (default: 0.6)")
    parser.add_argument("--longest", type=int, metavar="N", help="for hariri-potts (default: 100)")
    parser.add_argument("--no-shifts", action="store_true", help="for order-book: the machine is always open")
    parser.add_argument("--whole-jobs", action="store_true", help="for order-book: no job pauses for a break")
    parser.add_argument("--no-changeovers", action="store_true", help="for order-book: no families")
    parser.add_argument("-o", "--output", metavar="FILE", help=f"{', '.join(TABLES)} (default: CSV on standard output)")


def run(arguments: Namespace) -> Exit:
    given = {name: value for name in ("seed", "spread", "longest") if (value := getattr(arguments, name)) is not None}
    if arguments.family in ("uniform", "order-book") and given.keys() - {"seed"}:
        raise InputError("--spread and --longest apply only to hariri-potts")
    shifts, changeovers = not arguments.no_shifts, not arguments.no_changeovers
    if arguments.family in ("uniform", "hariri-potts") and (arguments.whole_jobs or not shifts or not changeovers):
        raise InputError("--no-shifts, --whole-jobs and --no-changeovers apply only to order-book")
    given |= {"shifts": shifts, "whole_jobs": arguments.whole_jobs, "changeovers": changeovers}
    if arguments.size > MOST_ROWS:
        raise InputError(f"a table holds at most {MOST_ROWS:,} jobs")
    if arguments.output:
        check_output(arguments.output, TABLES, [])
    instance = generate(arguments.family, arguments.size, **given)
    if arguments.output:
        write(instance, arguments.output)
    else:
        write_csv(job_columns(instance), table := io.StringIO())
        show(table.getvalue().splitlines())
        warn_of_lost_machine(instance, "this table")
    return Exit.OK

"""write the MIP model as an LP or MPS file

examples:
  onemachine export jobs.csv -o model.lp
  onemachine export jobs.csv --form m --objective makespan -o model.mps
"""

from argparse import ArgumentParser, Namespace

import onemachine
from onemachine.cli import flags
from onemachine.cli.terminal import Exit, say
from onemachine.report.writer import check_output

EXTENSIONS = (".lp", ".mps")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="FILE", help=flags.JOBS_HELP)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=" or ".join(EXTENSIONS))
    flags.add_model_flags(parser)
    flags.add_reading_flags(parser)


def run(arguments: Namespace) -> Exit:
    check_output(arguments.output, EXTENSIONS, flags.input_files(arguments.jobs, *flags.machine_files(arguments)))
    given = {name: getattr(arguments, name) for name in ("objective", "form", "memory_limit")}
    jobs = flags.read_jobs(arguments)
    flags.note_ignored_due_dates(jobs, arguments)
    onemachine.export(jobs, arguments.output, **given)
    say(f"Wrote {arguments.output}")
    return Exit.OK

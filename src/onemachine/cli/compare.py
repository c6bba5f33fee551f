"""compare formulations and solvers on your files or on generated instances

With --results, the same command resumes where it stopped. With --results alone, it makes the tables and runs nothing.
Runs that contradict each other give exit code 1.

examples:
  onemachine compare a.csv b.csv --form m,star --backend highs,scip,cbc --results runs.jsonl
  onemachine compare --config experiment.toml --time-limit 10 --results runs.jsonl
  onemachine compare --results runs.jsonl -o table.md -o runs.csv -o profile.png
"""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from onemachine.cli import flags
from onemachine.cli.outputs import write_each
from onemachine.cli.terminal import Exit, say, show
from onemachine.files import OutputError
from onemachine.io.reader import read
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.report.wording import counted
from onemachine.report.writer import check_output
from onemachine.solver.options import CUTS, FORMS

CONTRADICTION = 1
_LIMITS = ("objective", "time_limit", "gap", "threads", "seed", "memory_limit")
_KEYWORDS = ("config", "results", "jobs", "client", "backends", "forms", "presolve", *_LIMITS)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help=flags.JOBS_HELP)
    add("--config", metavar="FILE", help="a TOML or YAML experiment; flags win over it")
    add("--results", metavar="FILE", help="add each run to this file as it ends, and skip those that it holds")
    add("-o", "--output", action="append", default=[], metavar="FILE", help="also write .md, .csv, .png or .svg")
    add("--jobs", type=int, metavar="N", help="runs at once (default: the physical cores divided by --threads)")
    add("--scheduler", dest="client", metavar="ADDRESS", help="run on this Dask cluster instead")

    add = parser.add_argument_group("what to compare (comma-separated; every combination is run)").add_argument
    add("--backend", dest="backends", action="extend", type=_names, metavar="NAMES", help="default: each MIP solver")
    add("--form", dest="forms", action="extend", type=_names, metavar="NAMES", help=f"of {', '.join(FORMS)}")
    add("--presolve", nargs="?", const=[True], type=_switches, metavar="LEVELS", help="of on (default), cuts, off")
    add("--no-presolve", dest="presolve", action="store_const", const=[False], help="the same as --presolve off")

    add = parser.add_argument_group("for every run, as in 'onemachine solve'").add_argument
    add("--objective", action=flags.LastCounts, metavar="NAME")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--gap", type=float, metavar="FRACTION")
    add("--threads", type=int, metavar="N")
    add("--seed", type=int, metavar="N")
    add("--memory-limit", type=float, metavar="GB")
    flags.add_reading_flags(parser)


def run(arguments: Namespace) -> int:
    from onemachine.experiments.batch import BatchInterrupted
    from onemachine.experiments.comparison import EXTENSIONS, compare
    from onemachine.experiments.design import files_in, says_how_to_read

    listed = files_in(arguments.config) if arguments.config else []
    inputs = flags.input_files(*arguments.files, arguments.config, *map(str, listed), *flags.machine_files(arguments))
    for path in arguments.output:
        check_output(path, EXTENSIONS, inputs)
        if arguments.results and os.path.realpath(path) == os.path.realpath(arguments.results):
            raise OutputError(f"cannot write {path}: it is the results file; choose another name")
    keywords = {name: getattr(arguments, name) for name in _KEYWORDS}
    if arguments.config and (not arguments.files or says_how_to_read(arguments.config)):
        instances = arguments.files  # each group reads them in its own way
        keywords |= {name: value for name, value in _reading(arguments).items() if value}
    else:
        instances = [_read(name, arguments) for name in arguments.files]
    try:
        comparison = compare(instances or None, **keywords)
    except BatchInterrupted as interruption:
        show([str(interruption.result)])
        raise
    try:
        written = write_each(arguments.output, comparison.write, None if arguments.results else "runs.csv")
    finally:
        show([str(comparison)])
    return CONTRADICTION if comparison.contradictions else Exit.OK if written else Exit.BAD_INPUT


def _reading(arguments: Namespace) -> dict[str, Any]:
    return {"columns": dict(arguments.column)} | flags.reading_keywords(arguments) | flags.machine_keywords(arguments)


def _read(name: str, arguments: Namespace) -> Instance:
    if Path(name).suffix.lower() in (".toml", ".yaml", ".yml"):
        raise InputError(f"{name} is not a table of jobs; give an experiment with --config {name}")
    jobs = read(flags.source_of(name), **_reading(arguments))
    say(" ".join([f"Read {counted(len(jobs), 'job')} from {name}.", *(f"{note}." for note in jobs.notes)]))
    return jobs


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _switches(text: str) -> list[bool | str]:
    levels: dict[str, bool | str] = {"on": True, "off": False, CUTS: CUTS}
    if not set(_names(text)) <= levels.keys():
        raise ArgumentTypeError(f"write on, cuts, off or several, as in on,off, not {text!r}")
    return [levels[name] for name in _names(text)]

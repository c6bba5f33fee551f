"""Parsing the command line, and turning errors into messages and exit codes.

A subcommand is a module with `add_arguments(parser)` and `run(arguments)`. The first line of its docstring is its
summary, and the rest follows the options in its help.
"""

import argparse
import logging
import sys
import warnings
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NoReturn

from onemachine import __version__
from onemachine.cli import backends, check, compare, export, generate, solve, why
from onemachine.cli.flags import with_cuts_joined
from onemachine.cli.terminal import Exit, LogHandler, prepare_streams, say, show
from onemachine.problem.errors import OneMachineError, OneMachineWarning

COMMANDS = (solve, check, why, generate, export, compare, backends)

EPILOG = """examples:
  onemachine solve jobs.csv
  onemachine solve orders.xlsx --objective weighted_tardiness --output plan.xlsx --output plan.html
  onemachine check jobs.csv our-plan.csv
  onemachine why plan.html PL-211

exit codes: 0 a schedule, 1 no schedule, 2 bad input or usage, 130 interrupted"""


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, description=description, epilog=epilog, formatter_class=formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        say(f"onemachine: error: {message}\nSee '{self.prog} --help'.")
        raise SystemExit(Exit.BAD_INPUT)


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    log, handler = logging.getLogger("onemachine"), LogHandler()
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", OneMachineWarning)
            warnings.showwarning = lambda message, *place, **more: say(f"onemachine: warning: {message}")
            arguments = parse(argv)
            return int(arguments.command.run(arguments))
    except SystemExit as request:  # from --help, --version or a usage error
        show([])
        return int(request.code or 0)
    except (OneMachineError, MemoryError) as error:
        say(f"onemachine: error: {error if isinstance(error, OneMachineError) else 'out of memory'}")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        say("onemachine: interrupted")
        return Exit.INTERRUPTED
    finally:
        log.removeHandler(handler)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = Parser("onemachine", "Find the best order for jobs on one machine.", EPILOG)
    parser.add_argument("--version", action="version", version=f"onemachine {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        name, (summary, _, rest) = command.__name__.rpartition(".")[2], (command.__doc__ or "").partition("\n")
        subparser = subparsers.add_parser(name, help=summary, description=summary, epilog=rest)
        subparser.set_defaults(command=command, parser=subparser)
        command.add_arguments(subparser)
    arguments, unknown = parser.parse_known_args(with_cuts_joined(sys.argv[1:] if argv is None else argv))
    if unknown:
        flags = [word.rstrip(",") for word in arguments.parser.format_help().split() if word.startswith("--")]
        nearest = get_close_matches(unknown[0].partition("=")[0], flags, n=1)
        arguments.parser.error(f"unknown argument {unknown[0]!r}" + "".join(f"; did you mean {f}?" for f in nearest))
    return arguments

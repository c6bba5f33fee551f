"""The flags for the user's own constraints. Only the command line can name the code that they run."""

import os
import runpy
import sys
import traceback
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import wraps
from inspect import isfunction
from pathlib import Path
from typing import Any

from onemachine.io.fields.moments import time_given
from onemachine.io.job_table import origin_of
from onemachine.problem.errors import unknown_name
from onemachine.problem.instance import Instance
from onemachine.solver.errors import OptionError


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("your own constraints").add_argument
    runs = "run this Python file, and let its function add to the Pyomo model"
    add("--constraints", action=_Once, metavar="FILE.py:FUNCTION", help=runs)
    add("--horizon", metavar="TIME", help="with constraints, the latest end considered")


def keywords(arguments: Namespace, jobs: Instance) -> dict[str, Any]:
    horizon = arguments.horizon
    if horizon is not None:
        horizon = time_given("--horizon", horizon, origin_of(jobs).clock, arguments.dates)
    return {"constraints": arguments.constraints, "horizon": horizon}


class _Once(Action):
    """If only the last counted, rules would be dropped."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        if namespace.constraints is not None:
            parser.error("--constraints is repeated; name one function that calls the others")
        namespace.constraints = _printing_aside(_function_named(text))


def _function_named(text: str) -> Callable[[Any], object]:
    file, _, name = text.rpartition(":")  # a drive has a colon too
    if not file or not name.isidentifier():
        raise OptionError(f"--constraints: write FILE.py:FUNCTION, as in rules.py:cooling, not {text!r}")
    names = _run(file)
    if name not in names:
        own = [key for key, value in names.items() if isfunction(value)]
        raise OptionError(
            f"{file}: " + (unknown_name("function", name, own) if own else f"it has no function {name!r}")
        )
    if not callable(function := names[name]):
        raise OptionError(f"{file}: {name} must be a function, not {type(function).__name__}")
    return function  # type: ignore[no-any-return]


def _run(file: str) -> dict[str, Any]:
    if not os.path.isfile(file):
        raise OptionError(f"--constraints: there is no file {file}")
    sys.path.append(str(Path(file).resolve().parent))  # so that it can import the files beside it
    try:
        with redirect_stdout(sys.stderr):
            return runpy.run_path(file)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == file:
            lines, cause = [error.lineno], error.msg
        place = f"{file}, line {lines[-1]}" if any(lines) else file
        raise OptionError(f"{place}: {type(error).__name__}: {cause}") from error


def _printing_aside(function: Callable[[Any], object]) -> Callable[[Any], object]:
    """Standard output is for the result."""

    @wraps(function, updated=())
    def constraints(model: Any) -> object:
        try:
            with redirect_stdout(sys.stderr):
                return function(model)
        except SystemExit as request:
            raise OptionError(f"it asked to exit: {request.code}") from request

    return constraints

"""list each backend with its version, or why it is unavailable

examples:
  onemachine backends
  onemachine backends pyomo:glpk
"""

from argparse import ArgumentParser, Namespace

from onemachine.cli.terminal import Exit, show
from onemachine.problem.errors import OneMachineError
from onemachine.report.wording import printable
from onemachine.solver.discovery import backend_names, check_backend_names, find_backend
from onemachine.solver.supervise import probe


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="the backends to try (default: all)")


def run(arguments: Namespace) -> Exit:
    check_backend_names(arguments.names)
    names = {name: f"{name}<solver>" if name.endswith(":") else name for name in arguments.names or backend_names()}
    width = max(map(len, names.values()), default=0)
    for name, label in names.items():
        show([printable(f"{label:{width}}  {_state(name)}")])
    return Exit.OK


def _state(name: str) -> str:
    if name.endswith(":"):
        return f"name a solver to try it: onemachine backends {name}SOLVER"
    try:
        return probe(find_backend(name))
    except OneMachineError as error:
        return "unavailable: " + " ".join(str(error).removeprefix(f"backend {name!r} is unavailable: ").split())

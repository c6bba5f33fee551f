"""Proved optimal schedules for jobs on one machine."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from onemachine.experiments.batch import solve_many
    from onemachine.experiments.comparison import compare
    from onemachine.files import OutputError
    from onemachine.io.job_table import JobTable
    from onemachine.io.reader import read
    from onemachine.io.stored.documents import read_result
    from onemachine.mip.export import build_model, export
    from onemachine.planning.explanation import Explanation
    from onemachine.planning.lateness import why_late
    from onemachine.planning.replanning import replan
    from onemachine.problem.calendar import Calendar
    from onemachine.problem.changeovers import Changeovers
    from onemachine.problem.errors import InputError, OneMachineError, OneMachineWarning
    from onemachine.problem.generators import generate
    from onemachine.problem.instance import Instance, Job
    from onemachine.report.charts import plot
    from onemachine.report.writer import write
    from onemachine.solver.driver import Solver, solve
    from onemachine.solver.errors import BackendUnavailableError, Interrupted, ModelTooLargeError, OptionError
    from onemachine.solver.result import Progress, Result, Stats, Status, StopReason

__version__ = "0.3.0"

# Each name is imported on first use, to keep `import onemachine` quick.
_NAMES_BY_MODULE = {
    "experiments.batch": "solve_many",
    "experiments.comparison": "compare",
    "files": "OutputError",
    "io.job_table": "JobTable",
    "io.reader": "read",
    "io.stored.documents": "read_result",
    "mip.export": "build_model export",
    "planning.explanation": "Explanation",
    "planning.lateness": "why_late",
    "planning.replanning": "replan",
    "problem.calendar": "Calendar",
    "problem.changeovers": "Changeovers",
    "problem.errors": "InputError OneMachineError OneMachineWarning",
    "problem.generators": "generate",
    "problem.instance": "Instance Job",
    "report.charts": "plot",
    "report.writer": "write",
    "solver.driver": "Solver solve",
    "solver.errors": "BackendUnavailableError Interrupted ModelTooLargeError OptionError",
    "solver.result": "Progress Result Stats Status StopReason",
}

__all__ = [
    "BackendUnavailableError",
    "Calendar",
    "Changeovers",
    "Explanation",
    "InputError",
    "Instance",
    "Interrupted",
    "Job",
    "JobTable",
    "ModelTooLargeError",
    "OneMachineError",
    "OneMachineWarning",
    "OptionError",
    "OutputError",
    "Progress",
    "Result",
    "Solver",
    "Stats",
    "Status",
    "StopReason",
    "build_model",
    "compare",
    "export",
    "generate",
    "plot",
    "read",
    "read_result",
    "replan",
    "solve",
    "solve_many",
    "why_late",
    "write",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"onemachine.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'onemachine' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

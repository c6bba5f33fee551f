"""Proved optimal schedules for jobs on one machine."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from onemachine.files import OutputError
from onemachine.problem.errors import InputError, OneMachineError, OneMachineWarning
from onemachine.problem.generators import generate
from onemachine.problem.instance import Instance, Job
from onemachine.solver.driver import solve
from onemachine.solver.errors import BackendUnavailableError, Interrupted, ModelTooLargeError, OptionError
from onemachine.solver.interface import Solver
from onemachine.solver.result import Progress, Result, Stats, Status, StopReason

if TYPE_CHECKING:
    from onemachine.io.job_table import JobTable
    from onemachine.io.reader import read
    from onemachine.io.stored import read_result
    from onemachine.mip.export import build_model, export
    from onemachine.report.gantt import plot
    from onemachine.report.writer import write

__version__ = "0.1.0"

# Imported on first use, to keep `import onemachine` quick.
_LAZY = {
    "JobTable": "onemachine.io.job_table",
    "build_model": "onemachine.mip.export",
    "export": "onemachine.mip.export",
    "plot": "onemachine.report.gantt",
    "read": "onemachine.io.reader",
    "read_result": "onemachine.io.stored",
    "write": "onemachine.report.writer",
}

__all__ = [
    "BackendUnavailableError",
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
    "export",
    "generate",
    "plot",
    "read",
    "read_result",
    "solve",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'onemachine' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

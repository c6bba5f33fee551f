"""The public API for backend authors. Importing it loads no solver, and neither Pyomo, SciPy nor Numba.

A MIP solver subclasses `MipSolver`, and is handed a `Matrix` and a `MipRun`. Any other algorithm subclasses `Solver`,
and is handed a `Problem` and a `Run`.
"""

from onemachine.mip.matrix import Matrix
from onemachine.mip.mip_run import MipRun
from onemachine.mip.solver import MipSolver
from onemachine.problem.errors import unknown_name
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.objectives import Cost
from onemachine.problem.ticks.timing import Machine
from onemachine.solver.driver import Solver
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.interface import Capabilities
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run

__all__ = [
    "BackendUnavailableError",
    "Capabilities",
    "Cost",
    "Machine",
    "Matrix",
    "MipRun",
    "MipSolver",
    "OptionError",
    "Problem",
    "Run",
    "Solver",
    "StopReason",
    "unknown_name",
]

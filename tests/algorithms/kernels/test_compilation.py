import re
import subprocess
import sys

import numba
import numpy as np

from onemachine import generate
from onemachine.algorithms.kernels import compilation
from onemachine.algorithms.kernels.jobs import Jobs
from onemachine.algorithms.lagrangian.dominance import dominance_of
from onemachine.algorithms.plain_sums.relaxation.grid import TimeGrid, fill_ranked
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective


def test_warming_up_loads_every_kernel_of_a_core_proof_and_no_annealer():
    script = """
import sys, numba
from onemachine import generate
from onemachine.algorithms.plain_sums.warm_up import warm_up
from onemachine.engines import Dp
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task

warm_up()
problem = normalise(generate("hariri-potts", 160, longest=10), Objective.WEIGHTED_COMPLETION).problem
before = sum(len(k.signatures) for k in kernels())
Dp().run(problem, Run(Task("dp", problem, Options())))
print(before > 15, max(len(k.signatures) for k in kernels()), sum(len(k.signatures) for k in kernels()) - before)
print("onemachine.algorithms.annealing" in sys.modules)
"""
    finder = """
def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("onemachine.algorithms.")]
    values = {id(value): value for module in modules for value in vars(module).values()}.values()
    return [v for v in values if isinstance(v, numba.core.dispatcher.Dispatcher) and v.targetoptions.get("nogil")]
"""
    output = subprocess.run([sys.executable, "-c", finder + script], capture_output=True, text=True)
    assert output.stdout == "True 1 0\nFalse\n", output.stderr


def test_the_grid_kernel_vectorises():
    problem = normalise(generate("uniform", 5), Objective.WEIGHTED_COMPLETION).problem
    grid = TimeGrid(problem, dominance_of(problem), 1)
    # Cached machine code cannot be inspected, so compile afresh.
    fresh = numba.njit(**compilation._OPTIONS)(fill_ranked.py_func)
    fresh(Jobs.of(problem), grid.slots, np.zeros(5), 0, grid.horizon, grid.tables)
    assert re.search(r"fadd <\d+ x double>", fresh.inspect_llvm(fresh.signatures[0]))

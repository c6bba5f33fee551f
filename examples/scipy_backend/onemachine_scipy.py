"""A whole backend for onemachine, on `scipy.optimize.milp`."""

import math

from onemachine.plugin import Capabilities, Matrix, MipRun, MipSolver, StopReason

OPTIMAL, LIMIT_REACHED, INFEASIBLE = 0, 1, 2


class Scipy(MipSolver):
    name = "scipy"
    capabilities = Capabilities(forms=True, log=True)
    requires = "scipy.optimize"
    install = "pip install scipy"

    def version(self) -> str:
        import scipy

        return str(scipy.__version__)

    def solve_matrix(self, matrix: Matrix, run: MipRun) -> StopReason:
        import numpy as np
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array, hstack

        # milp takes no offset, and the gap is relative to the whole objective, so a column fixed at 1 carries it.
        rows = hstack([matrix.rows, csr_array((len(matrix.row_lower), 1))])
        answer = milp(
            np.append(matrix.cost, matrix.offset),
            integrality=np.append(matrix.is_integer, False),
            bounds=Bounds(np.append(matrix.lower, 1), np.append(matrix.upper, 1)),
            constraints=LinearConstraint(rows, matrix.row_lower, matrix.row_upper),
            options={"time_limit": run.seconds_left(), "mip_rel_gap": run.relative_gap, "disp": run.wants_log},
        )
        run.record(nodes=answer.mip_node_count, raw_status=answer.message)
        if answer.status not in (OPTIMAL, LIMIT_REACHED, INFEASIBLE):
            raise RuntimeError(answer.message)
        if answer.x is not None:
            run.offer(answer.x[:-1])
        if answer.status == INFEASIBLE:
            run.prove(math.inf)
        elif answer.mip_dual_bound is not None and matrix.is_integer.any():
            run.prove(answer.mip_dual_bound)
        elif answer.status == OPTIMAL:
            run.prove(answer.fun)
        return StopReason.TIME_LIMIT if answer.status == LIMIT_REACHED else StopReason.FINISHED

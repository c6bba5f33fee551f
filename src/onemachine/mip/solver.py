"""The steps that all MIP backends share: presolve, size up, build, solve, decode."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import partial, singledispatch
from typing import Any

from onemachine.algorithms import subsets
from onemachine.formulations.scope import Scope
from onemachine.formulations.size import estimate
from onemachine.mip.matrix import Matrix, extract
from onemachine.mip.mip_run import MipRun
from onemachine.mip.precision import SAFE_TICKS, Precision
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.features import Feature
from onemachine.problem.normalised.normalise import Normalised
from onemachine.problem.normalised.problem import Problem
from onemachine.problem.normalised.reduction import Reduction
from onemachine.solver.driver import Solver
from onemachine.solver.errors import ModelTooLargeError
from onemachine.solver.forms import MACHINE_FEATURES, form_for
from onemachine.solver.hooks import declared_features, supported_features, takes_any_integers, under_constraints
from onemachine.solver.interface import Backend, Capabilities
from onemachine.solver.ledger import Ledger
from onemachine.solver.options import CUTS, Options
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run
from onemachine.solver.supervise import importing_meanwhile

OTHER_ROUTES = 'backend="dp" or "search", which build no model'
SEE_THE_PROBLEM = ("run", "solve_scope", "solve_model", "check_size", "is_instant")


class ModelSolver(Solver):
    """A backend that solves our Pyomo model."""

    capabilities = Capabilities(forms=True)
    trusted_ticks = SAFE_TICKS  # the longest horizon at which the solver is known to tell one tick from the next

    @abstractmethod
    def solve_model(self, model: Any, problem: Problem, run: Run, precision: Precision) -> StopReason:
        """Solve the model, whose variables hold the warm start if there is one."""

    def check_size(self, problem: Problem, options: Options) -> None:
        if not options.presolve and (excess := too_large(Scope.textbook(problem), options)):
            raise ModelTooLargeError(f"{excess}. Raise memory_limit, turn presolve on, or use {OTHER_ROUTES}")

    def run(self, problem: Problem, run: Run) -> StopReason:
        if not run.options.presolve:
            return self.solve_scope(Scope.textbook(problem), run, run.options.initial_order)
        with run.phase("presolve"):
            reduction = _reduction(problem, run)
            scope = None if reduction is None else Scope.reduced(problem, reduction)
            if scope is not None and scope.is_empty:
                run.prove(math.inf)
        if reason := run.stop_reason():
            return reason
        if scope is None:
            excess = f"{len(problem):,} jobs are too many for a model"
        elif not (excess := too_large(scope, run.options)):
            return self.solve_scope(scope, run, run.order)
        run.warn(f"{excess}, so {self.name} did not run. Use {OTHER_ROUTES}")
        return StopReason.MEMORY_LIMIT

    def solve_scope(self, scope: Scope, run: Run, warm_start: Ints | None) -> StopReason:
        precision = Precision.of(scope, self.trusted_ticks)
        with run.phase("build"):
            from onemachine.formulations.model import instantiate

            form = form_for(scope.problem, run.options.form)
            model = instantiate(form, precision.scope, precision.units, warm_start)
        solve_model = partial(self.solve_model, model, scope.problem, run, precision)
        if scope.is_textbook or not hasattr(model, "x"):
            reason = solve_model()
        else:
            with run.phase("solve"):
                from onemachine.mip.strong import StrongModel

                strong = StrongModel(model, precision, run)
                strong.strengthen(warm_start, math.inf if warm_start is None else scope.problem.cost_of(warm_start))
            reason = run.stop_reason() or strong.solve(solve_model)
        reason = run.stop_reason() or reason
        if (
            reason is StopReason.FINISHED
            and run.bound < run.cost
            and (precision.scope is not scope or precision.error > 1)
        ):
            run.warn(
                f"{self.name} cannot prove optimality: the numbers span too many digits for a MIP solver. "
                'Round them, or use backend="dp"'
            )
        return reason


class MipSolver(ModelSolver):
    """A backend for a mixed-integer solver. A subclass supplies `version` and `solve_matrix`."""

    @abstractmethod
    def solve_matrix(self, matrix: Matrix, run: MipRun) -> StopReason:
        """Solve `matrix` within `run.seconds_left()`, hand solutions and bounds to `run`, and say why it ended."""

    def solve_model(self, model: Any, problem: Problem, run: Run, precision: Precision) -> StopReason:
        from onemachine.formulations.model import order_in

        with run.phase("build"):
            matrix, variables = extract(model)
        run.record(rows=len(matrix.row_lower), columns=len(variables), nonzeros=matrix.rows.nnz)

        def decode(values: Floats) -> Ints:
            for variable, value in zip(variables, values, strict=True):
                variable.set_value(float(value), skip_validation=True)
            return order_in(model)

        with run.phase("solve"):
            mip_run = MipRun(problem, run, precision, decode)
            if variables:
                return self.solve_matrix(matrix, mip_run) if run.seconds_left() else StopReason.TIME_LIMIT
            mip_run.offer(matrix.cost)  # one order is left, at a constant cost; solvers mishandle an empty matrix
            mip_run.prove(matrix.offset)
            return StopReason.FINISHED


@supported_features.register
def _(solver: MipSolver) -> Feature:
    """A matrix cannot be misread, so only a backend that looks at the problem itself must declare what it takes."""
    methods = ((getattr(solver, name), getattr(MipSolver, name)) for name in SEE_THE_PROBLEM)
    if any(getattr(own, "__func__", None) is not inherited for own, inherited in methods):
        return declared_features(solver)
    return declared_features(solver) | MACHINE_FEATURES | Feature.ZERO_DURATIONS | Feature.MIXED_COSTS


@takes_any_integers.register
def _(solver: ModelSolver, problem: Problem, options: Options) -> bool:
    return options.presolve is True and subsets.is_quick(problem)


@under_constraints.register
def _(solver: ModelSolver, plain: Normalised, options: Options, began: float, **stats: Any) -> tuple[Backend, Ledger]:
    with importing_meanwhile("onemachine.mip.constraints.teamwork", began + options.time_limit):
        from onemachine.mip.constraints.preparation import prepare  # Pyomo takes over a second to load, here and there

        return prepare(solver, built_in_gap(solver), plain, options, began, **stats)


@singledispatch
def built_in_gap(solver: ModelSolver) -> float:
    """Return the relative gap that is taken off every bound of this solver."""
    return 0.0


def _reduction(problem: Problem, run: Run) -> Reduction | None:
    if run.options.presolve == CUTS:
        from onemachine.algorithms.warm_start import start_and_dominate

        return start_and_dominate(problem, run)
    from onemachine.algorithms.presolve import presolve

    return presolve(problem, run)


def too_large(scope: Scope, options: Options) -> str:
    """Say by how much the model would pass the memory limit; nothing if it fits."""
    form = form_for(scope.problem, options.form)
    size = estimate(form, scope)
    if size.bytes <= options.memory_bytes:
        return ""
    return (
        f"the {'textbook' if scope.is_textbook else 'presolved'} {form!r} model of {len(scope.problem):,} jobs has "
        f"about {size.nonzeros:.2g} nonzeros and needs about {size.bytes / 1e9:.3g} GB, "
        f"over the memory limit of {options.memory_limit:g} GB"
    )

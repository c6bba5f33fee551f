"""Making one run, inside a pool process."""

import warnings
from weakref import WeakKeyDictionary

from onemachine.engines import Dp
from onemachine.experiments.record import Record, failure_of, record_of
from onemachine.experiments.trial import Trial
from onemachine.problem.errors import OneMachineError, OneMachineWarning
from onemachine.problem.generators import generate
from onemachine.problem.goals import objectives_in
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.set_times.remainder import Remainder
from onemachine.solver.discovery import choose_backend
from onemachine.solver.driver import solve
from onemachine.solver.errors import ModelTooLargeError
from onemachine.solver.options import CUTS
from onemachine.solver.process import Worker, borrowed_worker
from onemachine.solver.result import Result, StopReason
from onemachine.solver.supervise import probe

WARM_UP_SECONDS = 10

_warm: WeakKeyDictionary[Worker, set[object]] = WeakKeyDictionary()


def attempt(trial: Trial) -> Record:
    """Return the run's record, whether it succeeds or fails."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OneMachineWarning)
            _warm_up(trial)
            caught.clear()
            result = solve(trial.case.instance, **trial.keywords)
    except ModelTooLargeError as error:
        return failure_of(trial, str(error), StopReason.MEMORY_LIMIT)
    except Exception as error:
        kind = "" if isinstance(error, OneMachineError) else f"{type(error).__name__}: "
        return failure_of(trial, f"{kind}{error}")
    messages = [str(warning.message) for warning in caught if warning.category is OneMachineWarning]
    return record_of(trial, Result.from_dict(result.to_dict()), messages)  # without the instance: the caller has it


def _warm_up(trial: Trial) -> None:
    """Start the solver's worker and have it load what the run needs, so that the run's clock counts none of that."""
    options = trial.options
    problem = normalise(
        Remainder(trial.case.instance, objectives_in(options.objective)).instance, options.objective
    ).problem
    solver, _ = choose_backend(problem, options)
    if solver.is_instant(problem):
        return
    with borrowed_worker() as worker:  # the one that `solve` will borrow; a new one if the last run cost it its life
        done = _warm.setdefault(worker, set())
    if (need := (solver.name, options.presolve)) in done:
        return
    done.add(need)
    probe(solver)
    if solver.capabilities.forms:
        solve(generate("uniform", 4), backend=solver, presolve=False, time_limit=WARM_UP_SECONDS)
    if solver.capabilities.forms and options.presolve == CUTS:
        solve(generate("uniform", 12), backend=solver, presolve=CUTS, time_limit=WARM_UP_SECONDS)
    elif isinstance(solver, Dp) or (solver.capabilities.forms and options.presolve):
        solve(generate("hariri-potts", 40), backend="search", time_limit=WARM_UP_SECONDS)

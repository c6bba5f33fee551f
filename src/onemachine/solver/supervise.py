"""Running a backend under watch: the time and memory limits, progress, and crashes."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from onemachine.problem.errors import OneMachineError
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.interface import Backend
from onemachine.solver.ledger import Ledger
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, Task

POLL_SECONDS = 0.05
HEARTBEAT_SECONDS = 0.5
LOAD_SECONDS = 60.0

log = logging.getLogger("onemachine")


def supervise(solver: Backend, task: Task, ledger: Ledger) -> StopReason:
    """Feed the ledger with the solver's findings until it ends or must be stopped."""
    if _caller_stops(ledger):
        return StopReason.INTERRUPTED
    if not solver.is_instant(task.problem):
        return _watch_worker(solver, task, ledger)
    run = Run(task, ledger.receive)
    run.record(version=solver.load())
    solver.check_options(run.solver_options)
    return solver.run(task.problem, run)


def probe(solver: Backend) -> str:
    """Load the solver in a worker and return its version. Raise `BackendUnavailableError` if that fails."""
    from onemachine.solver.process import borrowed_worker

    with borrowed_worker() as worker:
        worker.submit(_pickled(solver, None))
        kind, *content = worker.receive(LOAD_SECONDS) or ("died", "it did not load in time")
    if kind == "raise":
        raise content[0]
    if kind == "died":
        raise BackendUnavailableError(f"backend {solver.name!r} is unavailable: {content[0]}")
    return str(content[0])


@contextmanager
def importing_meanwhile(module: str, deadline: float) -> Iterator[None]:
    """Have a worker start and import `module` while this block runs. Any failure is left for the real run to report."""

    def load() -> None:
        with suppress(OneMachineError):
            probe(_Import(module))

    thread = threading.Thread(target=load, daemon=True)
    thread.start()
    yield
    thread.join(min(LOAD_SECONDS, max(0.0, deadline - time.monotonic())))


class _Import(Backend):
    def __init__(self, module: str) -> None:
        self.name = module

    def version(self) -> str:
        return import_module(self.name).__name__

    def run(self, problem: Problem, run: Run) -> StopReason:
        raise NotImplementedError("it is only loaded")


def _watch_worker(solver: Backend, task: Task, ledger: Ledger) -> StopReason:
    from onemachine.solver.process import borrowed_worker

    options = ledger.options
    # A solver gets most of the promised max(1 s, 10%) to hand over; the rest is for verifying a long schedule.
    grace = 0.7 * max(1.0, options.time_limit / 10) - 1e-6 * len(task.problem) - 2 * ledger.seconds_to_verify
    request = _pickled(solver, task)
    with borrowed_worker() as worker:
        worker.submit(request)
        reported = measured = time.monotonic()
        announced = False
        while True:
            kind, *content = worker.receive(POLL_SECONDS) or ("silence",)
            if kind == "done":
                return StopReason(content[0])
            if kind == "raise":
                raise content[0]
            if kind == "died":
                ledger.warnings.append(f"{solver.name} failed: {content[0]}")
                return StopReason.ERROR
            if kind == "compiling" and not announced:
                announced = True
                log.warning("onemachine: compiling kernels for this machine (once; not counted in the time limit)")
            ledger.receive(kind, *content)
            now = time.monotonic()
            if kind in ("order", "bound") or now - reported > HEARTBEAT_SECONDS:
                reported = now
                if _caller_stops(ledger):
                    return StopReason.INTERRUPTED
            if now > ledger.deadline + grace and not ledger.is_compiling:
                return StopReason.TIME_LIMIT
            if now - measured > POLL_SECONDS:
                measured = now
                if worker.resident_bytes() > options.memory_bytes:
                    ledger.warnings.append(f"{solver.name} passed the memory limit of {options.memory_limit:g} GB")
                    return StopReason.MEMORY_LIMIT


def _caller_stops(ledger: Ledger) -> bool:
    callback = ledger.options.on_progress
    if callback is None:
        return False
    answer = callback(ledger.progress())
    # Only a truth value counts: a callback such as `file.write` returns a number without meaning to stop.
    return type(answer).__name__ == "bool" and bool(answer)


def _pickled(solver: Backend, task: Task | None) -> bytes:
    import cloudpickle  # takes classes defined in a script or a notebook, too

    try:
        return bytes(cloudpickle.dumps((solver, task)))
    except Exception as error:
        raise OptionError(f"backend {solver.name!r} or its options cannot be sent to a worker: {error}") from error

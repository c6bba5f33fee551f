"""The local pool. Its processes are the solver layer's workers, so they need no `__main__` guard and die with us."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Protocol

import cloudpickle

from onemachine.experiments.attempt import attempt
from onemachine.experiments.record import Record, failure_of
from onemachine.experiments.trial import Trial
from onemachine.solver.process import Worker
from onemachine.solver.result import StopReason

POLL_SECONDS = 0.25

Deliver = Callable[[int, Record], None]  # takes a trial's place in the sequence, and its record


class Flag(Protocol):
    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class _Errand:
    """A worker that is sent no task only calls `load` on what it was sent, and answers with the outcome."""

    trial: Trial

    def load(self) -> Record:
        return attempt(self.trial)


class Pool:
    """Lends each calling thread a process, so that runs share neither an interpreter lock nor warning filters."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []

    def run(self, trial: Trial, stop: Flag) -> Record | None:
        """Return the trial's record, or None once `stop` is set. A failure may be a kill, so it gets a second try."""
        record = self._try(trial, stop)
        return self._try(trial, stop) if record and record.result.stop_reason is StopReason.ERROR else record

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _try(self, trial: Trial, stop: Flag) -> Record | None:
        request, worker = cloudpickle.dumps((_Errand(trial), None)), self._take()
        try:
            worker.submit(request)
            while (answer := worker.receive(POLL_SECONDS)) is None:
                if stop.is_set():
                    return None
        finally:
            if worker.is_busy:
                worker.kill()
            else:
                self._idle.append(worker)
        kind, content = answer
        return content if kind == "done" else failure_of(trial, f"the run failed: {content}")

    def _take(self) -> Worker:
        try:
            while not (worker := self._idle.pop()).is_alive():
                worker.kill()
        except IndexError:
            return Worker()
        return worker


def run_locally(trials: Sequence[Trial], deliver: Deliver, processes: int) -> None:
    pool, threads = Pool(), ThreadPoolExecutor(processes, "onemachine-pool")
    stop, delivering = threading.Event(), threading.Lock()

    def work(place: int) -> None:
        # Delivered from this thread, because Ctrl-C strikes only the main one.
        if record := pool.run(trials[place], stop):
            with delivering:
                deliver(place, record)

    try:
        for future in [threads.submit(work, place) for place in range(len(trials))]:
            while not future.done():
                wait([future], POLL_SECONDS)  # on Windows, Ctrl-C cannot end a wait without a limit
            future.result()
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)
        pool.close()

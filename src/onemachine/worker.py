"""The worker process: it runs backends for its parent, and ends when its parent does."""

from __future__ import annotations

import io
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from onemachine.algorithms.deadlines.conflict import explain
from onemachine.algorithms.kernels.compilation import announcing_to
from onemachine.problem.errors import OneMachineError
from onemachine.solver.errors import BackendUnavailableError
from onemachine.solver.interface import Backend
from onemachine.solver.interpreter import STARTING_VARIABLE
from onemachine.solver.pipe import read_messages, write_message
from onemachine.solver.process import END_OF_LOG
from onemachine.solver.process_tree import ProcessTree
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run, Send, Task
from onemachine.solver.scratch import remove_folder


def main(scratch_folder: str) -> None:
    os.environ.pop(STARTING_VARIABLE, None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    # Solvers print and read on the standard streams, so messages move to descriptors of their own.
    inbox, outbox = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # the parent reads UTF-8, and Windows would write its code page
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, requests, scratch_folder), daemon=True).start()
    lock = threading.Lock()

    def send(*message: Any) -> None:
        with lock, suppress(OSError):  # the listener is about to end the process
            write_message(outbox, message)

    try:
        while True:
            sys.path[:], directory, request = requests.get()
            with suppress(OSError, TypeError):
                os.chdir(directory)
            answer = _serve(request, send)
            with suppress(OSError):  # Windows cannot remove or rename a folder in which an idle worker waits
                os.chdir(os.sep)
            os.write(2, f"\n{END_OF_LOG}\n".encode())
            send(*answer)
    finally:  # printing to a dead parent raises, perhaps before the listener has noticed
        _clean_up(scratch_folder)


def _listen(inbox: IO[bytes], requests: SimpleQueue[Any], scratch_folder: str) -> None:
    """Queue the requests. The pipe closes however the parent ends, even by a kill, and then so do we."""
    try:
        for request in read_messages(inbox):
            requests.put(request)
    finally:
        _clean_up(scratch_folder)
        os._exit(0)


def _clean_up(scratch_folder: str) -> None:
    ProcessTree(os.getpid()).kill_descendants()
    remove_folder(scratch_folder)


def _serve(request: bytes, send: Send) -> tuple[str, object]:
    try:
        solver, task = pickle.loads(request)
        version = solver.load()
    except OneMachineError as error:
        return "raise", error
    except Exception as error:
        return "raise", BackendUnavailableError(f"the backend failed to load: {type(error).__name__}: {error}")
    if task is None:
        return "done", version
    run = Run(task, send)
    run.record(version=version)
    try:
        return "done", _run(solver, task, run)
    except OneMachineError as error:
        return "raise", error
    except MemoryError as error:
        run.warn(f"{solver.name} ran out of memory" + (f": {error}" if str(error) else ""))
        return "done", StopReason.MEMORY_LIMIT
    except Exception as error:
        traceback.print_exc()
        run.warn(f"{solver.name} failed: {type(error).__name__}: {error}")
        return "done", StopReason.ERROR


def _run(solver: Backend, task: Task, run: Run) -> StopReason:
    solver.check_options(run.solver_options)
    if not run.seconds_left():
        return StopReason.TIME_LIMIT
    with announcing_to(run):
        reason = StopReason(solver.run(task.problem, run))
        explain(task.problem, run)
    return reason

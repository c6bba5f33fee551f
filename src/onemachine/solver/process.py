"""Worker processes, seen from the caller: started with pipes alone, kept warm between calls, killed when need be."""

from __future__ import annotations

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from onemachine.solver.interpreter import STARTING_VARIABLE, cannot_start, find_interpreter
from onemachine.solver.pipe import read_messages, write_message
from onemachine.solver.process_tree import ProcessTree
from onemachine.solver.run import solver_log
from onemachine.solver.scratch import ScratchFolder

END_OF_LOG = "\0end of log"
MOST_IDLE_WORKERS = 4
MOST_IDLE_BYTES = 600e6  # an allocator rarely gives memory back, so a worker that has grown is let go

# Not multiprocessing: that would import the caller's main module again, and refuses to start inside a daemon.
_BOOT = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from onemachine.worker import main; main(sys.argv[2])"


class Worker:
    """One worker process. It serves one request at a time."""

    def __init__(self) -> None:
        interpreter, self._scratch = find_interpreter(), ScratchFolder()
        try:
            self._process = _start(interpreter, self._scratch)
        except OSError as error:
            self._scratch.remove()
            raise cannot_start(f"{interpreter}: {error.strerror}") from error
        self._tree = ProcessTree(self._process.pid)
        self.is_busy = False
        self._messages: SimpleQueue[tuple[Any, ...]] = SimpleQueue()
        self._last_output: deque[str] = deque(maxlen=3)
        self._log_is_read = threading.Event()
        for reader, pipe in ((self._read_messages, self._process.stdout), (self._read_log, self._process.stderr)):
            threading.Thread(target=reader, args=(pipe,), daemon=True, name="onemachine-reader").start()

    def submit(self, request: bytes) -> None:
        self.is_busy = True
        self._last_output.clear()
        self._log_is_read.clear()
        assert self._process.stdin is not None
        with suppress(OSError):  # the reader reports the death
            write_message(self._process.stdin, (_search_path(), _working_directory(), request))

    def receive(self, timeout: float) -> tuple[Any, ...] | None:
        """Return the next message, ("died", cause) if the worker is gone, or None after `timeout` seconds."""
        try:
            message = self._messages.get(timeout=timeout)
        except Empty:
            return None
        if message[0] in ("done", "raise", "died"):
            self._log_is_read.wait(0.2)
            self.is_busy = message[0] == "died"
        return ("died", self._cause_of_death()) if message[0] == "died" else message

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def is_usable(self) -> bool:
        return self.is_alive() and not self._scratch.has_vanished()

    def resident_bytes(self) -> int:
        """Return the memory of the worker's whole process tree."""
        return self._tree.resident_bytes()

    def kill(self) -> None:
        assert self._process.stdin is not None
        if self._process.stdin.closed:  # done before, and the process's number may be another's by now
            return
        if self.is_alive():
            self._tree.kill_descendants()
            self._process.kill()
        if sys.platform != "win32":
            with suppress(OSError):  # the children of a worker that crashed can be found only by their group
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.stdin.close()
        # Freeing gigabytes takes a while, and the caller need not wait for that.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.1)
        self._scratch.remove()
        if self.is_alive():
            threading.Thread(target=self._bury, daemon=True).start()

    def disown(self) -> None:
        """In a forked child, let go of the parent's pipes, so that the worker still sees its parent die."""
        for pipe in (self._process.stdin, self._process.stdout, self._process.stderr):
            assert pipe is not None
            pipe.close()
        self._process.returncode = 0
        self._scratch.unlock()

    def _bury(self) -> None:
        self._process.wait()
        self._scratch.remove()  # Windows keeps a file for as long as a process has it open

    def _read_messages(self, pipe: IO[bytes]) -> None:
        try:
            with pipe, suppress(OSError, ValueError):
                for message in read_messages(pipe, self._log):
                    self._messages.put(message)
        finally:
            self._messages.put(("died",))

    def _read_log(self, pipe: IO[bytes]) -> None:
        pending = b""
        with pipe, suppress(OSError, ValueError):
            while chunk := pipe.read(65536):
                lines, _, pending = (pending + chunk).rpartition(b"\n")
                self._log(lines)
        self._log_is_read.set()

    def _log(self, text: bytes) -> None:
        for line in map(str.rstrip, text.decode(errors="replace").split("\n")):
            if line == END_OF_LOG:
                self._log_is_read.set()
            elif line:
                self._last_output.append(line)
                solver_log.info("%s", line)

    def _cause_of_death(self) -> str:
        try:
            code = self._process.wait(0.2)
        except subprocess.TimeoutExpired:
            return "its process stopped answering"
        names = {member.value: member.name for member in signal.Signals}
        cause = f"was killed by {names.get(-code, f'signal {-code}')}" if code < 0 else f"exited with code {code}"
        if names.get(-code) == "SIGKILL":
            cause += " (the system does that when memory runs out)"
        return f"its process {cause}" + (f" after printing {self._last_output[-1]!r}" if self._last_output else "")


def _start(interpreter: str, scratch: ScratchFolder) -> subprocess.Popen[bytes]:
    # A group of its own keeps the terminal's Ctrl-C away from solvers that would swallow it.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [interpreter, "-P", "-u", "-c", _BOOT, json.dumps(_search_path()), scratch.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,  # buffered pipes hold locks that a forked child could never take
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **scratch.environment(), STARTING_VARIABLE: "1"},
        **apart,
    )


_idle: list[Worker] = []
_all: set[Worker] = set()


@contextmanager
def borrowed_worker() -> Iterator[Worker]:
    """Lend an idle worker or a new one. One that is handed back in the middle of a request is killed."""
    worker = _take_idle() or Worker()
    _all.add(worker)
    try:
        yield worker
    finally:
        if worker.is_busy or len(_idle) >= MOST_IDLE_WORKERS or worker.resident_bytes() > MOST_IDLE_BYTES:
            _retire(worker)
        else:
            _idle.append(worker)


def _take_idle() -> Worker | None:
    with suppress(IndexError):  # `pop` is atomic, so threads need no lock here
        while not (worker := _idle.pop()).is_usable():
            _retire(worker)
        return worker
    return None


def _retire(worker: Worker) -> None:
    worker.kill()
    _all.discard(worker)


@atexit.register
def retire_all() -> None:
    _idle.clear()
    for worker in list(_all):
        _retire(worker)


def _forget_all() -> None:
    for worker in _all:
        worker.disown()
    _all.clear()
    _idle.clear()


def _search_path() -> list[str]:
    return [os.fspath(entry) for entry in sys.path]


def _working_directory() -> str | None:
    try:
        return os.getcwd()
    except OSError:
        return None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)

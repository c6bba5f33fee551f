"""Worker processes, seen from the caller: started with pipes alone, kept warm between calls, killed when need be."""

from __future__ import annotations

import atexit
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from onemachine.solver.run import solver_log

END_OF_LOG = "\0end of log"
MOST_IDLE_WORKERS = 4
MOST_IDLE_BYTES = 600e6  # an allocator rarely gives memory back, so a worker that has grown is let go

# Not multiprocessing: that would import the caller's main module again, and refuses to start inside a daemon.
_BOOT = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from onemachine.worker import main; main()"


class Worker:
    """One worker process. It serves one request at a time."""

    def __init__(self) -> None:
        # A group of its own keeps the terminal's Ctrl-C away from solvers that would swallow it.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _BOOT, json.dumps(_search_path())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,  # buffered pipes hold locks that a forked child could never take
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            **apart,
        )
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
        with suppress(BrokenPipeError):  # the reader reports the death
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

    def resident_bytes(self, *, with_children: bool = False) -> int:
        try:
            process = psutil.Process(self._process.pid)
            family = [process, *(process.children(recursive=True) if with_children else ())]
            return sum(member.memory_info().rss for member in family)
        except psutil.Error:
            return 0

    def kill(self) -> None:
        if self.is_alive():
            kill_descendants(self._process.pid)
            self._process.kill()
        assert self._process.stdin is not None
        self._process.stdin.close()
        # Freeing gigabytes takes a while, and the caller need not wait for that.
        try:
            self._process.wait(0.1)
        except subprocess.TimeoutExpired:
            threading.Thread(target=self._process.wait, daemon=True).start()

    def disown(self) -> None:
        """In a forked child, let go of the parent's pipes, so that the worker still sees its parent die."""
        for pipe in (self._process.stdin, self._process.stdout, self._process.stderr):
            assert pipe is not None
            pipe.close()
        self._process.returncode = 0

    def _read_messages(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError, ValueError):
            while True:
                self._messages.put(read_message(pipe))
        self._messages.put(("died",))

    def _read_log(self, pipe: IO[bytes]) -> None:
        pending = b""
        with pipe, suppress(OSError, ValueError):
            while chunk := pipe.read(65536):
                *lines, pending = (pending + chunk).split(b"\n")
                for line in (raw.decode(errors="replace").rstrip() for raw in lines):
                    if line == END_OF_LOG:
                        self._log_is_read.set()
                    elif line:
                        self._last_output.append(line)
                        solver_log.info("%s", line)
        self._log_is_read.set()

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


def write_message(pipe: IO[bytes], message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    unsent = memoryview(len(body).to_bytes(8, "little") + body)
    while unsent:
        unsent = unsent[pipe.write(unsent) :]


def read_message(pipe: IO[bytes]) -> Any:
    def take(count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            if not (chunk := pipe.read(min(count - len(data), 1 << 16))):
                raise EOFError
            data += chunk
        return data

    return pickle.loads(take(int.from_bytes(take(8), "little")))


def kill_descendants(pid: int) -> None:
    """Kill what a worker has started, such as a solver's own executable."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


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
        while not (worker := _idle.pop()).is_alive():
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

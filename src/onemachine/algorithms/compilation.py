"""How kernels are compiled: once for each machine, with the run's clock stopped meanwhile."""

from __future__ import annotations

import gc
import getpass
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from onemachine.solver.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])

# Conversions inside kernels. Numba checks each signed index for a minus sign, and mixes the two kinds into floats.
# A counter starts at `signed(0)`, or a helper that takes it is compiled a second time, for the literal 0.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

_runs: list[Run] = []


# Kernels allocate nothing, so they can do without reference counting, which is slow to compile and to run.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile on first use, cache the machine code, and release the GIL while it runs."""
    return cast(Function, _numba().njit(cache=True, nogil=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _numba().njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


@contextmanager
def announcing_to(run: Run) -> Iterator[None]:
    """Tell `run` of any compilation inside this block."""
    _runs.append(run)
    try:
        yield
    finally:
        _runs.remove(run)


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Announcer(event.Listener):
        def __init__(self) -> None:
            self.depth, self.pause, self.lock = 0, ExitStack(), threading.Lock()

        def on_start(self, _: object) -> None:
            with self.lock:
                self.depth += 1
                if self.depth == 1 and _runs:
                    self.pause.enter_context(_runs[-1].compiling())
                    self.pause.enter_context(_without_garbage_collection())

        def on_end(self, _: object) -> None:
            with self.lock:
                self.depth -= 1
                if not self.depth:
                    self.pause.close()

    event.register("numba:compile", Announcer())  # type: ignore[no-untyped-call]
    # The first level compiles a fifth sooner than the third, still vectorises, and runs these loops as fast.
    os.environ.setdefault("NUMBA_OPT", "1")
    numba.config.reload_config()  # type: ignore[no-untyped-call]
    numba.config.CACHE_DIR = str(_cache_directory())  # type: ignore[attr-defined]
    return numba


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Numba makes so many objects that looking through them slows it by a twentieth."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _cache_directory() -> Path:
    """Return the first writable place for machine code. The install itself may be read-only.

    Numba notices a change only in a kernel's own file, not in what it calls, so the name holds a hash of them all.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    version = hashlib.sha256(sources).hexdigest()[:16]
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Machine code is run as it is found, so a directory that another user owns will not do.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            (root / version).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / version).close()
            return root / version
    return Path(tempfile.mkdtemp(prefix="onemachine-"))


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "onemachine")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "onemachine"
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    yield Path(tempfile.gettempdir(), f"onemachine-{user}")

"""How kernels are compiled: once for each machine, with the run's clock stopped meanwhile."""

from __future__ import annotations

import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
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
    dispatcher = _numba().njit(nogil=True, **_OPTIONS)(function)

    from onemachine.algorithms.kernels.cache import KernelCache, cache_folder

    if folder := cache_folder():
        dispatcher._cache = KernelCache(dispatcher.py_func, _OPTIONS, folder)
    return cast(Function, dispatcher)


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
    # The first level compiles a fifth sooner than the third, still vectorises, and runs these loops as fast.
    os.environ.setdefault("NUMBA_OPT", "1")
    # People set this to debug their own code. Kernels rely on machine integers, and cannot run as plain Python.
    os.environ["NUMBA_DISABLE_JIT"] = "0"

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
    numba.config.reload_config()  # type: ignore[no-untyped-call]
    return numba


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Numba makes so many objects that looking through them slows it by a twentieth."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()

"""Finding the Python that a worker runs on. `sys.executable` may be empty, or be the calling program itself."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from onemachine.solver.errors import BackendUnavailableError

# Set for a new worker, which clears it. A process that still has it was meant to be a worker and is something else.
STARTING_VARIABLE = "ONEMACHINE_WORKER_IS_STARTING"

_PYTHON_NAME = re.compile(r"(platform-)?python[\d.]*[dtw]?(_d)?(\.exe)?", re.IGNORECASE)


def find_interpreter() -> str:
    refuse_if_frozen()
    if STARTING_VARIABLE in os.environ:
        raise cannot_start(f"{sys.executable!r} was started as one and ran the calling program again")
    for candidate in _candidates():
        if shutil.which(candidate):
            return candidate
    raise cannot_start(
        f"sys.executable is {sys.executable!r} and there is no Python under {sys.exec_prefix!r}. "
        f"Set sys.executable to the path of a Python {sys.version_info.major}.{sys.version_info.minor}"
    )


def refuse_if_frozen() -> None:
    if getattr(sys, "frozen", False):
        raise cannot_start(
            "this program is frozen (by PyInstaller or the like) and has no Python to start. "
            "Ship it with an ordinary Python instead, in a virtual environment or as a zipapp"
        )


def cannot_start(cause: str) -> BackendUnavailableError:
    return BackendUnavailableError(f"solvers run in a Python process of their own, which cannot start: {cause}")


def _candidates() -> Iterator[str]:
    if sys.executable and _PYTHON_NAME.fullmatch(Path(sys.executable).name):
        yield sys.executable
    # A program that embeds Python usually has the interpreter of that same installation beside its library.
    places = [f"bin/python{sys.version_info.major}.{sys.version_info.minor}"]
    if sys.platform == "win32":
        places = ["Scripts/python.exe", "python.exe"]
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        yield from (str(Path(prefix, place)) for place in places)

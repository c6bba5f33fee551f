"""A temporary folder for each worker, so that a killed solver leaves no files behind.

The parent removes it when the worker ends, and the worker when the parent does. If both are killed at once, the next
worker's parent removes it, except on Windows.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

PREFIX = "onemachine-worker-"
SECONDS_TO_LOCK = 60  # a younger folder may be one that its maker is about to lock


class ScratchFolder:
    """`path` is empty if no folder can be made, as on a full disk. Most solvers need none."""

    def __init__(self) -> None:
        self.path = ""
        self._lock: int | None = None
        with suppress(OSError):
            self.path = tempfile.mkdtemp(prefix=PREFIX)
            self._lock = _locked(self.path)
            _remove_abandoned(Path(self.path).parent)

    def environment(self) -> dict[str, str]:
        return dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self.path) if self.path else {}

    def has_vanished(self) -> bool:
        """Systems clear out old temporary files."""
        return bool(self.path) and not os.path.isdir(self.path)

    def remove(self) -> None:
        remove_folder(self.path)
        self.unlock()

    def unlock(self) -> None:
        lock, self._lock = self._lock, None
        if lock is not None:
            os.close(lock)


def remove_folder(path: str | Path) -> None:
    for _ in range(3):  # a solver that is still running may add a file meanwhile
        if os.path.isdir(path):
            shutil.rmtree(path, ignore_errors=True)


def lasting_temporary_folder() -> Path:
    """Return the user's temporary folder, also inside a worker."""
    folder = Path(tempfile.gettempdir())
    while folder.name.startswith(PREFIX):
        folder = folder.parent
    return folder


def _remove_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > SECONDS_TO_LOCK and (lock := _locked(folder)) is not None:
                remove_folder(folder)
                os.close(lock)


def _locked(folder: str | Path) -> int | None:
    """Return a descriptor that locks the folder until it closes or its process dies, or None if that is refused."""
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor

"""Machine code kept between runs. It is only an aid: whatever cannot be read or written is compiled again.

Numba's own cache will not do. It raises on a damaged file or a full disk, runs damaged machine code unchecked, needs
the source as a file, and notices a change only in a kernel's own file, not in what the kernel calls.
"""

from __future__ import annotations

import getpass
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, config, serialize

from onemachine import __version__
from onemachine.algorithms.kernels.fingerprint import layout_of, sources_of
from onemachine.solver.scratch import lasting_temporary_folder

CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """One file for each signature of a kernel: a checksum, then the code. Saving replaces a damaged file."""

    def __init__(self, function: FunctionType, options: dict[str, Any], folder: Path) -> None:
        self._function, self._options, self._folder = function, options, folder

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            path = self._path(sig, target_context.codegen())
            content = path.read_bytes()
            checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        with suppress(Exception):
            path = self._path(sig, cres.codegen)
            code = serialize.dumps(cres._reduce())  # type: ignore[no-untyped-call]
            _replace(path, _checksum(path, code) + code)

    def _path(self, signature: Any, codegen: Any) -> Path:
        kernel = (self._function.__module__, list(sources_of(self._function)), list(map(layout_of, signature)))
        tools = (sys.version, numba.__version__, os.environ.get("NUMBA_OPT"), getattr(config, "BOUNDSCHECK", None))
        key = (kernel, self._options, tools, codegen.magic_tuple())  # the last names the processor and its features
        return self._folder / f"{self._function.__name__}-{_digest(key)}.nbc"


def cache_folder() -> Path | None:
    """Return the first writable place for this version's machine code. The install itself may be read-only."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Machine code is run as it is found, so a folder that another user owns will not do.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            (root / __version__).mkdir(exist_ok=True)
            if os.access(root / __version__, os.W_OK):  # no trial write: a full disk can still be read
                return root / __version__
    return None


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "onemachine")
    with suppress(OSError, RuntimeError, ValueError):  # the user may have no home
        if (usual := platformdirs.user_cache_path("onemachine", appauthor=False, opinion=False)).is_absolute():
            yield usual
        yield Path.home() / ".cache" / "onemachine"
    with suppress(OSError, ImportError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(lasting_temporary_folder(), f"onemachine-{user}")


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that one kernel's code cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _replace(path: Path, content: bytes) -> None:
    """Write the file whole or not at all: other processes may be reading it."""
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

"""Writing a file so that a failure never leaves half of one."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from onemachine.problem.errors import OneMachineError

FilePath = str | os.PathLike[str]

ON_WINDOWS = os.name == "nt"


class OutputError(OneMachineError):
    """A file cannot be written."""


def check_writable(path: FilePath, *, appending: bool = False) -> None:
    """Raise `OutputError` now if `path` could not be replaced later, or appended to. Nothing is changed."""
    with _draft_beside(path) as (_, target):
        if target.exists():
            with _minding_locks(path):
                target.open("r+b").close()
                if not appending:
                    target.replace(target)  # does nothing, but Windows refuses it while any program has the file open


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which replaces `path` in one step if the block succeeds."""
    with _draft_beside(path) as (draft, target):
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        with _minding_locks(path):
            draft.replace(target)


@contextmanager
def _draft_beside(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """Yield an empty scratch file, and the file that `path` leads to."""
    # Windows would take "plan 10:30.csv" for a hidden stream of the file "plan 10".
    if ON_WINDOWS and (mark := re.search(r'[<>:"|?*]', Path(path).name)):
        raise OutputError(f"cannot write {path}: Windows allows no {mark[0]!r} in a file's name")
    try:
        target = Path(os.path.realpath(path))
        if os.path.lexists(target) and not target.is_file():
            raise OutputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
        if target.exists() and not os.access(target, os.W_OK):
            raise OutputError(f"cannot write {path}: it is read-only")
        if not target.parent.is_dir():
            raise OutputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
        draft = target.with_name(f".onemachine-{secrets.token_hex(4)}{Path(path).suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _minding_locks(path: FilePath) -> Iterator[None]:
    """Windows reports a file that is in use as it does one that is forbidden."""
    try:
        yield
    except PermissionError as error:
        remedy = "if it is open in another program, such as Excel, close it there or choose another name"
        raise OutputError(f"cannot write {path}: {error.strerror}; {remedy}") from None

"""Writing a file so that a failure never leaves half of one."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from onemachine.problem.errors import OneMachineError

FilePath = str | os.PathLike[str]


class OutputError(OneMachineError):
    """A file cannot be written."""


def check_writable(path: FilePath) -> None:
    """Raise `OutputError` now if `path` could not be written later."""
    with _draft_beside(path):
        pass


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which replaces `path` in one step if the block succeeds."""
    with _draft_beside(path) as draft:
        yield draft
        target = Path(path).resolve()
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _draft_beside(path: FilePath) -> Iterator[Path]:
    try:
        target = Path(path).resolve()
        if target.exists() and not target.is_file():
            raise OutputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
        if target.exists() and not os.access(target, os.W_OK):
            raise OutputError(f"cannot write {path}: it is read-only")
        if not target.parent.is_dir():
            raise OutputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
        draft = target.with_name(f".onemachine-{secrets.token_hex(4)}{Path(path).suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None

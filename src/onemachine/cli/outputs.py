"""Writing a command's files after long work, so that a failure loses none of that work."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from onemachine.cli.terminal import say
from onemachine.files import FilePath, OutputError


def write_each(paths: Sequence[str], write: Callable[[FilePath], None], last_resort: str | None) -> bool:
    """Try every path, and return whether all were written.

    One that fails gets a free name beside it, or else the name `last_resort` in a temporary folder. Without a last
    resort there is nothing worth saving.
    """
    failed = []
    for path in paths:
        try:
            write(path)
            say(f"Wrote {path}")
        except OutputError as error:
            say(f"onemachine: error: {error}")
            failed.append(path)
    if last_resort:
        for path in failed:
            _write_elsewhere(path, write, last_resort)
    return not failed


def _write_elsewhere(path: str, write: Callable[[FilePath], None], last_resort: str) -> None:
    for other in _other_places(Path(path), last_resort):
        with suppress(OutputError):
            write(other)
            say(f"Wrote {other} instead of {path}")
            return


def _other_places(path: Path, last_resort: str) -> Iterator[Path]:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    yield next(other for other in numbered if not os.path.lexists(other))
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix="onemachine-"), last_resort)

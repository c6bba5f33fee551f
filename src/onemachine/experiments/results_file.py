"""The results file: one run a line, appended as each ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from onemachine.experiments.record import FORMAT, Record, key_in, line_of, parse_line, record_from
from onemachine.files import FilePath, OutputError, check_writable
from onemachine.problem.errors import InputError

OPENING = f'{{"format": "{FORMAT}"'.encode()


class ResultsFile:
    """Reads and checks the whole file when built. Nothing changes it outside `claimed`."""

    def __init__(self, path: FilePath, *, must_exist: bool = False) -> None:
        self.path = Path(path)
        self.records: dict[str, Record] = {}
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path}: the results file must be a regular file")
        self._read(must_exist=must_exist)

    def _read(self, *, must_exist: bool = False) -> None:
        path, self.records = self.path, {}
        try:
            content = self.path.read_bytes() if must_exist or self.path.exists() else b""
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        whole, newline, last = content.rpartition(b"\n")
        self._torn = len(last) if _is_torn(last, follows_a_run=bool(whole.strip())) else 0
        self._lacks_newline = bool(last) and not self._torn
        for number, line in enumerate((whole + newline if self._torn else content).split(b"\n"), 1):
            if line.strip():
                try:
                    record = record_from(parse_line(line))
                except InputError as error:
                    raise InputError(f"{path}, line {number}: {error}. The file is left as it is") from None
                self.records[key_in(record)] = record

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other writers out, catch up with what they added, and mend what a kill left of the last line.

        The lock is the operating system's, so it ends with the process that holds it.
        """
        from filelock import FileLock, Timeout

        check_writable(self.path, appending=True)
        target = self.path.resolve()
        lock = FileLock(target.with_name(f".{target.name}.lock"))
        with self._writing():
            try:
                lock.acquire(blocking=False)
            except Timeout:
                remedy = "wait for it to end, or choose another results file"
                raise OutputError(f"cannot write {self.path}: another command is adding runs to it; {remedy}") from None
        try:
            self._read()
            self._mend()
            yield
        finally:
            lock.release()

    def append(self, record: Record) -> None:
        with self._writing():
            self._add(line_of(record))

    @property
    def needs_mending(self) -> bool:
        return bool(self._torn or self._lacks_newline)

    def _mend(self) -> None:
        with self._writing():
            if self._torn:
                os.truncate(self.path, self.path.stat().st_size - self._torn)
            elif self._lacks_newline:
                self._add(b"\n")

    def _add(self, data: bytes) -> None:
        with self.path.open("ab", buffering=0) as file:
            size = file.tell()
            try:
                while data:
                    data = data[file.write(data) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)  # half a line must not end up in the middle of the file
                raise

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {error.strerror}") from None


def _is_torn(last: bytes, *, follows_a_run: bool) -> bool:
    """Whether the text after the last newline is the start of a run, rather than a whole one or someone else's data."""
    opening = OPENING[:1] if follows_a_run else OPENING
    begun = last.rstrip(b"\0")  # a power cut can leave zeros
    return bool(begun or follows_a_run) and opening.startswith(begun[: len(opening)]) and parse_line(last) is None

"""The two streams: results to standard output, all else to standard error."""

import errno
import io
import logging
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum
from shutil import get_terminal_size

from onemachine.files import ON_WINDOWS, OutputError
from onemachine.report.summary import percent
from onemachine.report.wording import printable, shown
from onemachine.solver.result import Progress

QUIET_SECONDS = 1.0


class Exit(IntEnum):
    OK = 0
    NO_SCHEDULE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def prepare_streams() -> None:
    """Stand in for a stream that is closed, and show a letter that the terminal lacks as an escape."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(lines: Iterable[str]) -> None:
    """Print results. A reader that has gone, as `head` does, is no error."""
    try:
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush would fail again
        is_closed_pipe = isinstance(error, BrokenPipeError) or (ON_WINDOWS and error.errno == errno.EINVAL)
        if not is_closed_pipe:
            raise OutputError(f"cannot write to standard output: {error.strerror}") from None


def say(message: str) -> None:
    """Print a note, a warning or an error."""
    status_line.clear()
    _to_stderr("".join(f"{printable(line)}\n" for line in message.expandtabs().split("\n")))


def _to_stderr(text: str) -> None:
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


class StatusLine:
    """One line of standard error that is rewritten in place."""

    _width = 0
    _elapsed = 0.0

    def update(self, progress: Progress) -> None:
        if progress.elapsed < QUIET_SECONDS or 0 <= progress.elapsed - self._elapsed < 0.1:
            return
        gap = "-" if progress.gap is None else percent(progress.gap)
        figures = f"best {shown(progress.objective) or '-'}  bound {shown(progress.bound) or '-'}  gap {gap}"
        text = f"{progress.elapsed:.0f} s  {figures}  (Ctrl-C keeps the best)"[: get_terminal_size().columns - 1]
        _to_stderr(f"\r{text:{self._width}}")
        self._width, self._elapsed = len(text), progress.elapsed

    def clear(self) -> None:
        if self._width:
            _to_stderr(f"\r{' ' * self._width}\r")
            self._width = 0


status_line = StatusLine()


class LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())

"""Messages between a worker and its parent, on the worker's standard input and output.

Only those pass through every launcher on every system. But the launcher, `sitecustomize` or a `.pth` file may print
there too, at any time. So a message travels in marked packets, each small enough for the system to write in one piece,
and whatever lies between packets is only text.
"""

from __future__ import annotations

import pickle
import select
import struct
from collections.abc import Callable, Iterator
from typing import IO, Any

MARK = b"\0\xffonemachine\xfe"
HEADER = struct.Struct(f"<{len(MARK)}sH?")  # the mark, the payload's length, and whether the message ends here
MOST_PAYLOAD_BYTES = getattr(select, "PIPE_BUF", 4096) - HEADER.size


def write_message(pipe: IO[bytes], message: object) -> None:
    """Write to an unbuffered pipe. If its reader is dead, the `OSError` is EPIPE, or on Windows EINVAL."""
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    for start in range(0, len(body), MOST_PAYLOAD_BYTES):
        payload = body[start : start + MOST_PAYLOAD_BYTES]
        unsent = HEADER.pack(MARK, len(payload), start + len(payload) == len(body)) + payload
        while unsent:
            unsent = unsent[pipe.write(unsent) :]


def read_messages(pipe: IO[bytes], on_text: Callable[[bytes], object] = lambda text: None) -> Iterator[Any]:
    """Yield the messages until the pipe closes."""
    body = bytearray()
    for payload, is_last in _packets(pipe, on_text):
        body += payload
        if is_last:
            message, body = pickle.loads(body), bytearray()
            yield message


def _packets(pipe: IO[bytes], on_text: Callable[[bytes], object]) -> Iterator[tuple[bytearray, bool]]:
    unread = bytearray()
    while chunk := pipe.read(1 << 16):
        unread += chunk
        while True:
            start = unread.find(MARK)
            # Whole lines can go at once, since the mark holds no line break.
            if text := unread[: start if start >= 0 else unread.rfind(b"\n") + 1]:
                on_text(bytes(text))
                del unread[: len(text)]
            if start < 0 or len(unread) < HEADER.size:
                break
            _, length, is_last = HEADER.unpack_from(unread)
            if len(unread) < (end := HEADER.size + length):
                break
            yield unread[HEADER.size : end], is_last
            del unread[:end]

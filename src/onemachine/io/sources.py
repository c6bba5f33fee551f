"""Opening whatever the user points at. The content decides how it is read, not the name."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from onemachine.io.cells import Grid, check_size
from onemachine.io.context import Reading
from onemachine.io.formats.delimited import delimited_grid
from onemachine.io.formats.embedded import unwrapped
from onemachine.io.formats.encoding import decode
from onemachine.io.formats.records import frame_grid, is_frame, parse_json, records_grid
from onemachine.problem.errors import InputError

_JSON_OPENING = re.compile(r'\s*(\{\s*["\'}]|\[\s*([{\[\]"]|\d+\s*(,|\]\s*$)))')


def path_of(source: Any) -> Path | None:
    name = source if isinstance(source, str | os.PathLike) else None if is_frame(source) else getattr(source, "name", 0)
    return Path(name) if isinstance(name, str | os.PathLike) and name != "<stdin>" else None


def label_of(source: Any) -> str:
    return str(path_of(source) or ("the frame" if is_frame(source) else "the input"))


def load(
    source: Any, reading: Reading, needed: str | None, also: Callable[[str], bool] | None = None
) -> list[Grid] | dict[str, Any]:
    """Return the source's sheets, or the document if it is in one of our JSON formats.

    `needed` is the field that the table must have, if it is one of jobs. If a sheet was asked for, it comes first,
    and then those whose names pass `also`.
    """
    if is_frame(source):
        return [frame_grid(source)]
    content = _content(source)
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from onemachine.io.formats.workbook import workbook_grids

        return workbook_grids(content, reading, also)
    if reading.sheet is not None:
        raise InputError(f"{reading.sheet_flag} is given, but this is not a workbook")
    text = content.removeprefix("\ufeff") if isinstance(content, str) else _text(content, reading)
    if not text.strip():
        raise InputError("the file is empty")
    text = unwrapped(text)
    if not _JSON_OPENING.match(text) and not label_of(source).lower().endswith(".json"):
        return [delimited_grid(text.rstrip("\x1a"), reading, needed)]
    document = parse_json(text)
    if isinstance(document, dict) and str(document.get("format")).startswith("onemachine"):
        return document
    return [records_grid(document, reading)]


def _content(source: Any) -> bytes | str:
    try:
        if isinstance(source, str | os.PathLike):
            check_size(size=os.stat(source).st_size)
            with open(source, "rb") as file:
                return _content(file)
        if not hasattr(source, "read"):
            raise InputError(f"expected a path, an open file, or a pandas or Polars frame, not {type(source).__name__}")
        chunks, size = [], 0
        while chunk := source.read(1 << 22):
            chunks.append(chunk)
            check_size(size=(size := size + len(chunk)))
        return chunks[0][:0].join(chunks) if chunks else b""
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"cannot be read: {error}; pass a path, or a file that is open in binary mode") from None


def _text(raw: bytes, reading: Reading) -> str:
    if raw.startswith((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b", b"PAR1")):
        raise InputError("this is not a CSV, TSV, XLSX or JSON file")
    return decode(raw, reading)

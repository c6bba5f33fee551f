"""Writing measured tables into the docs, and saying where they were measured."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def seconds(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between the page's `<!-- name -->` and `<!-- /name -->` marks."""
    print(text, end="\n\n", flush=True)
    path, marked = DOCS / page, re.compile(rf"<!-- {name} -->.*<!-- /{name} -->", re.DOTALL)
    updated, count = marked.subn(lambda _: f"<!-- {name} -->\n{text}\n<!-- /{name} -->", path.read_text("utf-8"))
    if not count:
        raise SystemExit(f"{path} has no marks for {name!r}")
    path.write_text(updated, "utf-8")


def machine() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = found[1] if found else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"

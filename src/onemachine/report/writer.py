"""`write`: one file, of the kind that its extension names."""

import io
import json
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from onemachine.files import FilePath, OutputError, check_writable, replacing
from onemachine.io.job_table import origin_of
from onemachine.io.stored.documents import instance_document, result_document
from onemachine.io.stored.machine import MACHINE_KEYS
from onemachine.io.wall_clock import ZONE, zone_name
from onemachine.problem.errors import OneMachineWarning, unknown_name
from onemachine.problem.instance import Instance
from onemachine.report.chart_kinds import check_chart
from onemachine.report.schedule import Schedule, job_columns
from onemachine.report.sheets import write_csv, write_xlsx
from onemachine.report.summary import summary
from onemachine.solver.result import Result

TABLES = (".csv", ".tsv", ".xlsx", ".json")
EXTENSIONS = (*TABLES, ".png", ".svg", ".pdf", ".html")


def write(content: Result | Instance, path: FilePath, *, chart: str = "auto") -> None:
    """Write a result as .csv, .tsv, .xlsx, .json, .png, .svg, .pdf or .html, or an instance as one of the first four.

    `chart` is "auto", "lanes" or "gantt", as for `plot`.

    The file is replaced in one step. Raises `OutputError` if it cannot be written, if it is the file that the jobs
    were read from, or if it needs a schedule and the result has none. A table of jobs cannot hold changeovers or a
    calendar, so writing an instance with either to one gives a warning.
    """
    if not isinstance(content, Result | Instance):
        raise OutputError(f"write takes a Result or an Instance, and then a path; not {type(content).__name__}")
    check_chart(chart)
    instance = content.instance if isinstance(content, Result) else content
    source = instance and origin_of(instance).path
    check_output(path, EXTENSIONS if isinstance(content, Result) else TABLES, [source] if source else [])
    with replacing(path) as draft:
        try:
            _write_draft(content, draft, chart)
        except OutputError as error:
            raise OutputError(f"cannot write {path}: {error}") from None
    if isinstance(content, Instance) and Path(path).suffix.lower() != ".json":
        warn_of_lost_machine(content, str(path))


def warn_of_lost_machine(instance: Instance, table: str) -> None:
    if lost := [f"the {key}" for key in MACHINE_KEYS if getattr(instance, key) is not None]:
        message = f"{table} holds the jobs without {' and '.join(lost)}; a .json file holds everything"
        warnings.warn(message, OneMachineWarning, stacklevel=3)


def check_output(path: FilePath, extensions: Iterable[str], inputs: Iterable[FilePath | int]) -> None:
    """Raise `OutputError` now for a path that `write` would refuse. An input may be an open file's descriptor."""
    if Path(path).suffix.lower() not in extensions:
        raise OutputError(f"cannot write {path}: {unknown_name('extension', Path(path).suffix, extensions)}")
    for source in inputs:
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise OutputError(f"cannot write {path}: it is an input, and is never overwritten; choose another name")
    check_writable(path)


def as_json(content: Result | Instance) -> str:
    if isinstance(content, Instance):
        return json.dumps(instance_document(content))
    rows = None
    if content.order is not None and content.instance is not None:
        schedule = Schedule(content)
        times = zip(schedule.names, schedule.moments(schedule.start), schedule.moments(schedule.end), strict=True)
        rows = [{"job": name, "start": start, "end": end} for name, start, end in times]
    return json.dumps(result_document(content) | {"schedule": rows}, default=lambda moment: moment.isoformat())


def _write_draft(content: Result | Instance, draft: Path, chart: str) -> None:
    kind = draft.suffix.lower()
    if kind == ".json":
        draft.write_text(as_json(content) + "\n", encoding="utf-8")
    elif isinstance(content, Instance) or kind in TABLES:
        _write_table(content, draft, kind)
    elif kind == ".html":
        from onemachine.report.page.document import page

        draft.write_text(page(content, chart), encoding="utf-8")
    else:
        from onemachine.report.charts import picture

        draft.write_bytes(picture(content, kind[1:], chart))


def _write_table(content: Result | Instance, draft: Path, kind: str) -> None:
    if isinstance(content, Instance):
        instance, columns = content, job_columns(content)
    else:
        schedule = Schedule(content)
        zone = zone_name(schedule.clock) if kind == ".xlsx" else None
        instance, columns = schedule.instance, schedule.table(zone)
    if kind == ".xlsx":
        is_result = isinstance(content, Result)
        facts = summary(content) | ({ZONE: zone} if zone else {}) if isinstance(content, Result) else {}
        write_xlsx(columns, draft, "Schedule" if is_result else "Jobs", facts)
        return
    origin, file = origin_of(instance), io.StringIO()
    write_csv(columns, file, "\t" if kind == ".tsv" else origin.separator, origin.decimal)
    text = file.getvalue()
    # Without the byte-order mark, Excel reads UTF-8 as a code page.
    draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace"))

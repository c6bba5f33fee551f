"""A comparison as tables: summaries for the terminal and Markdown, and one row a run for CSV."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

from onemachine.experiments.contradictions import contradictions_in
from onemachine.experiments.entries import Entry, Setting
from onemachine.io.job_table import KeptColumn
from onemachine.report.summary import percent
from onemachine.report.wording import aligned, counted, printable
from onemachine.solver.result import StopReason

MOST_TIME_COLUMNS = 10
_ENDINGS = {StopReason.TIME_LIMIT: "timeout", StopReason.MEMORY_LIMIT: "memory", StopReason.ERROR: "error"}
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.")

Rows = dict[tuple[str, Setting], dict[str, Entry]]


class Table(NamedTuple):
    columns: list[list[str]]  # each with its header first
    labels: int  # how many of them name the row


def as_text(entries: Sequence[Entry]) -> str:
    blocks = ["\n".join(aligned(table.columns, left=table.labels)) for table in _tables(entries)]
    return "\n\n".join([*blocks, "\n".join(_notes(entries))])


def as_markdown(entries: Sequence[Entry]) -> str:
    blocks = []
    for columns, labels in _tables(entries):
        header, *rows = ([_escaped(cell) for cell in row] for row in zip(*columns, strict=True))
        rule = [":--" if place < labels else "--:" for place in range(len(columns))]
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
    return "\n\n".join([*blocks, "\n".join(f"- {_escaped(note)}" for note in _notes(entries))]) + "\n"


def run_columns(entries: Sequence[Entry]) -> list[KeptColumn]:
    doubted = _doubted(entries)
    rows = [_run_row(entry) | {"contradicted": id(entry) in doubted} for entry in entries]
    cells = {header: ["" if row[header] is None else row[header] for row in rows] for header in (rows or [{}])[0]}
    return [KeptColumn(header, column, column) for header, column in cells.items()]


def _run_row(entry: Entry) -> dict[str, Any]:
    record, setting = entry.record, entry.setting
    result = record.result.to_dict()
    return {
        "group": entry.group,
        "name": entry.name,
        **{"backend": setting.backend, "form": setting.form, "presolve": setting.presolve, "options": setting.other},
        "time_limit": record.options.get("time_limit"),
        "seconds": round(record.seconds, 6),
        **{field: result[field] for field in ("status", "stop_reason", "objective_name", "objective", "bound", "gap")},
        **{field: result["stats"][field] for field in ("solved_by", "nodes", "rows", "columns", "nonzeros", "version")},
        "fingerprint": record.fingerprint,
        "warnings": printable("; ".join(record.warnings)),
    }


def _tables(entries: Sequence[Entry]) -> Iterator[Table]:
    """Yield a table of the given instances and one of the generated ones, each in parts if it is too wide."""
    doubted = _doubted(entries)
    for generated in (False, True):
        rows: Rows = defaultdict(dict)
        for entry in entries:
            if bool(entry.group) == generated:
                rows[entry.group, entry.setting][entry.name] = entry
        names = list(dict.fromkeys(name for row in rows.values() for name in row))
        headers = ("Instances", "Backend", "Form", "Presolve", "Options")
        words = zip(*((group, *setting) for group, setting in rows), strict=True)
        labels = [[header, *column] for header, column in zip(headers, words, strict=False) if any(column)]
        for first in range(0, len(names), MOST_TIME_COLUMNS):
            columns = [_times(name, rows, doubted) for name in names[first : first + MOST_TIME_COLUMNS]]
            if first + MOST_TIME_COLUMNS >= len(names):
                for header, measure in (("Median", _median), ("Proved", _proved), ("Gap left", _gap_left)):
                    columns.append([header, *(measure(list(row.values())) for row in rows.values())])
            yield Table(labels + columns, len(labels))


def _times(name: str, rows: Rows, doubted: set[int]) -> list[str]:
    runs = [row.get(name) for row in rows.values()]
    return [name, *(_cell(run) + "!" * (id(run) in doubted) if run else "" for run in runs)]


def _cell(entry: Entry) -> str:
    record = entry.record
    if record.proved:
        return _seconds(record.seconds) + "*" * entry.by_presolve
    return _ENDINGS.get(record.result.stop_reason, f"({_seconds(record.seconds)})")


def _median(row: Sequence[Entry]) -> str:
    """A run without a proof counts as endless, so stopping early never looks fast."""
    middle = median(entry.record.seconds if entry.record.proved else math.inf for entry in row)
    if middle < math.inf:
        return _seconds(middle) + "*" * any(entry.by_presolve for entry in row)
    reasons = {entry.record.result.stop_reason for entry in row if not entry.record.proved}
    return _ENDINGS.get(reasons.pop(), "unproved") if len(reasons) == 1 else "unproved"


def _proved(row: Sequence[Entry]) -> str:
    by_presolve = sum(entry.by_presolve for entry in row)
    return f"{sum(entry.record.proved for entry in row)}/{len(row)}" + f" ({by_presolve}*)" * bool(by_presolve)


def _gap_left(row: Sequence[Entry]) -> str:
    gaps = [entry.record.result.gap for entry in row if not entry.record.proved]
    return "unknown" if None in gaps else percent(max(filter(None, gaps), default=0))


def _seconds(seconds: float) -> str:
    return f"{seconds:.2f}" if seconds >= 0.1 else f"{seconds:.3f}"


def _notes(entries: Sequence[Entry]) -> Iterator[str]:
    limits = {str(entry.record.options.get("time_limit")).removesuffix(".0") for entry in entries}
    limit = f", with a limit of {printable(limits.pop())} s" if len(limits) == 1 and "inf" not in limits else ""
    yield f"Seconds to a proof{limit}. The gap left is the row's largest." if entries else "No run has finished."
    if any(entry.by_presolve for entry in entries):
        yield "A star (*) marks runs that presolve closed, not the solver."
    if any(_cell(entry).startswith("(") for entry in entries):
        yield "A time in brackets is of a run that ended without a proof."
    releases = Counter(printable(str(entry.record.versions.get("onemachine"))) for entry in entries)
    if len(releases) > 1:
        shares = ", ".join(f"{counted(count, 'run')} from {release}" for release, count in sorted(releases.items()))
        yield f"Several releases of onemachine made these runs, so their times may not compare: {shares}."
    warned = defaultdict(list)
    for entry in entries:
        for message in entry.record.warnings:
            warned[entry.setting, message].append(entry.instance)
    for (setting, message), (first, *others) in warned.items():
        more = f" and {counted(len(others), 'other')}" * bool(others)
        yield f"Warning on {first}{more} [{setting}]: {printable(message)}"
    for contradiction in contradictions_in(entries):
        yield f"CONTRADICTION (!) on {contradiction.message}"


def _doubted(entries: Sequence[Entry]) -> set[int]:
    return {id(entry) for contradiction in contradictions_in(entries) for entry in contradiction.entries}


def _escaped(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text)

"""Names for the instances and settings of a comparison: as short as they can be and still differ."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from onemachine.experiments.record import Record
from onemachine.experiments.trial import with_defaults
from onemachine.report.wording import printable, shown


class Setting(NamedTuple):
    backend: str
    form: str
    presolve: str
    other: str  # the remaining options, where runs differ in them

    def __str__(self) -> str:
        presolve = self.presolve and f"presolve {self.presolve}"
        return ", ".join(filter(None, [f"{self.backend} {self.form}".strip(), presolve, self.other]))


class Entry(NamedTuple):
    group: str
    name: str
    setting: Setting
    record: Record

    @property
    def instance(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def by_presolve(self) -> bool:
        return self.record.proved and self.record.result.stats.solved_by == "presolve"


def entries_of(records: Sequence[Record]) -> list[Entry]:
    fingerprints, values = defaultdict(set), defaultdict(set)
    options = [_other_options(record) for record in records]
    for record, others in zip(records, options, strict=True):
        fingerprints[record.group, record.name].add(record.fingerprint)
        for option, value in others.items():
            values[_scope(record, option)].add(value)
    entries = []
    for record, others in zip(records, options, strict=True):
        edited = len(fingerprints[record.group, record.name]) > 1
        name = f"{record.name} ({record.fingerprint[:6]})" if edited else record.name
        varied = [f"{option} {value}" for option, value in others.items() if len(values[_scope(record, option)]) > 1]
        form, presolve = record.options["form"] or "", record.options.get("presolve")
        level = presolve if isinstance(presolve, str) else "off" if not presolve else "on" if form else ""
        words = (record.options["backend"], form, level, ", ".join(varied))
        entries.append(Entry(printable(record.group), printable(name), Setting(*map(printable, words)), record))
    return entries


def _other_options(record: Record) -> dict[str, str]:
    options: dict[str, object] = {"backend_object": {}, **with_defaults(record.options)}
    return {
        option: json.dumps(value, sort_keys=True) if isinstance(value, dict | list) else shown(value)
        for option, value in options.items()
        if option not in ("backend", "form", "presolve")
    }


def _scope(record: Record, option: str) -> tuple[str, str]:
    """Raw options are expected to differ between backends, so they count only where they differ within one."""
    return option, record.options["backend"] if option.startswith("backend_") else ""

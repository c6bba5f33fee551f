"""Changeovers and calendars in the stored formats. A mapping is a list of records, as JSON's keys can only be text."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import Changeovers
from onemachine.problem.errors import InputError, unknown_name
from onemachine.problem.instance import Instance

MACHINE_KEYS = ("changeovers", "calendar")


def machine_document(instance: Instance) -> dict[str, Any]:
    """Return only the keys that the instance uses. Equal machines give equal documents."""
    document: dict[str, Any] = {}
    if (changeovers := instance.changeovers) is not None:
        times, first = changeovers.times, changeovers.first
        if isinstance(times, Mapping):
            pairs = sorted(times, key=lambda pair: tuple(map(str, pair)))
            times = [{"from": source, "to": target, "time": times[source, target]} for source, target in pairs]
        if isinstance(first, Mapping):
            first = [{"to": target, "time": first[target]} for target in sorted(first, key=str)]
        arguments = {item.name: getattr(changeovers, item.name) for item in fields(changeovers)}
        document["changeovers"] = arguments | {"times": times, "first": first}
    if instance.calendar is not None:
        document["calendar"] = asdict(instance.calendar)
    return document


def machine_from(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `Instance` that describe the machine."""
    machine: dict[str, Any] = {}
    if document.get("changeovers") is not None:
        arguments = _arguments("changeovers", document["changeovers"], Changeovers)
        for name, labels in (("times", ("from", "to")), ("first", ("to",))):
            stored = arguments.get(name)
            if isinstance(stored, list) and (not stored or isinstance(stored[0], dict)):
                arguments[name] = _mapping(f"changeovers: {name}", stored, labels)
        machine["changeovers"] = Changeovers(**arguments)
    if document.get("calendar") is not None:
        machine["calendar"] = Calendar(**_arguments("calendar", document["calendar"], Calendar))
    return machine


def _arguments(key: str, stored: Any, kind: type[Changeovers | Calendar]) -> dict[str, Any]:
    names = [item.name for item in fields(kind)]
    if not isinstance(stored, dict):
        raise InputError(f"{key} must be an object with keys from {', '.join(names)}, not {stored!r:.60}")
    if unknown := stored.keys() - set(names):
        raise InputError(f"{key}: {unknown_name('key', min(unknown), names)}")
    return dict(stored)


def _mapping(where: str, records: list[Any], labels: tuple[str, ...]) -> dict[Any, Any]:
    mapping = {}
    for position, record in enumerate(records):
        is_complete = isinstance(record, dict) and record.keys() == {*labels, "time"}
        if not is_complete or not all(isinstance(record[label], str | int) for label in labels):
            families = " and ".join(map(repr, labels))
            raise InputError(f"{where}[{position}] must hold a family as {families}, and a 'time', not {record!r:.60}")
        key = tuple(record[label] for label in labels) if labels[1:] else record[labels[0]]
        if key in mapping:
            raise InputError(f"{where}[{position}]: the time for {key!r} is given twice")
        mapping[key] = record["time"]
    return mapping

"""The changeovers that an instance needs, as a full table between its jobs' families."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.changeovers import Changeovers, Family
from onemachine.problem.errors import InputError, OneMachineWarning, unknown_name

MOST_FAMILIES = 5_000


class ChangeoverTable(NamedTuple):
    """Changeovers for the families that some job has, numbered from 0."""

    family: Ints  # by job
    times: Numbers  # [from, to], with an extra last row for the first job


def tabulate(changeovers: Changeovers, families: Sequence[Family | None], names: Sequence[str]) -> ChangeoverTable:
    """Look up the times between the jobs' families. Labels match by their text, so 1 and "1" are one family."""
    listed = _listed_labels(changeovers)
    labels = _labels_of_jobs(changeovers, listed, families, names)
    number: dict[str, int] = {}
    family = np.array([number.setdefault(label, len(number)) for label in labels], np.int64)
    if len(number) > MOST_FAMILIES:
        raise InputError(f"changeovers: {len(number):,} families are too many; the limit is {MOST_FAMILIES:,}")
    if isinstance(changeovers.times, tuple) or (changeovers.default is None and len(number) > 1):
        for job in np.unique(family, return_index=True)[1].tolist():
            if labels[job] not in listed:
                raise InputError(f"job {names[job]!r}: {_unknown(changeovers, labels[job], listed)}")
    _warn_of_near_misses(number, listed)
    mounted = None if changeovers.mounted is None else str(changeovers.mounted)
    first = _by_label(changeovers.first or ())
    for argument, label in (*(("first", label) for label in first), ("mounted", mounted)):
        is_numbered = (
            argument == "first" and isinstance(changeovers.first, tuple) and not first.keys().isdisjoint(number)
        )
        if label is not None and label not in listed and label not in number and not is_numbered:
            raise InputError(f"changeovers: {argument}: {unknown_name('family', label, [*listed, *number])}")
    rows = _rows(changeovers, list(number) if mounted is None else [*number, mounted], number)
    if mounted is None:
        rows.append([first.get(label, 0) for label in number])
    times = np.array(rows)
    alone = np.flatnonzero(np.bincount(family) == 1)
    times[alone, alone] = 0  # never used, and often a large number that stands for "not allowed"
    return ChangeoverTable(family, times)


def _warn_of_near_misses(used: Mapping[str, int], listed: Mapping[str, None]) -> None:
    """Beside a default, a family in another letter case would silently lose its times."""
    unused = {label.strip().casefold(): label for label in listed if label not in used}
    for label in used:
        if label not in listed and (near := unused.get(label.strip().casefold())):
            message = f"changeovers: the family {label!r} gets the default time, because the times spell it {near!r}"
            warnings.warn(message, OneMachineWarning, stacklevel=5)


def _rows(changeovers: Changeovers, sources: list[str], number: dict[str, int]) -> list[list[Any]]:
    rows: list[list[Any]]
    if isinstance(times := changeovers.times, tuple):
        columns = list(map(int, number))
        rows = [[times[source][column] for column in columns] for source in map(int, sources)]
    else:
        by_text = {(str(source), str(target)): time for (source, target), time in times.items()}
        rows = [[by_text.get((source, target)) for target in number] for source in sources]
    missing = []
    for source, row in zip(sources, rows, strict=True):
        for target, column in number.items() if None in row else ():
            if row[column] is None:
                row[column] = 0 if source == target else changeovers.default
                missing += [(source, target)] * (row[column] is None)
    if missing := list(dict.fromkeys(missing)):
        pairs = ", ".join(f"from {source!r} to {target!r}" for source, target in missing[:5])
        others = f" (and {len(missing) - 5:,} more)" * (len(missing) > 5)
        raise InputError(f"changeovers: missing the time {pairs}{others}; list each pair, or give a default")
    return rows


def _listed_labels(changeovers: Changeovers) -> dict[str, None]:
    times = changeovers.times
    return dict.fromkeys(map(str, range(len(times)) if isinstance(times, tuple) else _flattened(times)))


def _flattened(pairs: Mapping[tuple[Family, Family], Any]) -> Iterator[Family]:
    return (label for pair in pairs for label in pair)


def _labels_of_jobs(
    changeovers: Changeovers, listed: Mapping[str, None], families: Sequence[Family | None], names: Sequence[str]
) -> list[str]:
    own = names
    if all(family is None for family in families):
        times, count = changeovers.times, len(names)
        if isinstance(times, tuple) and len(times) != count:
            raise InputError(
                f"changeovers: the jobs have no families, so times must have the shape {count} x {count}, "
                f"with a row for each job, not {len(times)} x {len(times)}"
            )
        is_numbered = bool(times) and listed.keys().isdisjoint(names) and all(map(str.isdigit, listed))
        if isinstance(times, tuple) or is_numbered or (not times and isinstance(changeovers.first, tuple)):
            own = list(map(str, range(count)))
        elif listed and listed.keys().isdisjoint(names):
            raise InputError(f"changeovers: no job has a family, and no job is named {next(iter(listed))!r}")
    elif isinstance(changeovers.times, tuple) and None in families:
        raise InputError(f"job {names[families.index(None)]!r}: it has no family, which a changeover matrix needs")
    return [name if family is None else str(family) for family, name in zip(families, own, strict=True)]


def _unknown(changeovers: Changeovers, label: str, listed: Mapping[str, None]) -> str:
    if isinstance(changeovers.times, tuple):
        return (
            f"unknown family {label!r}: a changeover matrix of this shape goes by the numbers 0 to {len(listed) - 1}; "
            "for names, give a labelled frame or a mapping from (from, to)"
        )
    others = ", ".join(map(repr, list(listed)[:15])) or "other families"
    return (
        f"{unknown_name('family', label, listed).partition('; choose')[0]} "
        f"(the changeovers are missing its times from and to {others}; list them, or give a default)"
    )


def _by_label(first: Any) -> dict[str, float]:
    return {str(label): time for label, time in (first.items() if isinstance(first, Mapping) else enumerate(first))}

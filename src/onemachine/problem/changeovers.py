"""The time that it takes to change the machine over from one family of jobs to another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from onemachine.problem.checks import checked_flag, checked_length
from onemachine.problem.errors import InputError
from onemachine.problem.rationals import LARGEST_NUMBER

Family = str | int


@dataclass(frozen=True, eq=False)
class Changeovers:
    """Times between families. A job without a family is one of its own, known by the job's name or index.

    Attributes
    ----------
    times
        A square matrix by family number, a frame labelled with families, a mapping from (from, to), or rows of two
        names and a time. All but a matrix are kept as a mapping. None or NaN leaves a pair unlisted.
    default
        The time for unlisted pairs of different families. Without it, each pair that the jobs need must be listed.
        Within a family the time is 0 unless listed.
    first
        The times before the first job: a sequence by family number, or a mapping from families. 0 where not given.
    mounted
        Instead of `first`: the family that the machine is set up for.
    before_release
        Whether the machine may be changed over before the job is released.
    """

    times: Any = None
    _: KW_ONLY
    default: float | None = None
    first: Any = None
    mounted: Family | None = None
    before_release: bool = True

    def __post_init__(self) -> None:
        if self.first is not None and self.mounted is not None:
            raise InputError("changeovers: give either first or mounted, not both")
        for name, checked in (
            ("times", _checked_times(self.times)),
            ("default", None if self.default is None else checked_length("changeovers: default", self.default)),
            ("first", _checked_first(self.first)),
            ("mounted", checked_family("changeovers: mounted", self.mounted)),
            ("before_release", checked_flag("changeovers: before_release", self.before_release)),
        ):
            object.__setattr__(self, name, checked)
        if isinstance(self.times, tuple) and isinstance(self.first, tuple) and len(self.first) != len(self.times):
            raise InputError(f"changeovers: first has length {len(self.first)}, but times has {len(self.times)} rows")

    def __eq__(self, other: object) -> bool:
        return self._content == other._content if isinstance(other, Changeovers) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[Any, ...]:
        times, first = (frozenset(it.items()) if isinstance(it, Mapping) else it for it in (self.times, self.first))
        return times, self.default, first, self.mounted, self.before_release


def checked_family(what: str, value: Any) -> Family | None:
    """Return a family as text or a whole number. A missing value of pandas means none."""
    if value is None or type(value) in (str, int):
        return value  # type: ignore[no-any-return]
    if _is_missing(value):
        return None
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) and value == int(value):  # type: ignore[call-overload]
        return int(value)  # type: ignore[call-overload,no-any-return]
    if np.iterable(value) and not isinstance(value, str):
        raise InputError(f"{what} must be a name or a number, not {value!r:.60}")
    return str(value)


class _Frozen(dict[Any, Any]):
    """A mapping that cannot be changed after its checks, and still pickles."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("Changeovers are immutable; build new ones")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _checked_times(times: Any) -> Any:
    if times is None or isinstance(times, Mapping):
        return _checked_pairs(_pairs_in_mapping(times or {}))
    if hasattr(times, "columns"):
        return _checked_pairs(_pairs_in_frame(times))
    if hasattr(times, "items"):  # a series of pandas, indexed by (from, to)
        return _checked_pairs(_pairs_in_mapping(times))
    rows = times.tolist() if isinstance(times, np.ndarray) else times
    if not _is_sequence(rows) or not all(map(_is_sequence, rows := list(rows))) or not rows:
        raise InputError(
            "changeovers: times must have the shape of a square matrix, or be a labelled frame or a mapping from "
            f"(from, to), not {times!r:.60}"
        )
    rows = list(map(list, rows))
    if _are_triples(rows):
        return _checked_pairs(map(tuple, rows))
    for source, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"changeovers: times must have the shape of a square matrix, but it has {len(rows)} rows, "
                f"and row {source} has {len(row)} entries"
            )
    return tuple(tuple(_checked_time(source, *cell) for cell in enumerate(row)) for source, row in enumerate(rows))


def _pairs_in_mapping(times: Mapping[Any, Any]) -> Iterator[tuple[Any, Any, Any]]:
    for key, value in times.items():
        if isinstance(value, Mapping):
            yield from ((key, target, time) for target, time in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        else:
            raise InputError(f"changeovers: each key of times must be a (from, to) pair, not {key!r:.60}")


def _pairs_in_frame(frame: Any) -> Iterator[tuple[Any, Any, Any]]:
    """The rows are labelled by a first column of names, by the index of pandas, or else like the columns."""
    targets = list(frame.columns)
    rows = list(frame.iter_rows() if hasattr(frame, "iter_rows") else frame.itertuples(index=False))
    if _are_triples(rows):
        yield from rows
        return
    sources = list(getattr(frame, "index", range(len(rows))))
    is_unlabelled = sources == list(range(len(rows)))
    if rows and (all(isinstance(row[0], str) for row in rows) or (is_unlabelled and len(targets) == len(rows) + 1)):
        sources, targets, rows = [row[0] for row in rows], targets[1:], [row[1:] for row in rows]
    elif is_unlabelled and set(map(str, sources)) != set(map(str, targets)):
        if len(rows) != len(targets):
            raise InputError(
                f"changeovers: a frame of the shape {len(rows)} x {len(targets)} needs labels for its rows"
            )
        sources = targets
    for source, row in zip(sources, rows, strict=True):
        yield from ((source, target, time) for target, time in zip(targets, row, strict=True))


def _checked_pairs(pairs: Iterator[tuple[Any, Any, Any]]) -> _Frozen:
    checked, seen = {}, set()
    for *labels, time in pairs:
        source, target = (checked_family("changeovers: a family in times", label) for label in labels)
        if source is None or target is None:
            raise InputError(f"changeovers: the time from {source!r} to {target!r} lacks a family")
        if (text := (str(source), str(target))) in seen:
            raise InputError(f"changeovers: the time from {source!r} to {target!r} is given twice")
        seen.add(text)
        if (length := _checked_time(source, target, time)) is not None:
            checked[source, target] = length
    return _Frozen(checked)


def _checked_time(source: Family, target: Family, time: Any) -> float | None:
    if type(time) is int and 0 <= time <= LARGEST_NUMBER:
        return time
    return None if _is_missing(time) else checked_length(f"changeovers: the time from {source!r} to {target!r}", time)


def _checked_first(first: Any) -> Any:
    if first is None:
        return None
    if hasattr(first, "items"):  # a mapping, or a series of pandas
        labelled = ((checked_family("changeovers: a family in first", label), time) for label, time in first.items())
        times = {label: checked_length(f"changeovers: first[{label!r}]", time) for label, time in labelled}
        return _Frozen(times) or None
    if not _is_sequence(first):
        raise InputError(f"changeovers: first must be a sequence or a mapping of times by family, not {first!r:.60}")
    return tuple(checked_length(f"changeovers: first[{number}]", time) for number, time in enumerate(first))


def _are_triples(rows: list[Any]) -> bool:
    """Whether each row is a from, a to and a time. Only names tell such rows from those of a matrix."""
    return all(len(row) == 3 and isinstance(row[0], str) and _is_name(row[1]) for row in rows)


def _is_name(value: Any) -> bool:
    """A number or a dash that was left as text is a bad time, and must not pass for a family."""
    return isinstance(value, str) and any(map(str.isalpha, value))


def _is_sequence(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def _is_missing(value: Any) -> bool:
    return (
        value is None or type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and value != value)
    )

"""Checks on the columns that an instance is built from."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from onemachine.problem.arrays import Flags, Ints, Numbers
from onemachine.problem.errors import InputError
from onemachine.problem.precedence import find_cycle
from onemachine.problem.rationals import LARGEST_NUMBER

DEFAULTS = {"duration": None, "release": 0, "weight": 1, "due": None, "deadline": None, "fixed_start": None}


def as_list(field: str, values: Any, size: int | None = None) -> Any:
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise InputError(f"{field} must be a sequence with one entry for each job, not {values!r:.60}")
    values = np.asanyarray(values) if hasattr(values, "__array__") else list(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype == object:
        values = values.tolist()
    if size is not None and len(values) != size:
        raise InputError(f"{field} has length {len(values)}, but duration has length {size}")
    return values


def checked_names(names: Iterable[str], size: int) -> tuple[str, ...]:
    checked = tuple(map(str, as_list("names", names, size)))
    if len(set(checked)) < size:
        name, count = Counter(checked).most_common(1)[0]
        raise InputError(f"job {name!r}: duplicate name, used {count} times")
    return checked


def checked_column(field: str, values: Any, labels: Sequence[object]) -> Numbers:
    size, optional = len(labels), field in ("due", "deadline", "fixed_start")
    if values is None:
        numbers, missing = np.full(size, DEFAULTS[field] or 0), np.full(size, optional)
    else:
        numbers, missing = _numbers(field, values, labels)

    def refuse(bad: Flags, demand: str) -> None:
        if bad.any():
            job = int(bad.argmax())
            found = None if missing[job] else numbers[job].item()
            others = f" (and {bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
            raise InputError(f"job {labels[job]!r}: {field} must be {demand}, not {found}{others}")

    refuse(missing & (not optional), "a number")
    refuse(~np.isfinite(numbers), "a finite number" + " or None" * optional)
    refuse((numbers > LARGEST_NUMBER) | (numbers < -LARGEST_NUMBER), f"within ±{LARGEST_NUMBER:.0e}")
    refuse((numbers < 0) & (field in ("duration", "weight")), "zero or more")
    whole = numbers.dtype.kind != "f" or bool((numbers == np.rint(numbers)).all())
    if not whole and numbers.dtype.itemsize < 8:
        numbers = numbers.astype(str)  # a float32 0.1 means 0.1, not 0.10000000149
    numbers = numbers.astype(np.int64 if whole else np.float64)
    return np.ma.MaskedArray(numbers, missing) if optional else numbers


def _numbers(field: str, values: Any, labels: Sequence[object]) -> tuple[Numbers, Flags]:
    """Return the values as an array, with 0 for each None, and where the Nones were."""
    if isinstance(values, np.ndarray):
        if values.ndim == 1 and values.dtype.kind in "iuf":
            return np.ma.filled(values, 0), np.ma.getmaskarray(values).copy()
        values = values.tolist() if np.ma.isMaskedArray(values) else list(values)
    missing = np.array([value is None for value in values])
    plain = [0 if value is None else value for value in values]
    for job, value in enumerate(plain):
        if type(value) is float or (type(value) is int and abs(value) <= LARGEST_NUMBER):
            continue
        if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
            raise InputError(f"job {labels[job]!r}: {field} must be a number, not {value!r:.60}")
        if isinstance(value, Decimal) and value.is_nan():
            plain[job] = math.nan
        elif LARGEST_NUMBER < abs(value) < math.inf:  # type: ignore[operator]
            raise InputError(f"job {labels[job]!r}: {field} must be within ±{LARGEST_NUMBER:.0e}")
        else:
            plain[job] = int(value) if isinstance(value, Integral) else float(value)
    numbers = np.array(plain)
    if numbers.dtype.kind == "f" and 2**53 <= np.abs(numbers).max() <= LARGEST_NUMBER and not (numbers % 1).any():
        numbers = np.array(list(map(int, plain)))  # a 2.0 must not cost its neighbours their last digits
    return numbers, missing


def checked_arcs(precedences: Any, labels: Sequence[object]) -> Ints:
    size = len(labels)
    if not np.iterable(precedences):
        raise InputError(f"precedences must be a sequence of index pairs, not {precedences!r}")
    pairs = precedences.tolist() if isinstance(precedences, np.ndarray) else list(precedences)
    for position, pair in enumerate(pairs):
        jobs = tuple(pair) if np.iterable(pair) else ()
        if len(jobs) != 2 or not all(isinstance(job, int | np.integer) and 0 <= job < size for job in jobs):
            raise InputError(f"precedences[{position}] must be two job indices from 0 to {size - 1}, not {pair!r}")
        pairs[position] = jobs
    arcs = np.unique(np.array(pairs, dtype=np.int64).reshape(-1, 2), axis=0)
    if cycle := find_cycle(size, arcs):
        chain = " -> ".join(repr(labels[job]) for job in [*cycle, cycle[0]])
        raise InputError(f"the precedences form a cycle: {chain}")
    return arcs

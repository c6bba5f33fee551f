"""From an experiment, given as keywords or in a config file, to its trials."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from inspect import signature
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from onemachine.experiments.trial import OPTION_NAMES, Case, Trial, cases_of, settled, solver_of, trial_of
from onemachine.files import FilePath
from onemachine.io.reader import read
from onemachine.problem.errors import unknown_name
from onemachine.problem.generators import generate
from onemachine.solver.config import read_settings
from onemachine.solver.discovery import MIP_PREFERENCE, find_backend
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.options import Options, checked_options

AXES = {"backends": "backend", "forms": "form", "presolve": "presolve"}
SHAPE = ("spread", "longest")
GENERATED = ("families", "sizes", "seeds", *SHAPE)
READING = tuple(name for name in signature(read).parameters if name != "source")
KEYS = (*GENERATED, *READING, *AXES, *(name for name in OPTION_NAMES if name not in AXES.values()))
_TABLES = ("changeovers", "shifts", "closed")
_MACHINE = (*_TABLES, "mounted", "holidays", "whole_jobs")


def design(instances: Any, keywords: Mapping[str, Any], config: FilePath | None) -> list[Trial]:
    """Return each trial once. Keywords win over a group's keys, and those over the file's top level."""
    explicit = _checked(keywords, KEYS)
    instances = list(instances) if isinstance(instances, Iterator) else instances
    read_before: dict[str, list[Case]] = {}
    trials = {}
    for stored in [{}] if config is None else _groups(config):
        if instances is not None:
            stored = {key: value for key, value in stored.items() if key not in ("files", *GENERATED)}
        group = _overlaid(stored, explicit)
        sources = group.get("files", []) if instances is None else instances
        reading = {key: group[key] for key in READING if key in group}
        if instances is None and not sources and (unused := [key for key in _MACHINE if key in explicit]):
            raise OptionError(f"{', '.join(unused)} can be applied to files, not to generated instances")
        if (how := repr([reading, group.get("files")])) not in read_before:
            read_before[how] = cases_of(sources, **reading)
        cases = [*read_before[how], *_generated(group)]
        if not cases:
            raise OptionError("there are no instances: give files, or families and sizes")
        for case, options in product(cases, _settings(group)):
            trial = trial_of(case, options)
            trials[case.group, case.name, trial.key] = trial
    return list(trials.values())


def files_in(config: FilePath) -> list[Path]:
    groups = _groups(config)
    values = [value for group in groups for key in _TABLES for value in _as_list(group.get(key))]
    tables = [Path(name) for text in values if isinstance(text, str) for name in (text, text.rpartition("#")[0])]
    return [*(path for group in groups for path in group["files"]), *filter(os.path.isfile, tables)]


def says_how_to_read(config: FilePath) -> bool:
    return any(group.keys() & set(READING) for group in _groups(config))


def _groups(config: FilePath) -> list[dict[str, Any]]:
    top = read_settings(config)
    try:
        tables = top.pop("groups", [{}])
        if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise OptionError("groups must be a list of tables; in TOML, begin each with [[groups]]")
        shared = _checked(top, (*KEYS, "files", "groups"))
        groups = [_overlaid(shared, _checked(table, (*KEYS, "files"))) for table in tables]
    except OptionError as error:
        raise OptionError(f"{config}: {error}") from None
    folder = Path(config).parent
    for group in groups:
        group["files"] = [folder / name for name in group.get("files", [])]
        group |= {key: _beside(folder, group[key]) for key in _TABLES if key in group}
    return groups


def _beside(folder: Path, value: Any) -> Any:
    """Text that names a file in the folder, alone or as FILE#SHEET, becomes its path."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    names = (value, value.rpartition("#")[0]) if isinstance(value, str) else ()
    return os.path.join(folder, value) if any(os.path.isfile(folder / name) for name in names) else value


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _overlaid(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    tables = dict(under.get("backend_options", {}))
    for backend, table in over.get("backend_options", {}).items():
        tables[backend] = tables.get(backend, {}) | table
    return under | over | {"backend_options": tables}


def _checked(table: Mapping[str, Any], valid: tuple[str, ...]) -> dict[str, Any]:
    for key in table:
        if key not in valid:
            raise OptionError(unknown_name("experiment key", key, valid))
    return {key: _checked_value(key, value) for key, value in table.items() if value is not None}


def _checked_value(key: str, value: Any) -> Any:
    if key in READING:
        return value  # which `read` checks
    if key in SHAPE:
        return _of_kind(key, value)
    if key not in (*AXES, *GENERATED, "files"):
        return checked_options({key: value})[key]
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values or None in values:
        raise OptionError(f"{key} must hold one value or more, not {value!r}")
    return [checked_options({AXES[key]: item})[AXES[key]] if key in AXES else _of_kind(key, item) for item in values]


def _of_kind(key: str, value: Any) -> Any:
    if key in ("files", "families"):
        if isinstance(value, str):
            return value
        raise OptionError(f"{key} takes names, not {value!r}")
    if isinstance(value, bool) or not isinstance(value, Real if key == "spread" else Integral):
        raise OptionError(f"{key} takes {'a number' if key == 'spread' else 'whole numbers'}, not {value!r}")
    return float(value) if key == "spread" else int(value)  # type: ignore[call-overload]


def _generated(group: Mapping[str, Any]) -> Iterator[Case]:
    if not group.keys() & set(GENERATED):
        return
    if not {"families", "sizes"} <= group.keys():
        raise OptionError("generated instances need both families and sizes")
    for family, size, seed in product(group["families"], group["sizes"], group.get("seeds", [0])):
        shape = {key: group[key] for key in SHAPE if key in group and family == "hariri-potts"}
        label = ", ".join([f"{family} {size}", *(f"{key} {value:g}" for key, value in shape.items())])
        yield Case(generate(family, size, seed=seed, **shape), f"seed {seed}", label)


def _settings(group: Mapping[str, Any]) -> Iterator[Options]:
    shared = {key: value for key, value in group.items() if key in OPTION_NAMES and key not in AXES}
    for backend in group.get("backends") or _installed_mip_backends():
        solver = solver_of(backend)
        axes = group if solver is None or solver.capabilities.forms else {}
        for form, presolve in product(axes.get("forms", [None]), axes.get("presolve", [True])):
            yield settled(Options(backend=backend, form=form, presolve=presolve, **shared))


def _installed_mip_backends() -> list[str]:
    names = []
    for name in MIP_PREFERENCE:
        with suppress(BackendUnavailableError):
            names.append(find_backend(name).name)
    return names or [MIP_PREFERENCE[0]]  # whose error says how to install it

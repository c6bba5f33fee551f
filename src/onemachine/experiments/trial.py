"""A run that is yet to be made, and what makes two of them the same.

A results file outlives the release that wrote it, so a field that a later one adds counts only where it is used.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from onemachine.io.job_table import origin_of
from onemachine.io.reader import read
from onemachine.io.stored.machine import machine_document
from onemachine.io.stored.past import past_document
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.solver.discovery import check_raw_option_names, find_backend
from onemachine.solver.errors import OptionError
from onemachine.solver.forms import default_form
from onemachine.solver.interface import Backend, Capabilities
from onemachine.solver.options import Options

ONLY_FOR_ONE_RUN = ("initial_order", "on_progress", "constraints", "horizon")
OPTION_NAMES = tuple(item.name for item in fields(Options) if item.name not in ONLY_FOR_ONE_RUN)

# What the first release had. Never add to it.
_FIRST_CAPABILITIES = ("forms", "threads", "seed", "warm_start", "progress", "log")


@dataclass(frozen=True)
class Case:
    """An instance and its place in the tables: a row for the group, a column for the name."""

    instance: Instance
    name: str
    group: str = ""

    @cached_property
    def fingerprint(self) -> str:
        jobs = self.instance
        columns = (jobs.duration, jobs.release, jobs.weight, jobs.due, jobs.deadline, jobs.precedences)
        return digest([jobs.names, *(column.tolist() for column in columns), *_later_fields(jobs)])


@dataclass(frozen=True)
class Trial:
    case: Case
    options: Options

    @property
    def keywords(self) -> dict[str, Any]:
        return {name: getattr(self.options, name) for name in OPTION_NAMES}

    @cached_property
    def setting(self) -> dict[str, Any]:
        """The options, as strict JSON can hold them."""
        keywords = self.keywords
        if isinstance(solver := self.options.backend, Backend):
            keywords |= {"backend": solver.name, "backend_object": {"class": type(solver).__qualname__, **vars(solver)}}
        return {name: _plain(value) for name, value in keywords.items()}

    @cached_property
    def key(self) -> str:
        return key_of(self.case.fingerprint, self.setting)


def key_of(fingerprint: str, setting: Mapping[str, Any]) -> str:
    return digest([fingerprint, with_defaults(setting)])


def with_defaults(setting: Mapping[str, Any]) -> dict[str, Any]:
    """Complete a setting that was stored before some of today's options existed."""
    return {**_default_setting(), **setting}


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def cases_of(instances: Any, **reading: Any) -> list[Case]:
    """Name the instances that the caller gave: one, several, or a mapping from names; each an `Instance` or a path."""
    if isinstance(instances, Mapping):
        return [Case(_as_instance(source, reading), str(name)) for name, source in instances.items()]
    several = isinstance(instances, Iterable) and not isinstance(instances, Instance | str)
    loaded = [_as_instance(source, reading) for source in (instances if several else [instances])]
    paths = [origin_of(instance).path for instance in loaded]
    distinct = set(filter(None, paths))
    clash = len({path.name for path in distinct}) < len(distinct)
    names = [f"#{place}" if path is None else str(path) if clash else path.name for place, path in enumerate(paths)]
    return list(map(Case, loaded, names))


def solver_of(backend: str | Backend) -> Backend | None:
    """Return the backend, checked to be installed, or None for "auto", which depends on the instance."""
    if isinstance(backend, Backend):
        backend.check_installed()
        return backend
    return None if backend == "auto" else find_backend(backend)


def settled(options: Options) -> Options:
    """Drop other backends' raw options, so that equal runs have equal options."""
    for name in ONLY_FOR_ONE_RUN:
        if getattr(options, name) is not None:
            raise OptionError(f"{name} applies to a single solve, not to many")
    check_raw_option_names(options)
    if (solver := solver_of(options.backend)) is None:
        return options
    raw = {name: table for name, table in options.backend_options.items() if name == solver.name and table}
    return replace(options, backend_options=raw)


def trial_of(case: Case, options: Options) -> Trial:
    """Spell out the default form, which depends on the instance, so that naming it makes no other run."""
    if options.form is None and (solver := solver_of(options.backend)) and solver.capabilities.forms:
        options = replace(options, form=default_form(case.instance))
    return Trial(case, options)


def _default_setting() -> dict[str, Any]:
    defaults = Options()
    return {name: _plain(getattr(defaults, name)) for name in OPTION_NAMES}


def _later_fields(instance: Instance) -> list[object]:
    """Return what the instance holds beyond the first release's fields. Families alone change no run."""
    later = machine_document(instance) | past_document(instance)
    if instance.changeovers is not None:
        later["family"] = instance.family
    if instance.fixed_start.count():
        later["fixed_start"] = instance.fixed_start.tolist()
    return [later] if later else []


def _as_instance(source: Any, reading: Mapping[str, Any]) -> Instance:
    if isinstance(source, Instance):
        if reading:
            raise OptionError(f"{', '.join(reading)} can be applied to the path of a file, not to an Instance")
        return source
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return read(source, **reading)
    raise InputError(f"each instance must be an Instance or the path of a file, not {source!r:.60}")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Capabilities):  # the later ones say which problems a backend takes, not how it runs
        return f"Capabilities({', '.join(f'{name}={getattr(value, name)!r}' for name in _FIRST_CAPABILITIES)})"
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)

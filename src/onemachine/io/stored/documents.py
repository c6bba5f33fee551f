"""Instances and results as JSON. Every later release must still open each version that was ever written."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any

from onemachine.io.clock import UNITS, Clock
from onemachine.io.context import Reading
from onemachine.io.job_table import JobTable, Origin, check_calendar, origin_of, with_origin
from onemachine.io.sources import label_of, load, path_of
from onemachine.io.stored.machine import MACHINE_KEYS, machine_document, machine_from
from onemachine.io.stored.past import PAST_KEY, past_document, with_stored_past
from onemachine.io.stored.table import table_document, with_stored_table
from onemachine.io.wall_clock import zone_name
from onemachine.problem.errors import InputError
from onemachine.problem.goals import goal_from
from onemachine.problem.instance import Instance, Job, has_set_times
from onemachine.problem.objectives import Objective
from onemachine.solver.result import Result

INSTANCE_FORMAT = "onemachine-instance"
RESULT_FORMAT = "onemachine-result"
VERSION = 2  # the newest; a file gets the oldest that holds it, so that as many releases as possible open it


def version_for(content: Instance | Result) -> int:
    """Version 2 added changeovers, calendars, families, durations of 0, several goals, constraints and set times."""
    if isinstance(content, Result):
        if content.objective_name not in list(Objective) or content.horizon is not None:
            return 2
        if content.instance is not None:
            return version_for(content.instance)
        return 2 if Objective.CHANGEOVER_TIME in (content.objective_name, *(content.scores or ())) else 1
    is_plain = content.changeovers is None and content.calendar is None and not has_set_times(content)
    return 1 if is_plain and content.duration.all() and set(content.family) == {None} else 2


def instance_document(instance: Instance) -> dict[str, Any]:
    clock = origin_of(instance).clock
    zone = zone_name(clock)  # shifts follow it, and an offset would not show that
    return {
        "format": INSTANCE_FORMAT,
        "version": version_for(instance),
        "unit": clock.unit,
        "start": clock.start and clock.start.isoformat(),
        **({"timezone": zone} if zone and instance.calendar else {}),
        "jobs": [{key: value for key, value in vars(job).items() if value not in (None, ())} for job in instance],
        **machine_document(instance),
        **past_document(instance),
    }


def result_document(result: Result) -> dict[str, Any]:
    instance = None if result.instance is None else instance_document(result.instance)
    table = table_document(origin_of(result.instance), instance["jobs"]) if result.instance and instance else {}
    return {"format": RESULT_FORMAT, "version": version_for(result), **result.to_dict(), "instance": instance, **table}


def read_result(source: Any) -> Result:
    """Load a result that `write` or `onemachine solve --json` stored, with its instance, from a path or open file."""
    reading = Reading()
    with reading.of(label_of(source)):
        document = load(source, reading, "duration")
        if not isinstance(document, dict):
            raise InputError(f'this is not a stored result: it lacks "format": "{RESULT_FORMAT}"')
        return result_from(document, source)


def result_from(document: dict[str, Any], source: Any = None) -> Result:
    with _opening(document, RESULT_FORMAT):
        if document["instance"] is None:
            return Result.from_dict(document)
        jobs, origin = instance_from(document)
        path = path_of(source)
        result = Result.from_dict(document, with_origin(jobs, replace(origin, path=path and path.absolute())))
        if not isinstance(result.objective_name, str):
            raise TypeError("objective_name must be text")
        goal_from(result.objective_name)
        order, starts = result.order, result.start_times
        if order is not None or starts is not None:
            timed = len(starts or ()) == len(jobs) and all(map(math.isfinite, starts or ()))
            if not timed or sorted(job for job in order or () if type(job) is int) != list(range(len(jobs))):
                raise ValueError("its order and start times do not match its jobs")
        return result


def instance_from(document: dict[str, Any]) -> tuple[JobTable, Origin]:
    """Return the jobs of a stored instance, or of a stored result."""
    if document["format"] == RESULT_FORMAT:
        with _opening(document, RESULT_FORMAT):
            stored = dict(document["instance"])
            jobs, origin = _instance_from(stored)
            return jobs, with_stored_table(origin, document, stored["jobs"])
    return _instance_from(document)


def _instance_from(document: dict[str, Any]) -> tuple[JobTable, Origin]:
    with _opening(document, INSTANCE_FORMAT):
        known = {"format", "version", "unit", "start", "timezone", "jobs", *MACHINE_KEYS, PAST_KEY}
        if unknown := document.keys() - known:
            raise ValueError(f"unknown key {min(unknown)!r}")
        unit, start = document.get("unit"), document.get("start")
        if (unit or start) and unit not in UNITS:
            raise ValueError(f"its unit must be one of {', '.join(UNITS)}")
        clock = Clock(unit, datetime.fromisoformat(start) if start else None)
        if clock.start and (zone := Reading(timezone=document.get("timezone")).zone):
            clock = Clock(unit, clock.start.astimezone(zone))
        jobs = JobTable((Job(**record) for record in document["jobs"]), **machine_from(document))
        jobs = with_stored_past(jobs, document)
        check_calendar(jobs, clock)
        return jobs, Origin(clock, is_stored=True)


@contextmanager
def _opening(document: dict[str, Any], expected: str) -> Iterator[None]:
    """Check the format and version, and turn any damage that shows in the block into an `InputError`."""
    version = document.get("version")
    if document.get("format") != expected:
        raise InputError(f"expected the format {expected!r}, not {document.get('format')!r}")
    if type(version) is not int or version < 1:
        raise InputError(f"the version of {expected} must be a whole number from 1, not {version!r}")
    if version > VERSION:
        raise InputError(f"this is version {version} of {expected}, and we read up to {VERSION}; upgrade onemachine")
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"this {expected} file lacks the key {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"this {expected} file is damaged: {str(error).replace('Job.__init__()', 'a job')}") from None

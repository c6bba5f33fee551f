"""A finished run, and its line in a results file. Every later release must still open each version ever written."""

from __future__ import annotations

import json
import math
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

from onemachine import __version__
from onemachine.experiments.trial import Trial, key_of
from onemachine.io.stored.documents import VERSION, version_for
from onemachine.problem.errors import InputError
from onemachine.solver.result import Result, Stats, Status, StopReason

FORMAT = "onemachine-run"


@dataclass(frozen=True)
class Record:
    """One finished run.

    Attributes
    ----------
    group, name
        The instance: "uniform 10" and "seed 0", or "" and a file's name.
    fingerprint
        A hash of the instance's data.
    options
        The keywords of `solve`, as plain values.
    warnings
        What the run warned of, or why it failed.
    versions
        Of the software where it ran.
    """

    group: str
    name: str
    fingerprint: str
    options: Mapping[str, Any]
    result: Result
    warnings: tuple[str, ...]
    versions: Mapping[str, str | None]

    @property
    def seconds(self) -> float:
        """The run's wall time, less any compilation."""
        return self.result.stats.seconds - self.result.stats.phases.get("compile", 0.0)

    @property
    def proved(self) -> bool:
        """Whether the run ended, without failing, in a proof of optimality or of infeasibility."""
        result = self.result
        return result.status in (Status.OPTIMAL, Status.INFEASIBLE) and result.stop_reason is not StopReason.ERROR


def record_of(trial: Trial, result: Result, warnings: Iterable[str]) -> Record:
    versions = _own_versions() | {result.stats.backend: result.stats.version}
    case = trial.case
    return Record(case.group, case.name, case.fingerprint, trial.setting, result, tuple(warnings), versions)


def failure_of(trial: Trial, cause: str, reason: StopReason = StopReason.ERROR) -> Record:
    stats = Stats(backend=trial.setting["backend"], form=trial.options.form)
    result = Result(Status.UNKNOWN, reason, None, None, None, None, None, stats, str(trial.options.objective))
    return record_of(trial, result, [cause])


def key_in(record: Record) -> str:
    return key_of(record.fingerprint, record.options)


def line_of(record: Record) -> bytes:
    """The result must have its instance, which is not stored but decides the version."""
    about = {name: value for name, value in vars(record).items() if name != "result"}
    document = {"format": FORMAT, "version": version_for(record.result), **about, **record.result.to_dict()}
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def parse_line(line: bytes) -> Any:
    """Return the line's JSON value, or None if it is not strict JSON."""

    def refuse(constant: str) -> NoReturn:
        raise ValueError(constant)

    try:
        return json.loads(line.decode("utf-8-sig"), parse_constant=refuse)
    except (ValueError, RecursionError):
        return None


def record_from(document: Any) -> Record:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'this is not a run: a JSON object with "format": "{FORMAT}"')
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"this is version {version} of {FORMAT}, and we read up to {VERSION}; upgrade onemachine")
    try:
        group, name, fingerprint = document["group"], document["name"], document["fingerprint"]
        options, warnings, result = dict(document["options"]), tuple(document["warnings"]), Result.from_dict(document)
        record = Record(group, name, fingerprint, options, result, warnings, dict(document["versions"]))
        texts = [group, name, fingerprint, *warnings, options["backend"], options["form"] or "", result.objective_name]
        numbers = filter(
            None, [record.seconds, result.objective, result.bound, result.gap, *(result.start_times or ())]
        )
        is_known = version in range(1, VERSION + 1)
        if not is_known or not all(type(text) is str for text in texts) or not all(map(math.isfinite, numbers)):
            raise ValueError("a value is of the wrong kind")
    except KeyError as error:
        raise InputError(f"this run lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"this run is damaged: {error}") from None
    return record


@cache
def _own_versions() -> dict[str, str]:
    from importlib.metadata import version

    return {"onemachine": __version__, "python": platform.python_version(), "pyomo": version("pyomo")}

"""What a run returns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from enum import StrEnum
from pkgutil import resolve_name
from typing import Any

from onemachine.problem.instance import Instance
from onemachine.problem.set_times.remainder import Remainder

# Reports are built on results, so a result knows its views by name alone.
_FRAME_VIEW = "onemachine.report.frames:schedule_frame"
_HTML_VIEW = "onemachine.report.page.fragment:fragment"


class Status(StrEnum):
    """What was found."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class StopReason(StrEnum):
    """Why the run ended."""

    FINISHED = "finished"
    GAP = "gap"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    ERROR = "error"


@dataclass(frozen=True)
class Progress:
    """The state of a run, as `on_progress` sees it."""

    elapsed: float
    objective: float | None
    bound: float | None
    gap: float | None


@dataclass(frozen=True)
class Stats:
    """How a result came about. A field is None where it does not apply, or the run ended before it was known."""

    backend: str
    version: str | None = None
    form: str | None = None
    solved_by: str | None = None
    schedule_from: str | None = None
    chosen_because: str | None = None
    seconds: float = 0.0
    phases: Mapping[str, float] = field(default_factory=dict)
    nodes: int | None = None
    rows: int | None = None
    columns: int | None = None
    nonzeros: int | None = None
    raw_status: str | None = None


@dataclass(frozen=True)
class Result:
    """A verified schedule, and what is proved about it.

    Attributes
    ----------
    start_times
        In the input's job order and units, each job as early as `order` and any `constraints` allow.
    order
        Job indices in running order.
    objective, bound, gap
        The full objective, a proved lower bound on it, and (objective - bound) / abs(objective). Under a ranking
        they speak of its first entry, and the status is optimal only if the whole ranking is proved.
    objective_name
        What was minimised: a name, "a,b" for a ranking, or "a=1,b=20" for a weighted sum. `solve` takes it back.
    conflict
        When infeasible: the indices of a small set of jobs that cannot all meet their deadlines, or the end of the
        calendar.
    instance
        What was solved. It is left out of `to_dict`.
    end_times
        Like `start_times`. A job that pauses for a break ends later than its start plus its duration.
    scores
        The schedule's value under every objective that applies, by name.
    horizon
        Under `constraints`: the latest end considered. The status and the bound hold among schedules that end by then.
    variables
        Under `constraints`: the values of the user's own variables, by names such as "overtime" or "late[A]".
    conflicting_constraints
        Under `constraints`, where they could be told: the names of some that cannot all hold if the status is
        infeasible, and of those that the best attempt broke if it is unknown.
    """

    status: Status
    stop_reason: StopReason
    start_times: tuple[float, ...] | None = field(repr=False)
    order: tuple[int, ...] | None = field(repr=False)
    objective: float | None
    bound: float | None
    gap: float | None
    stats: Stats = field(repr=False)
    objective_name: str = field(repr=False)
    conflict: tuple[int, ...] | None = field(default=None, repr=False)
    instance: Instance | None = field(default=None, repr=False, compare=False)
    # These follow from the rest, so a result that was stored without them equals one that has them.
    end_times: tuple[float, ...] | None = field(default=None, repr=False, compare=False)
    scores: Mapping[str, float] | None = field(default=None, repr=False, compare=False)
    horizon: float | None = field(default=None, repr=False)
    variables: Mapping[str, float] | None = field(default=None, repr=False, hash=False)
    conflicting_constraints: tuple[str, ...] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain values that `json.dumps` takes."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "instance"}
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
        return plain | {"status": str(self.status), "stop_reason": str(self.stop_reason), "stats": asdict(self.stats)}

    def to_frame(self, library: str = "pandas") -> Any:
        """Return the jobs in running order, with their own columns, start and end, as a "pandas" or "polars" frame."""
        return resolve_name(_FRAME_VIEW)(self, library)

    def _repr_html_(self) -> str:
        return str(resolve_name(_HTML_VIEW)(self))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], instance: Instance | None = None) -> Result:
        """Reverse `to_dict`. Keys that are not fields are passed over.

        With the instance, `end_times` and `scores` are worked out anew, since an older release stored neither. They
        are None if the start times are not the earliest for the order, as after an edit. Constraints may delay jobs,
        so under those both are taken as stored.
        """
        values: dict[str, Any] = _fields_in(data, cls) | {
            "status": Status(data["status"]),
            "stop_reason": StopReason(data["stop_reason"]),
            "stats": Stats(**_fields_in(data["stats"], Stats)),
            "instance": instance,
        }
        result = cls(**values)
        _check_ends_and_scores(result)
        return result if instance is None or result.horizon is not None else _retimed(result, instance)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The one definition of the gap. It has no value when the objective is 0 and the bound is lower."""
    if objective is None or bound is None:
        return None
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if objective else None


def _check_ends_and_scores(result: Result) -> None:
    def are_numbers(values: Iterable[object]) -> bool:
        return all(isinstance(value, int | float) and -math.inf < value < math.inf for value in values)

    ends, scores = result.end_times, result.scores
    if ends is not None and not (
        isinstance(ends, tuple) and len(ends) == len(result.start_times or ()) and are_numbers(ends)
    ):
        raise ValueError("end_times must hold a number for each start time")
    if scores is not None and not (isinstance(scores, Mapping) and are_numbers(scores.values())):
        raise ValueError("scores must map objectives to numbers")
    if result.horizon is not None and not are_numbers([result.horizon]):
        raise ValueError("horizon must be a number")
    if (own := result.variables) is not None and not (isinstance(own, Mapping) and are_numbers(own.values())):
        raise ValueError("variables must map names to numbers")
    names = result.conflicting_constraints
    if names is not None and not (isinstance(names, tuple) and all(isinstance(name, str) for name in names)):
        raise ValueError("conflicting_constraints must be a list of names")


def _retimed(result: Result, instance: Instance) -> Result:
    order = [job for job in result.order or () if type(job) is int]
    if sorted(order) != list(range(len(instance))):
        return result
    starts, ends, scores = Remainder(instance).schedule(order)
    stored = result.start_times or ()
    if len(stored) != len(starts) or not all(map(_is_same_time, starts.tolist(), stored)):
        return replace(result, end_times=None, scores=None)
    return replace(result, end_times=tuple(ends.tolist()), scores=scores)


def _is_same_time(ours: float, stored: object) -> bool:
    """Releases may differ in the last digits of a time that follows a fixed start."""
    return ours == stored or (isinstance(stored, float) and math.isclose(ours, stored, rel_tol=1e-14))


def _fields_in(data: Mapping[str, Any], record: type[Result | Stats]) -> dict[str, Any]:
    values = {item.name: data[item.name] for item in fields(record) if item.name in data}
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}

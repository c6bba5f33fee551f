"""Jobs, and the checked, immutable set of them that is solved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, singledispatch
from numbers import Integral
from types import MappingProxyType
from typing import Any, NoReturn, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from onemachine.problem.arrays import Ints, Numbers
from onemachine.problem.calendar import Calendar, ExactCalendar
from onemachine.problem.changeover_table import ChangeoverTable, tabulate
from onemachine.problem.changeovers import Changeovers, Family, checked_family
from onemachine.problem.errors import InputError, unknown_name
from onemachine.problem.job_columns import DEFAULTS, as_list, checked_arcs, checked_column, checked_names
from onemachine.problem.objectives import Objective
from onemachine.problem.past import Past
from onemachine.problem.rationals import Rationals

OptionalNumbers = np.ma.MaskedArray[Any, np.dtype[Any]]
AnyInstance = TypeVar("AnyInstance", bound="Instance")


@dataclass(frozen=True)
class Job:
    """One job. `due` is a soft target, `deadline` a hard one, and `after` names its predecessors.

    `family` matters only with changeovers, which are given between families. A job with a `fixed_start` starts
    exactly then, and the others are planned around it.
    """

    name: str
    duration: float
    release: float = 0
    weight: float = 1
    due: float | None = None
    deadline: float | None = None
    after: Sequence[str] = ()
    family: Family | None = None
    fixed_start: float | None = None

    def __post_init__(self) -> None:
        after = () if self.after is None else self.after
        one_name = isinstance(after, str) or not isinstance(after, Iterable)
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "after", (str(after),) if one_name else tuple(map(str, after)))
        if self.family is not None:
            object.__setattr__(self, "family", checked_family(f"job {self.name!r}: family", self.family))


class Instance:
    """The jobs to be sequenced, checked when built and immutable afterwards.

    Attributes
    ----------
    duration, release, weight
        Read-only arrays in input order: integers if every value is whole, else floats.
    due, deadline, fixed_start
        The same, masked where a job has none.
    precedences
        Index pairs, one a row, the earlier job first.
    family
        Each job's family, or None.
    changeovers, calendar
        Those of the machine, or None.
    """

    duration: Numbers
    release: Numbers
    weight: Numbers
    due: OptionalNumbers
    deadline: OptionalNumbers
    fixed_start: OptionalNumbers
    precedences: Ints
    changeovers: Changeovers | None = None
    calendar: Calendar | None = None
    _changeover_table: ChangeoverTable | None = None
    # By field and job: whole numbers that their column's floats cannot hold, such as nanoseconds beside a decimal.
    _long_integers: Mapping[str, Mapping[int, int]] = MappingProxyType({})
    _past: Past | None = None  # what replanning keeps of an earlier plan
    # Only a `Remainder` sets these: when the machine falls free, if before any release, and what is already spent.
    _free_from: float | None = None
    _starting_at_release: tuple[int, ...] = ()  # and the jobs whose release is a fixed start
    _sunk: Mapping[Objective, Fraction] = MappingProxyType({})

    def __init__(
        self, jobs: Iterable[Job], *, changeovers: Changeovers | None = None, calendar: Calendar | None = None
    ) -> None:
        jobs = as_list("jobs", jobs)
        for position, job in enumerate(jobs):
            if not isinstance(job, Job):
                raise InputError(f"jobs[{position}] must be a Job, not {job!r}")
        index = {job.name: position for position, job in enumerate(jobs)}
        for job in jobs:
            for name in job.after:
                if name not in index:
                    raise InputError(f"job {job.name!r}, after: {unknown_name('predecessor', name, index)}")
        self._fill(
            {field: [getattr(job, field) for job in jobs] for field in DEFAULTS},
            [(index[name], position) for position, job in enumerate(jobs) for name in job.after],
            [job.name for job in jobs],
        )
        self._add_machine([job.family for job in jobs], changeovers, calendar)

    @classmethod
    def from_arrays(
        cls,
        duration: ArrayLike,
        release: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        due: ArrayLike | Sequence[float | None] | None = None,
        deadline: ArrayLike | Sequence[float | None] | None = None,
        precedences: Iterable[Sequence[int]] | None = None,
        *,
        names: Iterable[str] | None = None,
        family: Iterable[Family | None] | None = None,
        fixed_start: ArrayLike | Sequence[float | None] | None = None,
        changeovers: Changeovers | None = None,
        calendar: Calendar | None = None,
    ) -> Self:
        """Build an instance from one sequence for each field. Jobs are named by their index unless `names` is given."""
        instance = cls.__new__(cls)
        columns = {"duration": duration, "release": release, "weight": weight, "due": due, "deadline": deadline}
        instance._fill(columns | {"fixed_start": fixed_start}, precedences, names)
        instance._add_machine(family, changeovers, calendar)
        return instance

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, range(len(self))))

    @cached_property
    def family(self) -> tuple[Family | None, ...]:
        return (None,) * len(self)

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        after: list[list[str]] = [[] for _ in range(len(self))]
        for earlier, later in self.precedences.tolist():
            after[later].append(self.names[earlier])
        *columns, fixed_start = (given_values(self, field) for field in DEFAULTS)
        return tuple(Job(*fields) for fields in zip(self.names, *columns, after, self.family, fixed_start, strict=True))

    def _rationals(self, field: str) -> Rationals:
        """Return a column with nothing rounded, and 0 where a job has no value."""
        column = Rationals.of(np.ma.getdata(getattr(self, field)))
        if integers := self._long_integers.get(field):
            column = replace(column, numerators=column.numerators.astype(object))
            column.numerators[list(integers)] = [value * column.denominator for value in integers.values()]
        return column

    def __len__(self) -> int:
        return len(self.duration)

    def __iter__(self) -> Iterator[Job]:
        return iter(self.jobs)

    def __eq__(self, other: object) -> bool:
        return self._content == other._content if isinstance(other, Instance) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._content)

    @property
    def _content(self) -> tuple[object, ...]:
        return self.jobs, self.changeovers, self.calendar, self._past

    def __repr__(self) -> str:
        return f"<Instance of {len(self)} job{'s' * (len(self) != 1)}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an Instance is immutable; build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("an Instance is immutable; build a new one")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "fixed_start" not in state:  # pickled by an older release
            state["fixed_start"] = checked_column("fixed_start", None, range(len(state["duration"])))
        for field in (*DEFAULTS, "precedences"):
            state[field].flags.writeable = False
            if np.ma.isMaskedArray(state[field]):
                state[field]._mask.flags.writeable = False
        vars(self).update(state)

    def _fill(self, columns: dict[str, Any], precedences: Any, names: Iterable[str] | None) -> None:
        duration = as_list("duration", columns["duration"])
        size = len(duration)
        if not size:
            raise InputError("there are no jobs: an instance needs at least one, with a duration")
        labels: Sequence[object] = range(size)
        state: dict[str, Any] = {"_long_integers": {}}
        if names is not None:
            labels = state["names"] = checked_names(names, size)
        for field, values in {**columns, "duration": duration}.items():
            values = None if values is None else as_list(field, values, size)
            state[field] = checked_column(field, values, labels)
            if isinstance(values, list) and state[field].dtype.kind == "f" and np.abs(state[field]).max() >= 2**53:
                whole = {job: int(value) for job, value in enumerate(values) if isinstance(value, Integral)}
                state["_long_integers"][field] = whole
        state["precedences"] = checked_arcs(() if precedences is None else precedences, labels)
        self.__setstate__(state)

    def _add_machine(self, family: Any, changeovers: Changeovers | None, calendar: Calendar | None) -> None:
        state = vars(self)
        if family is not None:
            given = as_list("family", family, len(self))
            labels = zip(self.names, given.tolist() if isinstance(given, np.ndarray) else given, strict=True)
            state["family"] = tuple(checked_family(f"job {name!r}: family", label) for name, label in labels)
        for name, value, kind in (("changeovers", changeovers, Changeovers), ("calendar", calendar, Calendar)):
            if not isinstance(value, kind | None):
                raise InputError(f"{name} must be given as {kind.__name__}(...), not as {type(value).__name__}")
            state[name] = value
        if changeovers is not None:
            state["_changeover_table"] = tabulate(changeovers, self.family, self.names)
        if calendar is not None and not calendar.resumable:
            self._check_whole_jobs(calendar)

    def _check_whole_jobs(self, calendar: Calendar) -> None:
        duration = self._rationals("duration")
        exact = ExactCalendar.of(calendar, duration.denominator)
        longest = exact.longest_stretch()
        if longest < math.inf and len(
            jobs := np.flatnonzero(duration.over(exact.denominator).astype(object) > longest)
        ):
            named = ", ".join(f"{self.names[job]!r} ({self.duration[job]:.15g})" for job in jobs[:20].tolist())
            others = f" and {len(jobs) - 20:,} more" * (len(jobs) > 20)
            raise InputError(
                f"jobs must run whole, but the longest stretch of working time is {longest / exact.denominator:.15g}, "
                f"and these are longer: {named}{others}. Split them, or let jobs pause"
            )


# These serve the other packages. As methods they would be public.


def past_of(instance: Instance) -> Past | None:
    return instance._past


def changeover_table_of(instance: Instance) -> ChangeoverTable | None:
    return instance._changeover_table


def has_set_times(instance: Instance) -> bool:
    """Whether some times are given rather than left to the order, so that only a `Remainder` can be normalised."""
    return instance._past is not None or bool(instance.fixed_start.count())


def given_values(instance: Instance, field: str) -> list[Any]:
    """Return a column as it was given, with None where a job has no value."""
    values: list[Any] = getattr(instance, field).tolist()
    for job, value in instance._long_integers.get(field, {}).items():
        values[job] = value
    return values


def copy_with(instance: AnyInstance, **changes: Any) -> AnyInstance:
    """Return a copy with other columns or attributes. Only the columns are checked."""
    state = {name: value for name, value in vars(instance).items() if name != "jobs"} | changes
    copy = type(instance).__new__(type(instance))
    vars(copy).update(state)
    if changes.keys() & DEFAULTS.keys():
        columns = {field: changes[field] if field in changes else given_values(instance, field) for field in DEFAULTS}
        copy._fill(columns, copy.precedences, instance.names)
    return copy


def with_past(instance: AnyInstance, past: Past | None) -> AnyInstance:
    return copy_with(instance, _past=past)


@singledispatch
def time_text(instance: Instance, time: float) -> str:
    """Return a time as a message shows it. A table that was read registers its dates."""
    return str(time) if isinstance(time, int) else f"{time:.15g}"


@singledispatch
def due_date_advice(instance: Instance) -> str:
    """Return what to add to the complaint that no job has a due date."""
    return ""

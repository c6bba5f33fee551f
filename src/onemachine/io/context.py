"""What the user tells the reader, and what the reader has to tell the user."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta, tzinfo
from typing import Any
from warnings import warn
from zoneinfo import ZoneInfo, available_timezones

from onemachine.io.clock import UNITS, unit_named
from onemachine.io.text.dates import ORDERS, time_after_date
from onemachine.io.text.headers import heading
from onemachine.problem.errors import InputError, OneMachineWarning, unknown_name

MOST_FAULTS_SHOWN = 200
MOST_ALIKE = 5
_PARTICULARS = re.compile(r"""^[^,:]*|; (did you mean|choose from).*|\(?('[^']*'|"[^"]*")\)?|\d+|column [A-Z]+""")
UNIT_FIELDS = ("duration", "release", "due", "deadline", "fixed_start", "setup", "cycle_time", "rate", "changeovers")


@dataclass
class Reading:
    """The state of one read. The first fields are the keywords of `read`."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    unit: str | None = None
    start: str | date | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    timezone: str | tzinfo | None = None
    only: Mapping[str, Any] = field(default_factory=dict)
    due_at: str | time | None = None
    replanning: bool = False
    sheet_flag: str = "--sheet"

    notes: list[str] = field(default_factory=list)  # how the file was understood
    warnings: list[str] = field(default_factory=list)  # where that may not be what was meant
    faults: list[tuple[int, str]] = field(default_factory=list)  # bad cells, by job

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map fields to headers, as in {{'duration': 'Runtime'}}: {self.columns!r}")
        self.columns = {_field_named(name): header for name, header in self.columns.items()}
        self.separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.separator or "", self.separator)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"the separator must be one character, 'tab' or 'space', not {self.separator!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.dates not in (None, *ORDERS):
            raise InputError(unknown_name("date order", self.dates, ORDERS))
        self.unit = None if self.unit is None else _checked_unit(self.unit)
        if not isinstance(self.units, Mapping):
            raise InputError(f"units must map fields to units, as in {{'changeovers': 'minutes'}}: {self.units!r}")
        self.units = {_field_named(name): unit for name, unit in self.units.items()}
        if unknown := [name for name in self.units if name not in UNIT_FIELDS]:
            raise InputError(f"--unit: {unknown_name('field', unknown[0], UNIT_FIELDS)}")
        self.units = {name: _checked_unit(unit) for name, unit in self.units.items()}
        self.zone = None if self.timezone is None else _checked_zone(self.timezone)
        if not isinstance(self.only, Mapping):
            raise InputError(f"only must map headers to values, as in {{'Machine': 'M1'}}: {self.only!r}")
        self.due_hour = None if self.due_at is None else _checked_hour(self.due_at)

    def on_trial(self) -> "Reading":
        """Return a copy whose findings go nowhere."""
        return replace(self, notes=[], warnings=[], faults=[])

    def raise_faults(self) -> None:
        if self.faults:
            count = len(self.faults)
            faults = [message for _, message in sorted(self.faults, key=lambda fault: fault[0])]
            kinds = [" ".join(_PARTICULARS.sub("", message).split()) for message in faults]
            alike = defaultdict(list)
            for kind, message in zip(kinds, faults, strict=True):
                alike[kind].append(message)
            lines = []
            for kind, message in zip(kinds, faults, strict=True):
                if len(alike[kind]) <= MOST_ALIKE:
                    lines.append(message)
                elif message is alike[kind][0]:
                    lines.append(_in_one_line(alike[kind]))
            lines[MOST_FAULTS_SHOWN:] = ["and others"] * (len(lines) > MOST_FAULTS_SHOWN)
            raise InputError(lines[0] if count == 1 else "\n  ".join([f"{count:,} cells cannot be used:", *lines]))

    @contextmanager
    def of(self, label: str) -> Iterator[None]:
        """Put the file's name before each error and warning. Notes join an error, as they may explain it."""
        try:
            yield
        except InputError as error:
            raise InputError("\nNote: ".join([f"{label}: {error}", *self.warnings, *self.notes])) from None
        for message in self.warnings:
            warn(f"{label}: {message}", OneMachineWarning, stacklevel=4)


def some_of(items: Sequence[Any], most: int = 5, show: Callable[[Any], str] = str) -> str:
    """List the first few, and count the others."""
    return ", ".join(map(show, items[:most])) + f" and {len(items) - most:,} more" * (len(items) > most)


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _field_named(name: str) -> str:
    return name if name == "changeovers" else heading(str(name)).field or name


def _checked_hour(given: object) -> timedelta:
    text = str(given).strip()
    if not text or (hour := time_after_date(f"{text}:00" if text.isdecimal() else text)) is None:
        raise InputError(f"--due-at must be a time of day, such as 17:00, or 24:00 for the day's end, not {given!r}")
    return hour


def _in_one_line(messages: list[str]) -> str:
    places = ", ".join(re.split("[,:]", message)[0] for message in messages[1:4])
    return f"{messages[0]}; likewise {len(messages) - 1:,} more, in {places} and on"


def _checked_unit(given: object) -> str:
    if (unit := unit_named(str(given))) is None:
        raise InputError(unknown_name("unit", given, UNITS))
    return unit


def _checked_zone(given: str | tzinfo) -> tzinfo:
    name = getattr(given, "zone", given)  # a zone of pytz cannot be attached to a date
    try:
        return name if isinstance(name, tzinfo) else ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone: {unknown_name('zone', name, available_timezones())}") from None

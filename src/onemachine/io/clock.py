"""Units of time, and the clock that turns dates into numbers and back."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from onemachine.io.cells import folded
from onemachine.io.vocabulary import phrases_for

UNITS = {
    "milliseconds": timedelta(milliseconds=1),
    "seconds": timedelta(seconds=1),
    "minutes": timedelta(minutes=1),
    "hours": timedelta(hours=1),
    "days": timedelta(days=1),
    "weeks": timedelta(weeks=1),
}
_UNIT_OF = {word: unit for unit in UNITS for word in phrases_for(f"{unit} unit")}
_UNIT_OF = {folded(word): unit for word, unit in _UNIT_OF.items()} | _UNIT_OF


def unit_named(word: str) -> str | None:
    return _UNIT_OF.get(word.casefold().strip(" ."))


def tidy(time: float) -> float:
    return int(time) if time == int(time) else time


@dataclass(frozen=True)
class Clock:
    """Time t is `t` of `unit` after `start`. Either is None where the table does not say.

    Dates with a zone are counted in UTC, so that a night on which the clocks change has its real length.
    """

    unit: str | None = None
    start: datetime | None = None

    def time_of(self, moment: datetime) -> float:
        assert self.start
        elapsed = moment - self.start
        if moment.tzinfo is self.start.tzinfo is not None:  # within one zone, Python subtracts the clocks' readings
            elapsed += (self.start.utcoffset() or timedelta()) - (moment.utcoffset() or timedelta())
        return self.length_of(elapsed)

    def length_of(self, span: timedelta) -> float:
        assert self.unit
        return span / UNITS[self.unit]  # one correctly rounded division, so that 0:20 is exactly the float of 1/3

    def date_of(self, time: float) -> datetime:
        assert self.start
        assert self.unit
        elapsed = UNITS[self.unit] * time
        if self.start.tzinfo:
            return (self.start.astimezone(UTC) + elapsed).astimezone(self.start.tzinfo)
        return self.start + elapsed

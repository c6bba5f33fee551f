"""Units of time, and the clock that turns dates into numbers and back."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

UNITS = {
    "milliseconds": timedelta(milliseconds=1),
    "seconds": timedelta(seconds=1),
    "minutes": timedelta(minutes=1),
    "hours": timedelta(hours=1),
    "days": timedelta(days=1),
    "weeks": timedelta(weeks=1),
}
_SPELLINGS = {
    "milliseconds": "ms msec millisecond ミリ秒",
    "seconds": "s sec secs second sek sekunde sekunden seconde secondes seg segundo segundos secondo secondi 秒",
    "minutes": "m mn min mins minute minuten minuto minutos minuti 分 分間 m:ss mm:ss",
    "hours": "h hr hrs hour std stunde stunden heure heures hora horas ora ore 時間 h:mm hh:mm h:mm:ss hh:mm:ss",
    "days": "d day tag tage tagen j jour jours dia dias día días gg giorno giorni 日 日間",
    "weeks": "wk wks week woche wochen semaine semaines semana semanas settimana settimane 週 週間",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


def unit_named(word: str) -> str | None:
    return _UNIT_OF.get(word.casefold().strip(" ."))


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

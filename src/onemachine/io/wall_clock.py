"""A plan's dates in a workbook, which has no type for a date with a zone: they are what the plant's clock shows.

The summary sheet names the zone. When the clocks go back, one hour comes twice. A plan with a start or end in its
second pass gets a column of offsets from UTC to tell the two apart, and any other date in that pass stays text.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from onemachine.io.cells import Cell, Grid, text_of
from onemachine.io.clock import Clock
from onemachine.io.fields.values import Value
from onemachine.io.job_table import KeptColumn
from onemachine.io.tables.table import Table

SUMMARY, ZONE, OFFSETS = "Summary", "Time zone", "UTC offset"
_TO = " to "


def zone_name(clock: Clock) -> str | None:
    """A bare offset from UTC has none."""
    return getattr(clock.start and clock.start.tzinfo, "key", None)


def zone_named_in(sheets: Sequence[Grid]) -> str | None:
    rows = (row for sheet in sheets if sheet.sheet == SUMMARY for row in sheet.rows)
    return next((text_of(row[1]) for row in rows if len(row) > 1 and row[0] == ZONE), None)


def on_the_wall(columns: Sequence[KeptColumn], starts: list[Cell], ends: list[Cell], name: str) -> list[KeptColumn]:
    """Return a plan's columns without zones. `starts` and `ends` are the values of two of them."""
    zone = ZoneInfo(name)

    def shown(value: Cell, *, has_offsets: bool) -> Cell:
        if not isinstance(value, datetime) or value.tzinfo is None or not 1900 < value.year < 9999:
            return value
        local = value.astimezone(zone)
        return value if local.fold and not has_offsets else local.replace(tzinfo=None)

    local = [
        KeptColumn(header, cells, [shown(value, has_offsets=values is starts or values is ends) for value in values])
        for header, cells, values in columns
    ]
    if any(moment.fold for moment in (*starts, *ends)):
        offsets = [_TO.join(dict.fromkeys(map(_offset, times))) for times in zip(starts, ends, strict=True)]
        local.append(KeptColumn(OFFSETS, offsets, offsets))
    return local


def heed_offsets(table: Table, values: Mapping[str, list[Value]]) -> None:
    """Move each "start" and "end" that the table's offsets put in the second pass of an hour."""
    column = next((column for column in table.columns if column.header == OFFSETS), None)
    for row, cell in enumerate(column.cells if column else ()):
        offsets = text_of(cell).split(_TO)
        for field, offset in (("start", offsets[0]), ("end", offsets[-1])):
            moment = values[field][row] if field in values else None
            if isinstance(moment, datetime) and _offset(moment) != offset == _offset(moment.replace(fold=1)):
                values[field][row] = moment.replace(fold=1)


def _offset(moment: datetime) -> str:
    return f"UTC{moment:%z}"

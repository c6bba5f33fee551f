"""The local clock that shifts follow, when the jobs' times have a zone or only offsets from UTC."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from onemachine.io.text.dates import NEVER
from onemachine.problem.errors import InputError

_REMEDY = "name the plant's zone, as in --timezone Europe/Berlin"


def on_wall(moment: datetime, zone: tzinfo | None) -> datetime:
    """Return what the plant's clock shows."""
    if moment.tzinfo is None:
        return moment
    if moment.year == NEVER:
        return moment.replace(tzinfo=None)
    if zone is None:
        raise InputError(f"{moment} has a time zone, and the jobs' times have none; {_REMEDY}")
    return moment.astimezone(zone).replace(tzinfo=None)


def own_zone(start: datetime) -> tzinfo | None:
    """A zone of pytz is fixed to one offset, but knows its name."""
    name = getattr(start.tzinfo, "zone", None)
    return ZoneInfo(name) if isinstance(name, str) else start.tzinfo


def is_only_an_offset(zone: tzinfo | None) -> bool:
    return zone is not None and zone.utcoffset(None) is not None


def zone_behind(moments: Iterable[datetime], start: datetime, until: datetime) -> tuple[tzinfo, str | None]:
    """Return a zone that gives these moments their offsets, and what is doubtful about it up to `until`.

    Times that straddle a change of the clocks nearly always settle when the change happens.
    """
    stamps = list({(moment.date(), moment.utcoffset()): moment for moment in (start, *moments)}.values())
    offsets = {stamp.utcoffset() for stamp in stamps}
    fixed = timezone(start.utcoffset() or timedelta())
    if offsets == {timedelta()}:
        return fixed, f"the times are in UTC, and so are the shifts; if they follow a local clock, {_REMEDY}"
    stamps = [stamp for stamp in stamps if 1970 < stamp.year < 9000]
    zones = [
        zone
        for zone in map(ZoneInfo, sorted(available_timezones()))
        if all(stamp.astimezone(zone).utcoffset() == stamp.utcoffset() for stamp in stamps)
    ]
    days = [start + timedelta(days=day) for day in range(min((until - start).days + 2, 800))]
    courses = {tuple(day.astimezone(zone).utcoffset() for day in days) for zone in zones}
    if len(offsets) == 1:
        is_steady = all(set(course) == offsets for course in courses)
        return fixed, None if is_steady else f"shifts stay at {fixed}, though the clocks may change; {_REMEDY}"
    if len(courses) != 1:
        raise InputError(
            f"the times have several offsets from UTC, which do not show when the clocks change; {_REMEDY}"
        )
    areas = Counter(zone.key.partition("/")[0] for zone in zones)  # any will do, but Europe reads better than Ceuta
    return max(zones, key=lambda zone: areas[zone.key.partition("/")[0]]), None

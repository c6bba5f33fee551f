"""What a problem can have beyond jobs with releases on a plain machine."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Flag, auto


class Feature(Flag):
    NONE = 0
    PRECEDENCES = auto()
    DEADLINES = auto()
    CHANGEOVERS = auto()
    CALENDAR = auto()
    ZERO_DURATIONS = auto()
    MIXED_COSTS = auto()  # asked of a backend only: a problem says so by its shape of cost

    @classmethod
    def those_in(cls, is_present: Mapping[Feature, bool]) -> Feature:
        return cls(sum(feature.value for feature, present in is_present.items() if present))

    @property
    def words(self) -> str:
        """Such as "changeovers and a calendar"."""
        special = {"CALENDAR": "a calendar", "ZERO_DURATIONS": "jobs of duration 0", "MIXED_COSTS": "several goals"}
        return " and ".join(special.get(str(each.name), str(each.name).lower()) for each in self)

"""What a problem can have beyond jobs with releases on a plain machine."""

from enum import Flag, auto


class Feature(Flag):
    NONE = 0
    PRECEDENCES = auto()
    DEADLINES = auto()

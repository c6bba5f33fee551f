"""Checks on single values that several kinds of input share."""

import math
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from onemachine.problem.errors import InputError
from onemachine.problem.rationals import LARGEST_NUMBER


def checked_number(what: str, value: Any) -> float:
    """Return a finite number as a plain int if it is whole, and else as a float."""
    if isinstance(value, date | time | timedelta | np.datetime64 | np.timedelta64):
        raise InputError(f"{what} must be a number in the jobs' unit of time, not {value!r:.60}")
    if not isinstance(value, Real | Decimal) or isinstance(value, bool):
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    try:
        typed = str(value) if isinstance(value, np.floating) else value  # a float32 0.1 means 0.1
        number = int(value) if isinstance(value, Integral) else float(typed)
    except (ValueError, OverflowError):
        number = math.nan
    if not abs(number) <= LARGEST_NUMBER:
        raise InputError(f"{what} must be a finite number within ±{LARGEST_NUMBER:.0e}, not {number!r:.60}")
    return int(number) if number % 1 == 0 else number


def checked_length(what: str, value: Any) -> float:
    if (number := checked_number(what, value)) < 0:
        raise InputError(f"{what} must be zero or more, not the negative time {number}")
    return number


def checked_flag(what: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r:.60}")
    return bool(value)

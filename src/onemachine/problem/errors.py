"""The root of our errors, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class OneMachineError(Exception):
    """Base of every error that onemachine raises."""


class InputError(OneMachineError, ValueError):
    """The jobs, or the file that holds them, cannot be used. The message names the place and the cause."""


class OneMachineWarning(UserWarning):
    """The run went on, but not wholly as asked."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is not a `kind`, with the nearest valid name, or all of them when they are few."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    message = f"unknown {kind} {name!r}"
    if nearest := get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"{message}; did you mean {by_lower_case[nearest[0]]!r}?"
    if 0 < len(by_lower_case) <= 15:
        return f"{message}; choose from {', '.join(by_lower_case.values())}"
    return message

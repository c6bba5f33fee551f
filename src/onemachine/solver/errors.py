"""What can go wrong between `solve` and a backend."""

from typing import Any

from onemachine.problem.errors import OneMachineError
from onemachine.solver.result import Result


class OptionError(OneMachineError, ValueError):
    """A keyword, config key or solver option is unknown or has a bad value."""


class BackendUnavailableError(OneMachineError):
    """The backend cannot run here. The message says how to install it."""


class ModelTooLargeError(OneMachineError):
    """The model would not fit the memory limit. The message names a route that would."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the run. `result` holds the best schedule so far.

    It is no `Exception`, so that a caller's `except Exception` does not swallow it.
    """

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted; the best schedule so far is in this exception's `result`")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)

"""The one interface behind which every backend stands."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from onemachine.problem.normalised.problem import Problem
from onemachine.solver.errors import BackendUnavailableError, OptionError
from onemachine.solver.options import Options
from onemachine.solver.result import StopReason
from onemachine.solver.run import Run


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a backend can honour. `solve` warns of an option that it cannot honour, and refuses a problem."""

    forms: bool = False  # solves a formulation, so `form` and `presolve` apply
    threads: bool = False
    seed: bool = False
    warm_start: bool = False
    progress: bool = False  # reports schedules and bounds while it runs
    log: bool = False
    changeovers: bool = False  # heeds `problem.machine.changeover`, and takes `Cost.CHANGEOVERS`
    calendar: bool = False  # heeds the breaks of `problem.machine`
    zero_durations: bool = False
    mixed_costs: bool = False  # takes `Cost.MIXED`, which weighted sums and most rankings need


class Backend(ABC):
    """All that `solve` calls. The public `Solver` adds the one method that calls `solve` in turn."""

    name: str
    capabilities: Capabilities = Capabilities()
    requires: str | None = None  # the module that must be installed
    install: str | None = None  # the command that installs it

    @abstractmethod
    def version(self) -> str:
        """Return the solver's version. Called in the worker."""

    @abstractmethod
    def run(self, problem: Problem, run: Run) -> StopReason:
        """Work on `problem`, tell `run` of each order and bound, and say why the work ended. Called in the worker."""

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Raise `OptionError` for a raw option that the solver does not take. Called in the worker, before `run`."""
        for name in options:
            raise OptionError(f"unknown {self.name} option {name!r}: this backend takes none")

    def check_size(self, problem: Problem, options: Options) -> None:  # noqa: B027
        """Raise `ModelTooLargeError` if the run is sure not to fit in memory. Called first, in the caller's process."""

    def is_instant(self, problem: Problem) -> bool:
        """Whether `run` is sure to end within moments, in pure Python, and so needs no worker."""
        return False

    def check_installed(self) -> None:
        """Raise `BackendUnavailableError` if the solver is missing, without importing it."""
        if self.requires and find_spec(self.requires.partition(".")[0]) is None:
            raise self._unavailable(f"{self.requires} is not installed")

    def load(self) -> str:
        """Import the solver and return its version. Raise `BackendUnavailableError` if that fails."""
        self.check_installed()
        try:
            if self.requires:
                import_module(self.requires)
            return self.version()
        except ImportError as error:
            raise self._unavailable(str(error)) from None

    def _unavailable(self, cause: str) -> BackendUnavailableError:
        remedy = f". Install it with: {self.install}" if self.install else ""
        return BackendUnavailableError(f"backend {self.name!r} is unavailable: {cause}{remedy}")

"""The options of a run, checked once, above every backend."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from onemachine.problem.errors import unknown_name
from onemachine.problem.goals import Goal, goal_from
from onemachine.problem.objectives import Objective
from onemachine.solver.errors import OptionError
from onemachine.solver.result import Progress

FORMS = ("star", "m", "time", "position")
CUTS = "cuts"  # the level of presolve that strengthens the model, and leaves the proof to the solver


@dataclass(frozen=True)
class Options:
    """The keywords of `solve`, with their defaults."""

    objective: Goal = Objective.WEIGHTED_COMPLETION
    form: str | None = None
    backend: Any = "auto"  # a name or a `Solver`; checked when it is looked up
    time_limit: float = 60.0
    gap: float = 0.0
    presolve: bool | str = True
    threads: int = 1
    seed: int = 0
    memory_limit: float = 4.0
    initial_order: Any = None
    on_progress: Callable[[Progress], bool | None] | None = None
    backend_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    constraints: Callable[[Any], object] | None = None
    horizon: float | None = None

    @property
    def memory_bytes(self) -> float:
        return self.memory_limit * 1e9


def checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None, as plain values. Raise `OptionError` for a bad name or value."""
    names = [item.name for item in fields(Options)]
    for name in given:
        if name not in names:
            raise OptionError(unknown_name("option", name, names))
    return {name: _checked(name, value) for name, value in given.items() if value is not None}


def _checked(name: str, value: Any) -> Any:
    def demand(holds: bool, what: str) -> None:
        if not holds:
            raise OptionError(f"{name} must be {what}, not {value!r}")

    is_number = isinstance(value, Real) and not isinstance(value, bool)
    match name:
        case "objective":
            try:
                return goal_from(value)
            except ValueError as error:
                raise OptionError(str(error)) from None
        case "form":
            if not isinstance(value, str) or value not in FORMS:
                raise OptionError(unknown_name(name, value, FORMS))
        case "time_limit":
            demand(is_number and value >= 0, "a number of seconds, zero or more")
            return float(value)
        case "gap":
            demand(is_number and 0 <= value < math.inf, "a fraction, zero or more, such as 0.01 for 1%")
            return float(value)
        case "memory_limit":
            demand(is_number and value > 0, "a positive number of gigabytes")
            return float(value)
        case "threads" | "seed":
            least, most = (1, 1024) if name == "threads" else (0, 2**31 - 1)
            whole = is_number and isinstance(value, Integral)
            demand(whole and least <= value <= most, f"a whole number from {least} to {most}")
            return int(value)
        case "presolve":
            if isinstance(value, str) and value == CUTS:
                return CUTS
            demand(type(value).__name__ == "bool", f'true, false or "{CUTS}"')  # NumPy's bool has the same name
            return bool(value)
        case "horizon":
            demand(is_number and abs(value) <= 1e18, "a finite time on the jobs' clock")
            return int(value) if isinstance(value, Integral) else float(value)
        case "on_progress" | "constraints":
            demand(callable(value), "a function")
        case "backend_options":
            tables = isinstance(value, Mapping) and all(isinstance(table, Mapping) for table in value.values())
            demand(tables, 'a table of options for each backend, such as {"scip": {"limits/nodes": 1000}}')
            return {backend: dict(table) for backend, table in value.items()}
    return value

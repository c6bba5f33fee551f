"""What a run is asked to minimise: one objective, a ranking of several, or a weighted sum.

The text of each, as in `a`, `a,b` and `a=1,b=20`, reads back as the same goal.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from onemachine.problem.errors import unknown_name
from onemachine.problem.objectives import Objective
from onemachine.problem.rationals import LARGEST_NUMBER


@dataclass(frozen=True)
class Ranking:
    """Each objective only breaks the ties of those before it."""

    objectives: tuple[Objective, ...]

    def __str__(self) -> str:
        return ",".join(self.objectives)


@dataclass(frozen=True)
class WeightedSum:
    """Each objective counts in its own unit, times its weight."""

    objectives: tuple[Objective, ...]
    weights: tuple[float, ...]

    def __str__(self) -> str:
        return ",".join(f"{name}={weight!r}" for name, weight in zip(self.objectives, self.weights, strict=True))


Goal = Objective | Ranking | WeightedSum
GivenGoal = str | Sequence[str] | Mapping[str, float]


def objectives_in(goal: Goal) -> tuple[Objective, ...]:
    return (goal,) if isinstance(goal, Objective) else goal.objectives


def goal_from(given: Any) -> Goal:
    """Take a name, a list to rank, a mapping to weigh, or the text of any of them. Raise `ValueError` if it is none."""
    if isinstance(given, Ranking | WeightedSum):
        return given
    if isinstance(given, str):
        return _from_text(given)
    if isinstance(given, Mapping):
        return _weighted(given.keys(), given.values())
    if isinstance(given, list | tuple | np.ndarray):
        return _ranked(given)
    raise ValueError(
        f"objective must be a name, a list of names to rank, or a mapping from names to weights, not {given!r:.80}"
    )


def _from_text(text: str) -> Goal:
    names, signs, weights = zip(*(entry.partition("=") for entry in text.split(",")), strict=True)
    stripped = [name.strip() for name in names]
    if not any(signs):
        return _ranked(stripped)
    if not all(signs):
        raise ValueError(f"objective {text!r}: write a,b to rank, or a=1,b=20 with a weight for each to weigh")
    return _weighted(stripped, map(_number_in, weights))


def _number_in(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _ranked(names: Iterable[object]) -> Goal:
    objectives = _objectives(names)
    return objectives[0] if len(objectives) == 1 else Ranking(objectives)


def _weighted(names: Iterable[object], given: Iterable[object]) -> Goal:
    objectives = _objectives(names)
    weights = tuple(map(_weight, objectives, given))
    if not any(weights):
        raise ValueError("objective: at least one weight must be above 0")
    return objectives[0] if weights == (1,) else WeightedSum(objectives, weights)


def _objectives(names: Iterable[object]) -> tuple[Objective, ...]:
    choices, objectives = [str(objective) for objective in Objective], []
    for name in names:
        if not isinstance(name, str) or name not in choices:
            raise ValueError(unknown_name("objective", name, choices))
        if name in objectives:
            raise ValueError(f"objective: {name} is named twice")
        objectives.append(Objective(name))
    if not objectives:
        raise ValueError(f"objective: name at least one of {', '.join(choices)}")
    return tuple(objectives)


def _weight(objective: Objective, given: Any) -> float:
    is_number = isinstance(given, Real | Decimal) and not isinstance(given, bool)
    weight = (int(given) if isinstance(given, Integral) else float(given)) if is_number else -1
    if not 0 <= weight <= LARGEST_NUMBER:
        raise ValueError(f"objective: the weight of {objective} must be a number from 0 to 4e18, not {given!r:.80}")
    return int(weight) if weight % 1 == 0 else weight

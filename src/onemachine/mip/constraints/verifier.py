"""Turning a solver's floats into an exact schedule, and holding that against the jobs and the user's rows."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from onemachine.formulations.delays import DelayScope
from onemachine.mip.constraints.user_constraints import UserConstraints
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.goals import WeightedSum
from onemachine.problem.normalised.normalise import Normalised, as_number, exact_weights
from onemachine.problem.normalised.scores import scores
from onemachine.problem.objectives import Objective

ROW_TOLERANCE = 1e-6  # what solvers allow
FLOAT_NOISE = 1e-11  # of the horizon, or of a row's terms
SIMPLEST_DENOMINATOR = 10**4


class Proposal(NamedTuple):
    """An order, each job's start in ticks, and a value for each column of the constraints."""

    order: Ints
    starts: Floats
    values: Floats


class Verified(NamedTuple):
    """In the user's units."""

    objective: float
    start_times: tuple[float, ...]
    end_times: tuple[float, ...]
    scores: dict[str, float]
    variables: dict[str, float]


@dataclass(frozen=True)
class Verifier:
    normalised: Normalised
    scope: DelayScope
    constraints: UserConstraints

    def verify(self, proposal: Proposal) -> Verified | None:
        """Return None unless the schedule keeps every limit of the jobs and every row of the user's."""
        normalised, problem, order = self.normalised, self.scope.problem, proposal.order
        if not (problem.is_order(order) and problem.keeps_precedences(order)):
            return None
        starts, ends, changeovers = self._timed(order, proposal.starts)
        if (ends > self.scope.latest_end + Fraction(FLOAT_NOISE / 100) * np.abs(ends)).any():
            return None
        values = self._columns(proposal, starts, ends)
        if not self._keeps_constraints(values):
            return None
        scored, matrix = scores(normalised.instance, normalised.timeline, ends, changeovers), self.constraints.matrix
        objective = self._value_of(scored) + _simplest(float(matrix.cost @ values) + matrix.offset)
        named = zip(self.constraints.names, values.tolist(), self.constraints.is_own, strict=True)
        return Verified(
            as_number(objective),
            self._on_the_clock(starts),
            self._on_the_clock(ends),
            {str(name): as_number(value) for name, value in scored.items()},
            {name: as_number(_simplest(value)) for name, value, is_own in named if is_own},
        )

    def _timed(self, order: Ints, wanted: Floats) -> tuple[Ints, Ints, Ints]:
        """Follow the timing rule, but start no job before it is wanted. The times are fractions of ticks."""
        problem, tick = self.scope.problem, self.normalised.clock.tick
        machine, noise = problem.machine, FLOAT_NOISE * float(self.scope.latest_end.max())
        starts, ends, changeovers = np.zeros((3, len(order)), object)
        changeovers[order], free = machine.changeovers(problem.family[order]).tolist(), 0
        for job in order.tolist():
            duration = int(problem.duration[job])
            start, end = machine.step(free, changeovers[job], int(problem.release[job]), duration)
            if wanted[job] > start + noise:
                whole = round(wanted[job])
                delayed = whole if abs(wanted[job] - whole) <= noise < 0.5 else _simplest(wanted[job] * tick) / tick
                start, end = machine.work(max(start, delayed), duration, whole=not machine.resumable)  # type: ignore[arg-type]
            starts[job], ends[job], free = start, end, end
        return starts, ends, changeovers

    def _columns(self, proposal: Proposal, starts: Ints, ends: Ints) -> Floats:
        """Take from the schedule every value that it decides."""
        constraints, tick, position = self.constraints, self.normalised.clock.tick, np.argsort(proposal.order)
        values = np.where(constraints.matrix.is_integer, proposal.values.round(), proposal.values)
        for column, job in constraints.starts.items():
            values[column] = starts[job] * tick
        for column, job in constraints.ends.items():
            values[column] = (ends[job] - int(self.scope.problem.duration[job])) * tick
        for column, (i, j) in constraints.pairs.items():
            values[column] = position[i] < position[j]
        return values

    def _keeps_constraints(self, values: Floats) -> bool:
        matrix = self.constraints.matrix
        found = np.append(matrix.rows @ values, values)
        slack = self._tolerances() + FLOAT_NOISE * np.append(abs(matrix.rows) @ np.abs(values), np.abs(values))
        lower, upper = np.append(matrix.row_lower, matrix.lower), np.append(matrix.row_upper, matrix.upper)
        return bool(((lower - slack <= found) & (found <= upper + slack)).all())

    def _tolerances(self) -> Floats:
        """For each row and each column. A row on times gets less if a whole job moves it by less than 1."""
        constraints, duration = self.constraints, self.scope.problem.duration
        shortest = np.zeros(len(constraints.names))
        shortest[list(constraints.starts | constraints.ends)] = min(duration[duration > 0].tolist(), default=1)
        shortest *= float(self.normalised.clock.tick)
        moves = np.append(abs(constraints.matrix.rows) @ shortest, shortest)
        return ROW_TOLERANCE * np.where(moves > 0, np.minimum(moves, 1), 1)

    def _value_of(self, scored: dict[Objective, Fraction]) -> Fraction:
        if not isinstance(goal := self.normalised.objective, WeightedSum):
            return scored[goal]
        weighted = zip(exact_weights(goal), goal.objectives, strict=True)
        return sum((weight * scored[name] for weight, name in weighted), Fraction(0))

    def _on_the_clock(self, ticks: Ints) -> tuple[float, ...]:
        clock = self.normalised.clock
        return tuple(as_number(clock.origin + time * clock.tick) for time in ticks.tolist())


def _simplest(value: float) -> Fraction:
    """Return the simple fraction that a solver's float stands for, or else the float to 14 digits."""
    simple = Fraction(value).limit_denominator(SIMPLEST_DENOMINATOR)
    return simple if abs(simple - Fraction(value)) <= 1e-12 * max(1.0, abs(value)) else Fraction(f"{value:.14g}")

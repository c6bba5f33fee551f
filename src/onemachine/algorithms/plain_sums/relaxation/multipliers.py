"""The Lagrangian multipliers: a price on each job running once, and on each precedence being kept.

A run of job j that ends at t has the surcharge `slope[j] * t + offset[j] - job[j]`, and the sum of `job` is added
back. A precedence of i before j with the multiplier m >= 0 adds m to i's slope, takes m off j's, and adds m times j's
duration to j's offset. That makes m (end of i - start of j) in all. No feasible schedule is thus made dearer, so the
cheapest path is a bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.kernels.compilation import helper
from onemachine.algorithms.lagrangian.relaxation import rounding_error
from onemachine.algorithms.lagrangian.subgradient import Ascent, Path
from onemachine.problem.arrays import Flags, Floats, Ints
from onemachine.problem.normalised.problem import Problem

SPAN = 10  # mean durations


class Multipliers(NamedTuple):
    job: Floats
    slope: Floats
    offset: Floats
    reach: float  # no sum of the precedences' terms is larger; 0 if they have no prices

    @classmethod
    def on_jobs(cls, job: Floats) -> Multipliers:
        zeros = np.zeros(len(job))
        return cls(job, zeros, zeros, 0.0)

    def rounding_error(self, cost: float) -> float:
        return rounding_error(self.job, self.reach + cost)


@helper
def surcharge(multipliers: Multipliers, job: int, end: int) -> float:
    return multipliers.slope[job] * end + multipliers.offset[job] - multipliers.job[job]  # type: ignore[no-any-return]


class Variables:
    """Maps the variables of an ascent to prices: one for each job, then one for each precedence that no chain implies.

    Time is measured from each job's place in a good order, so that a step for a precedence hardly moves the best price
    of its jobs. A precedence's variable is minus its multiplier times a span of time, which makes it a cost too.
    """

    def __init__(self, problem: Problem, required: Flags, order: Ints) -> None:
        if required.any():
            links = required.astype(np.float32)
            required = required & (links @ links == 0)
        self._earlier, self._later = np.nonzero(required)
        self._duration, self._ends = problem.duration, problem.completions(order)
        self._span, self._horizon = SPAN * problem.duration.mean(), problem.horizon

    @property
    def has_precedences(self) -> bool:
        return len(self._earlier) > 0

    @property
    def arc_count(self) -> int:
        return len(self._earlier)

    def from_job_prices(self, job_prices: Floats) -> Floats:
        """Return the variables that leave the precedences free."""
        return np.append(job_prices, np.zeros(self.arc_count))

    def ascent(self, variables: Floats, step: float) -> Ascent:
        return Ascent(variables, step, np.where(np.arange(len(variables)) < len(self._ends), np.inf, 0))

    def multipliers(self, variables: Floats) -> Multipliers:
        size = len(self._ends)
        if not self.has_precedences:
            return Multipliers.on_jobs(variables)
        multipliers = np.maximum(-variables[size:], 0) / self._span
        leaving, entering = np.bincount(self._earlier, multipliers, size), np.bincount(self._later, multipliers, size)
        slope, offset = np.subtract(leaving, entering, dtype=float), np.multiply(entering, self._duration, dtype=float)
        reach = 3 * self._horizon * float(multipliers.sum())
        return Multipliers(variables[:size] + slope * self._ends + offset, slope, offset, reach)

    def by_variable(self, path: Path, variables: Floats) -> Path:
        """Extend `runs` so that 1 - runs is a subgradient for the precedences too."""
        if not self.has_precedences:
            return path
        ends = path.ends + (1 - path.runs) * self._ends
        overlap = (ends[self._earlier] - (ends - self._duration)[self._later]) / self._span
        # A variable above 0 counts as 0, and is not pushed further.
        overlap = np.where(variables[len(ends) :] > 0, np.maximum(overlap, 0), overlap)
        return Path(path.bound, np.append(path.runs, 1 + overlap), np.append(path.ends, np.zeros(len(overlap))))

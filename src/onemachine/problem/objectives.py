"""What can be minimised."""

from enum import Enum, StrEnum, auto
from typing import assert_never


class Objective(StrEnum):
    WEIGHTED_COMPLETION = "weighted_completion"
    WEIGHTED_FLOW_TIME = "weighted_flow_time"
    WEIGHTED_TARDINESS = "weighted_tardiness"
    WEIGHTED_LATE_JOBS = "weighted_late_jobs"
    MAX_LATENESS = "max_lateness"
    MAKESPAN = "makespan"
    CHANGEOVER_TIME = "changeover_time"

    @property
    def needs_due_dates(self) -> bool:
        return self in (Objective.WEIGHTED_TARDINESS, Objective.WEIGHTED_LATE_JOBS, Objective.MAX_LATENESS)

    @property
    def is_a_maximum(self) -> bool:
        return self in (Objective.MAX_LATENESS, Objective.MAKESPAN)


class Cost(Enum):
    """The shapes that the objectives take once constants are set aside. C is a job's completion time."""

    LINEAR = auto()  # sum of weight * (C - due), where no job can end before its `due`
    TARDINESS = auto()  # sum of weight * max(0, C - due)
    LATE_JOBS = auto()  # sum of weight over the jobs with C > due
    LATENESS = auto()  # largest C - due
    CHANGEOVERS = auto()  # sum of the changeover times; the weights are 0
    MIXED = auto()  # sum of the problem's `terms`, each of which has one of the shapes above

    @property
    def counts_jobs(self) -> bool:
        """Whether a late job pays its weight once, and not for each tick.

        The code that asks knows no third way to charge a job. A shape that has one must be taught to each caller.
        """
        match self:
            case Cost.LATE_JOBS:
                return True
            case Cost.LINEAR | Cost.TARDINESS | Cost.LATENESS | Cost.CHANGEOVERS | Cost.MIXED:
                return False
        assert_never(self)


COST_OF = {
    Objective.WEIGHTED_COMPLETION: Cost.LINEAR,
    Objective.WEIGHTED_FLOW_TIME: Cost.LINEAR,
    Objective.WEIGHTED_TARDINESS: Cost.TARDINESS,
    Objective.WEIGHTED_LATE_JOBS: Cost.LATE_JOBS,
    Objective.MAX_LATENESS: Cost.LATENESS,
    Objective.MAKESPAN: Cost.LATENESS,
    Objective.CHANGEOVER_TIME: Cost.CHANGEOVERS,
}

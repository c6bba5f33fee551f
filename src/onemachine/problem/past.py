"""What replanning takes over from an earlier plan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from onemachine.problem.changeovers import Family


class KeptJob(NamedTuple):
    name: str
    start: float
    end: float


class WaitingJob(NamedTuple):
    name: str
    start: float  # in the earlier plan


@dataclass(frozen=True)
class Past:
    """An earlier plan, as it stood at the time `until`. What has happened is fact, and is held to no rule.

    Attributes
    ----------
    kept
        The jobs that had started, in running order. The last may still be running.
    waiting
        The jobs that had not, in the plan's order.
    gone
        The names in the plan that are no longer among the jobs.
    mounted
        The family of the last job that had started, if that job is gone.
    """

    until: float
    kept: tuple[KeptJob, ...] = ()
    waiting: tuple[WaitingJob, ...] = ()
    gone: tuple[str, ...] = ()
    mounted: Family | None = None

    @property
    def free(self) -> float:
        """When the machine can take on anything new, a changeover included."""
        return max([self.until, *(job.end for job in self.kept)])

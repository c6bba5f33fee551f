"""Deadlines on a plain machine: Carlier's branch and bound (1982), with edge finding and backjumping."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.quick_bounds.precedence_windows import Precedences, Windows
from onemachine.algorithms.quick_bounds.preemptive import PrioritySchedule, by_priority
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem


class Decision(NamedTuple):
    """An answer to whether the deadlines can be met. With neither field, there is none."""

    order: Ints | None = None  # one that meets them
    culprits: Ints | None = None  # if there can be none: jobs that are likely to conflict by themselves

    @property
    def is_made(self) -> bool:
        return self.order is not None or self.culprits is not None


@dataclass
class Branch:
    """A decision on the path from the root: `job` runs after all of a block of jobs, or before all of it."""

    job: int
    alternative: tuple[int, int] | None  # the job's window on the side that is still to be tried
    changed: Ints  # the jobs whose windows this decision narrowed, and what they were
    release: Ints
    deadline: Ints
    culprits: Ints


class Carlier:
    def __init__(self, problem: Problem, visit: Callable[[Ints], None]) -> None:
        """`visit` is called with an order that keeps the precedences at each node, and may raise to stop the search."""
        self._problem, self._visit, self._precedences = problem, visit, Precedences(problem)

    def _by_deadline(self, windows: Windows, *, preempt: bool) -> PrioritySchedule:
        """Run the released job with the first deadline. With `preempt`, no schedule has a smaller largest overrun."""
        ranking = np.argsort(windows.deadline, kind="stable")
        return by_priority(self._problem.duration, windows.release, ranking, preempt=preempt)

    def decide(self, deadline: Ints, most_nodes: float = math.inf) -> Decision:
        windows, nodes = self._precedences.windows(deadline), 0
        path: list[Branch] = []
        while nodes < most_nodes:
            culprits = self._overloaded(windows)
            if culprits is None:
                schedule = self._by_deadline(windows, preempt=False)
                nodes += 1
                self._visit(schedule.order)
                if (schedule.end <= windows.deadline).all():
                    return Decision(schedule.order)
                path.append(self._branch(windows, schedule))
            elif (culprits := self._backjump(windows, path, culprits)) is not None:
                return Decision(culprits=culprits)
        return Decision()

    def _overloaded(self, windows: Windows) -> Ints | None:
        """Return jobs that hold more work than fits between their first release and their last deadline."""
        overrun = self._by_deadline(windows, preempt=True).end - windows.deadline
        if overrun.max() <= 0:
            return None
        urgent = np.flatnonzero(windows.deadline <= windows.deadline[overrun.argmax()])
        urgent = urgent[np.argsort(-windows.release[urgent], kind="stable")]
        ends = windows.release[urgent] + np.cumsum(self._problem.duration[urgent])
        return urgent[: np.argmax(ends > windows.deadline[overrun.argmax()]) + 1]

    def _branch(self, windows: Windows, schedule: PrioritySchedule) -> Branch:
        """Decide on the job that holds up the latest one.

        It is the last job before that one with a later deadline. The block between them was not yet released when it
        started, so there is no room for it, or for any job as long as the block's slack, inside the block.
        """
        duration, (release, deadline), order = self._problem.duration, windows, schedule.order
        latest = int((schedule.end - deadline)[order].argmax())
        limit = deadline[order[latest]]
        position = np.flatnonzero(deadline[order[:latest]] > limit)[-1]
        job, block = int(order[position]), order[position + 1 : latest + 1]
        work = duration[block].sum()
        block_end, block_start = release[block].min() + work, limit - work
        old = Windows(release.copy(), deadline.copy())

        outside = duration > limit - block_end
        outside[block] = outside[job] = False
        after = outside & (release + duration > block_start)
        before = outside & (block_end + duration > deadline)
        release[after] = np.maximum(release[after], block_end)
        deadline[before] = np.minimum(deadline[before], block_start)
        # Jobs settled by edge finding return to their old windows for the alternative, which is weaker but valid.
        sides = [(max(release[job], block_end), deadline[job]), (release[job], block_start)]
        if deadline[job] - block_end < block_start - release[job]:
            sides.reverse()
        release[job], deadline[job] = sides[0]
        return Branch(job, sides[1], *self._changes(windows, old), culprits=np.append(block, job))

    def _backjump(self, windows: Windows, path: list[Branch], culprits: Ints) -> Ints | None:
        """Undo decisions up to one that narrowed a culprit's window and has another side, and take that side.

        A decision that touched no culprit did not cause the failure, so its other side would fail too.
        Return the culprits if no such decision is left.
        """
        while path:
            branch = path[-1]
            windows.release[branch.changed], windows.deadline[branch.changed] = branch.release, branch.deadline
            if np.isin(branch.changed, culprits).any():
                culprits = branch.culprits = np.unique(np.concatenate([culprits, branch.culprits, branch.changed]))
                if branch.alternative is not None:
                    old = Windows(windows.release.copy(), windows.deadline.copy())
                    windows.release[branch.job], windows.deadline[branch.job] = branch.alternative
                    branch.alternative = None
                    branch.changed, branch.release, branch.deadline = self._changes(windows, old)
                    return None
            path.pop()
        return culprits

    def _changes(self, windows: Windows, old: Windows) -> tuple[Ints, Ints, Ints]:
        self._precedences.narrow(windows)
        changed = np.flatnonzero((windows.release != old.release) | (windows.deadline != old.deadline))
        return changed, old.release[changed], old.deadline[changed]

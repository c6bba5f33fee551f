"""The order that the blocks' best schedules are written into, and how it trades with the whole problem's incumbent.

Timing a long order is slow. So a block's findings go into the assembly at once, and on to the whole only now and then.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.incumbent import Incumbent, Part
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.plain_sums.long_search import LongSearch
from onemachine.algorithms.timeshare import SHORTEST_TURN
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

# The effort that a proof makes before the annealing gets a turn. The loss beam leaves the annealing so little to find
# that, where it serves, the gap must be wide too.
HEAD_START, HEAD_START_WITH_BEAM, WIDE_GAP = 0.05, 3.0, 0.005
GAP_FOR_FULL_SHARE, LEAST_SHARE = 0.2, 0.1  # near the bound, beams find better orders, unless deadlines trap them
EFFORT_A_JOB_PUBLISHED = 2e-6


@dataclass(slots=True)
class Block:
    """The jobs at positions `first` up to `stop` of the order. They must end by `next_release`."""

    first: int
    stop: int
    bound: float
    next_release: int
    long_search: LongSearch | None = None


class Assembly:
    """`bound` is the sum of the blocks' bounds."""

    def __init__(self, whole: Incumbent) -> None:
        self.whole, self.problem = whole, _with_implied_releases(whole.problem, whole.order)
        self.order = whole.order.copy()
        self.bound: float = 0
        self._has_beam = methods.LOSS_BEAM.serves(self.problem)
        self._unshared_effort = -(HEAD_START_WITH_BEAM if self._has_beam else HEAD_START)
        self._publish_after, self._known = 0.0, whole.order
        self._annealed: Ints | None = None

    def publish(self) -> None:
        began = time.monotonic()
        self.whole.offer(self.order)
        self.whole.prove(self.bound)
        self._known = self.whole.order
        self._publish_after = began + max(0.02, 30 * (time.monotonic() - began))

    def publish_if_due(self) -> None:
        if time.monotonic() >= self._publish_after:
            self.publish()

    def effort_to_share(self, effort: float) -> float:
        """Return how much of the effort so far the annealing should now get a turn for."""
        self._unshared_effort += effort
        if self._unshared_effort < SHORTEST_TURN + EFFORT_A_JOB_PUBLISHED * len(self.problem):
            return 0.0
        effort, self._unshared_effort = self._unshared_effort, 0.0
        self.publish()  # whatever the clock says, so that the annealing starts from the same order in every run
        gap = (self.whole.cost - self.whole.bound) / max(1, self.whole.cost)
        if self._has_beam and gap <= WIDE_GAP:
            return 0.0
        return effort * (1 if self.problem.has_deadlines else min(1, max(LEAST_SHARE, gap / GAP_FOR_FULL_SHARE)))

    def annealed_positions(self) -> Ints | None:
        """Return each job's position in the last order that the whole has had from elsewhere."""
        if self.whole.order is not self._known:
            self._known, self._annealed = self.whole.order, np.argsort(self.whole.order)
        return self._annealed


class BlockPart(Part):
    """One block alone, in canonical numbering and on a clock of its own. Its job k is `jobs[k]`."""

    def __init__(self, assembly: Assembly, block: Block) -> None:
        jobs = assembly.order[block.first : block.stop]
        numbering = canonical_numbering(assembly.problem.restricted_to(jobs))
        self._assembly, self._block, self.jobs = assembly, block, jobs[numbering]
        problem = assembly.problem.restricted_to(self.jobs).from_first_release()
        super().__init__(assembly.whole, problem, inward=lambda _: np.argsort(numbering))
        self.bound = block.bound
        self._consulted: Ints | None = None

    def fits(self) -> bool:
        """Whether the best order ends before the next block begins."""
        end = self.problem.completions(self.order).max() + self._assembly.problem.release[self.jobs].min()
        return bool(end <= self._block.next_release)

    def check(self, effort: float = 0.0, nodes: int = 0) -> None:
        self._give()
        super().check(self._assembly.effort_to_share(effort), nodes)

    def _give(self) -> None:
        assembly, block = self._assembly, self._block
        assembly.bound, block.bound = assembly.bound + self.bound - block.bound, self.bound
        if self.order is not self._given:
            self._given = self.order
            if self.fits():
                assembly.order[block.first : block.stop] = self.jobs[self.order]
        assembly.publish_if_due()

    def _take(self) -> None:
        positions = self._assembly.annealed_positions()
        if positions is not None and positions is not self._consulted:
            self._consulted = positions
            self.offer(np.argsort(positions[self.jobs]))


def _with_implied_releases(problem: Problem, order: Ints) -> Problem:
    """Release each job no sooner than its predecessors can end, so that its wait for them holds no block together."""
    if not len(problem.precedences):
        return problem
    release, duration = problem.release.tolist(), problem.duration.tolist()
    positions = np.argsort(order)[problem.precedences[:, 0]]
    for earlier, later in problem.precedences[np.argsort(positions)].tolist():
        release[later] = max(release[later], release[earlier] + duration[earlier])
    return replace(problem, release=np.array(release, dtype=np.int64))

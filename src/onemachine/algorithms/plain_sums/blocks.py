"""A sum of charges over any number of jobs: improve the order, split it into blocks, and solve each alone.

The optima of any groups of jobs, each solved alone, add up to a lower bound. If their schedules do not overlap in
time, together they are optimal. So blocks start as the stretches between which the best order leaves no job waiting,
and a block whose best schedule runs into the next is merged with it.
"""

from __future__ import annotations

import heapq
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Incumbent, Stop
from onemachine.algorithms.lagrangian.dominance import canonical_numbering
from onemachine.algorithms.plain_sums.classical.ratio_rule import if_never_interrupted
from onemachine.algorithms.plain_sums.exact import MOST_JOBS_WITHOUT_BOUND
from onemachine.algorithms.plain_sums.giants import search_with_stand_ins
from onemachine.algorithms.plain_sums.heuristics.local_search import LocalSearch
from onemachine.algorithms.plain_sums.long_search import ROUNDS, LongSearch
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.algorithms.timeshare import SHORTEST_TURN, Timeshare
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import EXACT_BELOW, Problem
from onemachine.problem.ticks.timing import earliest_starts
from onemachine.solver.run import Run

FIRST_WIDTH = 300
SHORT_BLOCK = 150  # jobs
LONGEST_EXACT_BLOCK = 1_000

# The effort that a proof makes before the search for schedules gets a turn. The loss beam leaves that search so little
# to find that, where it serves, the gap must be wide too.
HEAD_START, HEAD_START_WITH_BEAM, WIDE_GAP = 0.05, 3.0, 0.005
GAP_FOR_FULL_SHARE, LEAST_SHARE = 0.2, 0.1  # near the bound, beams find better orders, unless deadlines trap them
EFFORT_A_JOB_PUBLISHED = 2e-6


@dataclass(slots=True)
class Block:
    """The jobs at positions `first` up to `stop` of the order."""

    first: int
    stop: int
    bound: int
    long_search: LongSearch | None = None


class Blocks:
    def __init__(self, problem: Problem, run: Run, budget: Budget, timeshare: Timeshare) -> None:
        assert run.order is not None
        self.problem, self.run, self.budget = _with_implied_releases(problem, run.order), run, budget
        self.order, self.bound = run.order.copy(), 0
        self._labels = 0
        self._publish_after = 0.0
        self._timeshare, self._has_beam = timeshare, methods.LOSS_BEAM.serves(problem)
        self._unshared_effort = -(HEAD_START_WITH_BEAM if self._has_beam else HEAD_START)
        self._found_position: Ints | None = None  # by job, in the last order that the search for schedules found

    def solve(self) -> list[int]:
        """Return the sizes of the blocks that were not closed. May raise `Stop`."""
        try:
            self._improve_order()
            return self._solve_blocks()
        finally:
            self._publish()

    def _improve_order(self) -> None:
        problem, run = self.problem, self.run
        if methods.PREEMPTIVE_BOUND.serves(problem) and len(problem) > LONGEST_EXACT_BLOCK:
            ranking = preemptive.by_ratio(problem)
            run.offer(preemptive.by_priority(problem.duration, problem.release, ranking, preempt=False).order)
            assert run.order is not None
            self.order = run.order
            self.bound = sum(block.bound for block in self._split()[0])
            self._checkpoint()
        for self.order in LocalSearch(problem).steps(self.order, 8):  # noqa: B020
            self._checkpoint()

    def _split(self) -> tuple[list[Block], list[Block]]:
        """Return all blocks, and those whose first bound leaves a gap."""
        problem, order = self.problem, self.order
        ends = problem.completions(order)
        self._next_release = np.append(np.minimum.accumulate(problem.release[order][::-1])[::-1], problem.horizon)
        firsts = np.append(0, np.flatnonzero(ends[order] <= self._next_release[1:]) + 1)
        stops, firsts = firsts[1:], firsts[:-1]

        def by_block(values: Floats) -> Floats:
            return np.add.reduceat(values[order], firsts)

        costs = problem.charges(ends)
        bounds = by_block(problem.charges(problem.release + problem.duration))
        errors = by_block(costs) * 2.0**-50 * (stops - firsts) * (by_block(costs) >= EXACT_BELOW)
        bounds -= errors
        if methods.PREEMPTIVE_BOUND.serves(problem):
            # Tardiness is at least the lateness of the jobs that are late now. No block's work spills into the next.
            late = replace(problem, weight=problem.weight * (ends > problem.due))
            schedule = preemptive.by_priority(late.duration, late.release, preemptive.by_ratio(late), preempt=True)
            shares = preemptive.mean_busy_time_costs(late, schedule)
            sizes = by_block(np.abs(shares) + late.weight * np.abs(late.release - late.due, dtype=float))
            bounds = np.maximum(bounds, by_block(shares) - sizes * 2.0**-50 * (stops - firsts + 4))
        blocks = list(map(Block, firsts.tolist(), stops.tolist(), map(math.ceil, bounds.tolist())))
        return blocks, [blocks[index] for index in np.flatnonzero(np.ceil(bounds) < by_block(costs)).tolist()]

    def _solve_blocks(self) -> list[int]:
        blocks, unsolved = self._split()
        self.bound = sum(block.bound for block in blocks)
        starting_at = {block.first: block for block in blocks}
        queue = [(0, block.stop - block.first, block.first) for block in unsolved]
        heapq.heapify(queue)
        open_sizes = []
        while queue:
            effort, size, first = heapq.heappop(queue)
            block = starting_at.get(first)
            if block is None or block.stop - first != size:
                continue
            if not queue and size <= SHORT_BLOCK * 2:  # no other block waits for its turn
                effort = ROUNDS
            incumbent, jobs = self._solve_block(block, effort)
            if not self._fits(block, incumbent, jobs):
                self._merge(block, jobs[incumbent.order], starting_at)
            elif incumbent.is_closed:
                continue
            effort += not incumbent.is_closed
            if effort <= ROUNDS:
                heapq.heappush(queue, (effort, block.stop - first, first))
            else:
                open_sizes.append(block.stop - first)
        return open_sizes

    def _solve_block(self, block: Block, effort: int) -> tuple[Incumbent, Ints]:
        jobs = self.order[block.first : block.stop]
        numbering = canonical_numbering(self.problem.restricted_to(jobs))
        jobs = jobs[numbering]
        part = self.problem.restricted_to(jobs).from_first_release()
        adopted = consulted = None

        def adopt(incumbent: Incumbent) -> None:
            nonlocal adopted
            self.bound += incumbent.bound - block.bound
            block.bound = incumbent.bound
            self._labels, incumbent.labels = self._labels + incumbent.labels, 0
            if incumbent.order is not adopted:
                adopted = incumbent.order
                if self._fits(block, incumbent, jobs):
                    self.order[block.first : block.stop] = jobs[incumbent.order]

        def checkpoint(incumbent: Incumbent) -> None:
            nonlocal consulted
            adopt(incumbent)
            self._checkpoint()
            effort, incumbent.effort = incumbent.effort, 0.0
            self._share(effort)
            if self._found_position is not None and self._found_position is not consulted:
                consulted = self._found_position
                incumbent.offer(np.argsort(consulted[jobs]))

        incumbent = Incumbent(part, np.argsort(numbering), checkpoint, block.bound)
        try:
            incumbent.check()
            if not incumbent.is_closed:
                self._work_on(block, incumbent, effort)
        finally:
            adopt(incumbent)
        self.run.log(
            f"{len(jobs)} jobs from position {block.first}, round {effort}: {incumbent.cost}, bound {incumbent.bound}"
        )
        return incumbent, jobs

    def _work_on(self, block: Block, incumbent: Incumbent, effort: int) -> None:
        """Every block gets a round of little effort before any gets more. Only the last round has no limit."""
        size, budget = len(incumbent.problem), self.budget
        if size > MOST_JOBS_WITHOUT_BOUND and methods.RATIO_RULE.serves(incumbent.problem):
            incumbent.settle(if_never_interrupted(incumbent.problem))
        if incumbent.is_closed:
            return
        if effort == ROUNDS:
            if size <= (LONGEST_EXACT_BLOCK if budget.widest == math.inf else SHORT_BLOCK * 2):
                search_with_stand_ins(incumbent, budget)
        elif size > SHORT_BLOCK:
            block.long_search = block.long_search or LongSearch()
            block.long_search.run(incumbent, effort, budget.memory)
        elif effort == 0:
            search_with_stand_ins(incumbent, replace(budget, widest=min(FIRST_WIDTH, budget.widest)))

    def _fits(self, block: Block, incumbent: Incumbent, jobs: Ints) -> bool:
        end = incumbent.problem.completions(incumbent.order).max() + self.problem.release[jobs].min()
        return bool(end <= self._next_release[block.stop])

    def _merge(self, block: Block, better: Ints, starting_at: dict[int, Block]) -> None:
        """Take in the blocks that the order `better` would delay, and adopt it if it still pays."""
        problem, order = self.problem, self.order
        end = earliest_starts(problem.duration[better], problem.release[better])[-1] + problem.duration[better[-1]]
        while end > self._next_release[block.stop]:
            following = starting_at.pop(block.stop)
            jobs = order[following.first : following.stop]
            duration = problem.duration[jobs]
            end = earliest_starts(duration, np.maximum(problem.release[jobs], end))[-1] + duration[-1]
            block.stop, block.bound, block.long_search = following.stop, block.bound + following.bound, None
        jobs = order[block.first : block.stop]
        trial, as_given = np.concatenate([better, jobs[len(better) :]]), np.arange(len(jobs))
        cost, old_cost = (problem.restricted_to(each).evaluate(as_given) for each in (trial, jobs))
        if cost is not None and old_cost is not None and cost < old_cost:
            jobs[:] = trial

    def _share(self, effort: float) -> None:
        """Let the search for schedules take a turn, if one is due."""
        self._unshared_effort += effort
        if self._unshared_effort < SHORTEST_TURN + EFFORT_A_JOB_PUBLISHED * len(self.problem):
            return
        effort, self._unshared_effort, run = self._unshared_effort, 0.0, self.run
        self._publish()  # whatever the clock says, so that the search starts from the same order in every run
        gap = (run.cost - run.bound) / max(1, run.cost)
        if not self._has_beam or gap > WIDE_GAP:
            published = run.order
            share = 1 if self.problem.has_deadlines else min(1, max(LEAST_SHARE, gap / GAP_FOR_FULL_SHARE))
            self._timeshare.after(share * effort)
            if run.order is not None and run.order is not published:
                self._found_position = np.argsort(run.order)

    def _checkpoint(self) -> None:
        if time.monotonic() >= self._publish_after:
            self._publish()
        if self.run.stop_reason():
            raise Stop

    def _publish(self) -> None:
        began = time.monotonic()
        self.run.offer(self.order)
        self.run.prove(self.bound)
        self.run.count_nodes(self._labels)
        self._labels = 0
        # Timing and sending a long order is slow, so keep it to a small share of the run.
        self._publish_after = began + max(0.02, 30 * (time.monotonic() - began))


def _with_implied_releases(problem: Problem, order: Ints) -> Problem:
    """Release each job no sooner than its predecessors can end, so that its wait for them holds no block together."""
    if not len(problem.precedences):
        return problem
    release, duration = problem.release.tolist(), problem.duration.tolist()
    positions = np.argsort(order)[problem.precedences[:, 0]]
    for earlier, later in problem.precedences[np.argsort(positions)].tolist():
        release[later] = max(release[later], release[earlier] + duration[earlier])
    return replace(problem, release=np.array(release, dtype=np.int64))

"""A sum of charges over any number of jobs: improve the order, split it into blocks, and solve each alone.

The optima of any groups of jobs, each solved alone, add up to a lower bound. If their schedules do not overlap in
time, together they are optimal. So blocks start as the stretches between which the best order leaves no job waiting,
and a block whose best schedule runs into the next is merged with it.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import replace

import numpy as np

from onemachine.algorithms import methods
from onemachine.algorithms.budget import Budget
from onemachine.algorithms.incumbent import Ending, Incumbent
from onemachine.algorithms.plain_sums.assembly import Assembly, Block, BlockPart
from onemachine.algorithms.plain_sums.classical.ratio_rule import if_never_interrupted
from onemachine.algorithms.plain_sums.exact import MOST_JOBS_WITHOUT_BOUND, solve_block
from onemachine.algorithms.plain_sums.heuristics.local_search import LocalSearch
from onemachine.algorithms.plain_sums.long_search import ROUNDS, LongSearch
from onemachine.algorithms.quick_bounds import preemptive
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.normalised.problem import EXACT_BELOW
from onemachine.problem.ticks.timing import earliest_starts

FIRST_WIDTH = 300
SHORT_BLOCK = 150  # jobs
LONGEST_EXACT_BLOCK = 1_000


class Blocks:
    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self._whole, self._budget, self._assembly = incumbent, budget, Assembly(incumbent)
        self._problem = self._assembly.problem

    def solve(self) -> Ending:
        assembly = self._assembly
        try:
            for order in LocalSearch(self._problem).steps(assembly.order, 8):
                assembly.order = order
                assembly.publish_if_due()
                self._whole.check()
            open_sizes = self._solve_blocks()
        finally:
            assembly.publish()
        if not open_sizes:
            return Ending.PROVED
        return Ending.TOO_MANY_JOBS if min(open_sizes) > LONGEST_EXACT_BLOCK else Ending.OUT_OF_BUDGET

    def _split(self) -> tuple[list[Block], list[Block]]:
        """Return all blocks, and those whose first bound leaves a gap."""
        problem, order = self._problem, self._assembly.order
        ends = problem.completions(order)
        next_release = np.append(np.minimum.accumulate(problem.release[order][::-1])[::-1], problem.horizon)
        firsts = np.append(0, np.flatnonzero(ends[order] <= next_release[1:]) + 1)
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
        columns = firsts.tolist(), stops.tolist(), map(math.ceil, bounds.tolist()), next_release[stops].tolist()
        blocks = list(map(Block, *columns))
        return blocks, [blocks[index] for index in np.flatnonzero(np.ceil(bounds) < by_block(costs)).tolist()]

    def _solve_blocks(self) -> list[int]:
        """Give every block a round of little effort before any gets more. Return the sizes of those left open."""
        blocks, unsolved = self._split()
        self._assembly.bound = sum(block.bound for block in blocks)
        starting_at = {block.first: block for block in blocks}
        queue = [(0, block.stop - block.first, block.first) for block in unsolved]
        heapq.heapify(queue)
        open_sizes = []
        while queue:
            turn, size, first = heapq.heappop(queue)
            block = starting_at.get(first)
            if block is None or block.stop - first != size:
                continue
            if not queue and size <= SHORT_BLOCK * 2:  # no other block waits for its turn
                turn = ROUNDS
            with BlockPart(self._assembly, block) as part:
                part.check()
                self._work_on(block, part, turn)
            part.log(f"{size} jobs from position {first}, round {turn}: {part.cost}, bound {part.bound}")
            if not part.fits():
                self._merge(block, part.jobs[part.order], starting_at)
            elif part.is_closed:
                continue
            turn += not part.is_closed
            if turn <= ROUNDS:
                heapq.heappush(queue, (turn, block.stop - first, first))
            else:
                open_sizes.append(block.stop - first)
        return open_sizes

    def _work_on(self, block: Block, part: Incumbent, turn: int) -> None:
        """Only the last round has no limit."""
        size, budget = len(part.problem), self._budget
        if size > MOST_JOBS_WITHOUT_BOUND and methods.RATIO_RULE.serves(part.problem):
            part.settle(if_never_interrupted(part.problem))
        if part.is_closed:
            return
        if turn == ROUNDS:
            if size <= (LONGEST_EXACT_BLOCK if budget.widest == math.inf else SHORT_BLOCK * 2):
                solve_block(part, budget)
        elif size > SHORT_BLOCK:
            block.long_search = block.long_search or LongSearch()
            block.long_search.run(part, turn, budget.memory)
        elif turn == 0:
            solve_block(part, replace(budget, widest=min(FIRST_WIDTH, budget.widest)))

    def _merge(self, block: Block, better: Ints, starting_at: dict[int, Block]) -> None:
        """Take in the blocks that the order `better` would delay, and adopt it if it still pays."""
        problem, order = self._problem, self._assembly.order
        end = earliest_starts(problem.duration[better], problem.release[better])[-1] + problem.duration[better[-1]]
        while end > block.next_release:
            following = starting_at.pop(block.stop)
            jobs = order[following.first : following.stop]
            duration = problem.duration[jobs]
            end = earliest_starts(duration, np.maximum(problem.release[jobs], end))[-1] + duration[-1]
            block.stop, block.next_release = following.stop, following.next_release
            block.bound, block.long_search = block.bound + following.bound, None
        jobs = order[block.first : block.stop]
        trial, as_given = np.concatenate([better, jobs[len(better) :]]), np.arange(len(jobs))
        cost, old_cost = (problem.restricted_to(each).evaluate(as_given) for each in (trial, jobs))
        if cost is not None and old_cost is not None and cost < old_cost:
            jobs[:] = trial

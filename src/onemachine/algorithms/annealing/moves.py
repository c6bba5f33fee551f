"""The annealing's moves. Each exchanges two blocks of the order, which may be neighbours.

Four *edges* a < b <= c < d say which: the jobs at positions [a, b) change places with those at [c, d). That covers
moving one job or a run of them, swapping two, and the 3-opt move that reverses nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from onemachine.algorithms.annealing.window import Slots, Window
from onemachine.algorithms.kernels.compilation import helper, signed, unsigned
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.problem import Problem

Edges = tuple[int, int, int, int]
PATTERNS = 4096
NEIGHBOURS = 8
LONGEST_RUN = 40
PLAIN, WHOLE_RUNS, NEAR = range(3)  # the kinds of move
SHARE_OF_RUNS, SHARE_OF_NEAR = 0.4, 0.6


class Moves(NamedTuple):
    patterns: Ints  # rows of a kind and three lengths: the first block, the jobs between, the second block
    near: Ints  # by family: the jobs that are quickest to change over to, the quickest first
    first_successor: Ints  # by job, into `successors`
    successors: Ints
    has_runs: bool  # whether families are large enough to run in batches

    @classmethod
    def of(cls, problem: Problem) -> Moves:
        arcs = problem.precedences[np.argsort(problem.precedences[:, 0], kind="stable")]
        first_successor = np.searchsorted(arcs[:, 0], np.arange(len(problem) + 1))
        near = _nearest(problem)
        has_runs = problem.machine.has_changeovers and not len(near)
        return cls(np.zeros((PATTERNS, 4), np.int64), near, first_successor, arcs[:, 1].copy(), has_runs)

    def draw_patterns(self, random: np.random.Generator, size: int) -> None:
        """Choose the moves for a window of `size` jobs. Short blocks and short distances are the most frequent."""

        def lengths(longest: float, power: float) -> Ints:
            return ((max(1, min(longest, size - 1)) + 1) ** random.random(PATTERNS) ** power).astype(np.int64)

        block, other, distance = lengths(14, 1.5), lengths(4, 2), lengths(size, 0.8)
        is_swap = random.random(PATTERNS) < 0.4
        block = np.where(is_swap & (random.random(PATTERNS) < 0.7), lengths(4, 2), block)
        spans = np.where(is_swap, [block, distance, other], [block, 0 * block, distance])
        self.patterns[:, 1:] = np.where(random.random(PATTERNS) < 0.5, spans, spans[::-1]).T
        runs, near = SHARE_OF_RUNS * self.has_runs, SHARE_OF_NEAR * (len(self.near) > 0)
        self.patterns[:, 0] = random.choice(3, PATTERNS, p=[1 - runs - near, runs, near])


def _nearest(problem: Problem) -> Ints:
    """Where families are large, short moves find their members anyway, and no lists are made."""
    times, size = problem.machine.changeover, len(problem)
    if not problem.machine.has_changeovers or size > 3 * times.shape[1]:
        return np.zeros((0, NEIGHBOURS), np.int64)
    count = min(NEIGHBOURS, size)
    nearest = np.array([np.argpartition(row[problem.family], count - 1)[:count].copy() for row in times])
    ranks = np.argsort(np.take_along_axis(times, problem.family[nearest], axis=1), axis=1, kind="stable")
    return np.take_along_axis(nearest, ranks[:, np.arange(NEIGHBOURS) % count], axis=1)


@helper
def propose(moves: Moves, window: Window, size: int, bits: int) -> Edges:
    """Turn 48 random bits into a move among the first `size` jobs. It may be empty or out of range."""
    slots, row = window.slots, unsigned(bits & (PATTERNS - 1))
    kind, first, between, second = (
        moves.patterns[row, 0],
        moves.patterns[row, 1],
        moves.patterns[row, 2],
        moves.patterns[row, 3],
    )
    place, coins = (bits >> 12) & 0xFFFFFF, bits >> 36
    if kind == NEAR:
        # Three edges, such that the job before each is quick to change over to the job after the next.
        a = place * size >> 24
        b = window.position[unsigned(moves.near[unsigned(slots[unsigned(a)].mounted), unsigned(coins & 7)])]
        c = b + first
        if coins & 64 and b >= 0:
            c = window.position[unsigned(moves.near[unsigned(slots[unsigned(b)].mounted), unsigned(coins >> 3 & 7)])]
        low, high = min(a, min(b, c)), max(a, max(b, c))
        middle = a + b + c - low - high
        return low, middle, middle, high
    span = first + between + second
    a = place * (size - span + 1) >> 24
    b, c, d = a + first, a + first + between, a + span
    if kind == WHOLE_RUNS and span <= size:
        a = _edge_of_run(slots, a, signed(-1), size * (coins & 3 > 0))
        b = _edge_of_run(slots, b, (coins >> 1 & 2) - 1, size * (coins & 24 > 0))
        c = _edge_of_run(slots, c, (coins >> 4 & 2) - 1, size * (coins & 192 > 0)) if between else b
        d = _edge_of_run(slots, d, signed(1), size * (coins & 768 > 0))
    return a, b, c, d


@helper
def _edge_of_run(slots: Slots, edge: int, direction: int, size: int) -> int:
    """Slide `edge` until it falls between two families. A `size` of 0 leaves it where it is."""
    last = edge + direction * LONGEST_RUN
    while 0 < edge < size and edge != last and slots[unsigned(edge)].mounted == slots[unsigned(edge + 1)].mounted:
        edge += direction
    return edge


@helper
def obstacle(moves: Moves, window: Window, edges: Edges) -> int:
    """Return the position of a job that the move would put behind one of its successors, or -1."""
    a, b, c, d = edges
    for position in range(a, c):
        job, overtaking = window.slots[unsigned(position)].job, b if position < b else c
        for arc in range(moves.first_successor[unsigned(job)], moves.first_successor[unsigned(job + 1)]):
            if overtaking <= window.position[unsigned(moves.successors[unsigned(arc)])] < d:
                return position
    return -1


@helper
def exchange(slots: Slots, spare: Ints, edges: Edges) -> None:
    """Move the jobs, and leave the times and totals stale."""
    a, b, c, d = edges
    for position in range(a, d):
        shift = d - b if position < b else a + d - b - c if position < c else a - c
        spare[unsigned(position + shift)] = slots[unsigned(position)].job
    for position in range(a, d):
        slots[unsigned(position)].job = spare[unsigned(position)]

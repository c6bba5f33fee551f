"""Labels, which are partial schedules, in layers of equally many jobs; and the dominance between them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.algorithms.kernels.compilation import helper, signed, unsigned
from onemachine.algorithms.kernels.jobs import INF, beats
from onemachine.algorithms.kernels.sets import Indices, Sets
from onemachine.problem.arrays import Floats

LABEL = np.dtype(
    [
        ("hash", "u8"),  # of the set of jobs and, with changeovers, of the family that is mounted
        ("time", "i8"),
        ("cost", "f8"),
        ("unpaid", "f8"),  # the prices of the jobs still to run
        ("bound", "f8"),
        ("node", "u4"),
        ("parent", "u4"),
    ]
)
Labels = NDArray[Any]


class Layer(NamedTuple):
    labels: Labels
    done: Sets


class Expansion(NamedTuple):
    """How one kind of problem grows its labels.

    `extend(old, limit, share, shares, new, table)` writes the undominated children of `old` into `new` and returns
    their count, or -1 if there is no room. Only children whose hash falls to `share` are made, so threads never meet
    on one set of jobs. `table` is a zeroed hash table whose length is a power of two.
    """

    extend: Callable[[Layer, float, int, int, Layer, Indices], int]
    job_at: Indices  # by node
    price: Floats  # by job


@helper
def admit(job_at: Indices, old: Layer, new: Layer, index: int, table: Indices) -> int:
    """Weigh the child at `index` against those of its set and family. Return 1 if it stays there, else 0.

    A label is dropped for one that ends no later and outranks it: whatever completes the one completes the other.
    One that is beaten after it was written gets an infinite bound.
    """
    child, mask = new.labels[index], unsigned(len(table) - 1)
    slot, vacant = child.hash & mask, -1
    while table[slot]:
        other = signed(table[slot]) - 1
        rival = new.labels[other]
        slot = (slot + unsigned(1)) & mask
        if rival.hash != child.hash or rival.bound == INF or not _same(new.done[index], new.done[other]):
            continue
        if rival.time != child.time:
            wins_tie = child.time < rival.time
        elif job_at[rival.node] != job_at[child.node]:
            wins_tie = job_at[child.node] > job_at[rival.node]
        else:
            mine, theirs = old.labels[child.parent], old.labels[rival.parent]
            wins_tie = job_at[mine.node] > job_at[theirs.node] if mine.time == theirs.time else mine.time < theirs.time
        if rival.time <= child.time and beats(rival.cost, child.cost, not wins_tie):
            return 0
        if child.time <= rival.time and beats(child.cost, rival.cost, wins_tie):
            rival.bound, vacant = INF, other
    if vacant >= 0:
        new.labels[vacant] = child
        return 0
    table[slot] = index + 1
    return 1


@helper
def _same(first: Sets, second: Sets) -> bool:
    difference = unsigned(0)
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return difference == 0

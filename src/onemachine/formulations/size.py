"""How large a model will be, without building it."""

from typing import NamedTuple

import numpy as np

from onemachine.formulations.scope import Scope
from onemachine.problem.normalised.features import Feature

# Fitted to the peak memory of a worker that holds the Pyomo model, the matrix and a solver at its root node.
BYTES_AT_REST = 100e6
BYTES_PER_ROW = 1_500
BYTES_PER_COLUMN = 2_000
BYTES_PER_NONZERO = 300


class Size(NamedTuple):
    rows: float
    columns: float
    nonzeros: float

    @property
    def bytes(self) -> float:
        growing = self.rows * BYTES_PER_ROW + self.columns * BYTES_PER_COLUMN + self.nonzeros * BYTES_PER_NONZERO
        return BYTES_AT_REST + growing


def estimate(form: str, scope: Scope, *, keeps_apart: bool = False) -> Size:
    """Count the leading terms of the form's size. For a textbook model this takes linear time.

    With `keeps_apart`, count the rows that Form* needs for delayed jobs.
    """
    features = scope.problem.features
    has_changeovers, parts = Feature.CHANGEOVERS in features, []
    if form == "time":
        parts.append(_changeover_flow(scope) if has_changeovers else _time_indexed(scope))
    if form != "time" or Feature.ZERO_DURATIONS in features:
        parts.append(_by_pairs("m" if form == "time" else form, scope))
        if has_changeovers:
            pairs = float(scope.rivals.sum())
            parts.append(Size(pairs, pairs, 9 * pairs))
    if form == "m" and Feature.CALENDAR in features:
        parts.append(_stretches(scope))
    if form == "star" and keeps_apart:
        pairs = float(scope.rivals.sum())
        parts.append(Size(pairs, 0, 3 * pairs))
    return Size(*map(sum, zip(*parts, strict=True)))


def _by_pairs(form: str, scope: Scope) -> Size:
    rivals = scope.rivals.astype(float)
    jobs, ordered_pairs = len(rivals), rivals.sum()
    if form == "position":
        slots = ordered_pairs + jobs
        return Size(slots + 4 * jobs, slots + 2 * jobs, 7 * slots)
    triples = jobs * (jobs - 1) * (jobs - 2) / 6 * scope.is_textbook
    columns = ordered_pairs / 2 + jobs
    if form == "m":
        rows, nonzeros = ordered_pairs + jobs, 3 * ordered_pairs
    elif scope.is_textbook:
        rows, nonzeros = ordered_pairs, 1.5 * jobs * ordered_pairs
    else:
        rows, columns = (
            (ordered_pairs if scope.reduction is None else float(scope.delays.sum())) + 2 * jobs,
            columns + 2 * jobs,
        )
        nonzeros = 3 * rows + 2.5 * ordered_pairs
    return Size(triples + rows, columns, 3 * triples + nonzeros)


def _time_indexed(scope: Scope) -> Size:
    counts, horizon = scope.end_counts.astype(float), max(float(scope.working_latest_end.max()), 1)
    starts = min(counts.sum(), horizon)
    rows_per_node = np.maximum(scope.problem.duration * (starts / horizon), 1) + 2 + scope.problem.machine.has_breaks
    return Size(starts + 2 * len(counts), counts.sum() + len(counts), counts @ rows_per_node)


def _changeover_flow(scope: Scope) -> Size:
    nodes, horizon = scope.end_counts.astype(float).sum(), float(scope.working_latest_end.max())
    families = len(np.unique(scope.problem.family))
    mounted = min(families, scope.rivals.mean() + 1) + 1
    moves = nodes * mounted
    states = min(moves, mounted * horizon)
    return Size(nodes + states, nodes + moves + states, 5 * nodes + 3 * moves + 2 * states)


def _stretches(scope: Scope) -> Size:
    closes, jobs = scope.problem.machine.closes, len(scope.problem)
    breaks = np.searchsorted(closes, scope.latest_end) - np.searchsorted(closes, scope.release)
    spans = float(breaks @ (1 + (scope.problem.duration == 0))) + jobs
    return Size(6 * jobs, spans + jobs, 5 * spans)

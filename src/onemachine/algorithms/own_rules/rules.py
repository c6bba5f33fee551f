"""The rows as the kernels see them, with what may be raised to mend each."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from onemachine.algorithms.own_rules.inequalities import Inequalities
from onemachine.problem.arrays import Flags, Floats, Ints

# A row's entries are its times, then from `rest` its pairs, then from `own` the user's variables, the cheapest first.
ROW = np.dtype(
    [
        *((name, np.int64) for name in ("first", "rest", "own", "stop")),
        ("jobs", np.int64),  # how many it names
        ("can_delay", np.int64),  # whether a later start or end helps it
        ("has_choice", np.int64),  # whether more than one column can rise for it
        ("least", np.float64),
        ("tolerance", np.float64),
    ]
)
ENTRY = np.dtype([("column", np.int64), ("factor", np.float64)])
COLUMN = np.dtype([("lowest", np.float64), ("highest", np.float64), ("price", np.float64), ("is_integer", np.int64)])
FAR_BELOW = 1e3  # where a variable without a lower limit begins, as a multiple of the largest number in sight


class Lists(NamedTuple):
    """List k is `items[first[k] : first[k + 1]]`."""

    first: Ints
    items: Ints

    @classmethod
    def of(cls, keys: Ints, items: Ints, count: int) -> Lists:
        keys, items = np.unique(np.array([keys, items], np.int64), axis=1)
        return cls(np.searchsorted(keys, np.arange(count + 1)), items.copy())


class Rules(NamedTuple):
    """Each row is scaled so that what it is missed by is about a delay in ticks, and can be priced like time warp."""

    rows: NDArray[Any]
    entries: NDArray[Any]
    columns: NDArray[Any]
    pairs: Ints
    priced: Ints  # the columns with a price
    rows_of_job: Lists
    limits_of_column: Lists  # the rows without times that a rise uses up, and that nothing can mend

    @classmethod
    def of(cls, given: Inequalities, job_length: float) -> Rules:
        sign, size, count = directions(given), given.jobs, len(given.least)
        matrix = csr_array(given.rows * sign)
        matrix.sort_indices()
        row, column, factor = given.row_of_entry, matrix.indices, matrix.data
        is_time, is_own, price = column < given.first_pair, column >= given.first_own, given.price * sign

        columns = np.zeros(len(sign), COLUMN)
        lowest, columns["highest"] = np.sort([given.lower * sign, given.upper * sign], axis=0)
        horizon = given.upper[: given.first_pair].max()
        far_below = -np.ceil(FAR_BELOW * (horizon + np.abs(given.least).max(initial=0)))
        is_raised = np.isin(np.arange(len(sign)), column[factor > 0])
        lowest = np.where(np.isinf(lowest), np.minimum(far_below * is_raised, columns["highest"]), lowest)
        columns["lowest"] = np.where(given.is_integer, np.ceil(lowest), lowest)
        columns["highest"][given.is_integer] = np.floor(columns["highest"][given.is_integer])
        columns["price"], columns["is_integer"] = price, given.is_integer

        scale = _scales(given, job_length)
        entries, rows = np.zeros(len(column), ENTRY), np.zeros(count, ROW)
        by_price = np.lexsort((price[column] / np.abs(factor) * is_own, is_own, ~is_time, row))
        entries["column"], entries["factor"] = column[by_price], (factor / scale[row])[by_price]
        rows["first"], rows["stop"] = matrix.indptr[:-1], matrix.indptr[1:]
        rows["rest"], rows["own"] = rows["first"] + given.sum_by_row(is_time), rows["stop"] - given.sum_by_row(is_own)
        rows["least"] = given.least / scale
        rounding = 1e-15 * (horizon * given.sum_by_row(np.abs(factor) * is_time) + np.abs(given.least))
        rows["tolerance"] = (1e-8 * np.minimum(scale, 1) + rounding + given.blur) / scale

        rows_of_job = Lists.of(column[is_time] % size, row[is_time], size)
        risers = given.sum_by_row((is_time | is_own) & (factor > 0))
        rows["jobs"], rows["has_choice"] = np.bincount(rows_of_job.items, minlength=count), risers > 1
        rows["can_delay"] = given.sum_by_row(is_time & (factor > 0)) > 0
        uses_up = is_own & ((risers == 0) & (rows["jobs"] == 0))[row]
        limits = Lists.of(column[uses_up], row[uses_up], len(sign))
        return cls(rows, entries, columns, given.pairs.copy(), np.flatnonzero(price), rows_of_job, limits)

    @property
    def only_push(self) -> bool:
        """Whether `pushing` finds the best times for an order: no row leaves a choice, and no rise lowers the cost."""
        times = 2 * (len(self.rows_of_job.first) - 1)
        return not (self.rows["has_choice"].any() or (self.columns["price"][:times] < 0).any())

    def either_way(self) -> Ints:
        """Return the rows that either a delay or one of the user's variables can mend."""
        rises = np.append(0, np.cumsum(self.entries["factor"] > 0))
        return np.flatnonzero((self.rows["can_delay"] > 0) & (rises[self.rows["stop"]] > rises[self.rows["own"]]))

    def named_jobs(self) -> Flags:
        size = len(self.rows_of_job.first) - 1
        named = np.diff(self.rows_of_job.first) > 0
        named[self.pairs] = named[self.priced[self.priced < 2 * size] % size] = True
        return named


def directions(rules: Inequalities) -> Floats:
    """Return -1 for each of the user's variables that is to begin at its upper limit and fall, and 1 for the others.

    One with a price begins where it is cheapest. Any other begins where only the schedule can ask it to move.
    """
    column, factor, count = rules.rows.indices, rules.rows.data, len(rules.price)
    is_scheduled = (rules.sum_by_row(column < rules.first_own) > 0)[rules.row_of_entry]
    rises, falls = (np.bincount(column, is_scheduled & side, count) > 0 for side in (factor > 0, factor < 0))
    has_lower, has_upper = np.isfinite(rules.lower), np.isfinite(rules.upper)
    unpriced_falls = (falls & ~rises & (has_upper | ~has_lower)) | (has_upper & ~has_lower & (falls | ~rises))
    is_own = np.arange(count) >= rules.first_own
    return np.where(is_own & np.where(rules.price == 0, unpriced_falls, rules.price < 0), -1.0, 1.0)


def _scales(rules: Inequalities, job_length: float) -> Floats:
    """Return, by row, about how far a tick's delay moves it.

    A real variable is worth in ticks what the rows with times say. A whole one counts as the length of a job.
    """
    row, column, size = rules.row_of_entry, rules.rows.indices, np.abs(rules.rows.data)
    by_times, by_others, a_tick = np.zeros(len(rules.least)), np.zeros(len(rules.least)), np.zeros(len(rules.price))
    np.maximum.at(by_times, row, size * (column < rules.first_pair))
    np.maximum.at(a_tick, column, by_times[row] / size)
    a_tick[rules.is_integer | (a_tick == 0)] = 1 / job_length
    np.maximum.at(by_others, row, size * a_tick[column])
    return np.where(by_times > 0, by_times, np.where(by_others > 0, by_others, 1))

"""The machine's time laid out in lanes, like lines of text. Pictures and the page draw the same layout."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from onemachine.files import OutputError
from onemachine.problem.arrays import Floats, Numbers
from onemachine.report.closed_time import closed_between, working_pieces
from onemachine.report.rulers import DAY, DateRuler, ruler_for
from onemachine.report.schedule import Schedule

MOST_JOBS = 10_000
NOISE = 1e-9  # of a lane's length


class Piece(NamedTuple):
    """An unbroken part of a job, or of the changeover to it. `left` and `right` count from the start of its lane."""

    job: int  # its place in running order
    is_changeover: bool
    lane: int
    left: float
    right: float
    resumes: bool
    goes_on: bool


@dataclass
class Lane:
    """One lane with work or, without `pieces`, a run of lanes that have none."""

    number: int
    name: str
    pieces: list[Piece] = field(default_factory=list)
    closed: list[tuple[float, float]] = field(default_factory=list)
    is_closed: bool = False

    @property
    def emptiness(self) -> str:
        return "closed" if self.is_closed else "no work"


class Layout:
    """The first `count` jobs in `lanes`, of which each is shown from `left` to `right`."""

    def __init__(self, schedule: Schedule, *, splits_days: bool = False) -> None:
        self.schedule, self.count = schedule, min(len(schedule), MOST_JOBS)
        try:
            self.ruler = ruler_for(schedule, self.count, splits_days=splits_days)
            closed = self._closed_time()
            self.hides_breaks = closed is None
            self._closed = np.zeros((0, 2)) if closed is None else closed
            self.lanes = list(self._lanes())
        except OverflowError as error:  # a lane may reach past the years 1 to 9999
            raise OutputError(f"the chart cannot be drawn: {error}") from None
        pieces = [piece for lane in self.lanes for piece in lane.pieces]
        left, right = min(piece.left for piece in pieces), max(piece.right for piece in pieces)
        self.step = self.ruler.tick_step(right - left or self.ruler.length)
        self.left = math.floor(left / self.step + NOISE) * self.step
        right = math.ceil(right / self.step - NOISE) * self.step
        self.right = min(max(right, self.left + self.step), self.ruler.length)

    @property
    def has_days(self) -> bool:
        return isinstance(self.ruler, DateRuler) and self.ruler.length == DAY

    @cached_property
    def ticks(self) -> list[float]:
        count = math.floor((self.right - self.left) / self.step + NOISE)
        return [self.left + number * self.step for number in range(count + 1)]

    def label(self, piece: Piece) -> str:
        """Return the job's name, with a mark on each side on which it has more pieces."""
        return "» " * piece.resumes + self.schedule.names[piece.job] + " »" * piece.goes_on

    def captions(self, piece: Piece) -> list[str]:
        """Return what goes below the name: the time of day at which the piece begins, and the family."""
        family = self.schedule.family[piece.job]
        has_hours = isinstance(self.ruler, DateRuler) and self.ruler.length <= DAY
        times = [f"{self.clock_times(piece)[0]:%H:%M}"] if has_hours else []
        return times + [str(family)] * (family is not None)

    def day_of(self, lane: Lane) -> datetime:
        assert isinstance(self.ruler, DateRuler)
        return self.ruler.reading(lane.number, 0)

    def clock_times(self, piece: Piece) -> tuple[datetime, datetime]:
        assert isinstance(self.ruler, DateRuler)
        return self.ruler.reading(piece.lane, piece.left), self.ruler.reading(piece.lane, piece.right)

    def visible_closed(self, lane: Lane) -> list[tuple[float, float]]:
        clipped = ((max(left, self.left), min(right, self.right)) for left, right in lane.closed)
        return [(left, right) for left, right in clipped if left < right]

    def _closed_time(self) -> Floats | None:
        schedule, length = self.schedule, self.ruler.length
        if schedule.instance.calendar is None:
            return np.zeros((0, 2))
        if isinstance(self.ruler, DateRuler):
            length = schedule.clock.length_of(self.ruler.moment(length + 1) - self.ruler.origin)
        last = float(schedule.end[: self.count].max())
        return closed_between(schedule.instance.calendar, schedule.span[0] - length, last + length)

    def _lanes(self) -> Iterator[Lane]:
        schedule = self.schedule
        pieces: defaultdict[int, list[Piece]] = defaultdict(list)
        work = list(self._pieces(schedule.start, schedule.end, np.arange(self.count), is_changeover=False))
        if len(changed := np.flatnonzero(schedule.changeover[: self.count])):
            work += self._pieces(*schedule.changeover_span, changed, is_changeover=True)
        for piece in sorted(work, key=lambda piece: (piece.job, not piece.is_changeover)):
            pieces[piece.lane].append(piece)
        closes, reopens = (self.ruler.places(times) for times in self._closed.T)
        length, previous = self.ruler.length, None
        for number in sorted(pieces):
            start = number * length
            if previous is not None and previous + 1 < number:
                covers = (closes <= (previous + 1 + NOISE) * length) & (reopens >= start - NOISE * length)
                yield Lane(previous + 1, self.ruler.lanes_name(previous + 1, number - 1), is_closed=bool(covers.any()))
            within = (closes < start + length) & (reopens > start)
            closed = list(zip((closes[within] - start).tolist(), (reopens[within] - start).tolist(), strict=True))
            yield Lane(number, self.ruler.lane_name(number), pieces[number], closed)
            previous = number

    def _pieces(self, start: Numbers, end: Numbers, jobs: Numbers, *, is_changeover: bool) -> Iterator[Piece]:
        """Cut work at the breaks and at the lanes' ends."""
        spans, starts, ends = working_pieces(start[jobs], end[jobs], self._closed)
        edges = zip(jobs[spans].tolist(), *(self.ruler.places(it).tolist() for it in (starts, ends)), strict=True)
        for job, stretches in groupby(edges, key=lambda edge: edge[0]):
            parts = [part for _, left, right in stretches for part in self._by_lane(left, right)]
            parts = [part for part in parts if part[2] - part[1] > NOISE * self.ruler.length] or parts[:1]
            for index, (number, left, right) in enumerate(parts):
                yield Piece(job, is_changeover, number, left, right, index > 0, index < len(parts) - 1)

    def _by_lane(self, left: float, right: float) -> Iterator[tuple[int, float, float]]:
        length = self.ruler.length
        first = math.floor(left / length + NOISE)
        for number in range(first, max(first + 1, math.ceil(right / length - NOISE))):
            start = max(left - number * length, 0)
            yield number, start, max(start, min(right - number * length, length))

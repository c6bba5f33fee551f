"""The plan of the annealing: which order each round starts from, how long and how hot it is, and what is kept."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onemachine.algorithms.heuristics.annealer import PER_CALL, Annealer, Heat, start_at
from onemachine.algorithms.heuristics.tariff import Tariff
from onemachine.problem.arrays import Floats, Ints
from onemachine.problem.objectives import Cost
from onemachine.problem.problem import Problem

LONGEST_WHOLE = 1200  # longer orders are annealed window by window
CHUNK = 1 << 16
GUARD = 16
PER_JOB_JUDGED = 60


class Judged(NamedTuple):
    warp: float
    cost: float
    order: Ints
    ends: Ints  # by position
    waits: Ints

    def beats(self, other: Judged | None) -> bool:
        return other is None or (self.warp, self.cost) < (other.warp, other.cost)


class Rounds:
    def __init__(self, problem: Problem, annealer: Annealer, random: np.random.Generator) -> None:
        self._problem, self._annealer, self._random = problem, annealer, random
        self._true = Tariff.of(problem)
        self._best: Judged = None
        self._is_news = False
        self._steps = self._all_rounds()
        self._extra = 0
        self._step = 1

    def work(self) -> int:
        work = next(self._steps) + self._extra
        self._extra = 0
        return work

    def take_news(self) -> Ints | None:
        is_news, self._is_news = self._is_news, False
        return self._best.order.copy() if is_news and not self._best.warp else None

    def adopt(self, order: Ints) -> None:
        if (judged := self._judge(order)).beats(self._best):
            self._best, self._is_news = judged, False

    def _judge(self, order: Ints) -> Judged:
        problem, start = self._problem, self._annealer.beginning
        warp = cost = 0.0
        ends, waits = np.empty_like(order), np.empty_like(order)
        for first in range(0, len(order), CHUNK):
            slots = self._annealer.time(self._true, order[first : first + CHUNK], start)
            start, end = start_at(slots, -1), slots[-1]
            warp += end["warp"]
            cost += end["charges"] + self._true.changeover_price * end["changeovers"]
            ends[first : first + CHUNK], waits[first : first + CHUNK] = slots["free"][1:], np.diff(slots["waits"])
        if problem.cost is Cost.LATENESS:
            cost = float((ends - problem.due[order]).max())
        self._extra += PER_CALL + PER_JOB_JUDGED * len(order)
        return Judged(warp, cost, order, ends, waits)

    def _record(self, tariff: Tariff, order: Ints) -> Judged:
        if tariff.terms["optional"].any():
            start, rejected = self._annealer.beginning, np.empty(len(order), bool)
            for first in range(0, len(order), CHUNK):
                slots = self._annealer.time(tariff, order[first : first + CHUNK], start)
                start, rejected[first : first + CHUNK] = start_at(slots, -1), np.diff(slots["charges"]) > 0
            rejected &= tariff.terms["optional"][order] > 0
            rejected |= (tariff.terms["optional"] * (tariff.terms["weight"] == 0))[order] > 0
            order = np.append(order[~rejected], order[rejected])
        judged = self._judge(order.copy())
        if judged.beats(self._best):
            self._best, self._is_news = judged, True
        return judged

    def _scale(self) -> float:
        problem = self._problem
        times = problem.machine.changeover
        changeover = float(np.mean(times[:-1], dtype=float))
        if problem.cost is Cost.CHANGEOVERS:
            sample = np.sort(times[:: max(1, len(times) // 50)], axis=1)
            return max(1.0, float(np.mean(sample[:, min(6, times.shape[1] - 1)] - sample[:, 0])))
        weight = max(float(self._true.terms["weight"].mean()), 1e-3)
        if problem.cost is Cost.LATE_JOBS:
            return weight * 0.2
        return weight * max(1.0, float(problem.duration.mean()) + changeover)

    def _all_rounds(self) -> Iterator[int]:
        problem, annealer, random = self._problem, self._annealer, self._random
        size, state, scale = len(problem), annealer.state, self._scale()
        rejecting = Tariff.of(problem, rejecting=True) if problem.cost is Cost.LATE_JOBS else None
        plain = Tariff.of(problem)
        has_runs = problem.machine.has_changeovers and not len(annealer.moves.near)
        length = max(1.0, float(problem.duration.mean()) + float(problem.machine.changeover.mean()))
        state["least_warp_price"] = 0.03 * scale / length
        state["warp_price"] = 10 * scale / length
        per_job, count = 2000.0, 0
        while True:
            count += 1
            tariff = rejecting if rejecting and count % 4 else plain
            hottest = scale * 1 * (4 ** random.uniform(-1, 1)) * min(1, per_job / 1e5)
            coldest = min(hottest, scale * 0.02)
            state["changeover_price"] = tariff.changeover_price
            if problem.cost is Cost.LATENESS:
                state["changeover_price"] = random.choice([0, 0.1, 0.5])
            order = self._best.order.copy()
            if tariff is rejecting:
                order = self._parked(tariff)
            self._aim(tariff)
            width = size if size <= LONGEST_WHOLE else int(min(400, max(48, per_job / 200)))
            annealer.moves.draw_patterns(random, width, has_runs)
            self._extra += 400_000
            heat = Heat(hottest, coldest, per_job * width)
            yield from self._whole(tariff, order, heat) if width == size else self._sweep(tariff, order, heat, width)
            per_job = min(per_job * (1.3 if width == size else 2), 3e4 * size)

    def _parked(self, tariff: Tariff) -> Ints:
        """Return the best order with each late optional job at the first place where it is too late."""
        problem, best = self._problem, self._best
        due = problem.due[best.order]
        is_late = (best.ends > due) & (tariff.terms["optional"][best.order] > 0)
        kept, late = best.order[~is_late], best.order[is_late]
        late = late[np.argsort(problem.due[late] - problem.duration[late], kind="stable")]
        places = np.searchsorted(best.ends[~is_late], problem.due[late] - problem.duration[late], side="right") + 1
        return np.insert(kept, np.minimum(places, len(kept)), late)

    def _aim(self, tariff: Tariff) -> None:
        self._annealer.state["goal"] = -math.inf
        if self._problem.cost is Cost.LATENESS:
            self._annealer.state["goal"] = 0
            tariff.terms["due"] = self._problem.due + (
                self._problem.horizon if self._best.warp else int(self._best.cost) - self._step
            )

    def _whole(self, tariff: Tariff, order: Ints, heat: Heat) -> Iterator[int]:
        annealer, state = self._annealer, self._annealer.state
        state["movable"], state["delay_price"] = len(order), 0
        seen = order.copy()
        for work in annealer.anneal(tariff, order, annealer.beginning, heat):
            if not np.array_equal(order, seen):
                seen = order.copy()
                self._record(tariff, order)
                if not state["best_warp"] and state["best_cost"] <= state["goal"]:
                    self._step *= 2
                    self._aim(tariff)
                    annealer.rebase(tariff)
            yield work
        self._step = max(1, self._step // 8)

    def _sweep(self, tariff: Tariff, order: Ints, heat: Heat, width: int) -> Iterator[int]:
        annealer, state, size = self._annealer, self._annealer.state, len(order)
        tail, start, unjudged, before = self._tail_slopes(tariff), annealer.beginning, 0, self._best.cost
        first, stride = 0, int(self._random.integers(width // 2, width))
        while True:
            stop = min(size, first + width + GUARD)
            jobs = order[first:stop]
            state["movable"] = len(jobs) if stop == size else width
            state["delay_price"], state["goal"] = tail[stop], -math.inf
            for work in annealer.anneal(tariff, jobs, start, heat):
                unjudged += work
                yield work + 2 * PER_CALL
            if stop == size or unjudged > 10 * PER_JOB_JUDGED * size:
                self._record(tariff, order)
                unjudged = 0
            if stop == size:
                self._step = self._step * 4 if before - self._best.cost >= self._step else max(1, self._step // 2)
                return
            start = start_at(annealer.time(tariff, jobs[:stride], start), -1)
            first += stride

    def _tail_slopes(self, tariff: Tariff) -> Floats:
        """Return, by position, the cost of delaying by one tick all jobs from there to the next wait."""
        best, size = self._best, len(self._best.order)
        terms = tariff.terms[best.order]
        lateness = best.ends - terms["due"]
        totals = np.append(0, np.cumsum(terms["weight"] * ((lateness > 0) & (lateness < tariff.most_charged))))
        waits = np.append(np.flatnonzero(best.waits), size)
        return (totals[waits[np.searchsorted(waits, np.arange(size + 1))]] - totals) * self._annealer.clock.stretch

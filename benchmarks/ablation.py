"""Switch off each heuristic, bound, rule and special case in turn, and see what it is worth on the cases it serves.

The engines run in this process and on its own processor time, so that other work on the machine matters little. Cases
are generated, or come from a folder in the format of `outside.py`. A switch skips those that are not there.
"""

import argparse
import json
import math
import re
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from outside import instance_of
from page import table
from shops import GENERATED
from switches import SWITCHES, Switch

from onemachine.algorithms.kernels.compilation import announcing_to
from onemachine.engines import Dp, Search
from onemachine.problem.goals import goal_from
from onemachine.problem.normalised.dispatch import fallback_orders, simple_bound
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.problem import Problem
from onemachine.solver.discovery import MOST_JOBS_FOR_DP
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task

HEADER = ["Switched off", "Cases", "Proved, on", "Proved, off", "Time", "Worst time", "Cost", "Gap, on", "Gap, off"]
LEAST_SECONDS = 0.02  # added to each time, so that a ratio of two tiny ones counts for little


class Outcome(NamedTuple):
    cost: float
    gap: float
    seconds: float


class OnProcessorTime(Run):
    def __init__(self, problem: Problem, limit: float) -> None:
        super().__init__(Task("engine", problem, Options()))
        self._limit, self._began = limit, time.process_time()

    def seconds(self) -> float:
        return time.process_time() - self._began

    def seconds_left(self) -> float:
        return max(0.0, self._limit - self.seconds())

    @contextmanager
    def compiling(self) -> Iterator[None]:
        before = self.seconds()
        yield
        self._began += self.seconds() - before


def outcome_of(problem: Problem, limit: float) -> Outcome:
    run = OnProcessorTime(problem, limit)
    for order in fallback_orders(problem):
        run.offer(order)
    with announcing_to(run):
        (Dp() if len(problem) <= MOST_JOBS_FOR_DP else Search()).run(problem, run)
    bound = max(run.bound, simple_bound(problem))
    gap = 0.0 if bound >= run.cost else 1.0 if run.order is None else (run.cost - bound) / max(1, abs(run.cost))
    return Outcome(run.cost, gap, run.seconds())


class Bench:
    def __init__(self, folder: Path | None, limit: float) -> None:
        self._limit, self._makers = limit, dict(GENERATED)
        for path in sorted(folder.glob("*.jsonl")) if folder else ():
            for case in map(json.loads, path.read_text("utf-8").splitlines()):
                self._makers[f"{path.stem}/{case['name']}"] = lambda case=case: (instance_of(case), case["objective"])
        self._problem, self._baseline = cache(self._problem_of), cache(self._baseline_of)

    def row_of(self, switch: Switch) -> list[object] | None:
        names = [name for name in self._makers if re.search(switch.cases, name)]
        if not names:
            return None
        on = list(map(self._baseline, names))
        with ExitStack() as patches:
            for target, replacement in switch.patches.items():
                patches.enter_context(patch(f"onemachine.algorithms.{target}", replacement))
            off = [outcome_of(self._problem(name), self._limit) for name in names]
        pairs = list(zip(on, off, strict=True))
        for name, (ours, without) in zip(names, pairs, strict=True):
            print(f"  {name}: on {ours}, off {without}", flush=True)
            if ours.gap == without.gap == 0 and ours.cost != without.cost:
                raise SystemExit(f"{name}: the optima differ")
        ratios = [(without.seconds + LEAST_SECONDS) / (ours.seconds + LEAST_SECONDS) for ours, without in pairs]
        rises = [(without.cost - ours.cost) / max(1, abs(ours.cost)) for ours, without in pairs if ours.cost < math.inf]
        return [
            switch.name,
            len(names),
            *(sum(outcome.gap == 0 for outcome in outcomes) for outcomes in (on, off)),
            *(f"{ratio:.2f}x" for ratio in (statistics.geometric_mean(ratios), max(ratios))),
            f"{statistics.mean(rises or [0]):+.2%}",
            *(f"{statistics.mean(outcome.gap for outcome in outcomes):.2%}" for outcomes in (on, off)),
        ]

    def _problem_of(self, name: str) -> Problem:
        instance, objective = self._makers[name]()
        return normalise(instance, goal_from(objective)).problem

    def _baseline_of(self, name: str) -> Outcome:
        outcome_of(self._problem(name), 0.3)  # loads the kernels
        return outcome_of(self._problem(name), self._limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--match", default="", help="a regular expression on the switches' names")
    parser.add_argument("--time-limit", type=float, default=5, help="seconds of processor time for each case")
    given = parser.parse_args()
    bench, rows = Bench(given.folder, given.time_limit), []
    for switch in SWITCHES:
        if re.search(given.match, switch.name) and (row := bench.row_of(switch)):
            print(*row, sep=" | ", flush=True)
            rows.append(row)
    print(table(HEADER, rows))


if __name__ == "__main__":
    main()

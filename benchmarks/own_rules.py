"""Solve generated order books under four kinds of rule, and write the table of docs/constraints.md."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from page import machine, publish, table

from onemachine import Progress, Result, generate, solve

OBJECTIVE = "weighted_tardiness"
HEADER = ["Rule", "Jobs", "First schedule, s", "At a quarter of the time", "At the end", "Gap", "Without the rule"]
Rule = Callable[[Any, Sequence[int]], None]  # on the model and some jobs, in the order that they have without it


def cooling(model: Any, jobs: Sequence[int]) -> None:
    """Of each two jobs, the earlier must wait until four hours after the later."""
    for first, second in zip(jobs[::2], jobs[1::2], strict=True):
        model.rows.add(model.start[first] >= model.end[second] + 240)


def longest_wait(model: Any, jobs: Sequence[int]) -> None:
    for first, second in zip(jobs[::2], jobs[1::2], strict=True):
        model.rows.add((0, model.start[second] - model.end[first], 240))


def few_ahead(model: Any, jobs: Sequence[int]) -> None:
    model.rows.add(sum(model.before(job, jobs[-1]) for job in jobs[:-1]) <= len(jobs) // 3)


def same_mean(model: Any, jobs: Sequence[int]) -> None:
    """Two customers' jobs start at the same time on average. Any of them could be the one to wait."""
    model.rows.add(sum(model.start[job] for job in jobs[::2]) == sum(model.start[job] for job in jobs[1::2]))


CASES: dict[int, list[tuple[str, Rule, int]]] = {
    30: [("2 cooling times", cooling, 4), ("2 longest waits", longest_wait, 4)],
    100: [
        ("3 cooling times", cooling, 6),
        ("3 longest waits", longest_wait, 6),
        ("At most 4 of 11 jobs before another", few_ahead, 12),
        ("An equation over 20 starts", same_mean, 20),
    ],
    1000: [("3 cooling times", cooling, 6)],
}


def measured(rule: Rule, count: int, free: Result, limit: float) -> list[str]:
    assert free.instance is not None and free.order is not None  # noqa: PT018
    places = np.sort(np.random.default_rng(0).choice(len(free.order), count, replace=False))
    jobs, found = [free.order[place] for place in places], list[Progress]()

    def constraints(model: Any) -> None:
        model.rows = pyo.ConstraintList()
        rule(model, jobs)

    result = solve(
        free.instance, objective=OBJECTIVE, constraints=constraints, time_limit=limit, on_progress=found.append
    )
    found = [progress for progress in found if progress.objective is not None]
    if not found:
        return [str(result.status), "", "", ""]
    early = [progress.objective for progress in found if progress.elapsed <= limit / 4]
    gap = "proved" if result.status == "optimal" else f"{result.gap:.0%}"
    return [f"{found[0].elapsed:.1f}", f"{early[-1]:,.0f}" if early else "none", f"{result.objective:,.0f}", gap]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20)
    limit, rows = parser.parse_args().time_limit, []
    for size, cases in CASES.items():
        free = solve(generate("order-book", size), objective=OBJECTIVE, time_limit=limit)
        for name, rule, count in cases:
            rows.append([name, f"{size:,}", *measured(rule, count, free, limit), f"{free.objective:,.0f}"])
            print(*rows[-1], sep=" | ", flush=True)
    method = f"Limit {limit:g} s, in a process that has solved before. Measured on: {machine()}."
    publish("constraints.md", "own rules", f"{table(HEADER, rows)}\n\n{method}")


if __name__ == "__main__":
    main()

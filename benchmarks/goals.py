"""Measure what ranking changeover time second costs the first goal, and what it saves, for docs/problems.md."""

import argparse
from statistics import mean

from page import machine, publish, table

from onemachine import generate, solve

FIRST_GOALS = ("weighted_tardiness", "weighted_late_jobs")
SECOND_GOAL = "changeover_time"


def measure(first: str, size: int, books: int, seconds: float) -> list[str]:
    losses, savings = [], []
    for seed in range(books):
        book = generate("order-book", size, seed=seed, whole_jobs=seed % 2 == 1)
        alone, ranked = (solve(book, objective=goal, time_limit=seconds) for goal in (first, [first, SECOND_GOAL]))
        assert alone.scores is not None
        assert ranked.scores is not None
        losses.append((ranked.scores[first] - alone.scores[first]) / max(1, alone.scores[first]))
        savings.append(1 - ranked.scores[SECOND_GOAL] / alone.scores[SECOND_GOAL])
        print(first, seed, *((run.scores[first], run.scores[SECOND_GOAL]) for run in (alone, ranked) if run.scores))
    return [f"`{first}`", f"{mean(losses):+.2%}", f"{max(losses):+.2%}", f"{mean(savings):.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--books", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    rows = [measure(first, given.jobs, given.books, given.seconds) for first in FIRST_GOALS]
    header = ["First goal", "Its mean change", "Its worst change", "Changeover time saved"]
    setting = f"{given.books} books of {given.jobs} jobs, {given.seconds:g} s a run. Measured on: {machine()}."
    publish("problems.md", "goals", f"{table(header, rows)}\n\n{setting}")


if __name__ == "__main__":
    main()

"""Time the engines beside SiPSi and CP-SAT, and write the tables and the plot of docs/speed.md."""

import argparse
import statistics
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import rivals
from page import DOCS, machine, publish, seconds, table
from rivals import Timing

from onemachine import Changeovers, Instance, OneMachineWarning, Progress, generate, solve

SPREADS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 1.75, 2.0, 3.0)
LIMIT, CP_SAT_LIMIT, CP_SAT_MOST_JOBS = 60, 10, 50
PAGE = "speed.md"

Timings = dict[str, list[Timing]]


def publish_table(name: str, header: list[str], rows: list[list[Any]]) -> None:
    """Each table names its machine, because parts can be run apart."""
    publish(PAGE, name, f"{table(header, rows)}\n\nMeasured on: {machine()}.")


def hariri_potts(size: int) -> list[Instance]:
    return [generate("hariri-potts", size, spread=spread, seed=seed) for seed, spread in enumerate(SPREADS)]


def sets() -> Iterator[tuple[str, list[Instance]]]:
    for size in (20, 50, 100, 200):
        yield f"Hariri-Potts, {size} jobs", hariri_potts(size)
    yield "uniform, 50 jobs", [generate("uniform", 50, seed=seed) for seed in range(5)]
    for size, longest in ((50, 1_000), (30, 10_000)):
        fine = [generate("hariri-potts", size, spread=spread, longest=longest) for spread in (0.4, 0.8, 1.25)]
        yield f"{size} jobs, durations to {longest:,}", fine


def race(name: str, instances: list[Instance], sipsi: str) -> Timings:
    timings: Timings = {"dp": [], "SiPSi": [], "CP-SAT": []}
    for instance in instances:
        timings["dp"].append(rivals.ours(instance, LIMIT))
        timings["SiPSi"].append(rivals.sipsi(sipsi, instance, LIMIT))
        if name.startswith("Hariri") and len(instance) <= CP_SAT_MOST_JOBS:
            timings["CP-SAT"].append(rivals.cp_sat(instance, CP_SAT_LIMIT))
        latest = {rival: runs[-1] for rival, runs in timings.items() if runs}
        print(name, latest, flush=True)
        if len({timing.optimum for timing in latest.values()} - {None}) > 1:
            raise SystemExit("the optima differ")
    return timings


def summary(runs: list[Timing]) -> str:
    if not runs:
        return "not run"
    proved, times = sum(run.optimum is not None for run in runs), [run.seconds for run in runs]
    return f"{proved}/{len(runs)}, {seconds(statistics.geometric_mean(times))} s, {seconds(max(times))} s"


def head_to_head(sipsi: str) -> dict[str, Timings]:
    races = {name: race(name, instances, sipsi) for name, instances in sets()}
    rows = []
    for name, timings in races.items():
        ratios = [theirs.seconds / ours.seconds for ours, theirs in zip(timings["dp"], timings["SiPSi"], strict=True)]
        at_least = "at least " if any(run.optimum is None for run in timings["SiPSi"]) else ""
        factors = f"{at_least}{statistics.geometric_mean(ratios):.0f}", f"{min(ratios):.1f}"
        rows.append([name, *map(summary, timings.values()), *factors])
    header = ["Instances", "`dp`", "SiPSi", "CP-SAT", "Times as fast as SiPSi", "On the worst instance"]
    publish_table("rivals", header, rows)
    plot(races)
    return races


def plot(races: dict[str, Timings]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, size in zip(panels, (50, 100, 200), strict=True):
        for colour, (rival, runs) in enumerate(races[f"Hariri-Potts, {size} jobs"].items()):
            if runs:
                times = [run.seconds for run in runs]
                faces = ["white" if run.optimum is None else f"C{colour}" for run in runs]
                axes.plot(SPREADS, times, color=f"C{colour}", label=rival)
                axes.scatter(SPREADS, times, facecolors=faces, edgecolors=f"C{colour}", zorder=3, s=22)
        axes.set(title=f"{size} jobs", xlabel="spread of releases, R", yscale="log")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("seconds (hollow: not proved)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def largest_sizes(at_200: list[Timing]) -> None:
    cells = [[f"{seconds(run.seconds)} s" if run.optimum is not None else "open" for run in at_200]]
    for size in (300, 500):
        cells.append([])
        for instance, smaller in zip(hariri_potts(size), cells[-2], strict=True):
            run = rivals.ours(instance, LIMIT) if smaller.endswith(" s") else None
            cells[-1].append("not run" if not run else "open" if run.optimum is None else f"{seconds(run.seconds)} s")
    rows = [[size, *row] for size, row in zip((200, 300, 500), cells, strict=True)]
    publish_table("sizes", ["Jobs", *(f"R = {spread:g}" for spread in SPREADS)], rows)


def threads() -> None:
    rows = []
    for spread, instance in list(zip(SPREADS, hariri_potts(200), strict=True))[1:4]:
        runs = [[rivals.ours(instance, LIMIT, count).seconds for count in (1, 2)] for _ in range(2)]
        one, two = np.min(runs, axis=0)
        rows.append([spread, f"{seconds(one)} s", f"{seconds(two)} s", f"{one / two:.2f}"])
    publish_table("threads", ["R", "One thread", "Two threads", "Ratio"], rows)


def large_instances() -> None:
    cases = [(10_000, spread, seed) for spread in (0.6, 1, 2) for seed in range(3 if spread == 1 else 1)]
    cases += [(size, spread, 0) for size in (100_000, 1_000_000) for spread in (0.6, 2)]
    rows = []
    for size, spread, seed in cases:
        rivals.ours(generate("uniform", 12), LIMIT)
        seen: list[Progress] = []
        instance = generate("hariri-potts", size, spread=spread, seed=seed)
        result = solve(instance, objective="weighted_flow_time", time_limit=30, on_progress=seen.append)
        gap = "proved" if result.status == "optimal" else f"{100 * result.gap:.2g}%"
        times = f"{seconds(seen[0].elapsed)} s", f"{seconds(result.stats.seconds)} s"
        rows.append([f"{size:,}", spread, seed, *times, gap])
    publish_table("large", ["Jobs", "R", "Seed", "First schedule and bound", "Ended after", "Gap"], rows)


def other_problems() -> None:
    random, rows = np.random.default_rng(0), []

    def timed(name: str, instances: list[Instance], objective: str = "weighted_completion") -> None:
        rivals.ours(generate("uniform", 12), LIMIT)
        results = [solve(instance, objective=objective, time_limit=20) for instance in instances]
        rows.append(
            [name, summary([Timing(r.stats.seconds, r.objective if r.status == "optimal" else None) for r in results])]
        )

    def with_due_dates(size: int, spread: float, slack: float) -> Instance:
        jobs = generate("hariri-potts", size, spread=spread, seed=int(random.integers(1000)))
        due = jobs.release + jobs.duration + random.integers(0, int(slack * jobs.duration.sum()), size)
        return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, due)

    def with_arcs(size: int, spread: float, density: float) -> Instance:
        jobs = generate("hariri-potts", size, spread=spread)
        arcs = np.argwhere(np.triu(random.random((size, size)) < density, 1))
        return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, precedences=arcs)

    fine = [generate("hariri-potts", 40, spread=spread, longest=10**6) for spread in SPREADS]
    timed("Weighted completion, 40 jobs, durations to 1,000,000", fine)
    decimals = [
        Instance.from_arrays(
            jobs.duration / 1000, jobs.release / 1000, jobs.weight + random.integers(1000, size=40) / 1000
        )
        for jobs in fine
    ]
    timed("The same, with three decimals in times and weights", decimals)
    timed(
        "Weighted tardiness, 100 jobs, no releases",
        [with_due_dates(100, 0, slack) for slack in (0.2, 0.4, 0.6, 0.8)],
        "weighted_tardiness",
    )
    for size in (40, 100):
        jobs = [with_due_dates(size, spread, slack) for spread in (0.5, 1) for slack in (0.05, 0.25)]
        timed(f"Weighted tardiness, {size} jobs, releases", jobs, "weighted_tardiness")
    timed(
        "Weighted late jobs, 50 jobs, releases",
        [with_due_dates(50, spread, slack) for spread in (0.5, 1) for slack in (0.05, 0.25)],
        "weighted_late_jobs",
    )
    timed(
        "Maximum lateness, 10,000 jobs, releases",
        [with_due_dates(10_000, spread, slack) for spread in (0.5, 1) for slack in (0.01, 1)],
        "max_lateness",
    )
    for size, density in ((50, 0.3), (50, 0.03), (75, 0.02), (100, 0.02)):
        timed(
            f"Weighted completion, {size} jobs, a precedence on {density:.0%} of pairs",
            [with_arcs(size, spread, density) for spread in (0.4, 1)],
        )
    publish_table("others", ["Problem", "`auto`"], rows)


def order_books() -> None:
    rows = []
    for has_shifts, size in product((True, False), (30, 60)):
        runs = []
        for seed in range(3):
            book = generate("order-book", size, seed=seed, shifts=has_shifts, changeovers=not has_shifts)
            if book.changeovers is not None:
                book = Instance(list(book), changeovers=Changeovers(book.changeovers.times))
            ours = solve(book, objective="weighted_tardiness", time_limit=CP_SAT_LIMIT, threads=2)
            theirs, is_proved = rivals.cp_sat_on_book(book, CP_SAT_LIMIT, 2)
            if theirs < ours.bound or (is_proved and theirs > ours.objective):
                raise SystemExit("the optima differ")
            taken = ours.stats.seconds - ours.stats.phases.get("compile", 0)
            timing = Timing(taken, ours.objective if ours.status == "optimal" else None)
            runs.append((timing, is_proved, theirs / max(1, ours.objective) - 1))
        timings, proved, excess = zip(*runs, strict=True)
        kind, above = "shifts" if has_shifts else "changeovers", f"{min(excess):.1%} to {max(excess):.1%}"
        rows.append([f"{size} jobs, {kind}", summary(list(timings)), f"{sum(proved)}/{len(runs)}", above])
    publish_table("books", ["Order books", "`auto`", "PyJobShop, proved", "PyJobShop, above our schedule"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"threads": threads, "books": order_books, "large": large_instances, "others": other_problems}
    parser.add_argument("--sipsi", help="the path of SiPSi's executable; the part `rivals` needs it")
    parser.add_argument("--only", nargs="+", choices=["rivals", *parts], default=["rivals", *parts])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", OneMachineWarning)
    if "rivals" in arguments.only:
        if not arguments.sipsi:
            parser.error("give --sipsi, or leave out `rivals` with --only")
        largest_sizes(head_to_head(arguments.sipsi)["Hariri-Potts, 200 jobs"]["dp"])
    for name, part in parts.items():
        if name in arguments.only:
            part()


if __name__ == "__main__":
    main()

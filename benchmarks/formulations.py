"""Compare the forms and the solvers, and write the tables of docs/choosing.md."""

import argparse
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from page import DOCS, machine, publish, seconds, table

from onemachine import Instance, compare, generate, solve
from onemachine.mip.export import lp_bound

PAGE = "choosing.md"
SOLVERS, FORMS, SIZES, SEEDS = (
    ("highs", "scip", "cbc"),
    ("m", "star", "time", "position"),
    (10, 15, 20, 30, 50),
    range(5),
)
PROBLEM_JOBS, PROBLEM_SEEDS, PROBLEM_LIMIT = 12, range(3), 4


def cell(runs: list[Any]) -> str:
    """The median time, in which an unproved run counts as endless."""
    if not runs:
        return ""
    median = statistics.median(run.seconds if run.proved else math.inf for run in runs)
    proved = sum(run.proved for run in runs)
    star = "\\*" * any(run.result.stats.solved_by == "presolve" for run in runs)
    return ("timeout" if median == math.inf else seconds(median)) + star + f" ({proved})" * (proved < len(runs))


def grouped(comparisons: Iterable[Any], column: Callable[[Any], object]) -> dict[tuple[object, ...], list[Any]]:
    groups = defaultdict(list)
    for comparison in comparisons:
        if comparison.contradictions:
            raise SystemExit("\n".join(comparison.contradictions))
        for run in comparison.runs:
            stats = run.result.stats
            groups[stats.form, stats.backend, column(run)].append(run)
    return groups


def classic(time_limit: float, **running: Any) -> None:
    shared = {"families": "uniform", "seeds": SEEDS, "time_limit": time_limit, **running}
    textbook = [
        compare(config=DOCS.parent / "examples" / "classic.toml", time_limit=time_limit, **running),
        compare(sizes=SIZES, forms="time", backends=SOLVERS, presolve=False, **shared),
        compare(sizes=SIZES[:2], forms="position", backends=SOLVERS, presolve=False, **shared),
    ]
    presolved = [compare(sizes=SIZES, forms="star", backends=[*SOLVERS, "dp"], **shared)]
    rows = []
    for label, comparisons in (("off", textbook), ("on", presolved)):
        groups = grouped(comparisons, lambda run: len(run.result.order))
        for form, backend in [*((form, solver) for form in FORMS for solver in SOLVERS), (None, "dp")]:
            if any(cells := [cell(groups[form, backend, size]) for size in SIZES]):
                rows.append([f"`{form}`" if form else "", label if form else "", f"`{backend}`", *cells])
    method = f"Limit {time_limit:g} s, {running['jobs']} runs at once. Measured on: {machine()}."
    header = ["Form", "Presolve", "Backend", *(f"{size} jobs" for size in SIZES)]
    publish(PAGE, "classic", f"{table(header, rows)}\n\n{method}")


def lp_bounds() -> None:
    sizes = SIZES[:4]
    instances = {size: [generate("uniform", size, seed=seed) for seed in SEEDS] for size in sizes}

    def share(form: str, size: int) -> str:
        return f"{statistics.mean(lp_bound(jobs, form=form) / solve(jobs).objective for jobs in instances[size]):.1%}"

    rows = [[f"`{form}`", *(share(form, size) for size in sizes)] for form in FORMS]
    publish(PAGE, "bounds", table(["Form", *(f"{size} jobs" for size in sizes)], rows))


def with_conditions(seed: int, condition: str) -> Instance:
    jobs, random = generate("hariri-potts", PROBLEM_JOBS, seed=seed, longest=20), np.random.default_rng(seed)
    due = jobs.release + jobs.duration + random.integers(0, jobs.duration.sum() // 4, PROBLEM_JOBS)
    arcs = np.argwhere(np.triu(random.random((PROBLEM_JOBS, PROBLEM_JOBS)) < 0.1, 1))
    feasible_ends = np.array(solve(jobs, objective="makespan").start_times) + jobs.duration
    deadline = feasible_ends + random.integers(0, jobs.duration.sum() // 2, PROBLEM_JOBS)
    extra = {"precedences": {"precedences": arcs}, "deadlines": {"deadline": deadline}}.get(condition, {})
    return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, due, **extra)


def problems(**running: Any) -> None:
    objectives = ("weighted_completion", "weighted_tardiness", "weighted_late_jobs", "max_lateness", "makespan")
    cases = [
        *((objective, "") for objective in objectives),
        (objectives[0], "precedences"),
        (objectives[0], "deadlines"),
    ]
    rows = []
    for objective, condition in cases:
        instances = [with_conditions(seed, condition) for seed in PROBLEM_SEEDS]
        settings = {"forms": FORMS, "backends": [*SOLVERS, "dp"], "presolve": False, "time_limit": PROBLEM_LIMIT}
        groups = grouped([compare(instances, objective=objective, **settings, **running)], lambda run: None)
        cells = [" / ".join(cell(groups[form, solver, None]) for solver in SOLVERS) for form in FORMS]
        rows.append(
            [f"`{objective}` {condition and 'with ' + condition}".strip(), *cells, cell(groups[None, "dp", None])]
        )
    publish(PAGE, "problems", table(["Problem", *(f"`{form}`" for form in FORMS), "`dp`"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20, help="for the classic experiment")
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("--results", help="a results file, from which an interrupted run resumes")
    arguments = parser.parse_args()
    classic(arguments.time_limit, jobs=arguments.jobs, results=arguments.results)
    problems(jobs=arguments.jobs, results=arguments.results)
    lp_bounds()


if __name__ == "__main__":
    main()

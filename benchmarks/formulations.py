"""Compare the forms and the solvers, and write the tables of docs/choosing.md and formulations.md.

The classic table shows every run of its experiment that the results file holds, so it can be filled in parts:
  python benchmarks/formulations.py classic --results runs.jsonl --backends highs --levels cuts off --sizes 30 50
"""

import argparse
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from page import machine, publish, seconds, table
from pyomo.repn import generate_standard_repn

from onemachine import Instance, compare, generate, solve
from onemachine.algorithms.warm_start import by_dominance
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.formulations.size import estimate
from onemachine.mip.export import lp_bound
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.options import Options
from onemachine.solver.run import Run, Task

PAGE = "choosing.md"
SOLVERS, FORMS, SIZES, SEEDS = (
    ("highs", "scip", "cbc"),
    ("m", "star", "time", "position"),
    (10, 15, 20, 30, 50),
    range(5),
)
TABLES = ("classic", "problems", "bounds", "sizes")
LEVELS = {"off": False, "cuts": "cuts", "on": True}
CLASSIC_ROWS = (  # form, presolve, and the most jobs worth running
    ("m", "off", 15),
    ("star", "off", 50),
    ("time", "off", 30),
    ("position", "off", 10),
    ("star", "cuts", 50),
    ("star", "on", 50),
)
LONG_FROM = 30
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
            groups[stats.form, run.options["presolve"], stats.backend, column(run)].append(run)
    return groups


def classic(chosen: argparse.Namespace, **running: Any) -> None:
    def limit(size: int) -> float:
        return chosen.long_limit if size >= LONG_FROM else chosen.time_limit

    for (form, level, largest), size in product(CLASSIC_ROWS, chosen.sizes):
        backends = [name for name in chosen.backends if name != "dp" or level == "on"]
        if form in chosen.forms and level in chosen.levels and size <= largest and backends:
            settings = {"forms": form, "presolve": LEVELS[level], "backends": backends, "time_limit": limit(size)}
            compare(families="uniform", sizes=size, seeds=SEEDS, **settings, **running)
    groups = grouped([compare(results=running["results"])], lambda run: (run.group, run.options["time_limit"]))

    def runs(form: str | None, level: str, backend: str, size: int) -> list[Any]:
        return groups[form, LEVELS[level], backend, (f"uniform {size}", limit(size))]

    rows = []
    for form, level, backend in [*((*row[:2], name) for row in CLASSIC_ROWS for name in SOLVERS), (None, "on", "dp")]:
        if any(cells := [cell(runs(form, level, backend, size)) for size in SIZES]):
            rows.append([f"`{form}`" if form else "", level if form else "", f"`{backend}`", *cells])
    pairs = {name: [runs("star", level, name, LONG_FROM) for level in ("off", "cuts")] for name in SOLVERS}
    gains = [f"{speed_up(*pair):.0f} times on `{name}`" for name, pair in pairs.items() if all(pair)]
    method = (
        f"Limit {chosen.time_limit:g} s, and {chosen.long_limit:g} s from {LONG_FROM} jobs; "
        f"runs at once: {running['jobs']}. Measured on: {machine()}."
    )
    if gains:
        method += (
            f"\n\nAt {LONG_FROM} jobs, `cuts` is faster than the textbook Form\\* by {', '.join(gains)} "
            "(geometric mean; a timeout counts as the limit)."
        )
    header = ["Form", "Presolve", "Backend", *(f"{size} jobs" for size in SIZES)]
    publish(PAGE, "classic", f"{table(header, rows)}\n\n{method}")


def speed_up(slow: list[Any], fast: list[Any]) -> float:
    before, after = (
        statistics.geometric_mean(min(run.seconds, run.options["time_limit"]) for run in runs) for runs in (slow, fast)
    )
    return before / after


def model_sizes(sizes: Iterable[int]) -> None:
    rows = []
    for size in sizes:
        problem = normalise(generate("uniform", size), Objective.WEIGHTED_COMPLETION).problem
        scope = Scope.reduced(problem, by_dominance(problem, Run(Task("highs", problem, Options()))))
        model = instantiate("star", scope, Units())
        bodies = (row.body for row in model.component_data_objects(pyo.Constraint))
        nonzeros = sum(len(generate_standard_repn(body).linear_vars) for body in bodies)
        strong = model.nconstraints(), model.nvariables(), nonzeros
        textbook = estimate("star", Scope.textbook(problem))
        rows.append([f"{size:,}", "textbook", *(f"{count:.2g}" for count in textbook)])
        rows.append([f"{size:,}", "strong", *(f"{count:,}" for count in strong)])
    publish("formulations.md", "sizes", table(["Jobs", "Model", "Rows", "Columns", "Nonzeros"], rows))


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
    rows, columns = [], [*((form, False) for form in FORMS), ("star", "cuts")]
    for objective, condition in cases:
        instances = [with_conditions(seed, condition) for seed in PROBLEM_SEEDS]
        settings = {"forms": FORMS, "backends": [*SOLVERS, "dp"], "presolve": False, "time_limit": PROBLEM_LIMIT}
        strong = settings | {"forms": "star", "backends": SOLVERS, "presolve": "cuts"}
        comparisons = [compare(instances, objective=objective, **each, **running) for each in (settings, strong)]
        groups = grouped(comparisons, lambda run: None)
        cells = [" / ".join(cell(groups[form, level, name, None]) for name in SOLVERS) for form, level in columns]
        label = f"`{objective}` {condition and 'with ' + condition}".strip()
        rows.append([label, *cells, cell(groups[None, True, "dp", None])])
    names = (f"`{form}`" + ", cuts" * bool(level) for form, level in columns)
    publish(PAGE, "problems", table(["Problem", *names, "`dp`"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)} (default: all)")
    add("--results", default="formulations.jsonl", help="the file from which classic and problems resume")
    add("--jobs", type=int, default=2, help="runs at once")
    add("--time-limit", type=float, default=20, help=f"for classic, below {LONG_FROM} jobs")
    add("--long-limit", type=float, default=60, help=f"for classic from {LONG_FROM} jobs")
    add("--model-sizes", type=int, nargs="+", default=[100, 1000], metavar="JOBS", help="for sizes")
    add = parser.add_argument_group("which runs of classic to make (default: all)").add_argument
    for name, values in {"backends": (*SOLVERS, "dp"), "forms": FORMS, "levels": tuple(LEVELS), "sizes": SIZES}.items():
        add(f"--{name}", nargs="+", type=type(values[0]), choices=values, default=values)
    chosen = parser.parse_args()
    if unknown := set(chosen.tables) - set(TABLES):
        parser.error(f"unknown table {min(unknown)!r}; choose from {', '.join(TABLES)}")
    running = {"jobs": chosen.jobs, "results": chosen.results}
    makers = {
        "classic": lambda: classic(chosen, **running),
        "problems": lambda: problems(**running),
        "bounds": lp_bounds,
        "sizes": lambda: model_sizes(chosen.model_sizes),
    }
    for name in chosen.tables or TABLES:
        makers[name]()


if __name__ == "__main__":
    main()

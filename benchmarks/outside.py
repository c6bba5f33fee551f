"""Solve sets of outside instances with known values, and write their table in docs/speed.md.

The folder holds one file of JSON lines for each set. A line has `name`, `objective`, `value` (the best known), and the
arguments of `Instance.from_arrays`, with `changeovers` and `calendar` as the keywords of those classes.
"""

import argparse
import json
import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from page import machine, publish, seconds, table

from onemachine import Calendar, Changeovers, Instance, OneMachineWarning, generate, solve

Case = dict[str, Any]

ARRAYS = ("duration", "release", "weight", "due", "deadline", "precedences", "family")
MOST_SIZES_APART = 7  # a set with no more sizes than this gets a row for each
HEADER = ["Set", "Jobs", "Limit", "Proved", "At or below known", "Mean excess", "Worst excess", "Median gap"]
HEADER += ["Worst gap", "Median time"]


class Outcome(NamedTuple):
    is_proved: bool
    excess: float  # over the known value, as a share of it
    gap: float
    seconds: float


def instance_of(case: Case) -> Instance:
    parts = {"changeovers": Changeovers, "calendar": Calendar}
    arguments = {name: case[name] for name in ARRAYS if name in case}
    return Instance.from_arrays(
        **arguments, **{name: kind(**case[name]) for name, kind in parts.items() if name in case}
    )


def outcome_of(case: Case, limit: float) -> Outcome:
    solve(generate("uniform", 12))  # a large run retires its worker; start the next off the clock
    result, known = solve(instance_of(case), objective=case["objective"], time_limit=limit), case["value"]
    print(case["name"], result.status, result.objective, result.bound, f"{result.stats.seconds:.2f} s", flush=True)
    if result.status == "infeasible" or (result.bound is not None and result.bound > known + 1e-6):
        raise SystemExit(f"{case['name']}: the bound is above the known value {known}")
    if result.objective is None or result.gap is None:
        return Outcome(False, 1.0, 1.0, result.stats.seconds)
    excess = (result.objective - known) / abs(known) if known else float(result.objective > 0)
    return Outcome(result.status == "optimal", excess, result.gap, result.stats.seconds)


def groups_of(path: Path) -> Iterator[list[Case]]:
    cases = [case for case in map(json.loads, path.read_text("utf-8").splitlines()) if case["value"] is not None]
    sizes = sorted({len(case["duration"]) for case in cases})
    if len(sizes) > MOST_SIZES_APART:
        yield cases
    else:
        yield from ([case for case in cases if len(case["duration"]) == size] for size in sizes)


def row_of(name: str, cases: list[Case], limit: float) -> list[str]:
    proved, excess, gaps, times = zip(*(outcome_of(case, limit) for case in cases), strict=True)
    sizes = sorted(len(case["duration"]) for case in cases)
    return [
        name,
        f"{sizes[0]:,}" if sizes[0] == sizes[-1] else f"{sizes[0]:,} to {sizes[-1]:,}",
        f"{limit:g} s",
        f"{sum(proved)}/{len(cases)}",
        f"{sum(share <= 0 for share in excess)}/{len(cases)}",
        *(f"{share:.2%}" for share in (statistics.mean(excess), max(excess))),
        *(f"{share:.1%}" for share in (statistics.median(gaps), max(gaps))),
        f"{seconds(statistics.median(times))} s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", help="file names without .jsonl; all by default")
    parser.add_argument("--slow", nargs="+", default=[], help="sets that get 30 s and not 10, as 1,000 jobs always do")
    given = parser.parse_args()
    warnings.simplefilter("ignore", OneMachineWarning)
    rows = []
    for name in given.sets or sorted(path.stem for path in given.folder.glob("*.jsonl")):
        for cases in groups_of(given.folder / f"{name}.jsonl"):
            is_slow = name in given.slow or min(len(case["duration"]) for case in cases) >= 1000
            rows.append(row_of(name, cases, 30 if is_slow else 10))
    publish("speed.md", "outside", f"{table(HEADER, rows)}\n\nMeasured on: {machine()}.")


if __name__ == "__main__":
    main()

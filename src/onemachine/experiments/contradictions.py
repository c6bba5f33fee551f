"""Runs on the same instance that cannot both be right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from onemachine.experiments.entries import Entry
from onemachine.problem.normalised.normalise import TOLERANCE
from onemachine.solver.result import Result, Status


class Contradiction(NamedTuple):
    message: str
    entries: tuple[Entry, Entry]


def contradictions_in(entries: Sequence[Entry]) -> Iterator[Contradiction]:
    """Hold each run's claim against the best schedule that any run found for its instance and objective."""
    rivals = defaultdict(list)
    for entry in entries:
        rivals[entry.record.fingerprint, entry.record.result.objective_name].append(entry)
    for runs in rivals.values():
        found = [(run.record.result.objective, run) for run in runs if run.record.result.objective is not None]
        if not found:
            continue
        least, best = min(found, key=lambda pair: pair[0])
        finding = "the optimum" if best.record.result.status is Status.OPTIMAL else "a schedule of"
        for run in runs:
            if claim := _refuted_claim(run.record.result, least):
                message = f"{run.instance}: [{run.setting}] claims {claim}, but [{best.setting}] has {finding} {least}"
                yield Contradiction(message, (run, best))


def _refuted_claim(result: Result, least: float) -> str | None:
    if result.status is Status.INFEASIBLE:
        return "that no schedule exists"
    is_optimal = result.status is Status.OPTIMAL
    # On rounded data, an optimum may lie a tolerance above its bound, and only the bound is claimed.
    floor = result.objective if is_optimal and not isinstance(result.bound, float) else result.bound
    if floor is None or floor <= least:
        return None
    if isinstance(floor, float) or isinstance(least, float):
        starts = result.start_times or (0,)
        span = max(result.end_times or starts) - min(starts)
        # An objective near zero, such as a lateness, still carries the rounding error of the times behind it.
        if floor - least <= TOLERANCE * max(abs(floor), abs(least), span):
            return None
    return f"the optimum {result.objective}" if is_optimal else f"the bound {floor}"

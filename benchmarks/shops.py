"""Generated cases with the structure that one part of the engines or another is there for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from onemachine import Calendar, Changeovers, Instance, Job, generate

Case = tuple[Instance, Any]  # with its objective


def core(size: int, spread: float) -> Case:
    return generate("hariri-potts", size, spread=spread), "weighted_flow_time"


def with_due_dates(objective: str, size: int, spread: float, slack: float) -> Case:
    jobs = generate("hariri-potts", size, spread=spread)
    due = jobs.release + jobs.duration + np.random.default_rng(0).integers(0, int(slack * jobs.duration.sum()), size)
    return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, due), objective


def with_arcs(size: int, spread: float, density: float) -> Case:
    jobs = generate("hariri-potts", size, spread=spread)
    arcs = np.argwhere(np.triu(np.random.default_rng(0).random((size, size)) < density, 1))
    return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, precedences=arcs), "weighted_flow_time"


def in_chains(size: int, spread: float) -> Case:
    jobs, arcs = (
        generate("hariri-potts", size, spread=spread),
        [(job, job + 1) for job in range(size - 1) if job % 5 < 4],
    )
    return Instance.from_arrays(jobs.duration, jobs.release, jobs.weight, precedences=arcs), "weighted_flow_time"


def in_layers(size: int) -> Case:
    """Series-parallel: each order has two steps side by side, which two others wait for."""
    jobs = generate("hariri-potts", size, spread=0)
    arcs = [(first + i, first + j) for first in range(0, size, 4) for i in (0, 1) for j in (2, 3)]
    return Instance.from_arrays(jobs.duration, weight=jobs.weight, precedences=arcs), "weighted_flow_time"


def with_a_giant(size: int, length: int) -> Case:
    jobs = generate("hariri-potts", size)
    return Instance.from_arrays(np.append(jobs.duration[1:], length), jobs.release, jobs.weight), "weighted_flow_time"


def equally_long(size: int) -> Case:
    jobs, objective = with_due_dates("weighted_tardiness", size, 0.5, 0.1)
    return Instance.from_arrays([50] * size, jobs.release // 50 * 50, jobs.weight, jobs.due), objective


def all_released(size: int) -> Case:
    return generate("hariri-potts", size, spread=0, longest=10**6), "weighted_flow_time"


def weighed_by_duration(size: int) -> Case:
    jobs = generate("hariri-potts", size, longest=10**6)
    return Instance.from_arrays(jobs.duration, jobs.release, jobs.duration), "weighted_flow_time"


def unweighted_late_jobs(size: int) -> Case:
    jobs, objective = with_due_dates("weighted_late_jobs", size, 0, 0.6)
    return Instance.from_arrays(jobs.duration, due=jobs.due // 2), objective


def with_a_clash(size: int) -> Case:
    """Three jobs cannot share their window, though each is near some loose job."""
    loose = [Job(f"J{job}", 1 + job % 7, family="xyz"[job % 3]) for job in range(size)]
    tight = [Job(name, 2, 5000, deadline=5009, family=name) for name in "ABC"]
    near = {pair: 0 for name, other in zip("ABC", "xyz", strict=True) for pair in ((name, other), (other, name))}
    return Instance(loose + tight, changeovers=Changeovers(near, default=2)), "weighted_flow_time"


def a_job_a_day(size: int) -> Case:
    days = Calendar([(24 * day, 24 * day + 8) for day in range(size - 1)], resumable=False)
    return Instance.from_arrays(np.random.default_rng(0).integers(5, 8, size), calendar=days), "makespan"


def book(objective: str, size: int, seed: int, machine: str = "pausing") -> Case:
    kinds = {"pausing": {}, "whole": {"whole_jobs": True}, "shifts": {"changeovers": False}, "open": {"shifts": False}}
    return generate("order-book", size, seed=seed, **kinds[machine]), objective


def _named(maker: Callable[..., Case], *rows: tuple[Any, ...]) -> dict[str, Callable[[], Case]]:
    return {"-".join([maker.__name__, *map(str, row)]): partial(maker, *row) for row in rows}


TARDINESS, LATE_JOBS = "weighted_tardiness", "weighted_late_jobs"
GENERATED = {
    **_named(core, *((size, spread) for size in (100, 150, 3000) for spread in (0.2, 0.4, 0.8, 1.0))),
    **_named(all_released, (500,), (20_000,)),
    **_named(with_due_dates, *((TARDINESS, 100, spread, slack) for spread in (0.5, 1) for slack in (0.05, 0.25))),
    **_named(with_due_dates, *((TARDINESS, size, spread, 0.1) for size in (500, 20_000) for spread in (0, 0.7))),
    **_named(with_due_dates, *((LATE_JOBS, size, 0.6, slack) for size in (100, 500, 20_000) for slack in (0.01, 0.2))),
    **_named(with_due_dates, (LATE_JOBS, 20_000, 2, 0.0002)),
    **_named(with_arcs, *((size, spread, share) for size, share in ((75, 0.02), (100, 0.002)) for spread in (0.4, 1))),
    **_named(in_chains, (100, 0), (900, 0), (5000, 0), (300, 2)),
    **_named(with_a_giant, *((size, length) for size in (60, 100, 150) for length in (100_000, 10_000_000))),
    **_named(in_layers, (200,), (800,)),
    **_named(weighed_by_duration, (30,), (500,)),
    **_named(with_a_clash, (200,), (1200,)),
    **_named(a_job_a_day, (40,), (3000,)),
    **_named(equally_long, (100,), (500,)),
    **_named(unweighted_late_jobs, (2000,), (100_000,)),
    **_named(book, *((goal, 40, 0, kind) for goal in ("makespan", "max_lateness") for kind in ("pausing", "whole"))),
    **_named(book, *(("max_lateness", 60, 1, kind) for kind in ("shifts", "open", "whole"))),
    **_named(book, *((LATE_JOBS, size, seed) for size in (60, 150, 400) for seed in (0, 1, 2))),
    **_named(book, *((f"{TARDINESS}=1000,changeover_time=1", 100, seed) for seed in (0, 1))),
    **_named(book, *((f"{LATE_JOBS}=10000,changeover_time=1", 100, seed) for seed in (0, 1))),
}

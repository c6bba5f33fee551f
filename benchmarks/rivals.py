"""Running one instance on each contender. The problem is 1|r_j|sum w_jC_j on one thread, but for order books."""

import re
import subprocess
import time
from itertools import permutations
from typing import NamedTuple

from onemachine import Instance, generate, solve


class Timing(NamedTuple):
    seconds: float
    optimum: float | None  # None unless it was proved


def ours(instance: Instance, limit: float, threads: int = 1) -> Timing:
    solve(generate("uniform", 12), backend="dp")  # a large run retires its worker; start the next off the clock
    began = time.perf_counter()
    result = solve(instance, backend="dp", time_limit=limit, threads=threads)
    return Timing(time.perf_counter() - began, result.objective if result.status == "optimal" else None)


def sipsi(executable: str, instance: Instance, limit: float) -> Timing:
    """Weighted completion time is weighted tardiness with every due date at 0."""
    lines = [str(len(instance)), *(f"{job.duration} {job.release} 0 0 {job.weight}" for job in instance)]
    began = time.perf_counter()
    try:
        output = subprocess.run(
            [executable, "-v", "0"], input="\n".join(lines) + "\n", capture_output=True, text=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return Timing(limit, None)
    found = re.search(r"^f=(\d+)", output.stdout, re.MULTILINE)
    return Timing(time.perf_counter() - began, int(found[1]) if found and not output.returncode else None)


def cp_sat(instance: Instance, limit: float) -> Timing:
    from pyjobshop import Model, SolveStatus

    began = time.perf_counter()
    model = Model()
    machine = model.add_machine()
    for job in instance:
        task = model.add_task(job=model.add_job(weight=job.weight, release_date=job.release))
        model.add_mode(task, machine, job.duration)
    model.set_objective(weight_total_flow_time=1)
    result = model.solve("ortools", time_limit=limit, display=False, num_workers=1)
    optimum = result.objective + sum(job.weight * job.release for job in instance)
    return Timing(time.perf_counter() - began, optimum if result.status == SolveStatus.OPTIMAL else None)


def cp_sat_on_book(book: Instance, limit: float, threads: int) -> tuple[float, bool]:
    """Return the weighted tardiness found, and whether it was proved.

    PyJobShop's rules are ours for shifts alone, and for changeovers alone with none before the first job.
    """
    from pyjobshop import Model, SolveStatus

    model, jobs = Model(), list(book)
    machine, tasks = model.add_machine(breaks=_breaks(book)), []
    for job in jobs:
        order = model.add_job(weight=job.weight, release_date=job.release, due_date=job.due)
        tasks.append(model.add_task(job=order, allow_breaks=book.calendar is not None))
        model.add_mode(tasks[-1], machine, job.duration)
    if book.changeovers is not None:
        for (before, first), (after, second) in permutations(zip(jobs, tasks, strict=True), 2):
            model.add_setup_time(machine, first, second, int(book.changeovers.times[before.family][after.family]))
    model.set_objective(weight_total_tardiness=1)
    result = model.solve("ortools", time_limit=limit, display=False, num_workers=threads)
    return result.objective, result.status == SolveStatus.OPTIMAL


def _breaks(book: Instance) -> list[tuple[int, int]]:
    """Return the closed time up to the latest end of any order."""
    if (calendar := book.calendar) is None:
        return []
    period, open_time = int(calendar.period), sum(end - start for start, end in calendar.shifts)
    periods = int(book.release.max() // period + book.duration.sum() // open_time) + 2
    edges = [int(edge) + count * period for count in range(periods) for shift in calendar.shifts for edge in shift]
    return list(zip([0, *edges[1:-1:2]], edges[::2], strict=True))

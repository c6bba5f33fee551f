"""`replan`: keep what an earlier plan has begun, and plan the rest anew."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any

from onemachine.io.context import Reading
from onemachine.io.fields.moments import time_given
from onemachine.io.job_table import origin_of
from onemachine.io.jobs.names import split_names
from onemachine.io.plans import Plan, read_plan
from onemachine.planning.history import History
from onemachine.planning.matching import check_names
from onemachine.planning.settings import forgotten_flags, mistyped_until, unexplained_delay
from onemachine.problem.errors import InputError, OneMachineWarning, unknown_name
from onemachine.problem.instance import Instance, copy_with, given_values, time_text, with_past
from onemachine.problem.past import Past
from onemachine.report.replay import rounding_in_files
from onemachine.report.wording import counted, listed
from onemachine.solver.driver import merged_options, solve
from onemachine.solver.options import Options
from onemachine.solver.result import Result

MOST_DOUBTS_SHOWN = 10


def replan(instance: Instance, keep: Any, until: float | str | date, **options: Any) -> Result:
    """Plan `instance`, in which the jobs that the plan `keep` started before `until` keep their times.

    The others, new ones included, are planned from then, or from the end of the job that is running then, with the last
    family mounted. The objective counts all jobs. The old order stays unless another is strictly better. A job
    that today's closed time kept from starting has not begun.

    Parameters
    ----------
    keep
        A `Result`, a file that `write` made of one, or a table or frame of job names with their starts or ends.
    until
        A date, as text or an object, or a number on the instance's clock.
    options
        The keywords of `solve`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"replan takes an Instance, not {type(instance).__name__}; use read() for a file or a frame")
    asked = merged_options({name: options.get(name) for name in ("objective", "constraints")}, options.get("config"))
    start = origin_of(instance).clock.start
    reading = Reading(timezone=start.tzinfo if start else None)
    return solve(keeping(instance, keep, until, asked, reading), **options)


def keeping(instance: Instance, source: Any, until: float | str | date, options: Options, reading: Reading) -> Instance:
    """Return the instance with the plan in `source` as its past, which `solve` then keeps."""
    instance = with_past(instance, None)
    time = time_given("--until", until, origin_of(instance).clock, reading.dates)
    plan = read_plan(source, instance, reading, in_full=True)
    _warn(check_names(instance, plan))
    if repeated := [name for name, count in Counter(plan.names).items() if count > 1]:
        raise InputError(f"the plan to keep runs these jobs more than once: {listed(repeated)}")
    _warn([*mistyped_until(instance, plan, time), *forgotten_flags(instance, plan, time, options)])
    history = History(instance, plan, time)
    _warn([*unexplained_delay(instance, plan, history), *history.doubts])
    instance = with_past(_with_predecessors_settled(instance, plan, history.done, reading), history.past)
    _warn(_rules_broken(instance, history.past))
    return instance


def _with_predecessors_settled(instance: Instance, plan: Plan, done: set[str], reading: Reading) -> Instance:
    """A predecessor may have left the table if the plan had begun it, or was itself made without it."""
    origin = origin_of(instance)
    if not origin.open_predecessors:
        return instance
    index, planned = {name: job for job, name in enumerate(instance.names)}, set(plan.names)
    cells = (cell for column in plan.columns if column.header == origin.fields["predecessors"] for cell in column.cells)
    done = done | ({name for cell in cells for name in split_names(cell, planned)} - planned)
    known, arcs, finished = index.keys() | planned | done, set(map(tuple, instance.precedences.tolist())), set()
    for job, cell, place in origin.open_predecessors:
        for name in split_names(cell, known):
            if name in index:
                arcs.add((index[name], job))
            elif name in done:
                finished.add(name)
            elif name in planned:
                why = "has left the table, but the plan to keep had not begun it; delete it here, or put it back"
                reading.faults.append((job, f"{place}: the predecessor {name!r} {why}"))
            else:
                reading.faults.append((job, f"{place}: {unknown_name('predecessor', name, instance.names[:2000])}"))
    reading.raise_faults()
    reading.notes.append(f"These predecessors have left the table, and count as done: {listed(sorted(finished))}")
    # A column is given too, so that the arcs are checked.
    return copy_with(instance, precedences=sorted(arcs), release=given_values(instance, "release"))


def _rules_broken(instance: Instance, past: Past) -> Iterator[str]:
    """What has happened cannot be undone, so it makes no instance infeasible."""
    jobs, at = {job.name: job for job in instance}, partial(time_text, instance)
    slack, begun = rounding_in_files(instance), set()
    for name, start, end in past.kept:
        job = jobs[name]
        if job.deadline is not None and end > job.deadline + slack:
            yield f"{name!r} is kept, though it ends at {at(end)}, after its deadline at {at(job.deadline)}"
        if job.fixed_start is not None and abs(start - job.fixed_start) > slack:
            yield f"{name!r} is kept at {at(start)}, though its fixed start is {at(job.fixed_start)}"
        if later := [other for other in job.after if other not in begun]:
            yield f"{name!r} is kept, though it began before its predecessor {later[0]!r}"
        begun.add(name)


def _warn(found: Iterable[str]) -> None:
    doubts = list(found)
    more = len(doubts) - MOST_DOUBTS_SHOWN
    for doubt in [*doubts[:MOST_DOUBTS_SHOWN], *[f"and {counted(more, 'more job')} like these"] * (more > 0)]:
        warnings.warn(f"the plan to keep: {doubt}", OneMachineWarning, stacklevel=4)

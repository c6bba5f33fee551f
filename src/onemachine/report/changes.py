"""What replanning changed, as lines of the summary."""

from collections.abc import Iterator

from onemachine.problem.instance import past_of
from onemachine.problem.past import Past
from onemachine.report.replay import rounding_in_files
from onemachine.report.schedule import Schedule
from onemachine.report.wording import counted, listed, printable, shown_delay, shown_time

MOST_NAMED = 8


def changes(schedule: Schedule) -> Iterator[tuple[str, str]]:
    instance, clock = schedule.instance, schedule.clock
    kept = set()
    if (past := past_of(instance)) is not None:
        kept = {job.name for job in past.kept}
        line = f"{counted(len(kept), 'job')} begun before {shown_time(past.until, clock)}"
        if past.free > past.until:
            line += f"; {printable(past.kept[-1].name)} runs until {shown_time(past.free, clock)}"
        yield "Kept", line
        yield "Moved", _moves(schedule, past)
        planned = kept | {job.name for job in past.waiting}
        if new := [name for name in schedule.names if name not in planned]:
            yield "New", f"{counted(len(new), 'job')}: {listed(new, MOST_NAMED)}"
        if past.gone:
            yield "Gone", f"{counted(len(past.gone), 'job')} left the table: {listed(past.gone, MOST_NAMED)}"
    starts = zip(schedule.names, instance.fixed_start[schedule.order].tolist(), strict=True)
    if fixed := [name for name, start in starts if start is not None and name not in kept]:
        yield "Fixed", f"{counted(len(fixed), 'job')}: {listed(fixed, MOST_NAMED)}"


def _moves(schedule: Schedule, past: Past) -> str:
    """Name the largest moves first."""
    starts, slack = (
        dict(zip(schedule.names, schedule.start.tolist(), strict=True)),
        rounding_in_files(schedule.instance),
    )
    shifts = {name: starts[name] - start for name, start in past.waiting}
    moved = [name for name, old in past.waiting if abs(shifts[name]) > max(slack, 1e-13 * abs(old))]
    if not moved:
        return "none"
    is_reordered = [name for name in schedule.names if name in shifts] != list(shifts)
    moves = [f"{name} ({_shift(shifts[name], schedule)})" for name in sorted(moved, key=lambda n: -abs(shifts[n]))]
    order = "in a new order" if is_reordered else "in the same order"
    return f"{len(moved):,} of {counted(len(shifts), 'waiting job')}, {order}: {listed(moves, MOST_NAMED)}"


def _shift(time: float, schedule: Schedule) -> str:
    return f"{shown_delay(abs(time), schedule.clock)} {'later' if time > 0 else 'earlier'}"

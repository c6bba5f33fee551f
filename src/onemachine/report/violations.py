"""What is wrong with the times of a plan, in sentences."""

from collections.abc import Iterator, Sequence

from onemachine.io.job_table import origin_of
from onemachine.problem.instance import Instance, past_of
from onemachine.report.replay import Replay, Slot, Tick
from onemachine.report.wording import shown, shown_time


def violations_of(instance: Instance, order: list[int], replay: Replay, ends: Sequence[float] | None) -> Iterator[str]:
    """`ends` are those that the plan states, if any. Clashes between jobs come last."""
    clock, jobs, slack = origin_of(instance).clock, [instance.jobs[job] for job in order], replay.slack
    place = {job.name: position for position, job in enumerate(jobs)}

    def at(tick: Tick) -> str:
        return shown_time(replay.time_of(tick), clock)

    for position, (job, slot) in enumerate(zip(jobs, replay.slots, strict=True)):
        name = repr(job.name)
        if position in replay.kept:  # what has happened is held to no rule, but nothing happens in closed time
            if abs(slot.planned - slot.start) > slack:
                yield f"{name} starts at {at(slot.planned)}, but the plan to keep began it at {at(slot.start)}"
            elif position >= len(replay.kept):
                yield f"{name} runs after a job that the plan to keep had not begun"
            end = slot.end if ends is None else replay.tick_of(ends[position])
            if _works_in_closure(slot, end, replay.duration[position], replay):
                yield f"{name} is said to run from {at(slot.start)} to {at(end)}, but the machine closes in that time"
            continue
        if job.fixed_start is not None and abs(slot.planned - replay.tick_of(job.fixed_start)) > slack:
            yield f"{name} starts at {at(slot.planned)}, not at its fixed start {shown_time(job.fixed_start, clock)}"
        if past_of(instance) and replay.resumes > 0 and slot.planned < replay.resumes - slack:
            yield f"{name} starts at {at(slot.planned)}, but the earlier plan is kept until {at(replay.resumes)}"
        if slot.planned < replay.release[position] - slack:
            yield f"{name} starts at {at(slot.planned)}, before its release at {shown_time(job.release, clock)}"
        if _outlasts_calendar(slot, replay):
            yield f"{name} cannot be done before the calendar ends at {at(replay.closes_for_good)}"
        else:
            if slot.start > slot.planned:
                yield f"{name} starts at {at(slot.planned)}, while the machine is closed until {at(slot.start)}"
            if not replay.machine.resumable and slot.end - slot.start > replay.duration[position]:
                yield f"{name} must run whole, but from {at(slot.start)} it does not fit before the machine closes"
            if ends is not None and abs(replay.tick_of(ends[position]) - slot.end) > slack:
                stated = shown_time(ends[position], clock)
                yield f"{name} is said to end at {stated}, but its duration takes it to {at(slot.end)}"
            if job.deadline is not None and slot.end > replay.tick_of(job.deadline) + slack:
                yield f"{name} ends at {at(slot.end)}, after its deadline at {shown_time(job.deadline, clock)}"
        yield from (f"{name} runs before its predecessor {other!r}" for other in job.after if place[other] > position)

    running = None  # of the jobs so far, the one that ends last
    for position, (job, slot) in enumerate(zip(jobs, replay.slots, strict=True)):
        if position in replay.kept:
            continue
        if _outlasts_calendar(slot, replay):
            return
        if running is not None and slot.planned < (free := replay.slots[running].end) - slack:
            overlap = f"overlaps {jobs[running].name!r}, which ends at {at(free)}"
            yield f"{job.name!r} starts at {at(slot.planned)} and {overlap}"
        elif slot.changeover and slot.planned < slot.changeover_end - slack:
            changeover = f"its changeover of {shown(replay.length_of(slot.changeover))} {clock.unit or ''}".strip()
            yield f"{job.name!r} starts at {at(slot.planned)}, but {changeover} lasts until {at(slot.changeover_end)}"
        if running is None or slot.end > replay.slots[running].end:
            running = position


def _works_in_closure(kept: Slot, end: Tick, duration: int, replay: Replay) -> bool:
    """Whether a kept job that is said to have this end would not pause for a closure."""
    if not duration or not replay.has_closure(kept.start, end):
        return False
    is_too_soon = end + replay.slack < max(kept.end, replay.closures.work(kept.start, duration)[1])
    return is_too_soon or replay.starts_in_closure(kept.start)


def _outlasts_calendar(slot: Slot, replay: Replay) -> bool:
    """Work of length 0 needs no working time."""
    if (closes := replay.closes_for_good) is None:
        return False
    return bool(slot.end > max(slot.start, closes) or (slot.changeover and slot.changeover_end > closes))

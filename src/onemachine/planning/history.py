"""What an earlier plan had begun by some time, given what the table and the calendar say today."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from onemachine.io.plans import Plan
from onemachine.problem.changeover_table import ChangeoverTable
from onemachine.problem.changeovers import Family
from onemachine.problem.errors import InputError
from onemachine.problem.instance import (
    Instance,
    changeover_table_of,
    copy_with,
    given_values,
    past_of,
    time_text,
    with_past,
)
from onemachine.problem.past import KeptJob, Past, WaitingJob
from onemachine.problem.rationals import as_fraction
from onemachine.problem.set_times.remainder import Remainder, table_after_past
from onemachine.problem.ticks.timing import NOTHING_MOUNTED
from onemachine.report.replay import Replay, Tick, rounding_in_files
from onemachine.report.wording import listed


class History:
    """The plan is the record of what happened, except that nothing happens in closed time.

    Today's duration and calendar give a job's end, so that a planner can report an overrun or a breakdown. Shifts are
    weaker evidence than a closure, since today's need not be those of the past. Rows are those of the plan.

    Attributes
    ----------
    past
        What replanning keeps.
    done
        The names that had begun and have left the table.
    doubts
        What the planner should know of it.
    """

    def __init__(self, instance: Instance, plan: Plan, until: float) -> None:
        self._instance, self._plan = instance, plan
        index = {name: job for job, name in enumerate(instance.names)}
        self._jobs = {row: index[name] for row, name in enumerate(plan.names) if name in index}
        self._replay = replay = _replayed(instance, plan, self._jobs)
        self._slots = dict(zip(self._jobs, replay.slots, strict=False))
        self._durations = dict(zip(self._jobs, replay.duration, strict=False))
        self._until = replay.tick_of(until)
        self._family = cache(self._find_family)
        self.doubts: list[str] = []
        self._ends: dict[int, Tick] = {}  # of the kept jobs
        begun = self._begun()
        starts = {row: replay.time_of(slot.planned) for row, slot in self._slots.items()}
        self.past = Past(
            until,
            tuple(KeptJob(plan.names[row], starts[row], replay.time_of(end)) for row, end in self._ends.items()),
            tuple(WaitingJob(plan.names[row], start) for row, start in starts.items() if row not in self._ends),
            tuple(name for name in plan.names if name not in index),
            self._left_mounted(begun[-1] if begun else None),
        )
        self.done = {plan.names[row] for row in begun} - index.keys()

    def delays(self) -> Iterator[tuple[str, float]]:
        """Yield the waiting jobs that today's machine would finish sooner than planned, each with its planned end."""
        plan, replay = self._plan, self._replay
        for row, job in self._jobs.items():
            if row and plan.ends and self._slots[row].planned >= self._until:
                changeover = self._changeover(row - 1, job)
                if changeover is not None and self._instance.jobs[job].fixed_start is None:
                    free = max(self._until, replay.tick_of(plan.ends[row - 1]))
                    end = replay.machine.step(free, changeover, self._release(job), self._durations[row])[1]
                    if end < replay.tick_of(plan.ends[row]) - replay.slack:
                        yield plan.names[row], plan.ends[row]

    def _begun(self) -> list[int]:
        """Return the rows that had begun, and time those that are kept."""
        plan = self._plan
        begun: list[int] = []
        undated: list[int] = []  # gone, and without a start: they had begun if a later row had
        missed: dict[str, int] = {}  # the rows that closed time kept from beginning
        for row, name in enumerate(plan.names):
            start = self._start(row)
            if start is None:
                (begun if plan.ends and self._stated_end(row) <= self._until else undated).append(row)
            elif start < self._until:
                if self._is_held_up(row, start, begun[-1] if begun else None, missed):
                    missed[name] = row
                    continue
                begun += [*undated, row]
                undated.clear()
                if row in self._jobs:
                    self._end_by(start)
                    self._ends[row] = self._end(row)
        for row in self._ends:
            self.doubts += self._doubts_about(row)
        if names := [repr(name) for name, row in missed.items() if row in self._jobs]:
            self.doubts.insert(0, f"not begun, because the machine was closed, and so planned anew: {listed(names)}")
        return begun

    def _is_held_up(self, row: int, start: Tick, last: int | None, missed: dict[str, int]) -> bool:
        """Whether closed time came between the job and its start. `last` is the row that had begun before it."""
        replay, job = self._replay, self._jobs.get(row)
        follows_a_miss = self._plan.names[row - 1] in missed
        takes_time = self._stated_end(row) != start if job is None else self._durations[row] > 0
        if (takes_time or follows_a_miss) and replay.starts_in_closure(start):
            return True
        if (kept := next(reversed(self._ends), None)) is not None and self._ends[kept] > start + replay.slack:
            return replay.has_closure(self._slots[kept].planned, start)
        if job is None:
            return False
        if missed and not missed.keys().isdisjoint(self._instance.jobs[job].after):
            return True
        if last is None:
            since = free = replay.tick_of(self._instance.release.min().item())
        else:
            free = self._ends[last] if last in self._ends else self._stated_end(last)
            since = self._slots[last].planned if last in self._ends else free
        if free is None or not (follows_a_miss or replay.has_closure(since, start)):
            return False
        changeover = self._changeover(last, job)
        ready = replay.machine.changeover_span(free, changeover, self._release(job))[1] if changeover else start
        return bool(ready > start + replay.slack)

    def _end(self, row: int) -> Tick:
        slot, stated = self._slots[row], self._stated_end(row)
        if self._is_in_shifts(row) or stated is None:
            return slot.end
        if self._replay.has_closure(slot.planned, stated):
            return max(stated, self._replay.closures.work(slot.planned, self._durations[row])[1])
        return max(slot.planned, stated)

    def _end_by(self, following: Tick) -> None:
        """The last job kept was over when the next began."""
        if (row := next(reversed(self._ends), None)) is not None and self._ends[row] > following:
            stated = self._stated_end(row)
            if self._ends[row] > following + self._replay.slack:
                times = f"last until {self._at(self._ends[row])}, but the next job began at {self._at(following)}"
                self.doubts.append(f"{self._plan.names[row]!r} would now {times}")
            self._ends[row] = max(self._slots[row].planned, following if stated is None else min(stated, following))

    def _doubts_about(self, row: int) -> Iterator[str]:
        replay, calendar, slot = self._replay, self._instance.calendar, self._slots[row]
        name, end, stated = repr(self._plan.names[row]), self._ends[row], self._stated_end(row)
        if stated is not None and abs(stated - end) > replay.slack:
            yield f"{name} keeps its start, but now ends at {self._at(end)}, not at {self._at(stated)}"
        if calendar is None:
            return
        if not self._is_in_shifts(row):
            is_listed = calendar.period or any(replay.time_of(slot.planned) >= shift[0] for shift in calendar.shifts)
            if is_listed or replay.has_closure(slot.planned, end):
                span = f"from {self._at(slot.planned)} to {self._at(end)}"
                yield f"{name} is kept {span}, though that is not all working time now; if it never began, see --closed"
        elif not calendar.resumable and end == slot.end > slot.start + self._durations[row]:
            yield f"{name} must run whole, but the machine closes before it is done; it is taken to pause"

    def _is_in_shifts(self, row: int) -> bool:
        slot, closes = self._slots[row], self._replay.closes_for_good
        return bool(slot.start == slot.planned and (closes is None or slot.end <= max(slot.start, closes)))

    def _start(self, row: int) -> Tick | None:
        if row in self._slots:
            return self._slots[row].planned
        return self._replay.tick_of(self._plan.starts[row]) if self._plan.starts else None

    def _stated_end(self, row: int) -> Tick:
        return self._replay.tick_of(self._plan.ends[row]) if self._plan.ends else None

    def _release(self, job: int) -> Tick:
        return self._replay.tick_of(self._instance.release[job].item())

    def _at(self, tick: Tick) -> str:
        return time_text(self._instance, self._replay.time_of(tick))

    def _changeover(self, last: int | None, job: int) -> Tick | None:
        """Return the time from a row to a job, or None if the row has left the table and its family is not known."""
        if (table := changeover_table_of(self._instance)) is None:
            return 0
        source = NOTHING_MOUNTED
        if self._is_gone(last):
            if (found := self._family(self._label(last))) is None:
                return None
            table = found[1]
        elif last is not None:
            source = table.family[self._jobs[last]]
        return as_fraction(table.times[source, table.family[job]].item()) / self._replay.clock.tick

    def _left_mounted(self, row: int | None) -> Family | None:
        """Return the family of the last job begun, if that job has left the table."""
        if self._instance.changeovers is None or not self._is_gone(row):
            return None
        if found := self._family(self._label(row)):
            return found[0]
        names, kept = self._plan.names, next(reversed(self._ends), None)
        instead = "say what is mounted with --mounted" if kept is None else f"that of {names[kept]!r} counts as mounted"
        who = "the last job begun" if row is None or row in self._jobs else f"{names[row]!r}, the last job begun,"
        self.doubts.append(f"{who} has left the table, and its family is not known; {instead}")
        return None

    def _is_gone(self, row: int | None) -> bool:
        """Whether the machine, after this row, is set up for a job that has left the table."""
        return self._inherited(row) is not None or (row is not None and row not in self._jobs)

    def _inherited(self, row: int | None) -> Family | None:
        """The plan may itself have been made after such a job, which it then no longer lists."""
        past = self._plan.instance and past_of(self._plan.instance)
        return past.mounted if past and len(past.kept) == (0 if row is None else row + 1) else None

    def _label(self, row: int | None) -> Family | None:
        if (inherited := self._inherited(row)) is not None or row is None:
            return inherited
        has_families = any(family is not None for family in self._instance.family)
        return (self._plan.families[row] if self._plan.families else None) if has_families else self._plan.names[row]

    def _find_family(self, label: Family | None) -> tuple[Family, ChangeoverTable] | None:
        """Return the family that the label spells in any letter case, and the changeovers with it mounted."""
        instance = self._instance
        times = instance.changeovers and instance.changeovers.times
        in_pairs = [family for pair in times for family in pair] if isinstance(times, dict) else []
        known = dict.fromkeys([*instance.family, *in_pairs])
        alike = [each for each in known if each is not None and str(each).casefold() == str(label).casefold()]
        for family in [*alike, label] if label is not None and label != "" else ():
            with suppress(InputError):
                if table := table_after_past(with_past(instance, Past(0, mounted=family))):
                    return family, table
        return None


def _replayed(instance: Instance, plan: Plan, jobs: dict[int, int]) -> Replay:
    """Run the plan's jobs that are still in the table. `jobs` has their indices by row."""
    order, given = list(jobs.values()) or [0], plan.starts or plan.ends
    if given and jobs:
        times = [given[row] for row in jobs]
    else:  # a bare order runs without needless waiting, and new jobs after it
        new = sorted(set(range(len(instance))) - set(order))
        times = Remainder(instance).schedule([*order, *new]).starts[order].tolist()
    are_ends, rounding = bool(jobs and plan.ends and not plan.starts), rounding_in_files(instance)
    first = min(given or times) - (instance.duration.max().item() if are_ends else 0)
    if instance.calendar and first < instance.release.min():  # closed time is listed only from the first release
        releases = given_values(instance, "release")
        releases[order[0]] = math.floor(first)
        instance = copy_with(instance, release=releases)
    if are_ends:
        times = _starts_before(times, instance, order, rounding)
    return Replay(instance, order, times, rounding, are_ends=False)


def _starts_before(ends: list[float], instance: Instance, order: list[int], rounding: float) -> list[float]:
    """A plan that ends a job in a closure did not know of that closure."""
    if (calendar := instance.calendar) and calendar.breaks:
        known = [(a, b) for a, b in calendar.breaks if bisect_right(ends, a + rounding) == bisect_right(ends, b)]
        instance = copy_with(instance, calendar=replace(calendar, breaks=known))
    replay = Replay(instance, order, ends, rounding, are_ends=True)
    return [replay.time_of(slot.planned) for slot in replay.slots]

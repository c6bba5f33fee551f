"""The answer to "why is it late?", as facts and in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from onemachine.problem.goals import goal_from, objectives_in
from onemachine.problem.instance import Instance, past_of
from onemachine.report.schedule import Schedule
from onemachine.report.summary import labelled
from onemachine.report.wording import counted, listed, printable, shown, shown_time
from onemachine.solver.result import Result, Status


@dataclass(frozen=True)
class Explanation:
    """What `why_late` found. `str` gives it in words.

    Attributes
    ----------
    plan, job
        What was asked about.
    possible
        Whether some schedule has the job on time. None if the run ended before that was settled.
    alternative
        The run in which the job must be on time, if one was needed; the plan itself if it has the job on time.
    earliest_end
        A time before which the job cannot end, if that alone shows it to be late.
    """

    plan: Result = field(repr=False)
    job: str
    possible: bool | None
    alternative: Result | None = field(default=None, repr=False)
    earliest_end: float | None = None

    @property
    def cost(self) -> float | None:
        """The alternative's objective less the plan's. It is below 0 only if the plan was not optimal."""
        return self._above_the_plan(self.alternative.objective) if self.alternative and self.possible else None

    @property
    def least_cost(self) -> float | None:
        """A proved lower bound on that difference, for any schedule with the job on time."""
        if self.alternative is None or self.possible is False:
            return None
        # The plan's bound says nothing of schedules beyond its horizon, nor of a cost that constraints add.
        runs = (run for run in (self.plan, self.alternative) if run.horizon == self.alternative.horizon)
        return self._above_the_plan(max((run.bound for run in runs if run.bound is not None), default=None))

    @cached_property
    def late(self) -> tuple[str, ...] | None:
        """The jobs that are late in the alternative, in running order."""
        return late_jobs(self.alternative) if self.alternative and self.possible else None

    @property
    def newly_late(self) -> tuple[str, ...] | None:
        """Those of them that the plan has on time."""
        before = set(late_jobs(self.plan))
        return None if self.late is None else tuple(name for name in self.late if name not in before)

    def to_dict(self) -> dict[str, Any]:
        """Return the facts as plain values that `json.dumps` takes."""
        names = ("job", "possible", "earliest_end", "cost", "least_cost", "late", "newly_late")
        results = {"plan": self.plan.to_dict(), "alternative": self.alternative and self.alternative.to_dict()}
        return {name: getattr(self, name) for name in names} | results

    def __str__(self) -> str:
        return "\n".join(labelled(dict(_lines(self))))

    def _above_the_plan(self, value: float | None) -> float | None:
        return None if value is None or self.plan.objective is None else value - self.plan.objective


def late_jobs(result: Result) -> tuple[str, ...]:
    schedule = Schedule(result)
    return tuple(name for name, by in zip(schedule.names, schedule.tardiness.tolist(), strict=True) if by)


def _lines(answer: Explanation) -> Iterator[tuple[str, str]]:
    schedule, other = Schedule(answer.plan), answer.alternative
    place = schedule.names.index(answer.job)
    end, due = (shown_time(times.tolist()[place], schedule.clock) for times in (schedule.end, schedule.due))
    is_late = other is not answer.plan
    yield "Job", f"{printable(answer.job)} is {'late' if is_late else 'on time'}: it ends at {end}, and is due at {due}"
    if answer.possible is False:
        yield "On time?", f"no, in no order (proved): {_obstacle(answer, schedule)}"
    elif answer.possible is None:
        yield "On time?", "not known: no such schedule was found, nor ruled out, before the run ended"
    elif other and is_late:
        start = Schedule(other).start.tolist()[Schedule(other).names.index(answer.job)]
        yield "On time?", f"yes, if it starts at {shown_time(start, schedule.clock)}"
        yield from _price(answer, other)


def _obstacle(answer: Explanation, schedule: Schedule) -> str:
    instance: Instance = schedule.instance
    job, past = instance.jobs[instance.names.index(answer.job)], past_of(instance)
    if past and job.name in (kept.name for kept in past.kept):
        return f"it began before {shown_time(past.until, schedule.clock)}, and keeps its times"
    if job.fixed_start is not None:
        return "its start is fixed"
    if answer.earliest_end is not None:
        return f"even ahead of all other work, it cannot end before {shown_time(answer.earliest_end, schedule.clock)}"
    conflict = answer.alternative and answer.alternative.conflict
    rivals = [instance.names[other] for other in conflict or () if instance.names[other] != job.name]
    if rivals:
        return f"it cannot be fitted in with {listed(rivals)}, given their deadlines, fixed starts or precedences"
    if answer.alternative and (horizon := answer.alternative.horizon) is not None:
        names = answer.alternative.conflicting_constraints
        why = f"no such schedule keeps the constraints and ends by the horizon, {shown_time(horizon, schedule.clock)}"
        return f"{why}; in the way: {listed(names)}" if names else why
    return "the deadlines, fixed starts, precedences and the machine's own times leave no room"


def _price(answer: Explanation, other: Result) -> Iterator[tuple[str, str]]:
    plan, cost, least = answer.plan, answer.cost, answer.least_cost
    assert cost is not None and plan.scores and other.scores and answer.late is not None  # noqa: PT018
    amount = f"{shown(cost)} more" if cost > 0 else f"{shown(-cost)} less, so the plan is not the best" if cost else "0"
    if other.status is Status.OPTIMAL:
        proof = "proved to be the least"
    elif least is not None and least >= cost:
        proof = "proved to be the least; the later goals are not proved"
    elif least is not None and least > 0:
        proof = f"not proved to be the least, but it costs at least {shown(least)}"
    else:
        proof = "not proved to be the least" + "; it may cost nothing" * (cost > 0)
    yield "Cost", f"{amount}: the objective goes from {shown(plan.objective)} to {shown(other.objective)} ({proof})"
    if plan.status is not Status.OPTIMAL and plan.bound != plan.objective and cost >= 0:
        yield "Plan", "not proved optimal itself" + f"; its bound is {shown(plan.bound)}" * (plan.bound is not None)
    if len(objectives := objectives_in(goal_from(plan.objective_name))) > 1:
        moves = (
            f"{name.replace('_', ' ')} {shown(plan.scores[name])} to {shown(other.scores[name])}" for name in objectives
        )
        yield "Goals", "; ".join(moves)
    yield "Newly late", _named(answer.newly_late or ())
    before = late_jobs(plan)
    yield "Still late", _named(tuple(name for name in answer.late if name in before))
    if relieved := tuple(name for name in before if name not in answer.late and name != answer.job):
        yield "Also on time", _named(relieved)


def _named(names: tuple[str, ...]) -> str:
    return f"{counted(len(names), 'job')}: {listed(names)}" if names else "none"

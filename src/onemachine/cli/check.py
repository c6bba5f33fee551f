"""verify and score a schedule made elsewhere, and say what a better one saves

SCHEDULE is a table of job names with a start, end or position, or the names alone in running order, or a stored
result. --column also takes start, end and position, which apply to it. An invalid schedule gives exit code 1.
With --keep and --until, it is held against the best that replanning can do.

examples:
  onemachine check jobs.csv our-plan.xlsx
  onemachine check jobs.csv order.txt --objective weighted_tardiness --json
"""

import json
from argparse import ArgumentParser, Namespace

from onemachine.cli import flags, keep
from onemachine.cli.terminal import Exit, say, show
from onemachine.io.plans import Plan, read_plan
from onemachine.problem.errors import InputError
from onemachine.problem.goals import Goal, Ranking
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import Objective
from onemachine.report.goal_words import objective_words, valued, words_for
from onemachine.report.scoring import Verdict, saving, verify
from onemachine.report.summary import labelled, summary
from onemachine.report.wording import counted, printable, shown
from onemachine.solver.driver import merged_options
from onemachine.solver.result import Result, Status, StopReason

MOST_VIOLATIONS_SHOWN = 100


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="JOBS", help=flags.JOBS_HELP)
    parser.add_argument("schedule", metavar="SCHEDULE", help="the schedule or order; - for standard input")
    parser.add_argument("--schedule-sheet", metavar="NAME", help="the sheet that holds the schedule")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")
    keep.add_flags(parser)
    flags.add_solving_flags(parser)
    flags.add_reading_flags(parser)


def run(arguments: Namespace) -> Exit:
    if arguments.jobs == arguments.schedule == "-":
        raise InputError("only one of JOBS and SCHEDULE can be standard input")
    keywords = flags.solving_keywords(arguments)
    config = keywords.pop("config")
    objective = merged_options(keywords, config).objective
    jobs = keep.read_jobs(arguments, with_plan=True)
    plan = _read_plan(jobs, arguments)
    verdict, later = verify(jobs, plan, objective), _later_values(jobs, plan, objective)
    best = None if verdict.violations else flags.solve_as_asked(jobs, arguments, initial_order=verdict.order)
    show([_as_json(verdict, later, best)] if arguments.json else _as_text(verdict, later, best))
    if best is None:
        return Exit.NO_SCHEDULE
    return Exit.INTERRUPTED if best.stop_reason is StopReason.INTERRUPTED else Exit.OK


def _read_plan(jobs: Instance, arguments: Namespace) -> Plan:
    reading = keep.plan_reading(arguments, arguments.schedule_sheet, "--schedule-sheet")
    plan = read_plan(flags.source_of(arguments.schedule), jobs, reading)
    kind = "a schedule" if plan.starts or plan.ends else "an order, to be run without needless waiting"
    say(". ".join([f"Read {kind}", *reading.notes]) + ".")
    return plan


def _saved(verdict: Verdict, best: Result | None) -> float | None:
    if best is None or best.objective is None or verdict.objective is None:
        return None
    return max(0, verdict.objective - best.objective)


def _later_values(jobs: Instance, plan: Plan, goal: Goal) -> dict[Objective, float]:
    """Return a valid plan's values under the entries of a ranking after the first."""
    later = goal.objectives[1:] if isinstance(goal, Ranking) else ()
    return {each: value for each in later if (value := verify(jobs, plan, each).objective) is not None}


def _later_saving(later: dict[Objective, float], best: Result) -> str | None:
    """Return what is saved on the first entry in which the two schedules differ."""
    for objective, value in later.items():
        if best.scores and (least := best.scores[objective]) != value:
            return f"{saving(value, least)} of {words_for(objective, best)}" if least < value else None
    return None


def _as_json(verdict: Verdict, later: dict[Objective, float], best: Result | None) -> str:
    facts: dict[str, object] = {
        "valid": not verdict.violations,
        "violations": verdict.violations,
        "objective": verdict.objective,
    }
    if later:
        facts["later_goals"] = later
    return json.dumps(facts | {"saving": _saved(verdict, best), "best": best and best.to_dict()})


def _as_text(verdict: Verdict, later: dict[Objective, float], best: Result | None) -> list[str]:
    if best is None or verdict.objective is None:
        lines = [f"  {printable(violation)}" for violation in verdict.violations[:MOST_VIOLATIONS_SHOWN]]
        more = len(verdict.violations) - len(lines)
        heading = f"The schedule is invalid, with {counted(len(verdict.violations), 'violation')}:"
        return [heading, *lines, *[f"  and {more:,} more"] * bool(more)]
    facts = {"Schedule": "valid", "Objective": f"{shown(verdict.objective)} ({objective_words(best)})"}
    if later:
        facts["Then"] = valued(later, best)
    if best.objective is not None:
        facts["Best found"] = f"{shown(best.objective)}, {summary(best)['Status']}"
        facts["Bound"] = shown(best.bound)
        saved = saving(verdict.objective, best.objective) if _saved(verdict, best) else _later_saving(later, best)
        if saved:
            facts["Saving"] = f"{saved}, with the schedule from 'onemachine solve'"
        else:
            facts["Saving"] = "none: this schedule is optimal" if best.status is Status.OPTIMAL else "none found"
    return list(labelled(facts))

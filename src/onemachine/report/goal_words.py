"""What was minimised, in words."""

from collections.abc import Mapping

from onemachine.io.job_table import origin_of
from onemachine.problem.goals import Ranking, WeightedSum, goal_from, objectives_in
from onemachine.problem.objectives import Objective
from onemachine.report.wording import shown
from onemachine.solver.result import Result


def objective_words(result: Result) -> str:
    """Say what `result.objective` is."""
    goal = goal_from(result.objective_name)
    if isinstance(goal, WeightedSum):
        terms = zip(goal.weights, goal.objectives, strict=True)
        return " + ".join(f"{weight!r} x {words_for(objective, result)}" for weight, objective in terms)
    return words_for(objectives_in(goal)[0], result)


def goal_lines(result: Result) -> dict[str, str]:
    """Return the objective, and the later entries of a ranking or the parts of a sum."""
    goal, scores = goal_from(result.objective_name), result.scores or {}
    lines = {"Objective": f"{shown(result.objective)} ({objective_words(result)})"}
    if not isinstance(goal, Objective) and scores.keys() >= set(goal.objectives):
        label, others = ("Then", goal.objectives[1:]) if isinstance(goal, Ranking) else ("Made of", goal.objectives)
        lines[label] = valued({objective: scores[objective] for objective in others}, result)
    return lines


def valued(values: Mapping[Objective, float], result: Result) -> str:
    return ", ".join(f"{shown(value)} ({words_for(objective, result)})" for objective, value in values.items())


def words_for(objective: Objective, result: Result) -> str:
    unit = result.instance and origin_of(result.instance).clock.unit
    in_unit = unit and objective is not Objective.WEIGHTED_LATE_JOBS
    return objective.replace("_", " ") + f" in {unit}" * bool(in_unit)

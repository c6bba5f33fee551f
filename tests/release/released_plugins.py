"""Backends written against a release. Never edit them to suit a later one: their authors will not.

`Exhaustive` and `Milp` know 47f808d, and `AnyMachine` knows 66ce3d4.
"""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np

from onemachine.plugin import (
    BackendUnavailableError,
    Capabilities,
    Cost,
    Matrix,
    MipSolver,
    OptionError,
    Problem,
    Solver,
    StopReason,
    unknown_name,
)

MOST_JOBS = 6


def cost_by_hand(problem, order):
    """Time and cost an order from the fields alone, as a backend with an algorithm of its own does."""
    ends, now = np.zeros(len(problem), dtype=np.int64), 0
    for job in order:
        ends[job] = now = max(now, problem.release[job]) + problem.duration[job]
    assert ends.tolist() == problem.completions(order).tolist()
    assert now <= problem.horizon
    if (problem.has_deadlines and (ends > problem.deadline).any()) or any(
        ends[earlier] > ends[later] for earlier, later in problem.precedences
    ):
        return None
    lateness = ends - problem.due
    cost = {
        Cost.LINEAR: problem.weight @ lateness,
        Cost.TARDINESS: problem.weight @ np.maximum(lateness, 0),
        Cost.LATE_JOBS: problem.weight @ (lateness > 0),
        Cost.LATENESS: lateness.max(),
    }[problem.cost]
    assert cost == problem.cost_at(ends)
    assert problem.cost is Cost.LATENESS or math.isclose(cost, problem.charges(ends).sum())
    return int(cost)


class Exhaustive(Solver):
    """Tries every order of a few jobs. More are cut into groups, whose least costs give a bound."""

    name = "exhaustive"
    requires = "itertools"
    install = "nothing"

    def __init__(self, most_jobs=MOST_JOBS):
        self.most_jobs = most_jobs
        self.capabilities = Capabilities(forms=False, threads=True, seed=True, warm_start=True, progress=True, log=True)

    def version(self):
        return "1"

    def check_installed(self):
        super().check_installed()
        if self.most_jobs < 1:
            raise BackendUnavailableError("it may try no job")

    def check_options(self, options):
        for name in options:
            if name != "say":
                raise OptionError(unknown_name("exhaustive option", name, ["say"]))

    def check_size(self, problem, options):
        assert options.memory_bytes == options.memory_limit * 1e9

    def is_instant(self, problem):
        return len(problem) == 1

    def run(self, problem, run):
        with run.compiling():
            run.log(f"seed {run.options.seed}, {run.options.threads} threads" if run.wants_log else "")
        if "say" in run.solver_options:
            run.warn(run.solver_options["say"])
        if run.options.initial_order is not None:
            run.offer(run.options.initial_order)
        with run.phase("build"):
            groups = np.split(np.argsort(problem.release), range(self.most_jobs, len(problem), self.most_jobs))
        with run.phase("solve"):
            try:
                costs = [self._least_cost(problem, jobs, run) for jobs in groups]
            except TimeoutError:
                return StopReason.TIME_LIMIT
        run.record(raw_status="done")
        run.prove(least := max(costs) if problem.cost is Cost.LATENESS else sum(costs))
        assert run.bound >= least
        assert run.allowed_gap() >= 0
        return run.stop_reason() or StopReason.FINISHED

    def _least_cost(self, whole, jobs, run):
        part = whole.restricted_to(jobs).from_first_release()
        arrays = (part.duration, part.release, part.weight, part.due, part.deadline, part.precedences)
        part = replace(Problem(part.cost, *arrays, 0.0), offset=whole.offset)
        least = math.inf
        for order in map(np.array, permutations(range(len(part)))):
            if not run.seconds_left():
                raise TimeoutError
            assert part.is_order(order)
            cost = cost_by_hand(part, order)
            assert cost == part.evaluate(order)
            if cost is not None and cost < least:
                least = cost
                if len(part) == len(whole) and run.offer(jobs[order]):
                    assert (run.cost, run.order.tolist()) == (cost, jobs[order].tolist())
        run.count_nodes(math.factorial(len(part)))
        if least == math.inf:
            run.blame(jobs)
        return least


class Milp(MipSolver):
    name = "milp"
    capabilities = Capabilities(forms=True, log=True)
    requires = "scipy.optimize"
    trusted_ticks = 2**20

    def version(self):
        return "1"

    def solve_matrix(self, matrix, run):
        from scipy.optimize import Bounds, LinearConstraint, milp

        columns = (matrix.lower, matrix.upper, matrix.is_integer)
        matrix = Matrix(
            matrix.cost, matrix.offset, *columns, matrix.rows, matrix.row_lower, matrix.row_upper, matrix.start
        )
        assert min(run.threads, run.seed, run.absolute_gap, run.relative_gap) >= 0
        if run.solver_options:
            run.warn("the options are not used")
        if matrix.start is not None:
            run.offer(matrix.start)
        if run.should_stop():
            return StopReason.FINISHED
        answer = milp(
            matrix.cost,
            integrality=matrix.is_integer,
            bounds=Bounds(matrix.lower, matrix.upper),
            constraints=LinearConstraint(matrix.rows, matrix.row_lower, matrix.row_upper),
            options={"time_limit": run.seconds_left(), "mip_rel_gap": 0, "disp": run.wants_log},
        )
        run.record(nodes=answer.mip_node_count, raw_status=answer.message)
        optimal, limited, infeasible = (answer.status == code for code in range(3))
        if answer.x is not None:
            run.offer(answer.x)
        if infeasible:
            run.prove(math.inf)
        elif answer.mip_dual_bound is not None and matrix.is_integer.any():
            run.prove(answer.mip_dual_bound + matrix.offset)
        elif optimal:
            run.prove(answer.fun + matrix.offset)
        return StopReason.TIME_LIMIT if limited else StopReason.FINISHED


def times_by_hand(problem, order):
    """Return each job's end and the changeover time, and hold each step to the machine's fields."""
    machine, ends = problem.machine, np.zeros(len(problem), dtype=object)
    free, mounted, changing = 0, -1, 0
    for job in order:
        changeover = int(machine.changeover[mounted, problem.family[job]])
        release, duration = int(problem.release[job]), int(problem.duration[job])
        start, end = machine.step(free, changeover, release, duration)
        paused = (np.clip(machine.reopens, start, end) - np.clip(machine.closes, start, end)).sum()
        assert end == start + duration + paused
        assert machine.resumable or not paused
        assert machine.before_release or start >= release + changeover
        ends[job], free, mounted, changing = end, end, problem.family[job], changing + changeover
    return ends, changing


def any_cost_by_hand(problem, ends, changing):
    if problem.cost is Cost.MIXED:
        return sum(term.factor * any_cost_by_hand(problem.under(term), ends, changing) for term in problem.terms)
    return changing if problem.cost is Cost.CHANGEOVERS else int(problem.cost_at(ends.astype(np.int64)))


class AnyMachine(Solver):
    """Declares every feature, and tries every order."""

    name = "any_machine"

    def __init__(self):
        self.capabilities = Capabilities(changeovers=True, calendar=True, zero_durations=True, mixed_costs=True)

    def version(self):
        return "1"

    def run(self, problem, run):
        if len(problem) > MOST_JOBS:
            return StopReason.FINISHED
        least = math.inf
        for order in map(np.array, permutations(range(len(problem)))):
            if (cost := problem.evaluate(order)) is not None and cost < least:
                assert cost == any_cost_by_hand(problem, *times_by_hand(problem, order))
                least = cost
                run.offer(order)
        run.prove(least)
        return StopReason.FINISHED

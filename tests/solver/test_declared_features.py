"""A backend is handed only the problems that it can read."""

from dataclasses import replace

import pytest

from formulations.test_machine import LINE
from onemachine import OneMachineWarning, OptionError, conformance, generate, solve, solve_many
from onemachine.plugin import Solver, StopReason
from reference import assert_solved
from release.released_plugins import Exhaustive, Milp


def peeking():
    class Peeking(Milp):
        def run(self, problem, run):
            return super().run(problem, run)

    return Peeking()


def test_a_released_plug_in_that_sees_only_a_matrix_takes_any_machine():
    assert_solved(LINE, solve(LINE, backend=Milp(), presolve=False))


@pytest.mark.parametrize("solver", [Exhaustive(), peeking()], ids=["own algorithm", "overrides run"])
def test_a_released_plug_in_that_sees_the_problem_is_refused(solver):
    with pytest.raises(OptionError, match="does not support changeovers and a calendar and jobs of duration 0"):
        solve(LINE, backend=solver)


def test_declaring_the_features_lifts_the_refusal():
    solver = peeking()
    solver.capabilities = replace(solver.capabilities, changeovers=True, calendar=True, zero_durations=True)
    assert_solved(LINE, solve(LINE, backend=solver, presolve=False))


def test_conformance_catches_a_false_declaration():
    class ShortSighted(Solver):
        """Declares changeovers, but takes a direct one to be the shortest way from the first family to the last."""

        name = "short-sighted"
        capabilities = replace(Solver.capabilities, changeovers=True)

        def version(self):
            return "1"

        def run(self, problem, run):
            run.prove(problem.machine.changeover[0, -1] + 1)
            return StopReason.FINISHED

    with pytest.raises(AssertionError, match="bound"):
        conformance.takes_changeovers_as_declared(ShortSighted())


def test_an_object_takes_raw_options_under_its_own_name():
    solver, jobs = Exhaustive(), generate("uniform", 3)
    solver.name = "unregistered"
    with pytest.warns(OneMachineWarning, match="hello"):
        solve(jobs, backend=solver, backend_options={"unregistered": {"say": "hello"}})
    with pytest.warns(OneMachineWarning, match="hello"):
        solve_many([jobs], backend=solver, backend_options={"unregistered": {"say": "hello"}}, jobs=1)
    with pytest.raises(OptionError, match="backend_options: unknown backend 'other'"):
        solve(jobs, backend=solver, backend_options={"other": {}})

"""The ways to give changeovers and calendars, and what is refused."""

import pickle
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

from onemachine import Calendar, Changeovers, InputError, Instance, Job, OneMachineWarning, solve

JOBS = [Job("A", 3, family="red"), Job("B", 1, family="white"), Job("C", 2, family="red")]
PAIRS = {("red", "white"): 7, ("white", "red"): 2}
GRID = pd.DataFrame([[0, 7], [2, 0]], index=["red", "white"], columns=["red", "white"])


def changeovers_in_order(instance):
    chain = [(job, job + 1) for job in range(len(instance) - 1)]
    fixed = Instance.from_arrays(
        instance.duration,
        precedences=chain,
        names=instance.names,
        family=instance.family,
        changeovers=instance.changeovers,
    )
    result = solve(fixed)
    return [start - end for start, end in zip(result.start_times, (0, *result.end_times), strict=False)]


@pytest.mark.parametrize(
    "times",
    [
        PAIRS,
        {"red": {"white": 7}, "white": {"red": 2}},
        GRID,
        GRID.loc[["white", "red"]],
        GRID.replace(0, np.nan),
        GRID.reset_index(),
        GRID.reset_index(drop=True),
        pl.DataFrame({"from": ["white", "red"], "red": [2, None], "white": [0, 7]}),
        pl.DataFrame({"red": [0, 2], "white": [7, 0]}),
    ],
)
def test_labelled_times(times):
    assert changeovers_in_order(Instance(JOBS, changeovers=Changeovers(times))) == [0, 7, 2]


@pytest.mark.parametrize(
    ("changeovers", "expected"),
    [
        (Changeovers({("red", "white"): 7}, default=0.5), [0, 7, 0.5]),
        (Changeovers(PAIRS, mounted="white"), [2, 7, 2]),
        (Changeovers(PAIRS | {("red", "red"): 1}, mounted="red"), [1, 7, 2]),
        (Changeovers(PAIRS | {("black", "red"): 5}, default=4, mounted="black"), [5, 7, 2]),
        (Changeovers(PAIRS, first={"red": 4}), [4, 7, 2]),
        (Changeovers(PAIRS, first=pd.Series({"white": 4})), [0, 7, 2]),
        (Changeovers(default=3), [0, 3, 3]),
    ],
)
def test_defaults_and_the_first_job(changeovers, expected):
    assert changeovers_in_order(Instance(JOBS, changeovers=changeovers)) == expected


@pytest.mark.parametrize("family", [[1, 0, 1], np.array([1.0, 0, 1]), pd.Series([1, 0, 1]), ["1", "0", "1"]])
def test_a_matrix_goes_by_family_number(family):
    changeovers = Changeovers(np.array([[0, 2, 9], [7, 0, 9], [9, 9, 9]]), first=[0, 4, 0])
    assert changeovers_in_order(Instance.from_arrays([3, 1, 2], family=family, changeovers=changeovers)) == [4, 7, 2]


@pytest.mark.parametrize("times", [[[0, 7], [2, 0]], {("A", "B"): 7, ("B", "A"): 2}, {(0, 1): 7, (1, 0): 2}])
def test_without_families_each_job_is_its_own(times):
    assert changeovers_in_order(Instance([Job("A", 1), Job("B", 1)], changeovers=Changeovers(times))) == [0, 7]


def test_instances_differ_by_their_machine_and_survive_pickling():
    machines = [{}, {"changeovers": Changeovers(PAIRS)}, {"changeovers": Changeovers(PAIRS, mounted="red")}]
    instances = [Instance(JOBS, **machine) for machine in [*machines, {"calendar": Calendar([(0, 8)], 24)}]]
    assert len({*instances, *pickle.loads(pickle.dumps(instances))}) == 4
    with pytest.raises(TypeError, match="immutable"):
        instances[1].changeovers.times["red", "white"] = -1


def with_jobs(**changeovers):
    return lambda: Instance(JOBS, changeovers=Changeovers(**changeovers))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (with_jobs(times={("red", "white"): 1}), ["missing", "from 'white' to 'red'", "default"]),
        (with_jobs(times={("red", "whit"): 1, ("whit", "red"): 1}), ["job 'B'", "unknown family 'white'", "'whit'"]),
        (with_jobs(times=PAIRS, mounted="whte"), ["mounted", "unknown family 'whte'", "'white'"]),
        (with_jobs(times=PAIRS, first={"blue": 1}), ["first", "unknown family 'blue'"]),
        (with_jobs(times=PAIRS, first=[1, 2]), ["first", "unknown family"]),
        (with_jobs(times=[[0, 1], [1, 0]]), ["job 'A'", "unknown family 'red'", "numbers 0 to 1"]),
        (lambda: Instance.from_arrays([1, 1], family=[0, 2], changeovers=Changeovers(np.eye(2))), ["family '2'"]),
        (lambda: Instance.from_arrays([1, 1, 1], changeovers=Changeovers(np.eye(2))), ["shape 3 x 3"]),
        (lambda: Instance.from_arrays([1, 1], changeovers=Changeovers(PAIRS, default=1)), ["no job has a family"]),
        (lambda: Instance.from_arrays([1, 1], family=[0]), ["family has length 1"]),
        (lambda: Instance(JOBS, changeovers=PAIRS), ["Changeovers(...)"]),
        (lambda: Changeovers({("red", "white"): -1}), ["from 'red' to 'white'", "negative"]),
        (lambda: Changeovers([[0, "1"], [1, 0]]), ["from 0 to 1", "a number"]),
        (lambda: Changeovers([[0, np.inf], [1, 0]]), ["from 0 to 1", "finite"]),
        (lambda: Changeovers([[0, 1, 2], [1, 0, 2]]), ["square", "2 rows", "3 entries"]),
        (lambda: Changeovers([1, 2]), ["square"]),
        (lambda: Changeovers({"red": 1}), ["(from, to)"]),
        (lambda: Changeovers(np.eye(2), first=[1]), ["first has length 1"]),
        (lambda: Changeovers(PAIRS, first={}, mounted="red"), ["not both"]),
        (lambda: Changeovers(default=-1), ["default", "negative"]),
        (lambda: Calendar([(0, 8), (22, 6)], 24), ["shifts[1]", "before it starts"]),
        (lambda: Calendar(breaks=[(5, 4)]), ["breaks[0]", "before it starts"]),
        (lambda: Calendar((6, 14)), ["shifts[0]", "pair"]),
        (lambda: Calendar([(6, 14)], period=0), ["period", "positive"]),
        (lambda: Calendar([(6, 14)], breaks=[(0, 10), (10, 14)]), ["never opens"]),
        (lambda: Instance(JOBS, calendar=Calendar([(0, 1.5)], 24, resumable=False)), ["'A' (3), 'C' (2)", "1.5"]),
        (lambda: Instance(JOBS, calendar=Calendar([(0, 5)], breaks=[(2, 3)], resumable=False)), ["longer: 'A' (3)."]),
        (lambda: solve(Instance(JOBS), objective="changeover_time"), ["needs changeovers"]),
        (lambda: solve(Instance.from_arrays([10**12], calendar=Calendar([(0, 8)], 24))), ["shifts", "unit"]),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(InputError) as caught:
        build()
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize("shape", ["rows", "frame", "series"])
def test_rows_of_from_to_and_time(shape):
    pairs = {("red", "white"): 2, ("white", "red"): 1}
    rows = [(*pair, time) for pair, time in pairs.items()]
    given = {"rows": rows, "frame": pd.DataFrame(rows, columns=["a", "b", "t"]), "series": pd.Series(pairs)}
    assert Changeovers(given[shape]) == Changeovers(pairs)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Calendar([(360, 840)], 24), "longer than the period"),
        (lambda: Calendar(breaks=[(12, 13)], period=24), "each break happens once"),
        (lambda: Instance([Job("A", 1, family="red")], changeovers=Changeovers({("Red", "x"): 2}, default=1)), "'Red'"),
    ],
)
def test_a_likely_slip_gets_a_warning(build, message):
    with pytest.warns(OneMachineWarning, match=message):
        build()


@pytest.mark.parametrize(
    ("time", "message"),
    [(timedelta(hours=1), "in the jobs' unit"), (Decimal("sNaN"), "finite"), (Fraction(10**400, 3), "finite")],
)
def test_a_time_must_be_a_plain_number(time, message):
    with pytest.raises(InputError, match=message):
        Changeovers(default=time)

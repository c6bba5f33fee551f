"""The literals are stored files. Never edit them: every release must open them."""

import io
import json
from datetime import datetime

import pytest

from onemachine import Calendar, Changeovers, InputError, Instance, Job, read, read_result, solve, write
from reference import random_machine

INSTANCE_V1 = """{"format": "onemachine-instance", "version": 1, "unit": "hours", "start": "2027-03-15T08:00:00",
"jobs": [{"name": "A", "duration": 1.5, "release": 0, "weight": 2, "due": 1},
{"name": "B", "duration": 2, "release": 1, "weight": 1, "deadline": 9, "after": ["A"]}]}"""
RESULT_V1 = """{"format": "onemachine-result", "version": 1, "status": "optimal", "stop_reason": "finished",
"start_times": [0.0, 1.5], "order": [0, 1], "objective": 6.5, "bound": 6.5, "gap": 0.0,
"stats": {"backend": "dp", "version": "0.1.0", "form": null, "solved_by": "dp", "schedule_from": "dispatch",
"chosen_because": null, "seconds": 0.01, "phases": {"compile": 0.0, "presolve": 0.0, "build": 0.0, "solve": 0.01},
"nodes": null, "rows": null, "columns": null, "nonzeros": null, "raw_status": null},
"objective_name": "weighted_completion", "conflict": null,
"instance": {"format": "onemachine-instance", "version": 1, "unit": null, "start": null,
"jobs": [{"name": "A", "duration": 1.5, "release": 0, "weight": 2},
{"name": "B", "duration": 2, "release": 1, "weight": 1}]},
"schedule": [{"job": "A", "start": 0.0, "end": 1.5}, {"job": "B", "start": 1.5, "end": 3.5}]}"""
INSTANCE_V2 = """{"format": "onemachine-instance", "version": 2, "unit": "hours", "start": "2027-03-15T00:00:00",
"jobs": [{"name": "A", "duration": 3, "release": 0, "weight": 1, "family": "red"},
{"name": "B", "duration": 0, "release": 0, "weight": 1, "family": 7}],
"changeovers": {"times": [{"from": "red", "to": 7, "time": 2}], "default": 0.5, "first": [{"to": 7, "time": 1}],
"mounted": null, "before_release": false},
"calendar": {"shifts": [[6, 14]], "period": 24, "breaks": [[7, 8]], "resumable": true}}"""


def test_an_instance_of_version_1():
    jobs = read(io.StringIO(INSTANCE_V1))
    assert jobs.jobs == (Job("A", 1.5, 0, 2, due=1), Job("B", 2, 1, deadline=9, after=["A"]))
    assert (jobs.clock.unit, jobs.clock.start) == ("hours", datetime(2027, 3, 15, 8))


def test_a_result_of_version_1():
    result = read_result(io.StringIO(RESULT_V1))
    assert (result.status, result.start_times, result.objective) == ("optimal", (0, 1.5), 6.5)
    assert result.stats.solved_by == "dp"
    assert result.instance == read(io.StringIO(RESULT_V1))
    assert result.instance.jobs == (Job("A", 1.5, 0, 2), Job("B", 2, 1))


def test_a_result_comes_back_whole(tmp_path):
    result = solve(read(io.StringIO(INSTANCE_V1)))
    write(result, tmp_path / "result.json")
    copy = read_result(tmp_path / "result.json")
    assert (copy, copy.instance, copy.instance.clock) == (result, result.instance, result.instance.clock)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('result", "version": 1', 'result", "version": 3', "version 3.*upgrade"),
        ('instance", "version": 1', 'instance", "version": 3', "version 3.*upgrade"),
        ('"weight": 2', '"wieght": 2', "wieght"),
        ('"order": [0, 1]', '"order": [0, 0]', "damaged"),
        ('"status": "optimal",', "", "lacks the key 'status'"),
        ('"duration": 2', '"duration": -2', "'B': duration"),
        ("onemachine-result", "onemachine-instance", "expected the format"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        read_result(io.StringIO(RESULT_V1.replace(old, new)))


def test_an_instance_of_version_2(tmp_path):
    jobs = read(io.StringIO(INSTANCE_V2))
    assert jobs == Instance(
        [Job("A", 3, family="red"), Job("B", 0, family=7)],
        changeovers=Changeovers({("red", 7): 2}, default=0.5, first={7: 1}, before_release=False),
        calendar=Calendar([(6, 14)], 24, [(7, 8)]),
    )
    write(jobs, tmp_path / "jobs.json")
    assert json.loads((tmp_path / "jobs.json").read_text()) == json.loads(INSTANCE_V2)


@pytest.mark.parametrize(
    ("jobs", "version"),
    [
        (Instance.from_arrays([1, 2], family=[None, None]), 1),
        (Instance.from_arrays([1, 0]), 2),
        (Instance.from_arrays([1, 2], family=[0, None]), 2),
        (Instance.from_arrays([1, 2], changeovers=Changeovers(default=1, first={})), 2),
        (Instance.from_arrays([1, 2], calendar=Calendar([(0, 1)])), 2),
        *((random_machine(seed, 4, zeros=True), 2) for seed in range(8)),
    ],
)
def test_a_file_gets_the_oldest_version_that_holds_it(jobs, version, tmp_path):
    write(result := solve(jobs), path := tmp_path / "result.json")
    document, copy = json.loads(path.read_text()), read_result(path)
    assert (document["version"], document["instance"]["version"]) == (version, version)
    assert (document["end_times"], document["scores"]) == (result.end_times and list(result.end_times), result.scores)
    assert (copy.to_dict(), copy.instance) == (result.to_dict(), jobs)


def test_a_result_of_version_1_gains_its_ends_and_scores():
    result = read_result(io.StringIO(RESULT_V1))
    assert result.end_times == (1.5, 3.5)
    assert result.scores == {"weighted_completion": 6.5, "weighted_flow_time": 5.5, "makespan": 3.5}


def test_edited_starts_get_their_own_ends():
    edited = read_result(io.StringIO(RESULT_V1.replace("[0.0, 1.5]", '[0, 4], "end_times": [1.5, 3.5]')))
    assert (edited.end_times, edited.scores, list(edited.to_frame()["end"])) == (None, None, [1.5, 6])


@pytest.mark.parametrize("damage", ['"end_times": [1]', '"end_times": [1, "x"]', '"end_times": 2', '"scores": [1]'])
def test_damaged_ends_and_scores(damage):
    with pytest.raises(InputError, match=f"damaged: {damage.split(':')[0][1:-1]} must"):
        read_result(io.StringIO(RESULT_V1.replace('"conflict": null', damage)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"period"', '"peroid"', "calendar: unknown key 'peroid'"),
        ("[[6, 14]]", "[6, 14]", r"shifts\[0\] must be a \(start, end\) pair"),
        ('"from": "red", ', "", r"times\[0\] must hold"),
        ('"from": "red"', '"from": ["red"]', r"times\[0\] must hold"),
        ('"time": 2}', '"time": 2}, {"from": "red", "to": 7, "time": 3}', "given twice"),
        ('"time": 2', '"time": -2', "negative"),
        ('"time": 1', '"time": "soon"', "first.* must be a number"),
        ('"family": 7', '"family": {}', "'B': family must be"),
        ("false", '"no"', "before_release must be True or False"),
        ('{"shifts": [[6, 14]], "period": 24, "breaks": [[7, 8]], "resumable": true}', "[]", "must be an object"),
        ('[[6, 14]], "period": 24', '[[6, 7]], "period": 1e9', "run off the calendar"),
    ],
)
def test_a_damaged_machine(old, new, message):
    with pytest.raises(InputError, match=message):
        read(io.StringIO(INSTANCE_V2.replace(old, new)))

"""The two literals are files of version 1. Never edit them: every release must open them."""

import io
from datetime import datetime

import pytest

from onemachine import InputError, Job, read, read_result, solve, write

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
        ('result", "version": 1', 'result", "version": 2', "version 2.*upgrade"),
        ('instance", "version": 1', 'instance", "version": 2', "version 2.*upgrade"),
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

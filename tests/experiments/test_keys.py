"""A run keeps its key when a later release adds fields, until one of them is used."""

import json
from dataclasses import field, fields, make_dataclass, replace
from itertools import product
from pathlib import Path

import pytest

from onemachine import Calendar, Changeovers, Instance, Job, compare, solve_many
from onemachine.experiments import trial
from onemachine.experiments.trial import Case, Trial
from onemachine.plugin import Capabilities
from onemachine.solver.options import Options

TWO_JOBS = Instance.from_arrays([3, 1])


def grown(base, **defaults):
    added = [(name, object, field(default=value)) for name, value in defaults.items()]
    return make_dataclass(base.__name__, added, bases=(base,), frozen=True)


def test_a_new_option_counts_only_off_its_default(version_1, monkeypatch):
    later = grown(Options, patience=3)
    monkeypatch.setattr(trial, "Options", later)
    monkeypatch.setattr(trial, "OPTION_NAMES", (*trial.OPTION_NAMES, "patience"))
    released = json.loads(version_1)
    key = trial.key_of(released["fingerprint"], released["options"])
    keys = [Trial(Case(TWO_JOBS, "a"), later(backend="dp", patience=patience)).key for patience in (3, 4)]
    assert [found == key for found in keys] == [True, False]


def test_a_run_without_an_option_resumes_and_is_labelled_as_at_its_default(version_1):
    Path("runs.jsonl").write_text(older := version_1.replace('"seed": 0, ', "") + "\n")
    solve_many([TWO_JOBS], backend="dp", results="runs.jsonl")
    assert Path("runs.jsonl").read_text() == older
    solve_many([TWO_JOBS], backend="dp", results="runs.jsonl", seed=1)
    table = str(compare(results="runs.jsonl"))
    assert ("seed 0" in table, "seed 1" in table) == (True, True)


def test_a_new_capability_leaves_a_backend_object_the_same(gated):
    def key_with(capabilities):
        gated.capabilities = capabilities
        return Trial(Case(TWO_JOBS, "a"), Options(backend=gated)).key

    later = grown(Capabilities, earliness=False)
    assert key_with(Capabilities(seed=True)) == key_with(later(seed=True)) != key_with(later())


def test_each_part_of_the_machine_counts_only_where_it_is_used(version_1):
    def fingerprint(**machine):
        return Case(Instance.from_arrays([3, 1], **machine), "a").fingerprint

    assert fingerprint() == fingerprint(family=["a", "b"]) == json.loads(version_1)["fingerprint"]
    calendars = [{"breaks": [(1, 2)]}, {"breaks": [(1, 3)]}, {"breaks": [(1, 2)], "resumable": False}]
    changeovers = [{}, {"times": {("a", "b"): 2}}, {"mounted": "a"}, {"first": {"a": 1}}, {"before_release": False}]
    found = [fingerprint(), *(fingerprint(calendar=Calendar(**keywords)) for keywords in calendars)]
    for family, keywords in product((["a", "b"], ["b", "a"]), changeovers):
        found.append(fingerprint(family=family, changeovers=Changeovers(default=1, **keywords)))
    assert len(set(found)) == len(found)
    pairs = [(("0", "1"), 1), (("1", "0"), 2)]
    assert len({fingerprint(changeovers=Changeovers(dict(given))) for given in (pairs, pairs[::-1])}) == 1


@pytest.mark.parametrize("name", [item.name for item in fields(Job)])
def test_every_field_of_a_job_reaches_the_fingerprint(name):
    def fingerprint(job):
        return Case(Instance([Job("7", 1), job], changeovers=Changeovers(default=1)), "a").fingerprint

    assert fingerprint(Job("B", 2)) != fingerprint(replace(Job("B", 2), **{name: 8 if name == "name" else 7}))


def test_a_run_has_the_version_of_its_instance_and_an_old_one_gains_its_ends(version_1):
    Path("runs.jsonl").write_text(version_1 + "\n")
    instances = [TWO_JOBS, Instance.from_arrays([2]), Instance.from_arrays([3, 1], calendar=Calendar(breaks=[(2, 4)]))]
    for _ in ("made", "resumed"):
        results = solve_many(instances, backend="dp", results="runs.jsonl", jobs=1)
        assert [result.end_times for result in results] == [(4, 1), (2,), (6, 1)]
        assert [json.loads(line)["version"] for line in Path("runs.jsonl").read_text().splitlines()] == [1, 1, 2]

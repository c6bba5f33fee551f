"""A run keeps its key when a later release adds fields, until one of them is used."""

import json
from dataclasses import field, make_dataclass
from pathlib import Path

import pytest

from onemachine import Instance, compare, solve_many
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


@pytest.mark.parametrize(
    ("machine", "job", "same"),
    [
        ({"calendar": None}, {}, True),
        ({}, {"family": "red"}, True),
        ({"calendar": {"breaks": [[1, 2]]}}, {}, False),
        ({}, {"refusal": 0}, False),
    ],
)
def test_a_new_field_of_the_instance_counts_only_where_it_is_used(version_1, monkeypatch, machine, job, same):
    document = trial.instance_document(TWO_JOBS) | machine
    document["jobs"][0] |= job
    monkeypatch.setattr(trial, "instance_document", lambda instance: document)
    assert (Case(TWO_JOBS, "a").fingerprint == json.loads(version_1)["fingerprint"]) == same

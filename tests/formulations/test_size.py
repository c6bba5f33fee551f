"""Sizing a model up before it is built."""

import numpy as np
import pytest

from onemachine import Instance, ModelTooLargeError, build_model, generate, solve
from onemachine.formulations.model import instantiate
from onemachine.formulations.scope import Scope, Units
from onemachine.formulations.size import estimate
from onemachine.mip.matrix import extract
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.normalised.reduction import Reduction
from onemachine.problem.objectives import Objective
from onemachine.solver.options import FORMS, Options
from onemachine.solver.run import Run, Task
from onemachine_highs import Highs

PROBLEM = normalise(generate("uniform", 20), Objective.WEIGHTED_COMPLETION).problem


def banded(problem, run=None):
    ends = problem.completions(np.arange(len(problem)))
    earliest = np.maximum(ends - problem.duration - 30, problem.release)
    return Reduction.closed(problem, earliest, ends + 30, np.zeros((len(problem),) * 2, dtype=bool))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scope", [Scope.textbook(PROBLEM), Scope.reduced(PROBLEM, banded(PROBLEM))])
def test_the_estimate_is_near_the_truth(form, scope):
    rows = extract(instantiate(form, scope, Units()))[0].rows
    assert estimate(form, scope) == pytest.approx((*rows.shape, rows.nnz), rel=0.35)


@pytest.mark.parametrize("form", FORMS)
def test_a_textbook_model_that_cannot_fit_is_refused_with_a_route(mip_backend, form):
    with pytest.raises(ModelTooLargeError, match=r'1,000,000 jobs.* limit of 4 GB.*"dp" or "search"'):
        solve(Instance.from_arrays(np.ones(10**6)), backend=mip_backend, form=form, presolve=False)


def test_the_limit_can_be_moved():
    with pytest.raises(ModelTooLargeError, match=r"limit of 0\.3 GB"):
        build_model(generate("uniform", 80), memory_limit=0.3)


def test_a_small_model_is_not_refused_for_what_any_worker_takes():
    assert len(build_model(generate("uniform", 3), memory_limit=0.15).t) == 3


@pytest.mark.parametrize("presolve", [banded, lambda problem, run: None], ids=["reduced", "too many jobs"])
def test_too_large_after_presolve_keeps_the_schedule(monkeypatch, presolve):
    monkeypatch.setattr("onemachine.algorithms.presolve.presolve", presolve)
    messages = []
    task = Task("highs", PROBLEM, Options(memory_limit=1e-5), order=np.arange(20))
    run = Run(task, lambda *message: messages.append(message))
    assert (Highs().run(PROBLEM, run), run.order.tolist()) == ("memory_limit", list(range(20)))
    assert ["highs did not run" in content[0] for kind, *content in messages if kind == "warning"] == [True]

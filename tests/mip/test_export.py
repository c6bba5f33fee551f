"""The model in the user's hands: as a Pyomo object and as a file."""

import re
import subprocess

import highspy
import pyomo.environ as pyo
import pytest

from onemachine import InputError, Instance, OptionError, OutputError, build_model, export
from onemachine.mip.export import lp_bound
from onemachine.solver.options import FORMS
from reference import OBJECTIVES, brute_force, score

JOBS = Instance.from_arrays(
    duration=[1.5, 0.5, 1, 2],
    release=[100.5, 101, 100, 100],
    weight=[0.2, 3, 1, 0.5],
    due=[103, 101.5, None, 99],
    deadline=[None, None, 104, None],
    precedences=[(0, 3)],
    names=["secret a", "b: <= 1", "End", "é"],
)


def optimum_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


def optimum_by_scip(path):
    from pyscipopt import Model

    scip = Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_file_reads_back_to_the_optimum(tmp_path, mip_backends, name, form, objective):
    export(JOBS, tmp_path / name, form=form, objective=objective)
    for read_back in [optimum_by_highs, optimum_by_scip][: 1 + ("scip" in mip_backends)]:
        assert read_back(tmp_path / name) == pytest.approx(float(brute_force(JOBS, objective)), abs=1e-4)
    assert "secret" not in (tmp_path / name).read_text()


@pytest.mark.pyomo_solvers
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("name", "flag"), [("model.lp", "--lp"), ("model.mps", "--freemps")])
def test_glpsol_solves_a_file_to_the_optimum(tmp_path, name, flag, form, objective):
    export(JOBS, tmp_path / name, form=form, objective=objective)
    subprocess.run(["glpsol", flag, name, "--output", "report"], cwd=tmp_path, check=True)
    found = re.search(r"INTEGER OPTIMAL\nObjective: .* = (\S+) \(MINimum\)", (tmp_path / "report").read_text())
    assert float(found[1]) == pytest.approx(float(brute_force(JOBS, objective)), abs=1e-4)


def test_an_mps_file_has_only_the_sections_that_every_solver_reads(tmp_path):
    export(JOBS, tmp_path / "model.mps")
    sections = re.findall(r"^[A-Z]+", (tmp_path / "model.mps").read_text(), re.MULTILINE)
    assert sections == ["NAME", "ROWS", "COLUMNS", "RHS", "BOUNDS", "ENDATA"]


@pytest.mark.parametrize("name", ["model.lp", "model.MPS"])
def test_a_constant_objective_is_written_quietly(tmp_path, name, capfd, caplog):
    export(Instance.from_arrays([1, 2], weight=[0, 0]), tmp_path / name)
    assert (capfd.readouterr(), caplog.text) == (("", ""), "")
    assert optimum_by_highs((tmp_path / name).rename(tmp_path / name.lower())) == 0


@pytest.mark.parametrize("form", FORMS)
def test_a_constraint_of_the_users_is_in_the_users_units(form):
    model = build_model(JOBS, form=form)
    model.promise = pyo.Constraint(expr=model.end[0] <= 102)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    limited = Instance.from_arrays(JOBS.duration, JOBS.release, JOBS.weight, None, [102, None, 104, None], [(0, 3)])
    objective, starts = score(limited, model.order())
    assert objective == brute_force(limited) > brute_force(JOBS)
    assert model.objective() == pytest.approx(float(objective))
    assert [model.start[j]() for j in range(4)] == pytest.approx([float(start) for start in starts])


@pytest.mark.parametrize("form", FORMS)
def test_an_unsolved_model_has_no_order(form):
    with pytest.raises(InputError, match="solve it first"):
        build_model(JOBS, form=form).order()


def test_a_failed_export_leaves_the_old_file(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("old")
    with pytest.raises(OptionError, match="did you mean 'star'"):
        export(JOBS, path, form="stat")
    with pytest.raises(OutputError, match=r"\.lp or \.mps"):
        export(JOBS, tmp_path / "model.txt")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.lp", "old")]


def test_lp_bounds_are_in_the_users_units():
    free = Instance.from_arrays(JOBS.duration, JOBS.release, JOBS.weight)
    assert lp_bound(free, form="m") == pytest.approx(JOBS.weight @ (JOBS.release + JOBS.duration))
    assert lp_bound(free, form="m") < lp_bound(free, form="star") <= brute_force(free) + 1e-9

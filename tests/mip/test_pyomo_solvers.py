"""How the solvers behind Pyomo end. All but HiGHS are marked: `tox -e pyomo` runs them, and a missing one fails."""

import re
from functools import cache

import numpy as np
import pytest

from onemachine import Instance, OneMachineWarning, OptionError, conformance, generate, solve
from onemachine.mip.pyomo_solver import PyomoSolver
from reference import brute_force

INTERFACES = {
    "highs": ["highs", "appsi_highs"],
    "scip": ["scip_direct", "scip_persistent"],
    "glpk": ["glpk"],
    "cbc": ["cbc", "appsi_cbc"],
    "gurobi": ["gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_direct_v2", "appsi_gurobi"],
    "cplex": ["cplex_direct", "cplex_persistent"],
    "xpress": ["xpress", "xpress_persistent", "xpress_direct_v2", "xpress_persistent_v2"],
}
HARD = generate("hariri-potts", 16, seed=1)  # for FormM; it fits the size-limited editions
SMALL = generate("hariri-potts", 7, seed=1)


def marks(name):
    return [] if name == "highs" else [pytest.mark.pyomo_solvers]


def every_interface():
    return [pytest.param(name, marks=marks(name)) for names in INTERFACES.values() for name in names]


def with_options(**options_by_solver):
    return [
        pytest.param(name, options, marks=marks(name), id=f"{name}-{'-'.join(options)}")
        for solver, choices in options_by_solver.items()
        for name in INTERFACES[solver]
        for options in choices
    ]


def solve_by(name, instance, raw_options=None, form="m", **options):
    backend = f"pyomo:{name}"
    return solve(
        instance, backend=backend, form=form, presolve=False, backend_options={backend: raw_options or {}}, **options
    )


@cache
def optimum_of_hard():
    result = solve(HARD, backend="dp")
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("check", conformance.CHECKS)
@pytest.mark.parametrize("name", every_interface())
def test_it_conforms(name, check):
    check(PyomoSolver(name))


@pytest.mark.parametrize(
    ("name", "options"),
    with_options(
        highs=[{"time_limit": 1e-6}],
        scip=[{"limits/time": 1e-6}],
        cbc=[{"sec": 1e-6}],
        gurobi=[{"TimeLimit": 1e-6}],
        cplex=[{"timelimit": 1e-6}],
        xpress=[{"timelimit": 1e-6}],
    ),
)
def test_running_out_of_time_without_an_incumbent_is_no_error(name, options):
    result = solve_by(name, HARD, options)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.bound <= optimum_of_hard()


@pytest.mark.parametrize(
    ("name", "options"),
    with_options(
        highs=[{"mip_max_nodes": 0}],
        scip=[{"limits/nodes": 0}, {"limits/solutions": 0}],
        gurobi=[{"WorkLimit": 0}],
        cplex=[{"dettimelimit": 0.01}],
        xpress=[{"worklimit": 1e-6}],
    ),
)
def test_a_limit_of_its_own_without_an_incumbent_is_no_error(name, options):
    result = solve_by(name, HARD, options)
    assert (result.status, result.stop_reason) == ("feasible", "finished")


@pytest.mark.parametrize(
    ("name", "options"),
    with_options(
        highs=[{"mip_max_improving_sols": 1}],
        scip=[{"limits/solutions": 1}],
        cbc=[{"maxSolutions": 1}],
        gurobi=[{"SolutionLimit": 1}, {"WorkLimit": 0.05}],
        cplex=[{"mip_limits_solutions": 1}, {"mip_limits_nodes": 50}],
        xpress=[{"maxmipsol": 1}, {"maxnode": 3}],
    ),
)
def test_a_limit_of_its_own_keeps_the_incumbent(name, options):
    # Dispatch starts the long job at once and so misses the deadline: any schedule must be the solver's.
    duration, release, weight = HARD.duration[:14], HARD.release[:14] + 7, HARD.weight[:14]
    jobs = Instance.from_arrays([*duration, 5, 1], [*release, 0, 1], [*weight, 1, 1], deadline=[None] * 14 + [7, 2])
    result = solve_by(name, jobs, options)
    assert (result.status, result.stop_reason) == ("feasible", "finished")
    assert result.stats.schedule_from == f"pyomo:{name}"
    assert result.bound <= solve(jobs, backend="dp").objective


@pytest.mark.parametrize(
    ("name", "options"),
    with_options(
        highs=[{"mip_rel_gap": 0.9}],
        scip=[{"limits/gap": 5.0}],
        glpk=[{"mipgap": 0.9}],
        cbc=[{"ratioGap": 0.9}, {"allowableGap": 1e5}, {"increment": 1e5}],
        gurobi=[{"mipgap": 0.9}],
        cplex=[{"mipgap": 0.9}, {"mip_tolerances_objdifference": 1e5}],
        xpress=[{"mipgap": 0.9}, {"MIPRELCUTOFF": 0.9}, {"mipaddcutoff": -1e5}],
    ),
)
def test_optimal_within_a_raw_gap_is_no_proof(name, options):
    result = solve_by(name, HARD, options)
    assert (result.status, result.stop_reason) == ("feasible", "finished")
    assert result.bound <= optimum_of_hard()


@pytest.mark.parametrize(
    ("name", "options"),
    with_options(
        highs=[{"objective_bound": 1.0}],
        cbc=[{"cutoff": 1}],
        gurobi=[{"Cutoff": 1}],
        cplex=[{"mip_tolerances_uppercutoff": 1}],
        xpress=[{"mipabscutoff": 1}],
    ),
)
def test_infeasible_under_a_cutoff_is_no_proof(name, options):
    with pytest.warns(OneMachineWarning, match="proves nothing under the option"):
        result = solve_by(name, Instance.from_arrays([5, 1, 2], [0, 1, 0], deadline=[7, 2, None]), options)
    assert result.status in ("unknown", "feasible")


@pytest.mark.parametrize("name", every_interface())
def test_a_gap_is_reached_with_a_true_bound(name):
    result = solve_by(name, HARD, gap=0.3)
    assert result.stop_reason == "gap"
    assert result.bound <= optimum_of_hard()


@pytest.mark.parametrize("name", every_interface())
def test_the_largest_seed_is_taken(name):
    result = solve(SMALL, backend=f"pyomo:{name}", presolve=False, seed=0 if name == "glpk" else 2**31 - 1)
    assert (result.status, result.objective) == ("optimal", brute_force(SMALL))


@pytest.mark.filterwarnings("ignore:.*cannot prove optimality")
@pytest.mark.parametrize("form", ["m", "star"])
@pytest.mark.parametrize("name", [pytest.param(names[0], marks=marks(names[0])) for names in INTERFACES.values()])
def test_near_ties_among_large_costs_get_a_true_bound(name, form):
    for seed in range(6):
        random = np.random.default_rng(seed)
        duration, weight = 10 ** (3 + seed % 3) + random.integers(0, 9, 5), 100 + random.integers(0, 2, 5)
        jobs = Instance.from_arrays(duration, random.integers(0, 4, 5), weight)
        assert solve_by(name, jobs, form=form).bound <= brute_force(jobs)


@pytest.mark.pyomo_solvers
def test_xpress_is_not_believed_to_the_last_unit_of_a_large_cost():
    duration, release = [2, 150004, 150003, 4, 150003, 2], [150000, 3, 4, 0, 4, 150004]
    jobs = Instance.from_arrays(duration, release, [100, 101, 101, 100, 102, 101])
    result = solve_by("xpress", jobs, form="star")
    assert result.stop_reason == "finished"
    assert result.bound <= brute_force(jobs)


def test_the_solver_is_not_given_the_time_that_the_handover_takes(caplog):
    class SlowHandover(PyomoSolver):
        def _handover_seconds(self, model):
            return 400.0

        def _interface(self):
            interface = super()._interface()
            real_solve = interface.solve

            def telling_solve(model, **keywords):
                print("limit", keywords["options"]["time_limit"], flush=True)
                return real_solve(model, **keywords)

            interface.solve = telling_solve
            return interface

    with caplog.at_level("INFO", "onemachine.solver"):
        solve(SMALL, backend=SlowHandover("highs"), presolve=False, time_limit=1000)
    assert 500 < float(re.search(r"limit (\S+)", caplog.text)[1]) <= 600


@pytest.mark.pyomo_solvers
@pytest.mark.parametrize("options", [{"maxNodez": 1}, {"m": 1}, {"sec": "soon"}, {"cuts": "many"}, {"maxNodes": -5}])
def test_cbc_refuses_a_bad_option(options):
    with pytest.raises(OptionError, match=f"does not take the option {next(iter(options))}="):
        solve_by("cbc", SMALL, options)


@pytest.mark.pyomo_solvers
def test_cbc_counts_wall_time(caplog):
    with caplog.at_level("INFO", "onemachine.solver"):
        solve_by("cbc", SMALL)
    assert "timeMode changed from cpu to elapsed" in caplog.text

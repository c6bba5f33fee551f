import math

import pytest

from onemachine import OneMachineWarning, OptionError, generate, read, solve
from onemachine.conformance import CHECKS
from release.released_plugins import AnyMachine, Exhaustive, Milp
from release.releases import FIRST, SECOND

ENTRY_POINTS = """[onemachine.backends]
exhaustive = release.released_plugins:Exhaustive
milp = release.released_plugins:Milp
"""


@pytest.fixture(autouse=True, scope="module")
def installed(tmp_path_factory):
    package = tmp_path_factory.mktemp("site") / "released_plugins-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: released_plugins\nVersion: 1\n")
    (package / "entry_points.txt").write_text(ENTRY_POINTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(package.parent)
        yield
    with pytest.raises(OptionError):  # an unknown name renews the list of backends, so no other test sees these
        solve(generate("uniform", 1), backend="unknown")


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("backend_class", [Exhaustive, Milp, AnyMachine])
def test_a_released_plug_in_conforms(backend_class, check):
    check(backend_class())


@pytest.mark.parametrize(("name", "presolve"), [("exhaustive", True), ("milp", False), ("milp", True)])
def test_a_released_plug_in_proves_the_released_optimum(name, presolve):
    result = solve(read(FIRST / "orders.csv"), backend=name, presolve=presolve)
    assert (result.status, result.objective) == ("optimal", 48.25)


@pytest.mark.parametrize("backend_class", [Milp, AnyMachine])
def test_a_released_plug_in_proves_a_ranking_on_a_real_machine(backend_class):
    result = backend_class().solve(read(SECOND / "instance.json"), objective=SECOND.objective)
    assert (result.status, list(result.start_times)) == ("optimal", SECOND.stored("result.json")["start_times"])


def test_what_a_released_plug_in_reports_reaches_the_caller():
    with pytest.warns(OneMachineWarning, match="hello"):
        result = Exhaustive().solve(read(FIRST / "orders.csv"), backend_options={"exhaustive": {"say": "hello"}})
    assert (result.stats.nodes, result.stats.raw_status) == (math.factorial(4), "done")

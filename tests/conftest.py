import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture, HealthCheck.differing_executors],
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--backends",
        default="highs,scip,cbc",
        help="the MIP backends to test, comma-separated. One that is missing fails; it is never skipped.",
    )


def pytest_generate_tests(metafunc):
    """A test that takes `mip_backend` runs on each MIP backend; one that takes `backend` on our engines too."""
    solvers = metafunc.config.getoption("backends").split(",")
    for name, values in (("mip_backend", solvers), ("backend", [*solvers, "dp", "search"])):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, values)


@pytest.fixture
def mip_backends(request):
    return request.config.getoption("backends").split(",")


def pytest_configure():
    """A shell's background job ignores Ctrl-C, which several tests send."""
    signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest

from onemachine import Instance, Job, solve

AWKWARD_NAMES = ["=1+1", "<b>bold</b>", "$x^2$ \\oops$", "'@quoted", "007", "a;b", "<r>x</r>", "</svg><script>x()"]


@pytest.fixture(scope="session")
def awkward():
    """A result whose job names look like formulas and markup. Only the last job is late."""
    jobs = [Job(name, 1.125, release=place, due=20) for place, name in enumerate(AWKWARD_NAMES)]
    return solve(Instance([*jobs, Job("Träger", 2, due=3, after=["a;b", "</svg><script>x()"])]))

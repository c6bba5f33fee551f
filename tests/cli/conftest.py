from pathlib import Path
from typing import NamedTuple

import pytest

from onemachine.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder that holds jobs.csv. Its best order is B, A, C, at a cost of 22."""
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text("job,duration,release,weight,due\nA,3,0,1,9\nB,1,1,5,2\nC,2,5,1,\n")
    return lambda *arguments: Outcome(main(list(map(str, arguments))), *capsys.readouterr())

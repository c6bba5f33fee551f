import json
import os
import time
from pathlib import Path

import pytest

from onemachine import Solver, StopReason
from onemachine.cli import main

# Never edit this line: it is what release 0.1.0 wrote for the durations 3 and 1, on `dp`.
VERSION_1 = (
    '{"format": "onemachine-run", "version": 1, "group": "", "name": "#0", "fingerprint": '
    '"9681b4a6f65aa05824e8289ffccdfbd7", "options": {"objective": "weighted_completion", "form": null, "backend": '
    '"dp", "time_limit": 60.0, "gap": 0.0, "presolve": true, "threads": 1, "seed": 0, "memory_limit": 4.0, '
    '"backend_options": {}}, "warnings": [], "versions": {"onemachine": "0.1.0", "python": "3.11.7", "pyomo": '
    '"6.11.0", "dp": "0.1.0"}, "status": "optimal", "stop_reason": "finished", "start_times": [1, 0], "order": [1, '
    '0], "objective": 5, "bound": 5, "gap": 0.0, "stats": {"backend": "dp", "version": "0.1.0", "form": null, '
    '"solved_by": "dp", "schedule_from": "dispatch", "chosen_because": null, "seconds": 0.0013740309996137512, '
    '"phases": {"compile": 0.0, "presolve": 0.0, "build": 0.0, "solve": 0.00013689600018551573}, "nodes": null, '
    '"rows": null, "columns": null, "nonzeros": null, "raw_status": null}, "objective_name": "weighted_completion",'
    ' "conflict": null}'
)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text("job,duration,release,weight\nA,3,0,1\nB,1,1,5\nC,2,5,1\n")


@pytest.fixture
def command(capsys):
    """Run `onemachine compare`, and return its exit code and both streams."""
    return lambda line: (main(["compare", *line.split()]), *capsys.readouterr())


@pytest.fixture
def version_1():
    return VERSION_1


@pytest.fixture
def stored():
    """Write runs.jsonl, with a line for each set of changes to a real run, and return its name."""

    def line(backend="dp", form=None, time_limit=60.0, seconds=1.0, compiling=0.0, solved_by=None, **fields):
        run = json.loads(VERSION_1) | fields
        run["options"] |= {"backend": backend, "form": form, "time_limit": time_limit}
        run["stats"] |= {"seconds": seconds, "phases": {"compile": compiling}, "solved_by": solved_by or backend}
        return json.dumps(run) + "\n"

    def write(*changes):
        Path("runs.jsonl").write_text("".join(line(**change) for change in changes))
        return "runs.jsonl"

    return write


@pytest.fixture
def gated(tmp_path):
    """A backend that notes each start in the file `starts`, and holds a 3-job run until the file `go` exists."""
    folder = str(tmp_path)

    class Gated(Solver):
        name = "gated"

        def version(self):
            return "1"

        def run(self, problem, run):
            with open(f"{folder}/starts", "a") as starts:
                starts.write(f"{len(problem)} {os.getpid()}\n")
            while len(problem) == 3 and not os.path.exists(f"{folder}/go") and run.seconds_left():
                time.sleep(0.02)
            return StopReason.FINISHED

    return Gated()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 40
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def held_process(wait_for):
    """Wait until `gated` holds a run, and return the id of the process that it is in."""

    def held():
        lines = Path("starts").read_text().splitlines() if os.path.exists("starts") else []
        return next((int(line.split()[1]) for line in lines if line.startswith("3 ")), None)

    return lambda: wait_for(held)

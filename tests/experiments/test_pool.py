import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from onemachine import OneMachineWarning, compare, generate, solve, solve_many


def test_the_command_compares_and_resumes(command, mip_backends):
    line = f"jobs.csv --form m,star --backend {','.join(mip_backends)},dp --no-presolve --results runs.jsonl -o t.md"
    code, out, err = command(f"{line} --jobs 1")
    runs = [json.loads(text) for text in Path("runs.jsonl").read_text().splitlines()]
    assert (code, out.count("1/1"), "run/s" in err) == (0, 2 * len(mip_backends) + 1, False)
    assert {(run["status"], run["objective"]) for run in runs} == {("optimal", 22)}
    assert all(run["versions"][run["options"]["backend"]] for run in runs)
    assert command(f"{line} --jobs 2")[:2] == (0, out)
    assert len(Path("runs.jsonl").read_text().splitlines()) == len(runs)


def test_solve_many_keeps_the_order_and_shows_progress(capsys):
    instances = [generate("uniform", size) for size in (9, 2, 7, 3)]
    results = solve_many(iter(instances), jobs=2, progress=True)
    assert [result.order for result in results] == [solve(instance).order for instance in instances]
    assert "4/4" in capsys.readouterr().err
    assert solve_many([]) == []


def test_a_failing_run_is_recorded_and_stops_nothing():
    Path("due.csv").write_text("duration,due\n2,1\n")
    shared = {"objective": "max_lateness", "results": "runs.jsonl"}
    with pytest.warns(OneMachineWarning, match="jobs.csv: .* needs due dates"):
        failed, solved = solve_many(["jobs.csv", "due.csv"], jobs=1, **shared)
    assert (failed.status, failed.stop_reason, solved.objective) == ("unknown", "error", 1)
    text = str(compare(results="runs.jsonl"))
    assert (" error " in text, "1/2" in text, "needs due dates" in text) == (True, True, True)


def test_start_up_is_charged_to_no_run(gated):
    class SlowToLoad(type(gated)):
        def load(self):
            import time

            if not hasattr(time, "loaded"):
                time.loaded = time.sleep(1.5)
            return "1"

    (result,) = solve_many([generate("uniform", 4)], backend=SlowToLoad(), time_limit=0.7)
    assert result.stop_reason == "finished"


@pytest.mark.parametrize("victim", ["pool process", "solver process"])
def test_a_process_that_dies_loses_nothing(gated, held_process, victim):
    instances = [generate("uniform", size) for size in (2, 3, 4)]
    with ThreadPoolExecutor() as threads:
        batch = threads.submit(solve_many, instances, backend=gated, jobs=1, results="runs.jsonl")
        process = psutil.Process(held_process())
        process.suspend()  # so that it cannot finish before the kill lands
        Path("go").touch()
        (process.parent() if victim == "pool process" else process).kill()
        with suppress(psutil.NoSuchProcess):
            process.resume()
        assert [result.stop_reason for result in batch.result(60)] == ["finished"] * 3
    assert [line[0] for line in Path("starts").read_text().splitlines()] == list("2334")
    assert len(Path("runs.jsonl").read_text().splitlines()) == 3


SCRIPT_WITHOUT_A_GUARD = """
import sys
from onemachine.cli import main
open("imports", "a").write("once")
sys.exit(main("compare jobs.csv hard.csv --backend highs --form m --no-presolve --jobs 2 --results runs.jsonl".split()))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_parent(wait_for, name):
    Path("script.py").write_text(SCRIPT_WITHOUT_A_GUARD)
    Path("hard.csv").write_text("duration,release\n" + "".join(f"{job * 7 % 23 + 1},{job}\n" for job in range(30)))
    with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, text=True) as parent:
        try:
            wait_for(lambda: Path("runs.jsonl").exists() and Path("runs.jsonl").read_text().endswith("\n"))
            wait_for(lambda: len(psutil.Process(parent.pid).children(recursive=True)) == 4)
            family = psutil.Process(parent.pid).children(recursive=True)
            parent.send_signal(getattr(signal, name))
            out = parent.communicate(timeout=20)[0]
        finally:
            parent.kill()
    wait_for(lambda: not any(map(is_alive, family)))
    assert (parent.returncode, "1/1" in out) == ((130, True) if name == "SIGINT" else (-9, False))
    assert ([run.name for run in compare(results="runs.jsonl").runs], Path("imports").read_text()) == (
        ["jobs.csv"],
        "once",
    )


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False

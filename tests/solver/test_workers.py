"""Machines and Pythons that are out of the ordinary. Each test starts a worker of its own."""

import errno
import functools
import io
import logging
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cloudpickle
import psutil
import pytest

from onemachine import BackendUnavailableError, OneMachineWarning, Solver, StopReason, generate, solve, solve_many
from onemachine.solver import discovery, pipe, process, scratch

SMALL = generate("uniform", 8)
EXAMPLE = Path(__file__).parents[2] / "examples" / "jobs.csv"


class Doing(Solver):
    """Runs a function in the worker."""

    name = "doing"

    def __init__(self, act=lambda run: None):
        self.act = act

    def version(self):
        return "1"

    def run(self, problem, run):
        self.act(run)
        return StopReason.FINISHED


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    """The temporary folder, with no worker left over from another test."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    process.retire_all()
    yield folder
    process.retire_all()


@pytest.fixture
def launch_with(tmp_path, monkeypatch):
    """Make `sys.executable` a shell script, in which `$PYTHON` is the real one."""

    def launch_with(script, name="python"):
        (tmp_path / name).write_text(f"#!/bin/sh\nPYTHON={shlex.quote(sys.executable)}\n{script}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))

    return launch_with


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_what_python_prints_as_it_starts_goes_to_the_log(tmp_path, monkeypatch, caplog):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome\\n' + 'x' * 100_000, end='')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with caplog.at_level(logging.INFO, "onemachine.solver"):
        assert Doing().solve(SMALL, time_limit=30).stop_reason == "finished"
    assert "Welcome" in caplog.messages
    assert [result.status for result in solve_many([SMALL], jobs=1)] == ["optimal"]


def test_a_launcher_may_print_all_the_while(launch_with):
    launch_with('while printf chatter; do :; done &\n"$PYTHON" "$@"')
    words = "long " * 200_000
    with pytest.warns(OneMachineWarning) as caught:
        result = Doing(lambda run: run.warn(words)).solve(SMALL, time_limit=30)
    assert (result.stop_reason, str(caught[0].message) == words) == ("finished", True)


def test_messages_are_told_from_text_however_the_pipe_is_read():
    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(chance.randint(1, 30))

    chance, stream, text = random.Random(0), Trickle(), []
    sizes = range(pipe.MOST_PAYLOAD_BYTES - 40, pipe.MOST_PAYLOAD_BYTES)
    messages = [pipe.MARK, *(chance.randbytes(size) for size in sizes)]
    noises = [chance.choice([b"", b"line\n", b"a\nb", pipe.MARK[:5]]) for _ in messages]
    for noise, message in zip(noises, messages, strict=True):
        stream.write(noise)
        pipe.write_message(stream, message)
    stream.seek(0)
    assert list(pipe.read_messages(stream, text.append)) == messages
    assert b"".join(text) == b"".join(noises)


@pytest.mark.parametrize("has_entry_points", [True, False])
def test_a_frozen_program_is_told_why_it_cannot_solve(monkeypatch, has_entry_points):
    if not has_entry_points:
        monkeypatch.setattr(discovery, "_entry_points", functools.cache(dict))
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    for call in (lambda: solve(generate("uniform", 30)), lambda: solve_many([SMALL])):
        with pytest.raises(BackendUnavailableError, match="this program is frozen"):
            call()


@pytest.mark.parametrize("executable", ["", None, "/no/such/python", "host"])
def test_an_embedded_python_finds_its_own_interpreter_or_says_so(executable, launch_with, tmp_path, monkeypatch):
    launch_with("exit 1", name="host")
    if executable != "host":
        monkeypatch.setattr(sys, "executable", executable)
    with monkeypatch.context() as patch:
        for prefix in ("exec_prefix", "base_exec_prefix"):
            patch.setattr(sys, prefix, str(tmp_path))
        with pytest.raises(BackendUnavailableError, match=r"Set sys\.executable"):
            Doing().solve(SMALL)
    assert Doing().solve(SMALL).stop_reason == "finished"


def test_a_program_that_passes_for_python_starts_no_chain_of_itself(launch_with):
    launch_with("""exec "$PYTHON" -c 'import onemachine as om; om.solve(om.generate("uniform", 30))'""")
    with pytest.warns(OneMachineWarning, match="ran the calling program again"):
        assert Doing().solve(SMALL).stop_reason == "error"


def test_an_interpreter_that_cannot_be_run_is_named(launch_with, temporary):
    launch_with("")
    Path(sys.executable).write_bytes(b"\0")
    with pytest.raises(BackendUnavailableError, match=r"cannot start: .*python: Exec format error"):
        Doing().solve(SMALL)
    assert not any(temporary.iterdir())


def test_the_memory_limit_covers_what_python_behind_a_launcher_starts(launch_with):
    launch_with('"$PYTHON" "$@"; exit $?')
    hoard = "import time; kept = b'x' * 300_000_000; time.sleep(60)"
    with pytest.warns(OneMachineWarning, match="memory limit"):
        result = Doing(lambda run: subprocess.run([sys.executable, "-c", hoard])).solve(SMALL, memory_limit=0.25)
    assert result.stop_reason == "memory_limit"


def test_a_write_to_a_dead_worker_may_fail_as_on_windows(launch_with, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    launch_with("exit 7")
    monkeypatch.setattr(process, "write_message", refuse)
    with pytest.warns(OneMachineWarning, match="exited with code 7"):
        assert Doing().solve(SMALL).status == "feasible"


def test_a_crash_leaves_no_file_and_no_solver_program(temporary, tmp_path):
    def crash(run):
        tempfile.mkstemp(".lp")
        (tmp_path / "pid").write_text(str(subprocess.Popen(["sleep", "60"]).pid))
        os._exit(1)

    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with pytest.warns(OneMachineWarning, match="code 1"):
        Doing(crash).solve(SMALL)
    assert not any(temporary.iterdir())
    assert eventually(lambda: has_ended(int((tmp_path / "pid").read_text())))


def write_a_model_and_hang(run):
    tempfile.mkstemp(".lp")
    time.sleep(60)


def test_a_stopped_run_leaves_no_file(temporary):
    result = Doing(write_a_model_and_hang).solve(SMALL, on_progress=lambda _: any(temporary.rglob("*.lp")))
    assert (result.stop_reason, list(temporary.iterdir())) == ("interrupted", [])


@pytest.mark.parametrize("worker_too", [False, True])
def test_a_killed_caller_leaves_no_file(temporary, monkeypatch, worker_too):
    monkeypatch.setattr(scratch, "SECONDS_TO_LOCK", -1)
    script = "import pickle, sys; solver, jobs = pickle.load(sys.stdin.buffer); solver.solve(jobs)"
    with psutil.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as caller:
        caller.stdin.write(cloudpickle.dumps((Doing(write_a_model_and_hang), SMALL)))
        caller.stdin.flush()
        assert eventually(lambda: any(temporary.rglob("*.lp")))
        scratch.ScratchFolder().remove()
        assert any(temporary.rglob("*.lp")), "a folder that is in use must stay"
        if worker_too:
            caller.suspend()
            caller.children()[0].kill()
        caller.kill()
    if worker_too:
        scratch.ScratchFolder().remove()
    assert eventually(lambda: not any(temporary.iterdir()))


def test_a_worker_whose_folder_was_cleared_away_is_replaced(temporary):
    for _ in range(2):
        assert Doing(lambda run: tempfile.mkstemp(".lp")).solve(SMALL).stop_reason == "finished"
        shutil.rmtree(next(temporary.iterdir()))


def test_a_worker_knows_the_temporary_folder_that_outlasts_it(temporary):
    with pytest.warns(OneMachineWarning) as caught:
        Doing(lambda run: run.warn(str(scratch.lasting_temporary_folder()))).solve(SMALL)
    assert str(caught[0].message) == str(temporary)


def test_the_usual_routes_prove_their_optimum_when_no_byte_can_be_written():
    script = f"""
import resource, onemachine as om
jobs = om.read({str(EXAMPLE)!r})
om.solve(jobs)  # fills the cache, to spare this test the compilation
om.solver.process.retire_all()
__import__("tempfile").tempdir = None
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
for result in (om.solve(jobs), om.solve(jobs, form="star", backend="highs")):
    print(result.status, result.objective)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "optimal 325445\n" * 2, done.stderr

"""What only a real process shows: pipes, terminals and signals."""

import errno
import os
import signal
import subprocess
import sys

import pytest

import onemachine
from onemachine import generate, read, write

COMMAND = [sys.executable, "-m", "onemachine", "solve"]


def test_standard_input_and_a_terminal_without_the_letters():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "-"], input="job,p\n軸,2".encode("utf-16"), capture_output=True, env=environment)
    assert (done.returncode, b"\\u8ef8" in done.stdout) == (0, True)


def test_a_file_on_standard_input_is_not_overwritten(tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text("p\n1\n")
    with path.open() as file:
        assert subprocess.run([*COMMAND, "-", "-o", path], stdin=file, capture_output=True).returncode == 2
    assert path.read_text() == "p\n1\n"


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "-"], input=b"p\n1", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, b"Error" in done.stderr) == (0, False)


@pytest.mark.parametrize(
    ("on_windows", "number", "code"), [(True, errno.EINVAL, 0), (False, errno.EINVAL, 2), (True, errno.ENOSPC, 2)]
)
def test_windows_reports_a_closed_pipe_as_an_invalid_argument(run, monkeypatch, on_windows, number, code):
    def refuse(lines):
        raise OSError(number, os.strerror(number))

    with open(os.devnull, "w") as out, monkeypatch.context() as patch:
        out.writelines = refuse
        patch.setattr(sys, "stdout", out)
        patch.setattr("onemachine.cli.terminal.ON_WINDOWS", on_windows)
        assert run("solve", "jobs.csv").code == code


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_on_a_terminal_and_the_best_schedule_on_ctrl_c(tmp_path):
    write(generate("uniform", 30), tmp_path / "jobs.csv")
    screen, terminal = os.openpty()
    slow = ["--backend", "highs", "--form", "m", "--no-presolve", "--time-limit", "30"]
    command = [*COMMAND, "jobs.csv", *slow, "-o", "plan.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
        os.close(terminal)
        seen = b""
        while b"gap" not in seen:
            chunk = os.read(screen, 1000)
            assert chunk
            seen += chunk
        process.send_signal(signal.SIGINT)
        out = process.communicate(timeout=20)[0]
    os.close(screen)
    assert (process.returncode, "interrupted" in out, b" s  best " in seen) == (130, True, True)
    assert len(read(tmp_path / "plan.csv")) == 30


def test_importing_the_package_loads_nothing_heavy():
    heavy = "{'matplotlib', 'pandas', 'polars', 'xlsxwriter', 'python_calamine', 'charset_normalizer', 'pyomo'}"
    script = f"import sys, onemachine.cli; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_every_public_name_resolves():
    assert [getattr(onemachine, name).__name__ for name in onemachine.__all__] == onemachine.__all__

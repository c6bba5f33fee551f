"""An output that cannot be written is found out before the work, and one that fails afterwards loses nothing."""

import errno
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from onemachine import OutputError, read, read_result, solve
from onemachine.cli import flags

# Each command, an extension that it writes, and the function with which its work begins.
COMMANDS = [
    ("solve jobs.csv", ".csv", "onemachine.cli.flags.solve"),
    ("why jobs.csv A", ".csv", "onemachine.cli.flags.solve"),
    ("compare jobs.csv --backend dp", ".csv", "onemachine.experiments.comparison.run_trials"),
    ("export jobs.csv", ".lp", "onemachine.mip.export.build_model"),
    ("generate uniform 5", ".csv", "onemachine.cli.generate.generate"),
]


@pytest.fixture
def hold_open(monkeypatch):
    """Keep a file open as another program would. Only Windows then refuses to replace it, so others pretend."""
    held, replace = set(), Path.replace

    def refusing(source, target):
        if Path(target).resolve() in held:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    def hold(name):
        held.add(Path(name).resolve())
        files.callback(os.close, os.open(name, os.O_RDONLY))

    if os.name != "nt":
        monkeypatch.setattr(Path, "replace", refusing)
    with ExitStack() as files:
        yield hold


def after_solving(monkeypatch, action):
    monkeypatch.setattr(flags, "solve", lambda *jobs, **options: (solve(*jobs, **options), action())[0])


def snapshot():
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in Path().rglob("*")}


@pytest.mark.parametrize(("command", "extension", "work"), COMMANDS)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere/plan{}", "does not exist"),
        ("folder{}", "it is a folder"),
        ("plan.doc", "extension"),
        ("open{}", "open in another program"),
        ("protected{}", "read-only"),
        ("plan 10:30{}", "allows no ':'"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(run, monkeypatch, hold_open, command, extension, work, name, cause):
    Path(f"folder{extension}").mkdir()
    for stem in ("open", "protected"):
        Path(stem + extension).write_text("old")
    hold_open(f"open{extension}")
    monkeypatch.setattr(os, "access", lambda path, mode: "protected." not in str(path))  # root may write any file
    monkeypatch.setattr("onemachine.files.ON_WINDOWS", True)
    monkeypatch.setattr(work, lambda *_, **__: pytest.fail("the work began"))
    before = snapshot()
    code, out, err = run(*command.split(), "-o", name.format(extension))
    assert (code, out, cause in err, snapshot()) == (2, "", True, before)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_link_to_itself_is_refused(run):
    Path("plan.csv").symlink_to("plan.csv")
    code, _, err = run("solve", "jobs.csv", "-o", "plan.csv")
    assert (code, "not a regular file" in err) == (2, True)


def test_checking_the_outputs_changes_nothing(run):
    Path("plan.csv").write_text("old")
    before = snapshot()
    code, _, err = run("solve", "missing.csv", "-o", "plan.csv", "-o", "new.csv")
    assert (code, "missing.csv" in err, snapshot()) == (2, True, before)


def test_a_reader_of_the_results_file_stops_no_run(run, hold_open):
    Path("runs.jsonl").touch()
    hold_open("runs.jsonl")
    assert run("compare", "jobs.csv", "--backend", "dp", "--results", "runs.jsonl").code == 0
    assert len(Path("runs.jsonl").read_text().splitlines()) == 1


def test_a_plan_that_is_opened_during_the_solve_is_saved_beside_it(run, monkeypatch, hold_open):
    for name in ("plan.csv", "plan-2.csv"):
        Path(name).write_text("old")
    after_solving(monkeypatch, lambda: hold_open("plan.csv"))
    code, out, err = run("solve", "jobs.csv", "-o", "plan.csv", "-o", "plan.json")
    assert (code, "optimal" in out, "Wrote plan-3.csv instead of plan.csv" in err) == (2, True, True)
    assert (read("plan-3.csv").names, read_result("plan.json").objective) == (("B", "A", "C"), 22)
    assert Path("plan.csv").read_text() == Path("plan-2.csv").read_text() == "old"


def test_a_plan_whose_folder_is_gone_is_saved_in_a_temporary_one(run, monkeypatch, tmp_path):
    Path("share").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    after_solving(monkeypatch, Path("share").rmdir)
    code, _, err = run("solve", "jobs.csv", "-o", "share/plan.csv")
    (saved,) = tmp_path.glob("onemachine-*/plan.json")
    assert (code, f"Wrote {saved} instead" in err, read_result(saved).objective) == (2, True, 22)


def test_a_plan_that_can_be_written_nowhere_is_still_printed(run, monkeypatch, tmp_path):
    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("onemachine.report.writer._write_draft", full_disk)
    code, out, err = run("solve", "jobs.csv", "-o", "plan.csv")
    assert (code, "optimal" in out, "No space" in err, "Wrote" in err) == (2, True, True, False)


def test_a_failed_output_of_compare_loses_neither_the_runs_nor_the_other_files(run, monkeypatch, tmp_path):
    def full_disk(*arguments):
        raise OutputError("No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("onemachine.experiments.comparison.as_markdown", full_disk)
    code, out, _ = run("compare", "jobs.csv", "--backend", "dp", "-o", "table.md", "-o", "table.csv")
    (saved,) = tmp_path.glob("onemachine-*/runs.csv")
    assert (code, "Proved" in out, saved.read_text()) == (2, True, Path("table.csv").read_text())

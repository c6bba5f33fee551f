import json
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from onemachine import Result, __version__, generate, read
from onemachine.cli import program

ROOT = Path(__file__).parents[2]


def test_solve_prints_the_schedule_and_a_summary(run):
    code, out, err = run("solve", "jobs.csv")
    assert code == 0
    assert [line.split()[:3] for line in out.splitlines()[1:4]] == [["B", "1", "2"], ["A", "2", "5"], ["C", "5", "7"]]
    for fact in (
        "optimal",
        "22 (weighted completion)",
        "chosen by auto",
        "Gap closed by",
        "over earliest due date, which gives 22",
    ):
        assert fact in out
    assert "'due' as due" in err
    assert "\r" not in err


def test_json_has_the_fields_of_a_result(run):
    document = json.loads(run("solve", "jobs.csv", "--json", "-o", "plan.json").out)
    assert document.keys() >= {field.name for field in fields(Result)}
    assert (document["order"], document["start_times"]) == ([1, 0, 2], [2, 1, 5])
    assert document == json.loads(Path("plan.json").read_text())


def test_only_the_flags_given_override_the_config(run):
    Path("solver.toml").write_text('objective = "makespan"\nbackend = "search"')
    document = json.loads(run("solve", "jobs.csv", "--json", "--config", "solver.toml", "--backend", "dp").out)
    assert (document["objective_name"], document["stats"]["backend"]) == ("makespan", "dp")


def test_an_infeasible_table_names_the_conflict(run):
    Path("tight.csv").write_text("job,p,deadline\nAxle,2,3\nHub,2,3\nPin,1,\n")
    code, out, _ = run("solve", "tight.csv", "-o", "plan.csv", "-o", "plan.json")
    assert code == 1
    assert "together: Axle, Hub\n" in out
    assert (Path("plan.csv").exists(), Path("plan.json").exists()) == (False, True)


def test_warnings_are_plain(run):
    Path("rush.csv").write_text("job,p,Priority\nA,1,2\n")
    assert run("solve", "rush.csv").err.startswith("onemachine: warning: rush.csv: the column 'Priority' is ignored")
    assert "warning" not in run("solve", "rush.csv", "--column", "weight=Priority").err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("solve missing.csv", "missing.csv"),
        ("solve jobs.csv --time-limt 3", "did you mean --time-limit"),
        ("solve jobs.csv --time-limit -1", "time_limit"),
        ("solve jobs.csv --objective makespn", "did you mean 'makespan'"),
        ("solve jobs.csv --backend higs", "did you mean 'highs'"),
        ("solve jobs.csv --column duration", "FIELD=HEADER"),
        ("solve jobs.csv --column duraton=due", "did you mean 'duration'"),
        ("solve jobs.csv --encoding rot13", "unknown encoding"),
        ("solve jobs.csv -o ./jobs.csv", "never overwritten"),
        ("solve jobs.csv -o nowhere/plan.csv", "does not exist"),
        ("solve jobs.csv -o plan.xls", "did you mean '.xlsx'"),
        ("generate unifrom 5", "did you mean 'uniform'"),
        ("generate uniform 5 --spread 2", "only to hariri-potts"),
        ("export jobs.csv -o model.txt", ".lp"),
        ("backends nonesuch", "unknown backend"),
    ],
)
def test_bad_usage(run, command, message):
    code, out, err = run(*command.split())
    assert (code, out) == (2, "")
    assert message in err


def test_control_characters_do_not_reach_the_terminal(run):
    Path("odd.csv").write_text("job,p,due,\x1b[2J\n\x1b[31mA\x07\x9b,2,1,\n", encoding="utf-8")
    for extra in ([], ["--json"], ["--column", "weight=\x1b[2J"], ["--column", "weight=job", "--column", "job="]):
        _, out, err = run("solve", "odd.csv", *extra)
        assert (out + err).replace("\n", "").isprintable()


def test_generate(run):
    Path("printed.csv").write_text(run("generate", "hariri-potts", 9, "--seed", 3, "--spread", 1).out)
    assert run("generate", "uniform", 9, "-o", "saved.xlsx") == (0, "", "")
    assert read("printed.csv") == generate("hariri-potts", 9, seed=3, spread=1)
    assert read("saved.xlsx") == generate("uniform", 9)


def test_generate_an_order_book(run):
    run("generate", "order-book", 9, "--whole-jobs", "--no-changeovers", "-o", "book.json")
    assert read("book.json") == generate("order-book", 9, whole_jobs=True, changeovers=False)
    code, out, err = run("generate", "order-book", 9, "--no-shifts")
    assert (code, out.splitlines()[0].endswith("family"), "without the changeovers;" in err) == (0, True, True)
    assert (
        run("generate", "uniform", 9, "--no-shifts").code == run("generate", "order-book", 9, "--spread", 1).code == 2
    )


def test_export(run):
    assert run("export", "jobs.csv", "--form", "m", "-o", "model.mps").code == 0
    assert "ENDATA" in Path("model.mps").read_text()


def test_backends(run):
    lines = dict(line.split(maxsplit=1) for line in run("backends", "dp", "pyomo:nonesuch").out.splitlines())
    assert lines["dp"] == __version__
    assert lines["pyomo:nonesuch"].startswith("unavailable: ")


def test_verbose_shows_the_solvers_log(run):
    command = ("solve", "jobs.csv", "--backend", "highs", "--no-presolve")
    assert "HiGHS" in run(*command, "--verbose").err
    assert "HiGHS" not in run(*command).err


def test_version_and_help(run, tmp_path):
    (tmp_path / "rules.py").write_text("def cooling(model): ...")
    assert run("--version").out == f"onemachine {__version__}\n"
    for command in program.COMMANDS:
        examples = run(command.__name__.rpartition(".")[2], "--help").out.partition("examples:")[2].strip().splitlines()
        assert examples
        assert all(program.parse(shlex.split(example)[1:]).command is command for example in examples)


def test_the_example_files(run):
    assert len(read(ROOT / "examples/jobs.csv")) == 50
    assert "3 of 11 jobs" in run("solve", ROOT / "examples/workshop.csv", "--objective", "weighted_tardiness").out
    for config in ("solver.toml", "solver.yaml"):
        assert "highs" in run("solve", "jobs.csv", "--config", ROOT / "examples" / config).out

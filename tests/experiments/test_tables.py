import csv
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from onemachine import OutputError, compare

TIMEOUT = {"status": "feasible", "stop_reason": "time_limit", "bound": 4, "gap": 0.2}


def seeds(*runs, **shared):
    places = ({"group": "g", "name": f"seed {seed}", "fingerprint": str(seed)} for seed in range(len(runs)))
    return [place | shared | run for place, run in zip(places, runs, strict=True)]


def test_times_medians_timeouts_and_presolve(stored):
    runs = [
        *seeds({"seconds": 16, "compiling": 15}, {"seconds": 2}, TIMEOUT, backend="a"),
        *seeds({"seconds": 4}, TIMEOUT, TIMEOUT, backend="b"),
        *seeds({"solved_by": "presolve"}, {"seconds": 3}, TIMEOUT | {"stop_reason": "finished"}, backend="c"),
    ]
    comparison = compare(results=stored(*runs))
    assert [" ".join(line.split()) for line in str(comparison).splitlines()[:4]] == [
        "Instances Backend seed 0 seed 1 seed 2 Median Proved Gap left",
        "g a 1.00 2.00 timeout 2.00 2/3 20.00%",
        "g b 4.00 timeout timeout timeout 1/3 20.00%",
        "g c 1.00* 3.00 (1.00) 3.00* 2/3 (1*) 20.00%",
    ]
    curves = {line.get_label(): line.get_xydata()[1:-1].tolist() for line in comparison.plot(Figure().gca()).lines}
    assert curves == {
        "a": [[1, 1 / 3], [1, 2 / 3]],
        "b": [[4, 1 / 3]],
        "c (1 closed by presolve)": [[1, 1 / 3], [1.5, 2 / 3]],
    }


def test_the_profile_keeps_to_shared_instances(stored):
    ax = compare(results=stored(*seeds({}, {}, backend="a"), *seeds({}, backend="b"))).plot(Figure().gca())
    assert ([line.get_ydata()[-1] for line in ax.lines], "1 instance " in ax.get_title("left")) == ([1, 1], True)


def test_no_run_hides_another(stored):
    text = str(compare(results=stored({"seconds": 7}, {"fingerprint": "edited"}, *seeds(*[{"seconds": 9}] * 12))))
    assert (text.count("7.00"), "#0 (edited)" in text, text.count("9.00")) == (1, True, 12 + 1)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"objective": 6, "bound": 6}, "[b] claims the optimum 6, but [a] has the optimum 5"),
        (TIMEOUT, TIMEOUT | {"objective": 9, "bound": 6}, "[b] claims the bound 6, but [a] has a schedule of 5"),
        ({}, {"status": "infeasible", "objective": None, "bound": None}, "no schedule exists"),
        ({"objective": 10**12}, {"objective": 10**12 + 1}, "the optimum 1000000000001"),
        ({"objective": 5.1, "bound": 5.1}, {"objective": 5.100001, "bound": 5.100001}, "the optimum 5.100001"),
        ({"objective": 5.1, "bound": 5.1}, {"objective": 5.1 + 4e-9, "bound": 5.1 + 1e-9}, None),
        ({"objective": 0.0, "bound": 0.0}, {"objective": 1e-15, "bound": 1e-15}, None),
        ({}, TIMEOUT | {"objective": 9, "bound": 5}, None),
        ({}, {"objective": 6, "bound": 6, "objective_name": "makespan"}, None),
        ({}, {"objective": 6, "bound": 6, "fingerprint": "other"}, None),
    ],
)
def test_contradictions(stored, command, first, second, message):
    code, out, _ = command(f"--results {stored(first | {'backend': 'a'}, second | {'backend': 'b'})}")
    assert (code, out.count("CONTRADICTION"), "!" in out) == ((1, 1, True) if message else (0, 0, False))
    assert (message or "") in out


def test_text_stays_text(stored):
    text = "=1+1 | <b>$\\x$ [a](b)\x1b\n"
    comparison = compare(results=stored({"name": text, "backend": text, "warnings": [text]}))
    for name in ("t.md", "t.csv", "t.svg", "t.png"):
        comparison.write(name)
    safe = r"=1+1 | <b>$\x$ [a](b)\x1b\n"
    assert (safe in str(comparison), "\x1b" in str(comparison)) == (True, False)
    assert r"| =1+1 \| \<b\>\$\\x\$ \[a\](b)\\x1b\\n |" in Path("t.md").read_text()
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (row["name"], row["warnings"], row["objective"]) == (f"'{safe}", f"'{safe}", "5")
    assert safe in ElementTree.parse("t.svg").getroot().itertext()
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_an_output_never_replaces_the_results(stored):
    Path(stored({})).rename("runs.csv")
    with pytest.raises(OutputError, match="is an input"):
        compare(results="runs.csv").write("runs.csv")


def test_an_empty_results_file(stored, command):
    code, out, _ = command(f"--results {stored()} -o t.md -o t.csv -o t.png")
    assert (code, out) == (0, "No run has finished.\n")

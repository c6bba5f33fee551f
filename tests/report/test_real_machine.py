"""Every output shows the changeovers, the closed time and the true ends."""

import json

import pytest
from matplotlib.figure import Figure

from onemachine import Calendar, Changeovers, Instance, Job, OneMachineWarning, plot, read, solve, write
from onemachine.report.summary import summary, text_report

# A runs 0-2. The changeover runs 2-3 and 4-5. B runs 5-7 and 10-11.
LINE = Instance(
    [Job("A", 2, family="<b>red"), Job("B", 3, due=9, after=["A"], family="=white")],
    changeovers=Changeovers(default=2),
    calendar=Calendar(breaks=[(3, 4), (7, 10)]),
)


def test_the_chart_cuts_work_at_the_breaks():
    ax = plot(solve(LINE), Figure().add_subplot())
    bars = {bar.get_label(): [it.get_extents().intervalx.tolist() for it in bar.get_paths()] for bar in ax.collections}
    assert bars == {
        "running": [[0, 2]],
        "changeover": [[2, 3], [4, 5]],
        "running, ends late": [[5, 7], [10, 11]],
        "paused": [[5, 11]],
        "waiting": [[0, 5]],
        "closed": [[3, 4], [7, 10]],
    }


def test_tables_and_pages_have_the_true_ends(tmp_path):
    result = solve(LINE)
    for kind in ("csv", "json", "html"):
        write(result, tmp_path / f"plan.{kind}")
    assert (tmp_path / "plan.csv").read_text().splitlines()[2] == "B,3,0,1,9,'=white,A,5,11,2,2"
    assert json.loads((tmp_path / "plan.json").read_text())["schedule"][1] == {"job": "B", "start": 5, "end": 11}
    assert "<td>&lt;b&gt;red</td>" in (tmp_path / "plan.html").read_text("utf-8")
    assert list(result.to_frame()["end"]) == [2, 11]
    assert list(text_report(result))[2].split() == ["B", "5", "11", "3", "=white", "2", "9", "2"]
    lines = summary(result)
    assert (lines["Changeovers"], lines["Paused"][-3:]) == ("1, which take 2 in all", ": B")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_table_of_jobs_says_what_it_cannot_hold(kind, tmp_path):
    with pytest.warns(OneMachineWarning, match="without the changeovers and the calendar"):
        write(LINE, tmp_path / f"jobs.{kind}")
    assert list(solve(read(tmp_path / f"jobs.{kind}")).to_frame()["family"]) == ["<b>red", "=white"]


@pytest.mark.parametrize(
    ("deadlines", "status", "conflict"),
    [
        ([None, None], "no order fits the calendar, which ends at 5", "all be done before the calendar ends"),
        ([4, None], "no order meets all deadlines and fits the calendar, which ends at 5", "all be done by their"),
        ([4, 4], "no order meets all deadlines", "meet their deadlines together"),
    ],
)
def test_the_summary_names_the_calendar_only_if_it_plays_a_part(deadlines, status, conflict):
    lines = summary(solve(Instance.from_arrays([3, 3], deadline=deadlines, calendar=Calendar([(0, 5)]))))
    assert lines["Status"] == f"infeasible ({status})"
    assert lines["Conflict"].startswith(f"these jobs cannot {conflict}")


def test_the_summary_leads_with_what_a_planner_asks():
    """Of the 11 units, 4 are closed. The jobs run for 5 of the other 7."""
    assert list(summary(solve(LINE, objective="weighted_tardiness")).items())[:4] == [
        ("Late", "1 of 2 jobs: B; by 2"),
        ("Changeovers", "1, which take 2 in all"),
        ("Machine use", "71% of 7 of working time; 29% changing over, 0% idle"),
        ("Finish", "11"),
    ]
    assert next(iter(summary(solve(Instance([Job("A", 1)]))))) == "Status"

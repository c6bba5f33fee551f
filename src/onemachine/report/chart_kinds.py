"""The kinds of chart, and the choice between them. Nothing here needs Matplotlib."""

from onemachine.files import OutputError
from onemachine.problem.errors import unknown_name
from onemachine.report.lanes import MOST_JOBS
from onemachine.report.schedule import Schedule

CHARTS = ("auto", "lanes", "gantt")
MOST_NAMED_ROWS = 60
MOST_UNDATED_JOBS = 2_000


def check_chart(chart: str) -> None:
    if chart not in CHARTS:
        raise OutputError(unknown_name("chart", chart, CHARTS))


def chosen_chart(chart: str, schedule: Schedule) -> str:
    """Lanes cannot hold a very large plan, whose outline the Gantt chart still shows."""
    check_chart(chart)
    if chart != "auto":
        return chart
    fewest, most = (1, MOST_JOBS) if schedule.clock.start else (MOST_NAMED_ROWS + 1, MOST_UNDATED_JOBS)
    return "lanes" if fewest <= len(schedule) <= most else "gantt"

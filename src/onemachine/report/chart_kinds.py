"""The kinds of chart, and the choice between them. Nothing here needs Matplotlib."""

from onemachine.files import OutputError
from onemachine.problem.errors import unknown_name
from onemachine.report.lanes import MOST_JOBS
from onemachine.report.schedule import Schedule

CHARTS = ("auto", "lanes", "gantt")
MOST_NAMED_ROWS = 60


def check_chart(chart: str) -> None:
    if chart not in CHARTS:
        raise OutputError(unknown_name("chart", chart, CHARTS))


def chosen_chart(chart: str, schedule: Schedule) -> str:
    """Lanes cannot hold a very large plan, whose outline the Gantt chart still shows."""
    check_chart(chart)
    if chart != "auto":
        return chart
    suits_lanes = schedule.clock.start or len(schedule) > MOST_NAMED_ROWS
    return "lanes" if suits_lanes and len(schedule) <= MOST_JOBS else "gantt"

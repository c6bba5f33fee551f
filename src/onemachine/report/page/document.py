"""The page: one file that works offline, and still shows everything where scripts are off."""

import json
from base64 import b64encode
from hashlib import sha256

from onemachine.io.formats.embedded import embedded
from onemachine.io.job_table import origin_of
from onemachine.io.stored.documents import result_document
from onemachine.report.chart_kinds import MOST_NAMED_ROWS
from onemachine.report.figures import lead_figures
from onemachine.report.lanes import Layout
from onemachine.report.page.fragment import asset, chart_svg, facts_list
from onemachine.report.page.lanes import lanes_html
from onemachine.report.page.lists import day_lists, job_details, job_table
from onemachine.report.schedule import Schedule
from onemachine.report.summary import IGNORES_DUE_DATES, summary, verdict_words
from onemachine.report.wording import as_html, counted
from onemachine.solver.result import Result

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src '{hash}'">
<title>{title}</title>
<style>{style}</style>
</head>
<body class="onemachine">
<h1>{title}</h1>
{body}
<footer>{notes}</footer>
<script>{script}</script>
</body>
</html>
"""
_TOOLS = """<div id="tools" hidden>
<input id="search" type="search" placeholder="Find an order or a family" aria-label="Find an order or a family">
<label{late}><input id="late-only" type="checkbox"> Late only</label>
<output id="found" aria-live="polite"></output>
<button id="zoom-out" aria-label="Zoom out">&minus;</button>
<button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-fit">Fit</button>
<button id="print">Print</button>
</div>
<p id="filtered"></p>
<div id="tip" role="tooltip" hidden></div>"""


def page(result: Result, chart: str = "auto") -> str:
    origin = origin_of(result.instance) if result.instance else None
    title = f"Schedule for {origin.path.name}" if origin and origin.path else "Schedule"
    has_schedule = result.order is not None and result.instance is not None
    script = asset("page.js") if has_schedule else ""
    return _PAGE.format(
        title=as_html(title),
        style=asset("tables.css") + asset("page.css"),
        body="\n".join(_plan(result, chart)) if has_schedule else facts_list(summary(result)),
        notes="".join(f"<p>{as_html(note)}.</p>" for note in (origin.notes if origin else ())),
        script=script,
        hash="sha256-" + b64encode(sha256(script.encode()).digest()).decode(),  # no other script can run
    )


def _plan(result: Result, chart: str) -> list[str]:
    schedule, facts = Schedule(result), summary(result)
    layout, figures = Layout(schedule), lead_figures(schedule)
    cards = [
        f'<div class="figure{" alarm" * (label == "Late" and bool(schedule.tardiness.any()))}">{label}'
        f"<strong>{as_html(figure.headline)}</strong>{as_html(figure.detail)}"
        f"{IGNORES_DUE_DATES * facts[label].endswith(IGNORES_DUE_DATES)}</div>"
        for label, figure in figures.items()
    ]
    verdict = f"{counted(len(schedule), 'job')}; {verdict_words(result)}."
    if layout.count < len(schedule):
        verdict += f" This page holds the first {layout.count:,}; a CSV or XLSX output holds them all."
    verdict += " There are too many breaks to draw." * layout.hides_breaks
    is_small = not schedule.clock.start and len(schedule) <= MOST_NAMED_ROWS
    details = json.dumps(job_details(schedule, layout.count)).replace("<", "\\u003c")
    return [
        f'<p id="verdict">{as_html(verdict)}</p>',
        f'<section id="figures">{"".join(cards)}</section>',
        _TOOLS.format(late=" hidden" * (not schedule.tardiness.any())),
        lanes_html(layout),
        chart_svg(result, "gantt") if chart == "gantt" or (chart == "auto" and is_small) else "",
        facts_list({label: text for label, text in facts.items() if label not in figures}),
        f'<main id="lists">{day_lists(layout) if layout.has_days else job_table(schedule, layout.count)}</main>',
        f'<script id="details" type="application/json">{details}</script>',
        embedded(result_document(result)) if layout.count == len(schedule) else "",
    ]

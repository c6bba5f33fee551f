"""What a notebook shows for a result. It has no script."""

from collections.abc import Mapping
from importlib.resources import files

from onemachine.report.page.lists import job_table
from onemachine.report.schedule import Schedule
from onemachine.report.summary import summary
from onemachine.report.wording import as_html
from onemachine.solver.result import Result

MOST_ROWS, MOST_LANES = 20, 12


def fragment(result: Result) -> str:
    parts = [f"<style>{asset('tables.css')}</style>", facts_list(summary(result))]
    if result.order is not None and result.instance is not None:
        parts += [chart_svg(result, "auto"), job_table(Schedule(result), MOST_ROWS)]
    # The last two classes keep a notebook from typesetting a name with dollar signs.
    return '<div class="onemachine tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def facts_list(facts: Mapping[str, str]) -> str:
    return f"<dl>{''.join(f'<dt>{as_html(label)}</dt><dd>{as_html(text)}</dd>' for label, text in facts.items())}</dl>"


def chart_svg(result: Result, chart: str) -> str:
    from onemachine.report.charts import picture

    svg = picture(result, "svg", chart, MOST_LANES).decode()
    svg = svg[svg.index("<svg") :].replace("<svg", '<svg role="img" aria-label="Chart of the schedule"', 1)
    return f'<div class="wide">{svg}</div>'


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")

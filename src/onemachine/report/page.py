"""The report as HTML: a page that needs no other file, and a fragment for notebooks."""

from html import escape

from onemachine.io.job_table import origin_of
from onemachine.report.gantt import picture
from onemachine.report.schedule import Schedule
from onemachine.report.summary import summary
from onemachine.report.wording import printable, shown
from onemachine.solver.result import Result

MOST_ROWS_ON_PAGE = 10_000
MOST_ROWS_IN_NOTEBOOK = 20

_STYLE = """
.onemachine svg { display: block; width: 100%; min-width: 640px; max-width: 1100px; height: auto; }
.onemachine .wide { overflow-x: auto; margin: 1.5em 0; }
.onemachine dl { display: grid; grid-template-columns: max-content 1fr; gap: .25em 1.5em; }
.onemachine dt { font-weight: 600; float: none; width: auto; }
.onemachine dd { margin: 0; float: none; width: auto; overflow-wrap: anywhere; }
.onemachine table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
.onemachine th, .onemachine td { padding: .25em .7em; border-bottom: 1px solid #d5dde6; white-space: nowrap;
  text-align: right; }
.onemachine tr > :first-child { text-align: left; }
.onemachine tr.late { background: #fdeae3; color: #222; }
"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
</head>
<body style="font: 15px/1.4 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto; padding: 0 1em">
<h1 style="overflow-wrap: anywhere">{title}</h1>
{report}
{notes}
</body>
</html>
"""


def page(result: Result) -> str:
    origin = origin_of(result.instance) if result.instance else None
    title = f"Schedule for {origin.path.name}" if origin and origin.path else "Schedule"
    notes = "".join(f"<p><small>{_text(note)}.</small></p>" for note in (origin.notes if origin else ()))
    return _PAGE.format(title=_text(title), report=fragment(result, MOST_ROWS_ON_PAGE), notes=notes)


def fragment(result: Result, most_rows: int = MOST_ROWS_IN_NOTEBOOK) -> str:
    facts = "".join(f"<dt>{label}</dt><dd>{_text(text)}</dd>" for label, text in summary(result).items())
    parts = [f"<style>{_STYLE}</style>", f"<dl>{facts}</dl>"]
    if result.order is not None and result.instance is not None:
        svg = picture(result, "svg").decode()
        chart = svg[svg.index("<svg") :].replace("<svg", '<svg role="img" aria-label="Gantt chart"', 1)
        parts += [f'<div class="wide">{part}</div>' for part in (chart, _table(Schedule(result), most_rows))]
    # The last two classes keep a notebook from typesetting a name with dollar signs.
    return '<div class="onemachine tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _table(schedule: Schedule, most_rows: int) -> str:
    columns = list(schedule.overview().items())
    origin = origin_of(schedule.instance)
    unread = [column for column in origin.kept if column.header not in origin.fields.values()]
    unread = unread[1:] if "job" not in origin.fields else unread
    columns += [(column.header, [column.cells[job] for job in schedule.order[:most_rows]]) for column in unread]
    lines = ["<table><thead><tr>", *(f"<th>{_text(header)}</th>" for header, _ in columns), "</tr></thead><tbody>"]
    for late, *values in zip(schedule.tardiness[:most_rows], *(values for _, values in columns), strict=False):
        cells = "".join(f"<td>{_text(shown(value))}</td>" for value in values)
        lines.append(f'<tr class="late">{cells}</tr>' if late else f"<tr>{cells}</tr>")
    lines.append("</tbody></table>")
    if len(schedule) > most_rows:
        lines.append(f"<p>The first {most_rows:,} of {len(schedule):,} jobs. A CSV or XLSX output holds them all.</p>")
    return "\n".join(lines)


def _text(text: str) -> str:
    return escape(printable(text))

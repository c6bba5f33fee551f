"""The jobs as HTML tables: one list for each day, or one for the whole plan."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from typing import Any

from onemachine.report.lanes import NOISE, Lane, Layout, Piece
from onemachine.report.schedule import Schedule
from onemachine.report.wording import as_html, counted, shown, shown_day, shown_delay, shown_length

Columns = list[tuple[str, list[str]]]
_FIELDS_ON_A_LIST = ("job", "family", "duration", "deadline", "due", "late by")


def job_table(schedule: Schedule, most_rows: int) -> str:
    overview = schedule.overview()
    columns = [(header, list(map(shown, values[:most_rows]))) for header, values in overview.items()]
    columns += _own_columns(schedule, most_rows)
    rows = zip(*(cells for _, cells in columns), strict=True)
    lines = [_row(job, "late" * bool(schedule.tardiness[job]), cells) for job, cells in enumerate(rows)]
    more = f"<p>The first {most_rows:,} of {len(schedule):,} jobs. A CSV or XLSX output holds them all.</p>"
    return _table([header for header, _ in columns], lines) + more * (len(schedule) > most_rows)


def job_details(schedule: Schedule, count: int) -> dict[str, Any]:
    """Return what the page's script shows on hover and searches in. `searched` are the places of the users' texts."""
    fields, own = _fields(schedule, count), _own_columns(schedule, count)
    columns = [*fields.items(), *own]
    searched = [
        place for place, (header, _) in enumerate(columns) if header in ("job", "family") or place >= len(fields)
    ]
    return {
        "headers": [header for header, _ in columns],
        "rows": list(zip(*(cells for _, cells in columns), strict=True)),
        "searched": searched,
        "late": (schedule.tardiness[:count] > 0).tolist(),
        "changeovers": {job: _changeover_details(schedule, job) for job in range(count) if schedule.changeover[job]},
    }


def _changeover_details(schedule: Schedule, job: int) -> list[str]:
    span = [schedule.moments(times[job : job + 1])[0] for times in schedule.changeover_span]
    length = shown_length(schedule.changeover[job].item(), schedule.clock)
    return [_changeover_words(schedule, job), *_in_words(schedule, span), length]


def day_lists(layout: Layout) -> str:
    """Each day lists all that the machine does on it, so a job that runs over into the next day is on both."""
    schedule = layout.schedule
    fields = _fields(schedule, layout.count)
    columns = [(header, fields[header]) for header in _FIELDS_ON_A_LIST if header in fields]
    columns += _own_columns(schedule, layout.count)
    headers = ["from", "to", *(header for header, _ in columns), "note"]
    return "\n".join(
        f'<section class="day" id="day-{lane.number}"><header>{_day_heading(layout, lane)}</header>\n'
        f"{_table(headers, _day_rows(layout, lane, columns, fields))}</section>"
        for lane in layout.lanes
        if lane.pieces
    )


def _day_heading(layout: Layout, lane: Lane) -> str:
    day = layout.day_of(lane)
    jobs = {piece.job for piece in lane.pieces if not piece.is_changeover}
    late = sum(bool(layout.schedule.tardiness[job]) for job in jobs)
    remarks = [layout.ruler.lane_note(lane.number), counted(len(jobs), "job"), f"{late} late" * bool(late)]
    title = f"<h2>{day:%A} {day.day} {day:%B %Y}</h2>"
    return f"{title}<span>{', '.join(filter(None, remarks))}</span><button hidden>Print this day</button>"


def _day_rows(layout: Layout, lane: Lane, columns: Columns, fields: dict[str, list[str]]) -> Iterator[str]:
    schedule, day = layout.schedule, layout.day_of(lane)
    for (job, is_changeover), group in groupby(lane.pieces, key=lambda piece: (piece.job, piece.is_changeover)):
        pieces = list(group)
        times = [layout.clock_times(pieces[0])[0], layout.clock_times(pieces[-1])[1]]
        cells = [_time_on(day, time) for time in times]
        note = _note(layout, day, pieces)
        if is_changeover:
            words = as_html(f"{_changeover_words(schedule, job)} ({fields['changeover'][job]})")
            middle = f'<td colspan="{len(columns)}">{words}</td>'
            yield f'<tr class="changing" data-job="{job}">{_cells(cells)}{middle}{_cells([note])}</tr>'
        else:
            yield _row(job, "late" * bool(schedule.tardiness[job]), [*cells, *(it[job] for _, it in columns), note])


def _note(layout: Layout, day: datetime, pieces: Sequence[Piece]) -> str:
    breaks = (pair for pair in pairwise(pieces) if pair[1].left - pair[0].right > NOISE)
    pauses = [
        f"{_time_on(day, layout.clock_times(before)[1])} to {_time_on(day, layout.clock_times(after)[0])}"
        for before, after in breaks
    ]
    notes = ["begun earlier"] * pieces[0].resumes + [f"pauses {', '.join(pauses)}"] * bool(pauses)
    return "; ".join(notes + ["to be continued"] * pieces[-1].goes_on)


def _time_on(day: datetime, moment: datetime) -> str:
    time = f"{moment:%H:%M}" + f":{moment:%S}" * bool(moment.second)
    return (
        time if moment.date() == day.date() else "24:00" if time == "00:00" and not day.hour else f"{moment:%a} {time}"
    )


def _changeover_words(schedule: Schedule, job: int) -> str:
    def product(job: int) -> str:
        return schedule.names[job] if schedule.family[job] is None else shown(schedule.family[job])

    assert schedule.instance.changeovers is not None
    before = product(job - 1) if job else shown(schedule.instance.changeovers.mounted)
    return "Change over" + f" from {before}" * bool(before) + f" to {product(job)}"


def _fields(schedule: Schedule, count: int) -> dict[str, list[str]]:
    """Return the overview's columns in words, with weekdays and hours."""
    fields = {header: _in_words(schedule, values[:count]) for header, values in schedule.overview().items()}
    duration = schedule.instance.duration[schedule.order]
    for header, lengths, in_words in (
        ("duration", duration, shown_length),
        ("changeover", schedule.changeover, shown_length),
        ("late by", schedule.tardiness, shown_delay),
    ):
        if header in fields:
            fields[header] = [in_words(length, schedule.clock) * bool(length) for length in lengths[:count].tolist()]
    return fields


def _in_words(schedule: Schedule, values: Sequence[Any]) -> list[str]:
    year = schedule.clock.start.year if schedule.clock.start else 0
    return [f"{shown_day(it, year)} {_time_on(it, it)}" if isinstance(it, datetime) else shown(it) for it in values]


def _own_columns(schedule: Schedule, count: int) -> Columns:
    return [(column.header, list(map(shown, column.cells[:count]))) for column in schedule.unread_columns()]


def _table(headers: Iterable[str], rows: Iterable[str]) -> str:
    head, body = _cells(headers, "th"), "\n".join(rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table></div>'


def _row(job: int, kind: str, cells: Iterable[str]) -> str:
    return f'<tr class="{kind}" data-job="{job}">{_cells(cells)}</tr>'


def _cells(texts: Iterable[str], tag: str = "td") -> str:
    return "".join(f"<{tag}>{as_html(text)}</{tag}>" for text in texts)

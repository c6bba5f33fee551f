"""Shifts as a table: rows of weekdays or dates, or a column for each weekday."""

from __future__ import annotations

from datetime import date, datetime, timedelta, tzinfo

from onemachine.io.cells import filled, text_of, turned
from onemachine.io.fields.values import is_nothing
from onemachine.io.machine.roster import DAY, Day, Hours, Roster, days_between, hours_between, midnight
from onemachine.io.machine.sheets import InapplicableError, Sheet
from onemachine.io.machine.shift_columns import is_switch, roles_in, switch_in, table_of_shifts, weekdays_in
from onemachine.io.machine.shift_text import entries_in, hours_typed, roster_in
from onemachine.io.machine.time_table import (
    dates_in,
    holds_dates,
    lengths_in,
    table_of,
    time_in,
    warn_of_machines,
)
from onemachine.io.machine.zones import on_wall
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.dates import time_of_day
from onemachine.io.text.words import meanings_of, mentions
from onemachine.problem.errors import InputError

_EXPECTED = "expected columns for the day or date, the start and the end, or hours such as 06:00-14:00 beside each day"


def roster_on(sheet: Sheet, zone: tzinfo | None) -> Roster:
    if (table := table_of_shifts(sheet.grid)) is None:
        return _without_header(sheet)
    warn_of_machines(table, sheet)
    return _ShiftRows(table, sheet, zone).roster()


def _without_header(sheet: Sheet) -> Roster:
    """Read the rows as lines of text, with two times side by side as a start and an end."""
    table, lines = table_of(sheet.grid, None), []
    for row in turned([column.cells for column in table.columns]):
        texts, times = ["24:00" if cell == DAY else text_of(cell) for cell in filled(row)], 0
        for at, text in enumerate(texts):
            times += (is_time := time_of_day(text) is not None)
            texts[at] += " -" * (is_time and times % 2)
        lines.append(" ".join(texts))
    try:
        return roster_in("\n".join(lines), sheet.reading.dates)
    except InputError as error:
        raise InapplicableError(f"{_EXPECTED}. Read as text, {error}") from None


class _ShiftRows:
    def __init__(self, table: Table, sheet: Sheet, zone: tzinfo | None) -> None:
        self.table, self.sheet, self.zone = table, sheet, zone
        self.roles = roles = roles_in(table)
        self.dates = dates_in(table, [*roles["date"], *roles["last date"], *roles["start"], *roles["end"]], sheet)
        measured = roles["length"][:1] * (not roles["end"] and bool(roles["start"]))
        measured += roles["break length"] * (not roles["break end"] and bool(roles["break start"]))
        self.lengths = {column: lengths_in(table, column, sheet) for column in measured}
        for column in roles["break length"] if not roles["break start"] and not roles["breaks"] else ():
            sheet.warn(f"{table.name(column)} does not say when the break is, so it is ignored; add a 'Break start'")

    def roster(self) -> Roster:
        roster, roles = Roster(), self.roles
        days: list[Day] = [] if roles["day"] or roles["date"] else list(range(7))
        if days and not roles["weekday"] and not any(map(holds_dates, roles["start"])):
            self.sheet.warn(
                "no column names the days, so these hours hold on all seven; for fewer, add one headed 'Day'"
            )
        for row in range(len(self.table.lines)):
            named = self._days(row)
            days = named or days  # a day is often written only beside its first shift
            if not self._is_open(row):
                roster.add(named or self._days_of_start(row), [])
                continue
            shifts = self._spans(row, "start", "end", "length") + self._ranges(row, roles["hours"])
            shifts = self._to_last_day(row, days, shifts)
            breaks = self._spans(row, "break start", "break end", "break length") + self._ranges(row, roles["breaks"])
            if any(mentions(text_of(column.cells[row])) & {"break", "closed"} for column in roles["kind"]):
                shifts, breaks = [], shifts + breaks
            if (shifts or breaks) and not days:
                raise InputError(f"{self.table.job_place(row)} has hours, but no day")
            if not roles["weekday"]:
                roster.add(days, shifts, breaks)
            for column in roles["weekday"]:
                cell, weekdays = column.cells[row], weekdays_in(column.header)
                own = (shifts if switch_in(cell) else []) if is_switch(cell) else self._ranges(row, [column])
                if own or (switch_in(cell) and breaks):
                    is_break = any("break" in mentions(text_of(it.cells[row])) for it in roles["kind"] + roles["day"])
                    roster.add(_among(named, weekdays), *(([], own + breaks) if is_break else (own, breaks)))
        self._warn_of_ignored(roster)
        return roster

    def _warn_of_ignored(self, roster: Roster) -> None:
        for column in self.table.columns:
            name, texts = self.table.name(column), column.texts
            if "week" in meanings_of(column.header) and len(texts) > 1 and not roster.dates:
                self.sheet.warn(f"{name} is ignored, so all rows hold every week; for weeks that differ, give dates")
            if column in self.roles["other"] and any("closed" in meanings_of(text) for text in texts):
                self.sheet.warn(f"{name} is ignored, though it speaks of closing; to switch rows off, head it 'Closed'")

    def _to_last_day(self, row: int, days: list[Day], shifts: list[Hours]) -> list[Hours]:
        """Stretch a shift to the weekday on which its row says that it ends."""
        last = [day for column in self.roles["last day"][:1] for day in self._days_in(column, row)]
        if not last or not days or not shifts:
            return shifts
        with self.table.at(self.roles["last day"][0], row):
            later = (len(days_between(days[0], last[0])) - 1) * DAY
            if any(end <= DAY for _, end in shifts) and later:
                raise InputError("this may be one long shift or the same on each day; write the days as in Mon-Fri")
        return [(start, max(end, end - DAY + later)) for start, end in shifts]

    def _days(self, row: int) -> list[Day]:
        roles, weekdays = self.roles, list[Day]()
        if started := self._days_of_start(row):
            return started
        first, last = (self._date(role, row) for role in ("date", "last date"))
        for column in roles["day"][:1] if not roles["weekday"] and (not first or last) else ():
            weekdays = self._days_in(column, row)
        if first is None:
            return weekdays or [day for column in roles["date"][:1] for day in self._days_in(column, row)]
        if last is None or (last - first).days == 0:
            return [first]
        if (last - first).days == 1 and any(end.days for _, end in self._spans(row, "start", "end", "length")):
            return [first]  # one night
        return _among(days_between(first, last), weekdays or list(range(7)))

    def _date(self, role: str, row: int) -> date | None:
        return next((moment.date() for column in self.roles[role] if (moment := self.dates[column][row])), None)

    def _days_of_start(self, row: int) -> list[Day]:
        moments = (self.dates[column][row] for column in self.roles["start"][:1])
        return [on_wall(moment, self.zone).date() for moment in moments if moment]

    def _days_in(self, column: Column, row: int) -> list[Day]:
        text = text_of(column.cells[row])
        if len(text) == 1 and text in "01234567":
            first = 0 if "0" in map(text_of, column.cells) else 1
            if row == 0:
                self.sheet.warn(f"{self.table.name(column)} is read with Monday as {first}; write names for another")
            return [(int(text) - first) % 7]
        with self.table.at(column, row):
            return [day for entry in entries_in(text, self.sheet.reading.dates) for day in entry.days]

    def _is_open(self, row: int) -> bool:
        """An empty cell says the opposite of its column's marks."""
        for role in ("open", "closed"):
            for column in self.roles[role]:
                cell = column.cells[row]
                if role == "closed" and not all(map(is_switch, column.texts)):
                    says = not is_nothing(cell) and switch_in(cell) is not False  # the name of a holiday
                elif cell == "" and len(marks := {switch_in(it) for it in column.cells if it != ""}) == 1:
                    says = not marks.pop()
                elif (mark := switch_in(cell)) is None:
                    raise InputError(f"{self.table.place(column, row)}: write yes or no, not {text_of(cell)!r:.40}")
                else:
                    says = mark or (role == "closed" and "closed" in meanings_of(text_of(cell)))
                if says != (role == "open"):
                    return False
        return True

    def _spans(self, row: int, starts: str, ends: str, lengths: str) -> list[Hours]:
        spans = []
        if self.roles[ends] and len(self.roles[starts]) != len(self.roles[ends]):
            names = ", ".join(map(self.table.name, self.roles[starts] + self.roles[ends]))
            raise InputError(f"the columns {names} do not pair up as starts and ends")
        for first, last in zip(self.roles[starts], self.roles[ends] or self.roles[lengths], strict=False):
            start, end = (self._time(column, row) for column in (first, last))
            if start is None and not end:
                continue
            with self.table.at(first if start is None else last, row):
                if start is None or end is None:
                    raise InputError("a start needs an end, and an end a start")
                if last in self.lengths:
                    spans += [(start, start + end)] * bool(end)
                elif self.dates.get(last, [None] * (row + 1))[row] and end <= start:
                    raise InputError("the shift must end after it starts")
                elif start == end and starts == "break start":
                    continue
                elif all(isinstance(it.cells[row], str) and time_of_day(it.cells[row]) for it in (first, last)):
                    spans.append(hours_typed(first.cells[row], last.cells[row]))
                else:
                    spans.append(hours_between(start, end))
                if start == end == timedelta() and last not in self.lengths:
                    self.sheet.warn(f"{self.table.job_place(row)}: 00:00 to 00:00 is read as working all day")
        return spans

    def _time(self, column: Column, row: int) -> timedelta | None:
        cell = column.cells[row]
        if column in self.lengths:
            return self.lengths[column][row]
        if is_nothing(cell) or (isinstance(cell, str) and "closed" in meanings_of(cell)):
            return None
        with self.table.at(column, row):
            if column not in self.dates and holds_dates(column):
                self.dates |= dates_in(self.table, [column], self.sheet)
            moment: datetime | None = self.dates[column][row] if column in self.dates else None
            if moment is None:
                return time_in(cell)
            day = next(iter(self._days_of_start(row)), None) or self._date("date", row)
            moment = on_wall(moment, self.zone)
            return moment - midnight(day if isinstance(day, date) else moment.date())

    def _ranges(self, row: int, columns: list[Column]) -> list[Hours]:
        found: list[Hours] = []
        for column in (column for column in columns if not is_nothing(column.cells[row])):
            with self.table.at(column, row):
                own = Roster()
                for entry in entries_in(text_of(column.cells[row]), self.sheet.reading.dates):
                    own.add([0], entry.shifts, entry.breaks)
                found += own.week
        return found


def _among(days: list[Day], weekdays: list[Day]) -> list[Day]:
    """Return the dates that fall on the weekdays, or the weekdays themselves if there are no dates."""
    dates = [day for day in days if isinstance(day, date)]
    return [day for day in dates if day.weekday() in weekdays] if dates else weekdays

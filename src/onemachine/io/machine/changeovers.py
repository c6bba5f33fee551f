"""From a table of changeovers to `Changeovers` between the jobs' families, in the jobs' unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from onemachine.io.cells import key_of, text_of
from onemachine.io.clock import Clock, tidy
from onemachine.io.context import Reading, some_of
from onemachine.io.fields.times import TWO_WAYS, on_clock
from onemachine.io.fields.values import Bad, Value, parse_columns
from onemachine.io.machine.changeover_layouts import Layout, find_layout
from onemachine.io.machine.families import families_in, family_column
from onemachine.io.machine.sheets import InapplicableError, MachineRequest, Sheet
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.quantities import Span
from onemachine.io.text.words import meanings_of
from onemachine.problem.changeover_table import MOST_FAMILIES
from onemachine.problem.changeovers import Changeovers
from onemachine.problem.errors import InputError, unknown_name

MOST_NAMED = 10
Times = dict[tuple[str, str], Value]


class Matched(NamedTuple):
    changeovers: Changeovers
    column: Column
    families: list[str | None]


def read_changeovers(
    request: MachineRequest, table: Table, chosen: Mapping[str, Column], clock: Clock, reading: Reading
) -> Matched | None:
    source = request.changeovers
    if isinstance(source, Changeovers | Mapping):
        return _from_object(source, request.mounted, table, chosen, reading)
    sheets, names = request.opened("changeovers", reading)
    if names:
        raise InputError(f"--changeovers: there is no file or sheet called {source!r}")
    for sheet in sheets:
        with sheet.in_use():
            layout = find_layout(sheet)
            column, naming = family_column(table, chosen, layout.namings, reading)
            times, unit = _times(layout, sheet, clock)
            families = families_in(table, column, reading, needed=True)
            changeovers = _between(families, request.mounted, times, naming, layout)
            by = table.name(column) if column.line >= 0 else "the jobs' numbers"
            how = layout.description + f", in {unit}" * bool(unit) + f", matched to {by}"
            how += f"; {changeovers.mounted!r} is mounted" if changeovers.mounted else ""
            how += "; the first job needs none" * (not changeovers.mounted and not changeovers.first)
            reading.notes.append(f"Changeovers are read from {sheet.label}: {how}")
            return Matched(changeovers, column, families)
    if request.mounted is not None:
        raise InputError("--mounted needs the times between families; give them with --changeovers")
    return None


def _from_object(source: Any, mounted: Any, table: Table, chosen: Mapping[str, Column], reading: Reading) -> Matched:
    changeovers = source if isinstance(source, Changeovers) else Changeovers(source)
    times = changeovers.times
    labels = range(len(times)) if isinstance(times, tuple) else (label for pair in times for label in pair)
    naming = {key_of(label): str(label) for label in labels}
    column, _ = family_column(table, chosen, [naming], reading)
    families = [naming.get(key_of(family), family) for family in families_in(table, column, reading, needed=True)]
    if mounted is not None:
        changeovers = replace(changeovers, first=None, mounted=naming.get(key_of(mounted), mounted))
    return Matched(changeovers, column, families)


def _times(layout: Layout, sheet: Sheet, clock: Clock) -> tuple[Times, str | None]:
    """Return a number or `Bad` by the keys of each pair, and the unit of the bare numbers."""
    grid, cells = sheet.grid, [layout.rows[line][at] for _, _, line, at in layout.places]
    column = Column("", cells)
    table = _Scattered(grid, [column], [place[2] for place in layout.places], False, places=layout.places)
    values = parse_columns(table, {"time": column}, sheet.reading)["time"] if cells else []
    unit = _unit(layout, values, sheet, clock)
    times: Times = {}
    lengths = on_clock(clock, replace(column, unit=unit), values, lengths=True)
    for index, ((source, target, *_), time) in enumerate(zip(layout.places, map(_checked, lengths), strict=True)):
        pair = key_of(source), key_of(target)
        if isinstance(time, Bad):
            if pair[0] == pair[1] and not any(map(str.isdigit, text_of(cells[index]))):
                continue  # an x on the diagonal
            time = Bad(f"{table.place(column, index)}: {text_of(cells[index])!r:.40} {time.why}")
        if time is not None and times.setdefault(pair, time) != time and not isinstance(times[pair], Bad):
            times[pair] = Bad(f"{table.place(column, index)}: a second, different time from {source!r} to {target!r}")
    return times, unit if any(type(value) in (int, float) and value for value in values) else None


@dataclass(frozen=True)
class _Scattered(Table):
    """Cells from all over a sheet, listed as one column."""

    places: list[tuple[str, str, int, int]] = field(kw_only=True)

    def place(self, column: Column, job: int) -> str:
        return f"{self.job_place(job)}, {self.grid.column_name(self.places[job][3])}"


def _unit(layout: Layout, values: list[Value], sheet: Sheet, clock: Clock) -> str | None:
    unit = sheet.reading.units.get("changeovers") or layout.unit
    written = {value.unit for value in values if isinstance(value, Span)}
    if (unit or written) and not clock.unit:
        raise InapplicableError("its times have a unit and the durations have none; give theirs with --unit")
    if unit or not clock.unit or not any(type(value) in (int, float) and value for value in values):
        return unit
    remedy = "put it in the header, or give --unit changeovers=UNIT"
    if written:
        raise InputError(f"some times have a unit, and some have none; {remedy}")
    if not sheet.reading.unit:
        sheet.warn(f"the times name no unit, and are read in {clock.unit} like the durations; for another, {remedy}")
    return clock.unit


def _checked(value: Value) -> Value:
    if value is TWO_WAYS:  # a grid has no header to say which
        return Bad("may be h:mm or m:ss; write it as h:mm:ss, or give --unit changeovers=hours for h:mm")
    if value is None or isinstance(value, Bad):
        return value
    return Bad("must be zero or more") if value < 0 else tidy(value)


def _between(
    families: list[str | None], mounted: Any, times: Times, naming: Mapping[str, str], layout: Layout
) -> Changeovers:
    """Name the table's families as the jobs do, and check the pairs that the jobs need. Others may be bad or absent."""
    keys = {family: key_of(naming.get(key_of(family), family)) for family in families if family}
    if len(keys) > MOST_FAMILIES:
        raise InputError(f"{len(keys):,} families are too many; the limit is {MOST_FAMILIES:,}")
    names = layout.namings[0] | {key_of(label): label for label in keys if key_of(label) not in naming}
    names |= {key: family for family, key in keys.items()}
    others = [key for key in layout.namings[0] if key not in keys.values()]
    wild = [key for key in others if key == "*" or "any" in meanings_of(key)]
    starts = [key for key in others if "first" in meanings_of(key)]
    needed = list(product(keys.values(), keys.values()))
    if unknown := [family for family, key in keys.items() if key not in layout.namings[0] and not wild]:
        more = f" (and so for {', '.join(map(repr, unknown[1:MOST_NAMED]))})" * bool(unknown[1:])
        cause = unknown_name("family", unknown[0], layout.namings[0].values())
        raise InputError(f"{cause}{more}\nAdd its times, or choose another column with --column family=HEADER")
    if mounted is not None:
        if (key := key_of(naming.get(key_of(mounted), mounted))) not in names:
            known = [name for key, name in names.items() if key not in wild]
            raise InputError(f"--mounted: {unknown_name('family', mounted, known)}")
        mounted = names[key]
        needed += [(key, target) for target in keys.values()]
    elif starts:
        needed += [(starts[0], key) for key in keys.values() if (starts[0], key) in times]
    for pair in needed if wild else ():
        if pair not in times and pair[0] != pair[1] and (time := _by_wildcard(pair, wild, times)) is not None:
            times[pair] = time
    _refuse_gaps(dict.fromkeys(needed), times, names)
    usable = {pair: time for pair, time in times.items() if not isinstance(time, Bad)}
    special = {*wild, *starts} - {key_of(mounted)}
    listed = {(names[a], names[b]): time for (a, b), time in usable.items() if a not in special and b not in special}
    first = {family: usable[start, key] for family, key in keys.items() for start in starts if (start, key) in usable}
    return Changeovers(listed, mounted=mounted, first=first if mounted is None else None)


def _by_wildcard(pair: tuple[str, str], wild: list[str], times: Times) -> Value:
    """Where both "Black to any" and "any to White" apply, the longer holds. "Any to any" comes last."""
    halves = [times[it] for key in wild for it in ((pair[0], key), (key, pair[1])) if it in times]
    found = halves or [times[it] for it in product(wild, wild) if it in times]
    return next((time for time in found if isinstance(time, Bad)), None) or max(found, default=None)


def _refuse_gaps(needed: Mapping[tuple[str, str], None], times: Times, names: Mapping[str, str]) -> None:
    if bad := list(dict.fromkeys(time.why for pair in needed if isinstance(time := times.get(pair), Bad))):
        raise InputError(
            "\n  ".join(bad[:MOST_NAMED]) + f"\n  and {len(bad) - MOST_NAMED:,} more" * bool(bad[MOST_NAMED:])
        )
    if missing := [(names[a], names[b]) for a, b in needed if a != b and (a, b) not in times]:
        pairs = some_of(missing, MOST_NAMED, "from {0[0]!r} to {0[1]!r}".format)
        raise InputError(f"there is no time {pairs}; write 0 where there is none, or give one from * to * for the rest")

"""Whether a name means the same job in an earlier plan as in today's table. A row's number may not."""

from __future__ import annotations

import operator
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from onemachine.io.cells import Cell
from onemachine.io.job_table import KeptColumn, origin_of
from onemachine.io.plans import Plan
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.report.schedule import field_columns
from onemachine.report.sheets import as_text
from onemachine.report.wording import listed

Cells = dict[str, str]  # by job
_NAME_THEM = "name them with --column job=HEADER"
_SET_BY_PLANNERS = ("deadline", "fixed_start", "predecessors")  # and so no mark of which job a row is
_OFFSET = re.compile(r"(?<=:\d\d)[-+]\d\d:\d\d$")


def check_names(instance: Instance, plan: Plan) -> Iterator[str]:
    """Refuse row numbers as names once the rows have changed. Yield the doubts about names that may be such."""
    names, known = set(plan.names), set(instance.names)
    is_counted = any(names == set(map(str, range(first, first + len(names)))) for first in (0, 1))
    if origin_of(instance).numbers_the_jobs:
        yield from _check_rows(instance, plan)
    elif names.isdisjoint(known):
        why = "; its names seem to be row numbers, so keep its XLSX or CSV, which has your columns" * is_counted
        yield f"none of its jobs is in the table, so none is kept: {listed(plan.names, 5)}{why}"
    elif is_counted and (columns := _shared_columns(instance, plan, fields_only=True)):
        was_numbered = plan.instance is not None and origin_of(plan.instance).numbers_the_jobs
        old_rows = {tuple(then[name] for _, then in columns.values()) for name in plan.names}
        for name, header in _changes(columns):
            if was_numbered or tuple(now[name] for now, _ in columns.values()) in old_rows:
                yield f"its names seem to be row numbers, and {name!r} now has another {header!r}; is it the same job?"
                return


def unchanged_jobs(instance: Instance, plan: Plan) -> set[str]:
    """Return the jobs of which the plan shows that they are as they were."""
    fields = origin_of(instance).fields
    columns = _shared_columns(instance, plan, fields_only="duration" in fields, ignored=())
    return set(plan.names) - {name for name, _ in _changes(columns)} if columns else set()


def _check_rows(instance: Instance, plan: Plan) -> Iterator[str]:
    numbered, known = "no column names the jobs, so they are matched by the numbers of their rows", set(instance.names)
    columns = _shared_columns(instance, plan, fields_only=False)
    changes = [f"job {name!r} has another {header!r} than in the plan" for name, header in _changes(columns)]
    changes += [f"the plan's job {name!r} is not among them" for name in plan.names if name not in known]
    if changes:
        raise InputError(f"{numbered}, but {changes[0]}. The wrong jobs might be kept; {_NAME_THEM}")
    if not columns:
        yield f"{numbered}, which is right only if no row was deleted or moved; {_NAME_THEM}"


def _changes(columns: dict[str, tuple[Cells, Cells]]) -> Iterator[tuple[str, str]]:
    for header, (now, then) in columns.items():
        yield from ((name, header) for name, cell in now.items() if then.get(name, cell) != cell)


def _shared_columns(
    instance: Instance, plan: Plan, *, fields_only: bool, ignored: Sequence[str] = _SET_BY_PLANNERS
) -> dict[str, tuple[Cells, Cells]]:
    """Return, by header, the cells of today and those of the plan, in the spellings that agree best."""
    origin, earlier = origin_of(instance), plan.instance
    skipped = {header for field in ("job", *ignored) for header in (field.replace("_", " "), origin.fields.get(field))}
    own = [column for column in origin.kept if not fields_only or column.header in origin.fields.values()]
    planned, theirs = plan.columns, {}
    if earlier is not None and set(earlier.names) == set(plan.names):
        has_moved = origin_of(earlier).clock != origin.clock  # and releases before the start have moved with it
        theirs = _spellings(field_columns(earlier), earlier.names, skipped | {"release"} if has_moved else skipped)
        if fields_only:  # the instances say all that the tables do
            own, planned = [], ()
    theirs |= _spellings(planned, plan.names, skipped)
    ours = _spellings([*own, *field_columns(instance)], instance.names, skipped) if theirs else {}
    return {
        header: max(product(ours[header], theirs[header]), key=lambda pair: _agreement(*pair))
        for header in ours
        if header in theirs
    }


def _agreement(now: Cells, then: Cells) -> int:
    return sum(map(operator.eq, now.values(), map(then.get, now)))


def _spellings(columns: Iterable[KeptColumn], names: Sequence[str], skipped: set[str | None]) -> dict[str, list[Cells]]:
    """A CSV plan has each cell as it was typed, and a workbook as it was understood."""
    spellings = defaultdict(list)
    for header, cells, values in (column for column in columns if column.header not in skipped):
        for spelling in [cells] if values is cells else [cells, values]:
            spellings[header].append(dict(zip(names, map(_plain, spelling), strict=True)))
    return dict(spellings)


def _plain(cell: Cell) -> str:
    """Drop what a file may spell in its own way."""
    if (type(cell) is int or (type(cell) is str and cell.isdecimal() and cell[0] != "0")) and len(str(cell)) < 15:
        return str(cell)  # the usual case, for speed
    text = _OFFSET.sub("", as_text(cell)).removesuffix(" 00:00:00")
    try:
        return f"{float(text.replace(',', '.')):.14g}"
    except ValueError:
        return text

"""Which column of the jobs' table holds the families that the changeovers speak of."""

from collections.abc import Mapping, Sequence

from onemachine.io.cells import key_of, text_of
from onemachine.io.context import Reading
from onemachine.io.jobs.old_schedule import is_our_changeover
from onemachine.io.machine.sheets import InapplicableError
from onemachine.io.tables.columns import flag_for, holds_amounts
from onemachine.io.tables.header_search import looks_numeric
from onemachine.io.tables.table import Column, Table
from onemachine.io.text.words import mentions
from onemachine.problem.errors import InputError

Naming = Mapping[str, str]


def family_column(
    table: Table, chosen: Mapping[str, Column], namings: Sequence[Naming], reading: Reading
) -> tuple[Column, Naming]:
    """Choose by the cells first and the header second. The jobs' names serve too, for times from job to job."""
    if "family" in chosen:
        columns = [chosen["family"]]
    else:
        columns = table.unused(chosen, but="job")
        columns = [column for column in columns if "family" not in reading.columns or column is chosen.get("job")]
        if "job" not in chosen:
            columns.append(Column("", [str(job + 1) for job in range(len(table.lines))], line=-1))
    offers = []
    for column in columns:
        keys = set(map(key_of, column.texts)) - {""}
        naming = max(namings, key=lambda naming: len(keys & naming.keys()))
        share, rank = len(keys & naming.keys()) / max(len(keys), 1), _header_rank(column)
        # Small numbers match by chance, in a column of priorities or shifts.
        is_chance = not rank and column is not chosen.get("job") and all(map(looks_numeric, keys))
        if share or rank or "family" in chosen:
            offers.append(((share == 1 and not is_chance, share > 0, rank, share), column, naming))
    if not offers:
        some = ", ".join(f"{label!r:.40}" for label in list(namings[0].values())[:5])
        raise InapplicableError(
            f"no column of the jobs holds its families ({some}); name it with --column family=HEADER"
        )
    merit, column, naming = max(offers, key=lambda offer: offer[0])
    own = [naming.get(key_of(cell)) for cell in column.cells]
    rivals = [it for other, it, names in offers if other == merit and own != [names.get(key_of(c)) for c in it.cells]]
    if rivals:
        flags = " or ".join(flag_for("family", it, table) for it in (column, *rivals) if it.line >= 0)
        raise InputError(f"more than one column could be the family; choose with {flags}")
    return column, naming


def families_in(table: Table, column: Column, reading: Reading, *, needed: bool) -> list[str | None]:
    """Return each job's family, spelt as its first job spells it."""
    spellings: dict[str, str] = {}
    texts = list(map(text_of, column.cells))
    spelt = {text: spellings.setdefault(key_of(text), text) for text in dict.fromkeys(texts)}
    if needed and "" in spelt:
        why = "the job has no family, which its changeovers need"
        reading.faults += [(job, f"{table.place(column, job)}: {why}") for job, text in enumerate(texts) if not text]
        reading.raise_faults()
    return [spelt[text] or None for text in texts]


def note_unused_columns(table: Table, chosen: Mapping[str, Column], reading: Reading, *, changeovers: bool) -> None:
    for column in table.columns:
        said = mentions(column.header)
        if column is chosen.get("family") and not changeovers:
            reading.notes.append("The families change nothing without --changeovers")
        elif column in chosen.values() or is_our_changeover(column, table):
            continue
        elif "family" in said and not changeovers:
            reading.notes.append(
                f"{table.name(column)} is not used: give the times between families with --changeovers"
            )
        elif "changeover" in said and "family" not in said and not holds_amounts(column):
            reading.notes.append(f"{table.name(column)} is not used: changeover times come from --changeovers")


def _header_rank(column: Column) -> int:
    said = mentions(column.header)
    return 2 if "family" in said else int("product" in said)

"""`compare`, and what it returns."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from onemachine.experiments.batch import BatchInterrupted, run_trials
from onemachine.experiments.contradictions import contradictions_in
from onemachine.experiments.design import design
from onemachine.experiments.entries import entries_of
from onemachine.experiments.record import Record
from onemachine.experiments.results_file import ResultsFile
from onemachine.experiments.tables import as_markdown, as_text, run_columns
from onemachine.files import FilePath, replacing
from onemachine.io.job_table import origin_of
from onemachine.problem.instance import Instance
from onemachine.report.sheets import write_csv
from onemachine.report.writer import check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EXTENSIONS = (".md", ".csv", ".png", ".svg")

Source = Instance | FilePath


class Comparison:
    """The runs of an experiment. Printing it gives the table.

    Attributes
    ----------
    runs
        A `Record` for each run.
    contradictions
        A sentence for each run whose claim another run refutes.
    """

    def __init__(self, runs: Iterable[Record], inputs: Iterable[FilePath | None] = ()) -> None:
        self.runs = tuple(runs)
        self._entries = entries_of(self.runs)
        self.contradictions = tuple(found.message for found in contradictions_in(self._entries))
        tables = (origin_of(run.result.instance).path for run in self.runs if run.result.instance)
        self._inputs = {path for path in (*inputs, *tables) if path}

    def write(self, path: FilePath) -> None:
        """Write the table as .md, a row for each run as .csv, or the performance profile as .png or .svg."""
        check_output(path, EXTENSIONS, self._inputs)
        with replacing(path) as draft:
            if draft.suffix.lower() == ".md":
                draft.write_text(as_markdown(self._entries), encoding="utf-8")
            elif draft.suffix.lower() == ".csv":
                write_csv(run_columns(self._entries), table := io.StringIO())
                text = table.getvalue()
                draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))  # the mark is for Excel
            else:
                from onemachine.experiments.profile import save_profile

                save_profile(self._entries, draft)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the performance profile, on `ax` or else on a new pyplot figure, and return the Axes."""
        from onemachine.experiments.profile import draw_profile

        return draw_profile(self._entries, ax)

    def __repr__(self) -> str:
        return as_text(self._entries)

    def _repr_markdown_(self) -> str:
        return as_markdown(self._entries)


def compare(
    instances: Source | Iterable[Source] | Mapping[str, Source] | None = None,
    *,
    config: FilePath | None = None,
    results: FilePath | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **experiment: Any,
) -> Comparison:
    """Run every setting on every instance, in parallel. Given `results` alone, load that file and run nothing.

    Parameters
    ----------
    instances
        Instances or paths, or a mapping from names to them. They replace the instances of `config`.
    config
        A TOML or YAML file with the keys of `experiment`, and also `files` and `groups`. Keywords win over it.
    results, jobs, client, progress
        As for `solve_many`.
    **experiment
        `backends`, `forms` and `presolve` take a value or a list, and every combination is run. `families`, `sizes`
        and `seeds` do too, and generate instances, shaped by `spread` and `longest`. `objective`, `time_limit`, `gap`,
        `threads`, `seed`, `memory_limit` and `backend_options` are as for `solve`. The keywords of `read`, such as
        `changeovers` and `shifts`, apply to each file.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its `result` is the comparison of the finished runs.
    """
    if results is not None and all(value is None for value in (instances, config, *experiment.values())):
        return Comparison(sorted(ResultsFile(results, must_exist=True).records.values(), key=_place), [results])
    records, interrupted = run_trials(design(instances, experiment, config), results, jobs, client, progress)
    comparison = Comparison(filter(None, records), [results])
    if interrupted:
        raise BatchInterrupted(comparison)
    return comparison


def _place(record: Record) -> list[str]:
    """A file is in the order that runs ended. Sort by their names instead, with 9 before 10."""
    words = (record.group, record.name, *(record.options.get(name) for name in ("backend", "form", "presolve")))
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(word)) for word in words]

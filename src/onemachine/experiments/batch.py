"""Making the runs that a results file still lacks, and `solve_many`."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Integral
from typing import Any

import cloudpickle
import psutil

from onemachine.experiments.cluster import run_on_cluster
from onemachine.experiments.pool import run_locally
from onemachine.experiments.record import Record
from onemachine.experiments.results_file import ResultsFile
from onemachine.experiments.trial import Trial, cases_of, digest, settled, solver_of, trial_of
from onemachine.files import FilePath
from onemachine.problem.errors import InputError, OneMachineWarning
from onemachine.problem.generators import generate
from onemachine.problem.instance import Instance
from onemachine.solver.driver import merged_options, solve
from onemachine.solver.errors import OptionError
from onemachine.solver.result import Result
from onemachine.solver.supervise import probe


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a batch. `result` holds the runs that had finished."""

    def __init__(self, result: Any) -> None:
        super().__init__("interrupted; the finished runs are in this exception's `result`")
        self.result = result


def solve_many(
    instances: Iterable[Instance | FilePath],
    *,
    results: FilePath | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    config: FilePath | None = None,
    **options: Any,
) -> list[Result]:
    """Solve each instance with the same options, in parallel, and return the results in the same order.

    A run that fails gives a warning and a result whose `stop_reason` is "error" or "memory_limit".

    Parameters
    ----------
    results
        A file to which each run is added as it ends. Runs that it already holds are not made again. If another
        call is adding to it, `OutputError` is raised.
    jobs
        How many runs at once: by default, the physical cores divided by `threads`.
    client
        A Dask `Client` or a scheduler's address, to run there instead.
    progress
        Whether to show a progress bar: by default, on a terminal and in a notebook.
    config, **options
        As for `solve`, without `initial_order` and `on_progress`.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its `result` is the list so far, with None for each unfinished run.
    """
    shared = settled(merged_options(options, config))
    trials = [trial_of(case, shared) for case in cases_of(instances)]
    records, interrupted = run_trials(trials, results, jobs, client, progress)
    if interrupted:
        raise BatchInterrupted([record and record.result for record in records])
    finished = list(filter(None, records))
    for record in finished:
        for message in record.warnings:
            warnings.warn(f"{record.name}: {message}", OneMachineWarning, stacklevel=2)
    return [record.result for record in finished]


def run_trials(
    trials: Sequence[Trial], results: FilePath | None, jobs: int | None, client: Any, progress: bool | None
) -> tuple[list[Record | None], bool]:
    """Return each trial's record, and whether Ctrl-C came first and left some of them None."""
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1):
        raise OptionError(f"jobs must be a whole number from 1, not {jobs!r}")
    if jobs is not None and client is not None:
        raise OptionError("jobs sizes the local pool, and a cluster has its own size; give only one of the two")
    if not isinstance(results, str | os.PathLike | None):
        raise InputError(f"results must be the path of a file, not {results!r:.60}")
    file = None if results is None else ResultsFile(results)
    writes = file and (file.needs_mending or any(trial.key not in file.records for trial in trials))
    with file.claimed() if file and writes else nullcontext():
        return _run_missing(trials, file, jobs, client, progress)


def _run_missing(
    trials: Sequence[Trial], file: ResultsFile | None, jobs: int | None, client: Any, progress: bool | None
) -> tuple[list[Record | None], bool]:
    done = dict(file.records) if file else {}
    # A file holds each run once. Without one, a run that is asked for twice is made twice.
    keys = [trial.key if file else str(place) for place, trial in enumerate(trials)]
    pending = {key: trial for key, trial in zip(keys, trials, strict=True) if key not in done}
    pending_keys, pending_trials = list(pending), list(pending.values())
    _check_settings(pending_trials)

    def deliver(place: int, record: Record) -> None:
        if file:
            file.append(_as_asked(record, pending_trials[place]))
        done[pending_keys[place]] = record
        advance()

    interrupted = False
    try:
        with _progress_bar(len(trials) - len(pending), len(trials), progress) as advance:
            if pending and client is not None:
                run_on_cluster(pending_trials, deliver, client)
            elif pending:
                threads = max(trial.options.threads for trial in pending_trials)
                run_locally(pending_trials, deliver, jobs or max(1, _cores() // threads))
    except KeyboardInterrupt:
        interrupted = True
    records = [_as_asked(done[key], trial) if key in done else None for key, trial in zip(keys, trials, strict=True)]
    return records, interrupted


def _check_settings(trials: Iterable[Trial]) -> None:
    """Raise now for a raw option that its solver refuses, or for options that cannot travel."""
    for options in {digest(trial.setting): trial.options for trial in trials}.values():
        try:
            cloudpickle.dumps(options)
        except Exception as error:
            raise OptionError(f"a backend or its options cannot be sent to a worker: {error}") from error
        if options.backend_options and (solver := solver_of(options.backend)):
            probe(solver)  # or the next line's time would be up before the solver had loaded
            solve(generate("uniform", 2), backend=solver, backend_options=options.backend_options, time_limit=0)


def _as_asked(record: Record, trial: Trial) -> Record:
    """Give a record its instance back, and today's name for it."""
    case, result = trial.case, record.result
    if result.end_times is None:  # an older release stored none
        result = Result.from_dict(result.to_dict(), case.instance)
    return replace(record, group=case.group, name=case.name, result=replace(result, instance=case.instance))


def _cores() -> int:
    physical: int = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    return min(physical, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else physical


@contextmanager
def _progress_bar(done: int, total: int, wanted: bool | None) -> Iterator[Callable[[], object]]:
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if done == total or not (watched if wanted is None else wanted):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(initial=done, total=total, unit="run", mininterval=0, miniters=1, smoothing=0) as bar:
        yield bar.update

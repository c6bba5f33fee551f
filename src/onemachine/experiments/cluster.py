"""Runs on Dask distributed. Dask runs a lost worker's tasks again; only the caller writes the results file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from onemachine.experiments.pool import Deliver, Flag, Pool
from onemachine.experiments.record import Record, failure_of
from onemachine.experiments.trial import Trial
from onemachine.problem.errors import OneMachineError
from onemachine.solver.errors import OptionError

_pool = Pool()  # a Dask worker's own, kept warm for as long as it lives


def run_on_cluster(trials: Sequence[Trial], deliver: Deliver, client_or_address: Any) -> None:
    distributed = _distributed()
    with _connected(client_or_address) as client:
        stop = distributed.Event(client=client)
        places = {client.submit(_run, trial, stop, pure=False): place for place, trial in enumerate(trials)}
        try:
            for future in distributed.as_completed(places, loop=client.loop):
                try:
                    record = future.result()
                except distributed.KilledWorker:
                    record = failure_of(trials[places[future]], "every Dask worker that took this run died")
                except Exception as error:  # no fault of the run, so it is not recorded as one
                    raise OneMachineError(f"the Dask cluster failed: {type(error).__name__}: {error}") from error
                deliver(places[future], record)
                del places[future]
                future.release()  # or Dask would make it again when its worker dies
        finally:
            if places and client.status == "running":
                client.cancel(list(places))
                stop.set()  # cancelling does not reach a task that has begun


def _run(trial: Trial, stop: Flag) -> Record | None:
    return _pool.run(trial, stop)


@contextmanager
def _connected(target: Any) -> Iterator[Any]:
    distributed = _distributed()
    if isinstance(target, distributed.Client):
        if target.status != "running":
            raise OptionError(f"the Dask client is {target.status}")
        yield target
        return
    if not isinstance(target, str) or not target:
        raise OptionError(f"client must be a Dask Client or a scheduler's address, not {target!r:.60}")
    try:
        client = distributed.Client(target, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(f"cannot reach the Dask scheduler at {target}: {error}") from None
    try:
        yield client
    finally:
        client.close()


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise OptionError("a cluster needs Dask. Install it with: pip install 'onemachine[dask]'") from None
    return distributed

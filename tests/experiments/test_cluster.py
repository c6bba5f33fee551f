import _thread
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from onemachine import OptionError, generate, solve_many

pytestmark = pytest.mark.dask


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        yield client


def test_the_command_takes_an_address(client, command):
    code, out, _ = command(f"jobs.csv --backend dp,highs --no-presolve --scheduler {client.scheduler.address}")
    assert (code, out.count("1/1")) == (0, 2)


def test_every_result_arrives_once_when_a_worker_is_killed(client, gated, held_process):
    instances = [generate("uniform", size) for size in range(2, 9)]
    with ThreadPoolExecutor() as threads:
        batch = threads.submit(solve_many, instances, backend=gated, client=client, results="runs.jsonl")
        dask_worker = psutil.Process(held_process()).parent().parent()
        assert dask_worker.pid in [nanny.pid for nanny in client.cluster.workers.values()]
        dask_worker.kill()
        Path("go").touch()
        results = batch.result(90)
    assert [(len(result.order), result.stop_reason) for result in results] == [(n, "finished") for n in range(2, 9)]
    assert sorted(len(json.loads(line)["order"]) for line in Path("runs.jsonl").read_text().splitlines()) == [
        *range(2, 9)
    ]
    assert sum(line.startswith("3 ") for line in Path("starts").read_text().splitlines()) == 2


def test_ctrl_c_frees_the_cluster(client, gated, held_process, wait_for):
    def interrupt():
        process = psutil.Process(held_process())
        _thread.interrupt_main()
        return process

    with ThreadPoolExecutor() as threads:
        held = threads.submit(interrupt)
        with pytest.raises(KeyboardInterrupt) as interruption:
            solve_many([generate("uniform", 3)], backend=gated, client=client)
    assert interruption.value.result == [None]
    wait_for(lambda: not held.result().is_running() or held.result().status() == psutil.STATUS_ZOMBIE)


def test_a_bad_client():
    with pytest.raises(OptionError, match="Dask Client or"):
        solve_many(["jobs.csv"], client=3)

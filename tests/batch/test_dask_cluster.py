"""A real Dask scheduler and workers, on loopback."""

import json
import socket
import subprocess
import time
from contextlib import chdir
from pathlib import Path

import pytest

from evtcli.batch import dask_cluster
from evtcli.errors import EvtError
from tests.support import EVTCLI, IBM, clustered, spawn, write_prices

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_local_json_even_if_a_worker_stops():
    paths = [str(write_prices(f"{seed}.csv", clustered(2500, seed))) for seed in range(12)]
    words = ["backtest", *paths, "--format", "json"]
    local = json.loads(spawn(words).stdout)
    Path("elsewhere").mkdir()
    # The workers start in another folder, where the sources' relative paths lead nowhere.
    with chdir("elsewhere"):
        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
    with cluster, distributed.Client(cluster) as client:
        remote = [*words, "--scheduler", cluster.scheduler_address]
        assert json.loads(spawn(remote).stdout) == local
        with subprocess.Popen([*EVTCLI, *remote], stdout=subprocess.PIPE) as run:
            while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
                assert run.poll() is None
                time.sleep(0.01)
            victim = next(n for n in cluster.workers.values() if n.worker_address == busy[0])
            cluster.sync(victim.close)
            assert run.poll() is None and len(client.nthreads()) == 1
            assert json.loads(run.communicate(timeout=120)[0]) == local
        assert run.returncode == 0


def test_an_unreachable_scheduler_is_one_line():
    with socket.socket() as bound_socket:
        bound_socket.bind(("127.0.0.1", 0))
        done = spawn(
            "var", IBM, f"--scheduler tcp://127.0.0.1:{bound_socket.getsockname()[1]}", timeout=60
        )
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("\n") == 1 and "did not answer" in done.stderr


@pytest.fixture
def cluster():
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as local_cluster,
        distributed.Client(local_cluster) as client,
    ):
        yield local_cluster, client


def test_a_worker_with_another_evtcli_or_none_is_refused(cluster):
    local_cluster, client = cluster
    for change, message in [
        ("import evtcli; evtcli.__version__ = '0.0.1'", "has evtcli 0.0.1"),
        ("import sys; sys.modules['evtcli'] = None", "has no evtcli"),
    ]:
        client.run(exec, change, {})
        done = spawn("var", IBM, "--scheduler", local_cluster.scheduler_address, timeout=60)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1) and message in done.stderr


def test_the_run_fails_when_every_worker_has_stopped(cluster, monkeypatch):
    local_cluster, _ = cluster
    monkeypatch.setattr(dask_cluster, "WORKER_SECONDS", 1)
    with dask_cluster.connect(local_cluster.scheduler_address) as (submit, _):
        local_cluster.sync(next(iter(local_cluster.workers.values())).close)
        for wait in [submit(abs, -1), submit(abs, -2)]:
            with pytest.raises(EvtError, match="every Dask worker has stopped"):
                wait()

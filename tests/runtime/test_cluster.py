"""A real Dask scheduler and two worker processes, all on 127.0.0.1."""

import _thread
import json
import socket
import subprocess
import sys
import time

import networkx as nx
import pytest

import popnet
from popnet._runtime import cluster as cluster_module
from popnet._runtime import run as runner

distributed = pytest.importorskip("distributed")

GRID = popnet.Network.from_networkx(nx.grid_2d_graph(16, 16))
JOB = {"failure": 0.35, "method": "popping", "seed": 3, "time_limit": None}


@pytest.fixture(scope="module")
def client():
    popnet.reliability(GRID, **JOB, rel_error=0.5)  # so that the workers find the kernels cached
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def keys(client, monkeypatch):
    """The keys that this test submits. The scheduler may still list those of earlier tests."""
    keys = []
    submit = client.submit
    monkeypatch.setattr(client, "submit", lambda *a, key: keys.append(key) or submit(*a, key=key))
    return keys


def test_the_answer_is_the_local_one_and_the_network_is_sent_once(client, keys):
    assert popnet.reliability(GRID, **JOB, executor=client) == popnet.reliability(GRID, **JOB)
    assert len(keys) > 10
    assert sum(key.startswith("popnet-data") for key in keys) == 1


def test_samples_are_the_local_ones(client):
    remote = popnet.sample_spanning_trees(GRID, 5000, seed=1, executor=client)
    assert (remote.mask == popnet.sample_spanning_trees(GRID, 5000, seed=1).mask).all()


def test_ctrl_c_frees_the_workers_from_a_chunk_that_would_never_end(client, monkeypatch):
    def press_once_running(self, future, seconds):
        if not pressed and any(
            client.run(lambda dask_worker: dask_worker.state.executing_count).values()
        ):
            pressed.append(future)
            time.sleep(0.5)
            _thread.interrupt_main()
        return wait(self, future, seconds)

    pressed, wait = [], cluster_module.DaskPool.wait
    monkeypatch.setattr(cluster_module.DaskPool, "wait", press_once_running)
    network = popnet.Network.from_edges([(1, 0), (1, 2), (2, 1)], directed=True)
    with pytest.raises(KeyboardInterrupt):
        popnet.reliability(
            network, availability=[1e-30, 0.5, 1], roots=[0], time_limit=None, executor=client
        )
    for worker in client.nthreads():
        assert client.submit(abs, -1, workers=[worker], pure=False).result(timeout=60) == 1


def test_the_command_joins_a_scheduler(client, tmp_path):
    path = tmp_path / "grid.txt"
    path.write_text("".join(f"{a} {b}\n" for a, b in GRID._ends))
    command = [sys.executable, "-m", "popnet", "reliability", str(path), "--failure", "0.3"]
    command += ["--method", "popping", "--seed", "1", "--json"]
    remote = subprocess.check_output([*command, "--scheduler", client.scheduler.address])
    assert json.loads(remote) == json.loads(subprocess.check_output(command))


def test_the_answer_survives_the_death_of_the_worker_that_holds_the_network(
    client, keys, monkeypatch
):
    expected = popnet.reliability(GRID, **JOB)
    processes = client.run(lambda: __import__("os").getpid())
    killed = []

    def kill_midway(self, label, done, total):
        if not killed and done > expected.samples / 4:
            (network_key,) = (key for key in keys if key.startswith("popnet-data"))
            holder = client.who_has()[network_key][0]
            killed.append(processes[holder])
            pytest.importorskip("psutil").Process(killed[0]).kill()

    monkeypatch.setattr(runner.Run, "report", kill_midway)
    assert popnet.reliability(GRID, **JOB, executor=client) == expected
    assert killed


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(popnet.InputError, match="No Dask scheduler answers"),
            cluster_module.connect(address),
        ):
            pass

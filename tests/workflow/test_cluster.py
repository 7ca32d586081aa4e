"""A real scheduler and worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest
import xarray as xr
from distributed import Client

import ibmtag
from ibmtag.common.parallel import task_pool
from ibmtag.common.workers import RunnerPlugin
from ibmtag.simulation.running.checkpoints import Checkpoints
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.cluster import connect
from tests.studies import write_study


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    common = ["--scheduler-file", str(folder / "scheduler.json"), "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 3]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *command, *common], cwd=folder, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(scheduler_file=folder / "scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(3, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def simulation(tmp_path_factory):
    return Simulation(ibmtag.load_study(write_study(tmp_path_factory.mktemp("study"), particles={"chunk": 250})))


@pytest.fixture(scope="module")
def on_threads(simulation):
    return simulation.run().data


def test_a_power_study_that_the_scheduler_cancels_ends_with_a_message(cluster, monkeypatch):
    submit = cluster.submit

    def cancelled(*task, **options):
        (future := submit(*task, **options)).cancel()
        return future

    monkeypatch.setattr(cluster, "submit", cancelled)
    truth = {"model": "brownie1", "released": [500, 500], "periods": 3, "S": 0.6, "f": 0.1}
    with pytest.raises(ConnectionError, match="scheduler was lost or cancelled"):
        ibmtag.power({"models": ["brownie1"], "truth": truth}, client=cluster, progress=False)


def test_a_scheduler_gives_the_same_bits_and_the_fields_are_packed_once(cluster, simulation, on_threads, monkeypatch):
    packed, reduce = [], type(simulation.fields).__reduce_ex__
    monkeypatch.setattr(type(simulation.fields), "__reduce_ex__", lambda *how: packed.append(1) or reduce(*how))
    with connect(scheduler=cluster.scheduler.address) as client:
        xr.testing.assert_identical(simulation.run(client=client).data, on_threads)
    assert len(packed) == 1
    left = cluster.run(lambda dask_worker: [p for p in dask_worker.plugins.values() if isinstance(p, RunnerPlugin)])
    assert not any(left.values())


@pytest.mark.parametrize("joined_late", [False, True])
def test_workers_with_other_code_are_refused(cluster, simulation, monkeypatch, joined_late):
    monkeypatch.setattr("ibmtag.common.workers.CODE_VERSION", "0.0.1+abc")
    if joined_late:
        monkeypatch.setattr("ibmtag.common.workers.require_same_code", lambda client: None)
    with pytest.raises(ibmtag.InputError, match=r"worker tcp.* has other ibmtag code .*0\.0\.1\+abc"):
        simulation.run(client=cluster)


def test_the_default_threads_respect_a_containers_quota(monkeypatch):
    monkeypatch.setattr("numba.get_num_threads", lambda: 64)
    monkeypatch.setattr("dask.system.cpu_count", lambda: 1)
    runner = SimpleNamespace(run=lambda task: time.sleep(0.01) or threading.get_ident())
    with task_pool(lambda: runner) as pool:
        assert len({thread for _, thread in pool(range(8))}) == 1


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_a_killed_worker_changes_nothing(cluster, simulation, on_threads, tmp_path, monkeypatch):
    victim = next(iter(cluster.run(os.getpid).values()))
    save, saved = Checkpoints.save, []

    def save_then_kill(self, chunk, partial):
        save(self, chunk, partial)
        saved.append(chunk)
        if len(saved) == 10:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(Checkpoints, "save", save_then_kill)
    with connect(client=cluster) as client:
        xr.testing.assert_identical(simulation.run(tmp_path, client).data, on_threads)
    assert victim not in cluster.run(os.getpid, on_error="ignore").values()


def test_local_workers_have_one_thread_each_and_give_the_same_bits(simulation, on_threads):
    with connect(workers=2) as client:
        assert list(client.nthreads().values()) == [1, 1]
        xr.testing.assert_identical(simulation.run(client=client).data, on_threads)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("ibmtag.workflow.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli("run", write_study(tmp_path), "--out", tmp_path / "out", "--scheduler", address)
    assert result.status == 2
    assert f"scheduler {address} cannot be reached" in result.err


@pytest.mark.parametrize(
    "choice", [{"workers": 0}, {"threads": 0}, {"scheduler": "nonsense://x"}, {"workers": 2, "scheduler": "x"}]
)
def test_impossible_places_to_run_are_refused(choice):
    with pytest.raises(ibmtag.InputError), connect(**choice):
        pass

"""Against a real Dask cluster on loopback."""

import logging
import os
import signal
import socket
import subprocess
import sys

import pytest

import sim
from sim.running import cluster as module
from sim.running import versions

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as running:
        yield running


@pytest.mark.parametrize(("engine", "count"), [("compiled", 300_000), ("simpy", 100)])
def test_a_cluster_gives_the_bits_of_a_local_run(case, cluster, engine, count):
    options = {"seed": 1, "engine": engine}
    away = sim.simulate(case("relief-valve"), count, scheduler=cluster.scheduler_address, **options)
    assert away == sim.simulate(case("relief-valve"), count, **options)


def test_a_worker_on_another_version_is_refused(case, cluster, monkeypatch):
    monkeypatch.setattr(versions, "build", lambda: "0.9 (older)")
    with pytest.raises(sim.InputError, match=r"worker .* this machine has 0\.9"):
        sim.simulate(case("ageing"), scheduler=cluster.scheduler_address)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_worker_killed_midway_changes_nothing(case, cluster):
    victims = [next(iter(cluster.workers.values())).pid]

    def kill_one(done, total):
        if victims:
            assert done < total / 2
            os.kill(victims.pop(), signal.SIGKILL)

    address = cluster.scheduler_address
    away = sim.simulate(case("ageing"), 20_000_000, seed=1, scheduler=address, progress=kill_one)
    assert not victims
    assert away == sim.simulate(case("ageing"), 20_000_000, seed=1)


def test_an_unreachable_scheduler_is_a_clear_error(case, monkeypatch):
    monkeypatch.setattr(module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound but not listening, so that nobody else has the port
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(sim.InputError, match="cannot be reached"):
            sim.simulate(case("ageing"), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_cluster_without_workers_is_not_waited_on_for_ever(case, monkeypatch):
    monkeypatch.setattr(module, "PATIENCE_SECONDS", 0.3)
    empty = distributed.LocalCluster(n_workers=0, **LOOPBACK)
    with empty, pytest.raises(sim.InputError, match="no workers"):
        sim.simulate(case("ageing"), scheduler=empty.scheduler_address)


SERVER = f"""
import sys, distributed
with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp",
                              **{LOOPBACK}) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
def test_a_lost_scheduler_gives_the_result_so_far(case, monkeypatch, fate):
    logged = []
    monkeypatch.setattr(logging.getLogger("distributed.client"), "callHandlers", logged.append)

    def lose(done, total):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 1)
        monkeypatch.setattr(module, "CONNECT_SECONDS", 0.5)
        server.send_signal(getattr(signal, fate))

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVER], **pipes) as server:
        try:
            address = server.stdout.readline().strip()
            part = sim.simulate(case("ageing"), 10**11, seed=1, scheduler=address, progress=lose)
        finally:
            server.kill()
    assert part.partial and part.presentation().machine_failed and "lost" in part.warnings[0]
    assert not any(record.exc_info for record in logged)
    assert part.estimates.equals(sim.simulate(case("ageing"), part.replications, seed=1).estimates)

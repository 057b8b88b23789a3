"""A real scheduler and worker processes, all on 127.0.0.1."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import distributed
import pytest
from support import config, rough, station, write_config, write_dem

import covmap
from covmap.engine.tasks import cluster as covmap_cluster


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        local.get_client() as client,
    ):
        yield client


@pytest.fixture
def keys(tmp_path):
    sites = [
        station(f"S{n}", 150 * n - 1200, 400 * (n % 4) - 600, azimuth_deg=22 * n, channel=n % 3)
        for n in range(16)
    ]
    return config(write_dem(tmp_path / "d.tif", rough), sites, grid={"resolution_m": 15})


def rasters(result):
    return {name: result.layer(name).values.tobytes() for name in result.layers}


def test_rasters_equal_a_local_run(cluster, run, keys):
    assert rasters(run(keys, scheduler=cluster.scheduler.address, cache=False)) == rasters(
        run(keys)
    )


def test_a_worker_that_cannot_see_the_files(cluster, run, keys, tmp_path):
    os.symlink(tmp_path / "d.tif", "here.tif")
    with pytest.raises(
        covmap.CovmapError, match=r"cannot see /proc/self/cwd/here.tif.*shared storage"
    ):
        run(
            keys | {"dem": "/proc/self/cwd/here.tif"}, scheduler=cluster.scheduler.address
        )  # differs by process


def test_rasters_are_the_same_when_a_worker_is_killed(cluster, run, keys, tmp_path):
    victim, entries_at_kill = next(iter(cluster.run(os.getpid).values())), []

    def kill_after_the_first_mast():
        deadline = time.monotonic() + 100
        while (
            not (entries := list(tmp_path.glob("cache/losses/*.loss")))
            and time.monotonic() < deadline
        ):
            time.sleep(0.002)
        os.kill(victim, signal.SIGKILL)
        entries_at_kill.append(len(entries))

    killer = threading.Thread(target=kill_after_the_first_mast)
    killer.start()
    remote = run(keys, scheduler=cluster.scheduler.address)
    killer.join()
    assert 0 < entries_at_kill[0] < 16
    assert rasters(remote) == rasters(run(keys, cache=False))


def test_an_unreachable_scheduler(cli, keys, tmp_path, monkeypatch):
    monkeypatch.setattr(covmap_cluster, "CONNECT_TIMEOUT_S", 1)
    with socket.socket() as unused:  # ours, and not listening
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        outcome = cli(
            "run", write_config(tmp_path / "c.yaml", keys), "--scheduler", address, status=1
        )
    assert f"no Dask scheduler answers at {address}" in outcome.err


def test_a_scheduler_that_dies_is_one_line(keys, tmp_path):
    code = (
        "import distributed, os, pathlib, time\n"
        "local = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, "
        "protocol='tcp://', host='127.0.0.1', dashboard_address='127.0.0.1:0', "
        "worker_dashboard_address='127.0.0.1:0')\n"
        "print(local.scheduler_address, flush=True)\n"
        "while not list(pathlib.Path().glob('cache/losses/*.loss')): time.sleep(0.002)\n"
        "os._exit(1)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "COVMAP_DEBUG"}
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as host:
        try:
            address = host.stdout.readline().strip()
            arguments = ["run", write_config(tmp_path / "c.yaml", keys), "--scheduler", address]
            process = subprocess.run(
                [sys.executable, "-m", "covmap", *arguments],
                capture_output=True,
                text=True,
                env=environment,
                timeout=100,
            )
        finally:
            host.kill()
    said = [line for line in process.stderr.splitlines() if not line.endswith(("...", "kept."))]
    assert said == [f"Error: lost the scheduler at {address}; run again"]

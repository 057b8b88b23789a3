"""Starting and measuring whole processes of covmap and SPLAT!, for run.py."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import rasterio
import rasterio.warp
from scipy import ndimage

LAST_RELEASE = "dd61b16"
COMPUTE_STAGES = ("Terrain and path loss", "Servers and interference")


@dataclass
class Timing:
    wall_s: float
    cpu_s: float
    peak_mb: float
    stolen_s: float
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def compute_s(self) -> float:
        return sum(self.summary["timings_s"][stage] for stage in COMPUTE_STAGES)


# A child inherits its parent's peak memory, so a small process starts and measures each case.
_METER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
sys.exit(bool(status))
"""


def stolen_s() -> float:
    """CPU time that the host of a virtual machine has given to others."""
    return int(Path("/proc/stat").read_text("utf-8").split()[8]) / os.sysconf("SC_CLK_TCK")


def timed(command: list[Any], folder: Path, **environment: Any) -> Timing:
    os.sync()  # or this case pays for the last one's writes
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed covmap has its bytecode
    metered, before_s = [sys.executable, "-c", _METER, *map(str, command)], stolen_s()
    with (folder / "log").open("w", encoding="utf-8") as log:
        meter = subprocess.run(
            metered, cwd=folder, env=variables, stdout=subprocess.PIPE, stderr=log
        )
    if meter.returncode:
        sys.exit(f"{command} failed:\n{(folder / 'log').read_text('utf-8')}")
    return Timing(*map(float, meter.stdout.split()), stolen_s() - before_s)


def show(name: str, timing: Timing) -> Timing:
    stages = ", ".join(
        f"{stage} {s:.2f}" for stage, s in timing.summary.get("timings_s", {}).items()
    )
    print(
        f"{name}: {timing.wall_s:.2f} s, {timing.cpu_s:.1f} CPU s ({timing.stolen_s:.1f} stolen), "
        f"{timing.peak_mb:.0f} MB  {stages}",
        flush=True,
    )
    return timing


def judge(what: str, value: float, relation: str, target: float) -> None:
    met = value >= target if relation == ">=" else value <= target
    print(
        f"    {what}: {value:.4g} (target {relation} {target:g}) {'met' if met else 'MISSED'}",
        flush=True,
    )


@contextmanager
def local_cluster() -> Iterator[str]:
    """The address of a Dask scheduler with two worker processes, all on 127.0.0.1."""
    from distributed import LocalCluster

    dashboards = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **dashboards) as cluster:
        yield cluster.scheduler_address


@dataclass
class Bench:
    data: Path
    folder: Path
    repeats: int
    changes: int  # in the editor

    @property
    def tile(self) -> Path:
        return self.data / "terrain" / "N49E011.hgt.zip"

    @cached_property
    def last_release(self) -> dict[str, Path]:
        """The environment in which `python -m covmap` is that commit's, with its kernels compiled."""
        home, root = self.folder / "last-release", Path(__file__).parent.parent
        archive = subprocess.check_output(["git", "archive", LAST_RELEASE, "covmap"], cwd=root)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home, filter="data")
        self.run(
            "network", "--no-cache", "--set", "defaults.radius_km=0.5", repeats=1, PYTHONPATH=home
        )
        return {"PYTHONPATH": home}

    def beside_last_release(self, scenario: str, *settings: str) -> tuple[Timing, Timing]:
        """In turns, so that both see the same load on the machine. Ours is second.

        The pair with the median ratio counts, since the best of each may be from different minutes.
        """
        options = scenario, "--no-cache", "--workers", 2, *(f"--set={each}" for each in settings)
        for environment in (self.last_release, {}):  # compiles what only this case uses
            self.run(*options, "--set=grid.resolution_m=200", repeats=1, **environment)
        pairs = [
            [
                self.run(*options, repeats=1, **environment)
                for environment in (self.last_release, {})
            ]
            for _ in range(self.repeats)
        ]
        pairs.sort(key=lambda pair: pair[1].wall_s / pair[0].wall_s)
        print("    each pair:", *(f"{ours.wall_s / last.wall_s:.2f}" for last, ours in pairs))
        last, ours = pairs[len(pairs) // 2]
        name = " ".join([scenario, *settings])
        return show(f"{name}, last release", last), show(name, ours)

    @cached_property
    def networks(self) -> tuple[Timing, Timing]:
        return self.beside_last_release("network")

    @cached_property
    def sites(self) -> tuple[Timing, Timing]:
        return self.beside_last_release("one_site")

    @contextmanager
    def watching_disk(self) -> Iterator[list[float]]:
        """Gives a list whose one entry becomes the most MB that working files took."""
        peak, done = [0.0], threading.Event()

        def watch() -> None:
            while not done.wait(1):
                held = 0
                for folder in (self.folder / "cache" / "runs", self.folder / "out" / ".covmap"):
                    for parent, _, names in os.walk(folder):
                        with suppress(OSError):  # the run deletes as we count
                            held += sum(Path(parent, name).stat().st_size for name in names)
                peak[0] = max(peak[0], held / 1e6)

        (watcher := threading.Thread(target=watch)).start()
        try:
            yield peak
        finally:
            done.set()
            watcher.join()

    def covmap(self, *arguments: Any, repeats: int | None = None, **environment: Any) -> Timing:
        timings = []
        for _ in range(repeats or self.repeats):
            command = [sys.executable, "-m", "covmap", *arguments]
            timings.append(
                timed(command, self.folder, COVMAP_CACHE_DIR=self.folder / "cache", **environment)
            )
            if arguments[0] == "run":
                timings[-1].summary = json.loads(
                    (self.folder / "out" / "summary.json").read_text("utf-8")
                )
        return min(timings, key=lambda timing: timing.wall_s)

    def run(
        self, scenario: str, *options: Any, repeats: int | None = None, **environment: Any
    ) -> Timing:
        config = self.data / "scenarios" / f"{scenario}.yaml"
        return self.covmap("run", config, "--out", "out", *options, repeats=repeats, **environment)

    @cached_property
    def splat_command(self) -> list[str]:
        """SPLAT! HD, Longley-Rice on one thread, for the site and radius of one_site.yaml."""
        if not shutil.which("splat-hd"):
            sys.exit("splat-hd is missing: apt-get install splat")
        with rasterio.open(self.tile) as tile:
            heights_m = tile.read(1, masked=True).filled(400).astype(float)
        ndimage.zoom(heights_m, 3601 / 1201, order=1).round().astype(">i2").tofile(
            self.folder / "N49E011.hgt"
        )
        timed(["srtm2sdf-hd", "-d", "/dev/null", "N49E011.hgt"], self.folder)
        (self.folder / "tx.qth").write_text("TX\n49.5\n-11.5\n30 meters\n", "utf-8")
        (self.folder / "tx.lrp").write_text(
            "15.0\n0.005\n301.0\n900.0\n5\n1\n0.50\n0.50\n0\n", "utf-8"
        )
        options = "-t tx.qth -L 1.5 -R 30 -metric -olditm -ngs -N -geo -o out.ppm"
        return ["splat-hd", *options.split()]

    def run_splat(self, *options: str) -> Timing:
        timing = timed([*self.splat_command, *options], self.folder)
        if "Loading" not in (self.folder / "log").read_text(errors="replace", encoding="utf-8"):
            sys.exit("SPLAT! did not find its terrain, and computed over sea")
        return timing

    @cached_property
    def splat(self) -> Timing:
        return show("SPLAT! HD, one site", self.run_splat())

    @cached_property
    def one_site(self) -> Timing:
        return self.sites[1]

    @cached_property
    def network(self) -> Timing:
        return self.networks[1]

    def network_rows(self) -> list[dict[str, Any]]:
        with (self.data / "scenarios" / "network.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def write_stations(self, rows: list[dict[str, Any]]) -> str:
        with (self.folder / "stations.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return f"stations={self.folder / 'stations.csv'}"

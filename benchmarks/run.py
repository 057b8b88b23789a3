"""Speed and memory, as ratios within one run: python benchmarks/run.py DATA [NAME ...]

DATA holds terrain/N49E011.hgt.zip and scenarios/ (see docs/performance.md). Needs Linux, and
Debian's `splat` for the baseline. Each case is a whole process; the best of --repeats counts.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from scipy import ndimage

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
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def timed(command: list[Any], folder: Path, **environment: Any) -> Timing:
    os.sync()  # or this case pays for the last one's writes
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed covmap has its bytecode
    metered, before_s = [sys.executable, "-c", _METER, *map(str, command)], stolen_s()
    with (folder / "log").open("w") as log:
        meter = subprocess.run(
            metered, cwd=folder, env=variables, stdout=subprocess.PIPE, stderr=log
        )
    if meter.returncode:
        sys.exit(f"{command} failed:\n{(folder / 'log').read_text()}")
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


@dataclass
class Bench:
    data: Path
    folder: Path
    repeats: int

    @property
    def tile(self) -> Path:
        return self.data / "terrain" / "N49E011.hgt.zip"

    def covmap(self, *arguments: Any, repeats: int | None = None, **environment: Any) -> Timing:
        timings = []
        for _ in range(repeats or self.repeats):
            command = [sys.executable, "-m", "covmap", *arguments]
            timings.append(
                timed(command, self.folder, COVMAP_CACHE_DIR=self.folder / "cache", **environment)
            )
            if arguments[0] == "run":
                timings[-1].summary = json.loads((self.folder / "out" / "summary.json").read_text())
        return min(timings, key=lambda timing: timing.wall_s)

    def run(
        self, scenario: str, *options: Any, repeats: int | None = None, **environment: Any
    ) -> Timing:
        config = self.data / "scenarios" / f"{scenario}.yaml"
        return self.covmap("run", config, "--out", "out", *options, repeats=repeats, **environment)

    @cached_property
    def splat(self) -> Timing:
        """SPLAT! HD, Longley-Rice on one thread, for the site and radius of one_site.yaml."""
        if not shutil.which("splat-hd"):
            sys.exit("splat-hd is missing: apt-get install splat")
        with rasterio.open(self.tile) as tile:
            heights_m = tile.read(1, masked=True).filled(400).astype(float)
        ndimage.zoom(heights_m, 3601 / 1201, order=1).round().astype(">i2").tofile(
            self.folder / "N49E011.hgt"
        )
        timed(["srtm2sdf-hd", "-d", "/dev/null", "N49E011.hgt"], self.folder)
        (self.folder / "tx.qth").write_text("TX\n49.5\n-11.5\n30 meters\n")
        (self.folder / "tx.lrp").write_text("15.0\n0.005\n301.0\n900.0\n5\n1\n0.50\n0.50\n0\n")
        options = "-t tx.qth -L 1.5 -R 30 -metric -olditm -ngs -N -geo -o out.ppm"
        timing = timed(["splat-hd", *options.split()], self.folder)
        if "Loading" not in (self.folder / "log").read_text(errors="replace"):
            sys.exit("SPLAT! did not find its terrain, and computed over sea")
        return show("SPLAT! HD, one site", timing)

    @cached_property
    def one_site(self) -> Timing:
        return show("one site", self.run("one_site", "--no-cache", "--workers", 2))

    @cached_property
    def network(self) -> Timing:
        return show("network", self.run("network", "--no-cache", "--workers", 2))

    def network_rows(self) -> list[dict[str, Any]]:
        with (self.data / "scenarios" / "network.csv").open() as file:
            return list(csv.DictReader(file))

    def write_stations(self, rows: list[dict[str, Any]]) -> str:
        with (self.folder / "stations.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return f"stations={self.folder / 'stations.csv'}"


def start_up(bench: Bench) -> None:
    judge("--help, s", show("--help", bench.covmap("--help")).wall_s, "<=", 0.3)
    kernels = {"NUMBA_CACHE_DIR": bench.folder / "kernels"}
    small = ("network", "--no-cache", "--set", "defaults.radius_km=0.5")
    cold, warm = (
        show(name, bench.run(*small, repeats=1, **kernels)) for name in ("first run", "second run")
    )
    judge("compilation, s", cold.wall_s - warm.wall_s, "<=", 20)


def one_site(bench: Bench) -> None:
    splat, ours = bench.splat, bench.one_site
    judge("times faster than SPLAT! HD", splat.wall_s / ours.wall_s, ">=", 20)
    judge("memory, MB", ours.peak_mb, "<=", 700)


def network(bench: Bench) -> None:
    splat, ours = bench.splat, bench.network
    judge("share of SPLAT! HD's time for one site", ours.wall_s / splat.wall_s, "<=", 0.25)
    judge("memory, MB", ours.peak_mb, "<=", 1000)
    judge("map.html, MB", (bench.folder / "out" / "map.html").stat().st_size / 1e6, "<=", 15)


def two_workers(bench: Bench) -> None:
    """In turns, so that both see the same load on the machine."""
    ratios = []
    for _ in range(bench.repeats):
        one, two = (
            show(
                f"network, {n} at work",
                bench.run("network", "--no-cache", "--workers", n, repeats=1),
            )
            for n in (1, 2)
        )
        ratios.append(one.compute_s / two.compute_s)
    print(f"    each pair: {', '.join(f'{ratio:.2f}' for ratio in ratios)}")
    judge("two workers over one in the compute stages, median", float(np.median(ratios)), ">=", 1.7)


def reruns(bench: Bench) -> None:
    rows = bench.network_rows()
    show("network, filling the cache", bench.run("network", repeats=1))
    rows[0]["downtilt_deg"] = 8
    tilted = show(
        "one tilt changed", bench.run("network", "--set", bench.write_stations(rows), repeats=1)
    )
    judge("masts computed", tilted.summary["masts"]["computed"], "<=", 0)
    for row in rows[:3]:
        row["lat"] = float(row["lat"]) - 0.02
    moved = show(
        "one mast moved", bench.run("network", "--set", bench.write_stations(rows), repeats=1)
    )
    judge("masts computed", moved.summary["masts"]["computed"], "<=", 1)


def more_sites(bench: Bench) -> None:
    """Ten copies of the network side by side, on the tile mirrored to fit."""
    with rasterio.open(bench.tile) as tile:
        heights_m, t = np.pad(tile.read(1), ((600, 0), (0, 3600)), "reflect"), tile.transform
        profile = {
            "crs": tile.crs,
            "nodata": tile.nodata,
            "transform": Affine(t.a, 0, t.c, 0, t.e, t.f - 600 * t.e),
        }
    height, width = heights_m.shape
    with rasterio.open(
        bench.folder / "wide.tif",
        "w",
        width=width,
        height=height,
        count=1,
        dtype="int16",
        tiled=True,
        **profile,
    ) as dem:
        dem.write(heights_m, 1)
    rows = [
        row
        | {"id": f"{row['id']}-{copy}", "site": f"{row['site']}-{copy}"}
        | {
            "lat": float(row["lat"]) + 0.4 * (copy // 5),
            "lon": float(row["lon"]) + 0.69 * (copy % 5),
        }
        for copy in range(10)
        for row in bench.network_rows()
    ]
    small, options = (
        bench.network,
        ("--set", bench.write_stations(rows), "--set", f"dem={bench.folder / 'wide.tif'}"),
    )
    large = show(
        "ten networks", bench.run("network", "--no-cache", "--workers", 2, *options, repeats=1)
    )
    judge("times the time", large.wall_s / small.wall_s, "<=", 12)
    judge("times the memory", large.peak_mb / small.peak_mb, "<=", 1.5)


def more_pixels(bench: Bench) -> None:
    small, finer = bench.one_site, f"grid.resolution_m={24.9 / 10**0.5:.3f}"
    large = show(
        "one site, ten times the pixels",
        bench.run("one_site", "--no-cache", "--workers", 2, "--set", finer, repeats=1),
    )
    judge("times the time", large.wall_s / small.wall_s, "<=", 12)


def buildings(bench: Bench) -> None:
    """100 sectors of 2 km at 5 m, with and without 50,000 buildings on 8 × 8 km of Nuremberg."""
    import geopandas
    import shapely

    rng, (west, south) = np.random.default_rng(0), (646_000, 5_475_000)
    x, y = (v.ravel() * 35.7 for v in np.meshgrid(np.arange(224), np.arange(224)))
    sides = rng.uniform(14, 28, (2, x.size))
    shapes = shapely.box(west + x, south + y, west + x + sides[0], south + y + sides[1])
    frame = geopandas.GeoDataFrame(
        {"height": rng.uniform(8, 25, x.size)}, geometry=shapes, crs=32632
    )
    frame.to_file(bench.folder / "buildings.gpkg")
    sites = rng.uniform(1000, 7000, (34, 2)) + np.array([west, south])
    rows = [
        {
            "x": sites[n // 3, 0],
            "y": sites[n // 3, 1],
            "crs": "EPSG:32632",
            "azimuth_deg": n % 3 * 120,
        }
        for n in range(100)
    ]
    settings = [bench.write_stations(rows), "defaults.radius_km=2", "defaults.height_m=30"]
    settings += ["grid.resolution_m=5", "model.environment=urban"]
    options = ["--no-cache", "--workers", 2, *(f"--set={setting}" for setting in settings)]
    without = show("city without buildings", bench.run("network", *options))
    options.append(f"--set=buildings={bench.folder / 'buildings.gpkg'}")
    among = show(
        "city with buildings", bench.run("network", *options, repeats=max(bench.repeats, 2))
    )
    judge("times the time", among.wall_s / without.wall_s, "<=", 2)
    judge("memory, MB", among.peak_mb, "<=", 1500)


def predict(bench: Bench) -> None:
    azimuth = np.random.default_rng(0).uniform(0, 2 * np.pi, 100_000)
    points = np.column_stack(
        [49.5 + np.cos(azimuth) * 10 / 111.2, 11.5 + np.sin(azimuth) * 10 / 72.4]
    )
    np.savetxt(bench.folder / "points.csv", points, "%.6f", ",", header="lat,lon", comments="")
    config = bench.data / "scenarios" / "one_site.yaml"
    timing = bench.covmap(
        "predict", config, "points.csv", "--out", "predicted.csv", repeats=max(bench.repeats, 2)
    )
    judge("time, s", show("100,000 points at 10 km", timing).wall_s, "<=", 10)


def planning(bench: Bench) -> None:
    config = bench.data / "scenarios" / "network.yaml"
    for command in (("channels", config, "--channels", 12), ("sites", config, "--count", 20)):
        timing = bench.covmap("plan", *command, "--no-cache", "--out", "plan.csv", repeats=1)
        judge("time, s", show(f"plan {command[0]}", timing).wall_s, "<=", 60)


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__: case
    for case in (
        start_up,
        one_site,
        network,
        two_workers,
        reruns,
        more_sites,
        more_pixels,
        buildings,
        predict,
        planning,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(CASES)}"
    )
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - CASES.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.data.resolve(), Path(folder), arguments.repeats)
        bench.run(
            "network", "--no-cache", "--set", "defaults.radius_km=0.5", repeats=1
        )  # compiles the kernels
        for name in arguments.names or CASES:
            CASES[name](bench)


if __name__ == "__main__":
    main()

"""Networks of many copies of the one, on its terrain mirrored to fit, for run.py."""

import json
import math
import re
import subprocess
import sys
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from harness import Bench, Timing, judge, local_cluster, show, timed

_NORTH_DEG, _EAST_DEG = 0.4, 0.69  # between copies

# Times tilts to cells that are spread over the network, and after each one to the next cell.
_TILTING = """
import json, sys, time, warnings
import covmap
warnings.simplefilter("ignore")
with covmap.open_project(sys.argv[1], overrides=json.loads(sys.argv[2]), cache=False) as project:
    ids = project.stations.id.tolist()
    for number in range(0, len(ids), len(ids) // 15):
        for kind, name in (("first", ids[number]), ("next", ids[number + 1])):
            started = time.perf_counter()
            project.change(name, downtilt_deg=7)
            print(kind, "tilt", time.perf_counter() - started)
"""


def _copies(bench: Bench, up: int, across: int) -> dict[str, str]:
    """The config's keys for so many networks side by side."""
    with rasterio.open(bench.tile) as tile:
        t = tile.transform
        above, beside = (
            math.ceil((up - 1) * _NORTH_DEG / -t.e),
            math.ceil((across - 1) * _EAST_DEG / t.a),
        )
        heights_m = np.pad(tile.read(1), ((above, 0), (0, beside)), "reflect")
        profile = {
            "crs": tile.crs,
            "nodata": tile.nodata,
            "transform": Affine(t.a, 0, t.c, 0, t.e, t.f - above * t.e),
        }
    height, width = heights_m.shape
    path = bench.folder / "wide.tif"
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, dtype="int16", tiled=True, **profile
    ) as dem:
        dem.write(heights_m, 1)
    rows = [
        row
        | {"id": f"{row['id']}-{copy}", "site": f"{row['site']}-{copy}"}
        | {"lat": round(float(row["lat"]) + _NORTH_DEG * (copy // across), 6)}
        | {"lon": round(float(row["lon"]) + _EAST_DEG * (copy % across), 6)}
        for copy in range(up * across)
        for row in bench.network_rows()
    ]
    return {"dem": str(path), "stations": bench.write_stations(rows).partition("=")[2]}


def _options(keys: dict[str, Any]) -> tuple[str, ...]:
    return tuple(f"--set={name}={value}" for name, value in keys.items())


def _disk_ratio(bench: Bench, name: str, where: tuple[Any, ...], larger: tuple[Any, ...]) -> Timing:
    with bench.watching_disk() as small_mb:
        bench.run("network", "--no-cache", *where, repeats=1)
    with bench.watching_disk() as large_mb:
        large = show(name, bench.run("network", "--no-cache", *where, *larger, repeats=1))
    judge(f"times the working disk of {small_mb[0]:,.0f} MB", large_mb[0] / small_mb[0], "<=", 4)
    return large


def more_sites(bench: Bench) -> None:
    small = bench.network
    options = _options(_copies(bench, 2, 5))
    large = _disk_ratio(bench, "ten networks", ("--workers", 2), options)
    judge("times the time", large.wall_s / small.wall_s, "<=", 12)
    judge("times the memory", large.peak_mb / small.peak_mb, "<=", 1.5)
    with local_cluster() as address:
        _disk_ratio(bench, "ten networks on Dask", ("--scheduler", address), options)


def large_project(bench: Bench) -> None:
    config = bench.folder / "open.yaml"  # without the cache, the working files go beside it
    config.write_bytes((bench.data / "scenarios" / "network.yaml").read_bytes())
    medians_s = []
    for name, up, across in (("300", 1, 1), ("3,000", 2, 5)):
        keys = _copies(bench, up, across)
        timing = timed([sys.executable, "-c", _TILTING, config, json.dumps(keys)], bench.folder)
        log = (bench.folder / "log").read_text("utf-8")
        first_s, next_s = (
            np.median([*map(float, re.findall(rf"{kind} tilt (\S+)", log))])
            for kind in ("first", "next")
        )
        print(f"among {name} cells: {first_s:.2f} s, then {next_s:.2f} s, {timing.peak_mb:.0f} MB")
        medians_s.append((first_s, next_s))
    first_ratio, next_ratio = np.divide(medians_s[1], medians_s[0])
    judge("times the time of a tilt", first_ratio, "<=", 2)
    judge("and of the next one nearby", next_ratio, "<=", 2)


def country(bench: Bench) -> None:
    """20,000 sites with 60,000 cells, at 45 m."""
    options = _options(_copies(bench, 16, 13) | {"grid.resolution_m": 45})
    stations = bench.folder / "stations.csv"
    lines = stations.read_text("utf-8").splitlines()
    stations.write_text("\n".join(lines[: 1 + 60_000]), "utf-8")
    check = [
        sys.executable,
        "-m",
        "covmap",
        "check",
        bench.data / "scenarios" / "network.yaml",
        *options,
    ]
    said = subprocess.run(check, capture_output=True, text=True, check=True).stdout
    print(*re.findall(r"(?m)^ *(?:Map|Memory|Disk) .*", said), sep="\n", flush=True)
    amount, unit = re.findall(r"Memory +about ([\d.,]+) (\w+)", said)[0]
    foreseen_mb = float(amount.replace(",", "")) * (1000 if unit == "GB" else 1)
    with bench.watching_disk() as disk_mb:
        whole = show("a country", bench.run("network", "--no-cache", *options, repeats=1))
    results_mb = sum(path.stat().st_size for path in (bench.folder / "out").rglob("*")) / 1e6
    print(f"    working disk {disk_mb[0]:,.0f} MB, results {results_mb:,.0f} MB")
    judge(
        "error of the memory that `check` foresees", abs(foreseen_mb / whole.peak_mb - 1), "<=", 0.3
    )
    judge("map.html, MB", (bench.folder / "out" / "map.html").stat().st_size / 1e6, "<=", 20)

"""Speed and memory, as ratios within one run: python benchmarks/run.py DATA [NAME ...]

DATA holds terrain/N49E011.hgt.zip and scenarios/ (see docs/performance.md). Needs Linux, git, and
Debian's `splat` for the baselines. Each case is a whole process; the best of --repeats counts,
except beside the last release.
"""

import argparse
import itertools
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
import rasterio.warp
from editing import editor, under_traffic
from harness import Bench, judge, show
from large import country, large_project, more_sites
from live import antennas, bands, uplink
from scipy import ndimage

import covmap


def start_up(bench: Bench) -> None:
    judge("--help, s", show("--help", bench.covmap("--help")).wall_s, "<=", 0.3)
    kernels = {"NUMBA_CACHE_DIR": bench.folder / "kernels"}
    small = ("network", "--no-cache", "--set", "defaults.radius_km=0.5")
    cold, warm = (
        show(name, bench.run(*small, repeats=1, **kernels)) for name in ("first run", "second run")
    )
    judge("compilation, s", cold.wall_s - warm.wall_s, "<=", 20)


def last_release(bench: Bench) -> None:
    for last, ours in (bench.sites, bench.networks):
        judge(f"{ours.summary['name']}: share of its time", ours.wall_s / last.wall_s, "<=", 1.1)
        print(f"    share of its memory: {ours.peak_mb / last.peak_mb:.2f}")


def regulators(bench: Bench) -> None:
    for model in ("itm", "p1812"):
        last, ours = bench.beside_last_release("network", f"model.name={model}")
        judge("share of the last release's time", ours.wall_s / last.wall_s, "<=", 0.7)


def one_site(bench: Bench) -> None:
    splat, ours = bench.splat, bench.one_site
    print(f"    times faster than SPLAT! HD: {splat.wall_s / ours.wall_s:.1f}")
    judge("memory, MB", ours.peak_mb, "<=", 700)


def longley_rice(bench: Bench) -> None:
    splat, options = bench.splat, ("--no-cache", "--workers", 2, "--set", "model.name=itm")
    ours = show("one site, itm", bench.run("one_site", *options, repeats=max(bench.repeats, 2)))
    judge("times faster than SPLAT! HD", splat.wall_s / ours.wall_s, ">=", 18)
    print(f"    times less CPU: {splat.cpu_s / ours.cpu_s:.1f}")
    judge("memory, MB", ours.peak_mb, "<=", 700)


def beside_splat(bench: Bench) -> None:
    """How far the two maps of Longley-Rice agree. SPLAT! runs again, since listing losses slows it."""
    bench.run_splat("-ano", "losses.txt")
    with (bench.folder / "losses.txt").open(encoding="utf-8") as file:
        lines = [line.strip(" *\n") for line in itertools.islice(file, 2, None, 20)]
    lat, west, _, _, theirs_db = np.loadtxt(lines, delimiter=",").T
    bench.run("one_site", "--set=model.name=itm", "--set=output.layers=[path_loss_db]", repeats=1)
    ours = covmap.open_result(bench.folder / "out").layer("path_loss_db")
    x, y = rasterio.warp.transform("EPSG:4326", ours.crs, -west % 360, lat)
    rows, columns = rasterio.transform.rowcol(ours.transform, x, y)
    ours_db = ndimage.map_coordinates(ours.values, [rows, columns], order=0, cval=np.nan)
    apart_db = (ours_db - theirs_db)[np.isfinite(ours_db)]
    median, high = np.percentile(np.abs(apart_db), [50, 95])
    covered = np.array([ours_db, theirs_db])[:, np.isfinite(ours_db)] <= 140
    same = covered.all(0).sum() / covered.any(0).sum()
    print(
        f"itm less SPLAT! on {apart_db.size:,} pixels: mean {apart_db.mean():+.2f} dB; apart by "
        f"{median:.2f} (median) and {high:.2f} dB (95 %). Of those that either has within "
        f"140 dB, both have {100 * same:.1f} %"
    )


def p1812(bench: Bench) -> None:
    options = "--no-cache", "--workers", 2, "--set", "model={name: p1812, environment: suburban}"
    show("one site, p1812", bench.run("one_site", *options, repeats=max(bench.repeats, 2)))


def network(bench: Bench) -> None:
    splat, ours = bench.splat, bench.network
    judge("share of SPLAT! HD's time for one site", ours.wall_s / splat.wall_s, "<=", 0.25)
    judge("memory, MB", ours.peak_mb, "<=", 1000)
    bench.run("network", "--no-cache", repeats=1)
    judge("map.html, MB", (bench.folder / "out" / "map.html").stat().st_size / 1e6, "<=", 20)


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


def buildings_outside(bench: Bench) -> None:
    """One site among 5,000 buildings, in a file that has 50,000 or 500,000 more elsewhere."""
    import geopandas
    import shapely

    west, south = 646_000, 5_475_000
    site = {"x": west + 1260, "y": south + 1260, "crs": "EPSG:32632"}
    settings = [bench.write_stations([site]), "defaults.radius_km=1", "defaults.height_m=30"]
    settings += ["grid.resolution_m=5", "model.environment=urban"]
    town = np.indices((71, 71)).reshape(2, -1)
    for suffix in ("gpkg", "fgb", "shp", "parquet"):
        peaks_mb = []
        for side in (224, 708):
            elsewhere = np.indices((side, side)).reshape(2, -1) + 200
            x, y = np.hstack([town, elsewhere]) * 35.7 + [[west], [south]]
            shapes = geopandas.GeoSeries(shapely.box(x, y, x + 20, y + 20), crs=32632)
            frame = geopandas.GeoDataFrame({"height": np.full(x.size, 12.0)}, geometry=shapes)
            path = bench.folder / f"{side}.{suffix}"
            if suffix == "parquet":
                frame.to_parquet(path, write_covering_bbox=True, row_group_size=20_000)
            else:
                frame.to_file(path)
            options = [f"--set={setting}" for setting in (*settings, f"buildings={path}")]
            timing = bench.run("network", "--no-cache", *options, repeats=2)
            peaks_mb.append(show(f"{side**2:,} outside the map, {suffix}", timing).peak_mb)
        judge("times the memory", peaks_mb[1] / peaks_mb[0], "<=", 1.2)


def streets(bench: Bench) -> None:
    """The Munich mast among its buildings. Only the fitted model makes a street grid."""
    config = bench.data / "field" / "munich" / "scenario.yaml"
    cpu_s: dict[str, list[float]] = {"okumura_lee": [], "okumura_lee_fitted": []}
    for _ in range(1 + 3 * bench.repeats):  # the first round loads the kernels
        for model, times_s in cpu_s.items():
            overrides = {"buildings": "buildings.tif", "model.name": model, "output.formats": []}
            started_s = time.process_time()
            covmap.run(config, out=bench.folder / "streets", overrides=overrides, cache=False)
            times_s.append(time.process_time() - started_s)
    classic_s, fitted_s = (np.array(times_s[1:]) for times_s in cpu_s.values())
    print(
        f"Munich, CPU s: {np.median(classic_s):.2f} without streets, {np.median(fitted_s):.2f} with"
    )
    judge("streets, CPU s", float(np.median(fitted_s - classic_s)), "<=", 0.3)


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


def links(bench: Bench) -> None:
    """500 sites at random over the whole tile, each with a height of its own."""
    rng = np.random.default_rng(0)
    places = rng.uniform((49.02, 11.02, 5), (49.98, 11.98, 40), (500, 3)).round(4)
    rows = [dict(zip(("lat", "lon", "height_m"), place, strict=True)) for place in places]
    keys = {"dem": str(bench.tile), "stations": "stations.csv", "grid": {"resolution_m": 30}}
    keys |= {"defaults": {"standard": "lora", "radius_km": 1}}
    bench.write_stations(rows)
    (bench.folder / "links.yaml").write_text(json.dumps(keys), "utf-8")
    for model in ("delta_bullington", "itm", "p1812"):
        options = "--out", "links.csv", "--map", "links.png", "--set", f"model={model}"
        timing = bench.covmap("links", "links.yaml", *options, repeats=1)
        judge("time, s", show(f"links of 500 sites, {model}", timing).wall_s, "<=", 60)


def planning(bench: Bench) -> None:
    config = bench.data / "scenarios" / "network.yaml"
    for command in (("channels", config, "--channels", 12), ("sites", config, "--count", 20)):
        timing = bench.covmap("plan", *command, "--no-cache", "--out", "plan.csv", repeats=1)
        judge("time, s", show(f"plan {command[0]}", timing).wall_s, "<=", 60)


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__: case
    for case in (
        start_up,
        last_release,
        regulators,
        one_site,
        longley_rice,
        beside_splat,
        p1812,
        network,
        two_workers,
        reruns,
        more_sites,
        large_project,
        country,
        more_pixels,
        buildings,
        buildings_outside,
        streets,
        predict,
        links,
        planning,
        bands,
        uplink,
        antennas,
        editor,
        under_traffic,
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
    parser.add_argument("--changes", type=int, default=1000, help="how many the editor makes")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - CASES.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.data.resolve(), Path(folder), arguments.repeats, arguments.changes)
        bench.run(
            "network", "--no-cache", "--set", "defaults.radius_km=0.5", repeats=1
        )  # compiles the kernels
        for name in arguments.names or CASES:
            CASES[name](bench)


if __name__ == "__main__":
    main()

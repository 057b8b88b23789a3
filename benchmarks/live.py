"""The editor's and the planners' cases, for run.py."""

import math
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil
import requests
from harness import Bench, judge, show

import covmap

_TIMED = 30  # of each kind, with their tiles


def _visible_tiles(bounds: list[list[float]], zoom: int) -> list[str]:
    def place(lat: float, lon: float) -> tuple[int, int]:
        y = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
        return int((lon + 180) / 360 * 2**zoom), int(y * 2**zoom)

    (west, south), (east, north) = (place(*corner) for corner in bounds)
    return [f"{zoom}/{x}/{y}" for x in range(west, east + 1) for y in range(north, south + 1)]


def editor(bench: Bench) -> None:
    """Tilts and moves in turn through the real server, with the whole map in view at zoom 11."""
    whole_s, rng = bench.networks[0].wall_s, np.random.default_rng(0)
    text = (bench.data / "scenarios" / "network.yaml").read_text("utf-8")
    (config := bench.folder / "edit.yaml").write_text(text, "utf-8")
    settings = "--set", f"dem={bench.tile}", "--set", bench.write_stations(bench.network_rows())
    command = [
        sys.executable,
        "-m",
        "covmap",
        "edit",
        config,
        "--no-browser",
        "--no-cache",
        *settings,
    ]
    with (
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server,
        ThreadPoolExecutor(6) as browser,
    ):
        try:
            assert server.stdout is not None
            root = server.stdout.readline().split()[1].replace("?token=", "")

            def ask(path: str, body: Any = None) -> requests.Response:
                with requests.Session() as session:
                    session.trust_env = False
                    response = session.request(
                        "POST" if body else "GET", f"{root}/{path}", json=body
                    )
                response.raise_for_status()
                return response

            tiles = [
                f"tiles/layer/{t}.png?layer=signal_dbm"
                for t in _visible_tiles(ask("setup").json()["bounds"], 11)
            ]
            state, peak_mb = ask("state").json(), 0.0
            seconds: dict[str, list[float]] = {"tilt": [], "move": [], "tiles": []}
            list(browser.map(ask, tiles))
            for number in range(bench.changes):
                cell = state["stations"][rng.integers(len(state["stations"]))]
                kind, ids, fields = "tilt", [cell["id"]], {"downtilt_deg": rng.uniform(0, 10)}
                if number % 2:
                    kind, ids = (
                        "move",
                        [s["id"] for s in state["stations"] if s["site"] == cell["site"]],
                    )
                    fields = {
                        axis: cell[axis] + rng.uniform(-0.003, 0.003) for axis in ("lat", "lon")
                    }
                started, step = (
                    time.perf_counter(),
                    {"action": "change", "ids": ids, "fields": fields},
                )
                state = ask("edit", {"revision": state["revision"], "step": step}).json()
                seconds[kind].append(time.perf_counter() - started)
                if number < 2 * _TIMED or number % 20 == 0:
                    started = time.perf_counter()
                    list(browser.map(ask, tiles))
                    seconds["tiles"].append(time.perf_counter() - started)
                peak_mb = max(peak_mb, psutil.Process(server.pid).memory_info().rss / 1e6)
        finally:
            server.terminate()
    for (kind, times_s), share in zip(seconds.items(), (0.05, 0.07, 0.05), strict=True):
        print(
            f"editor, {kind}: {np.median(times_s):.2f} s, and {np.percentile(times_s, 90):.2f} s for 90 %"
        )
        judge("share of the first release's run, median", np.median(times_s) / whole_s, "<=", share)
    judge(
        f"memory over {number + 1:,} changes with {len(tiles)} tiles in view, MB",
        peak_mb,
        "<=",
        1500,
    )


def bands(bench: Bench) -> None:
    options = "multiband", "--no-cache", "--workers", 2
    together = show("three bands together", bench.run(*options))
    alone_s = sum(
        show(f"{band} alone", bench.run(*options, "--set", f"stations.filter.Band={band}")).wall_s
        for band in together.summary["bands"]
    )
    judge("share of the time one by one", together.wall_s / alone_s, "<=", 1)
    judge("memory, MB", together.peak_mb, "<=", 1000)


def uplink(bench: Bench) -> None:
    """In turns. Without it, the rise is given as 0, and the uplink's own layers are left out."""
    options = "multiband", "--no-cache", "--workers", 2
    names = set(bench.run(*options, repeats=1).summary["layers"])
    names -= {"uplink_sinr_db", "uplink_throughput_mbps"}
    bare = "--set=defaults.noise_rise_db=0", f"--set=output.layers=[{', '.join(sorted(names))}]"
    pairs = [
        (bench.run(*options, *bare, repeats=1), bench.run(*options, repeats=1))
        for _ in range(bench.repeats)
    ]
    pairs.sort(key=lambda pair: pair[1].wall_s / pair[0].wall_s)
    print("    each pair:", *(f"{ours.wall_s / other.wall_s:.2f}" for other, ours in pairs))
    without, whole = pairs[len(pairs) // 2]
    show("three bands without the uplink", without)
    judge("times the time", show("with the uplink", whole).wall_s / without.wall_s, "<=", 1.3)
    judge("memory, MB", whole.peak_mb, "<=", 700)


def antennas(bench: Bench) -> None:
    config = bench.data / "scenarios" / "multiband.yaml"
    only = "stations.filter.Band=L08"
    options = "antennas", config, "--set", only, "--no-cache", "--out", "plan.csv"
    planning = show("plan antennas, L08", bench.covmap("plan", *options, repeats=2))
    judge("time, s", planning.wall_s, "<=", 60)
    before, after = (
        covmap.run(
            config, out=bench.folder / name, overrides=keys | {"output.formats": ["geotiff"]}
        )
        for name, keys in (
            ("untilted", {"stations.filter.Band": "L08"}),
            ("tilted", {"stations": str(bench.folder / "plan.csv")}),
        )
    )
    change = covmap.compare(before, after, out=bench.folder / "tilts").statistics
    judge("gain in SINR on covered ground, dB", change["mean_sinr_difference_db"], ">=", 1.4)
    lost_km2 = change["lost_km2"] - change["gained_km2"]
    judge("coverage lost, %", 100 * lost_km2 / before.statistics["covered_km2"], "<=", 1)
    show(
        "plan pci, three bands",
        bench.covmap("plan", "pci", config, "--no-cache", "--out", "plan.csv", repeats=2),
    )

"""The cases of the editor and the open project, for run.py."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import requests
from harness import Bench, judge

_TIMED = 30  # of each kind, with their tiles


def _visible_tiles(bounds: list[list[float]], zoom: int) -> list[str]:
    def place(lat: float, lon: float) -> tuple[int, int]:
        y = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
        return int((lon + 180) / 360 * 2**zoom), int(y * 2**zoom)

    (west, south), (east, north) = (place(*corner) for corner in bounds)
    return [f"{zoom}/{x}/{y}" for x in range(west, east + 1) for y in range(north, south + 1)]


class Page:
    """Asks an editor's server as its page would."""

    def __init__(self, url: str, pid: int) -> None:
        self._root = url.replace("?token=", "")
        self.process = psutil.Process(pid)
        self.state = self.ask("state").json()

    def ask(self, path: str, body: Any = None) -> requests.Response:
        with requests.Session() as session:
            session.trust_env = False
            response = session.request("POST" if body else "GET", f"{self._root}/{path}", json=body)
        response.raise_for_status()
        return response

    def post(self, path: str, **body: Any) -> float:
        """Returns the seconds that it took."""
        started = time.perf_counter()
        self.state = self.ask(path, {"revision": self.state["revision"]} | body).json()
        return time.perf_counter() - started

    def change(self, ids: list[str], **fields: Any) -> float:
        return self.post("edit", step={"action": "change", "ids": ids, "fields": fields})

    def draw(self, layer: str, zoom: int) -> float:
        """The whole map, over as many connections as a browser has."""
        tiles = _visible_tiles(self.state["extent"]["bounds"], zoom)
        started = time.perf_counter()
        with ThreadPoolExecutor(6) as browser:
            list(browser.map(self.ask, (f"tiles/layer/{each}.png?layer={layer}" for each in tiles)))
        return time.perf_counter() - started


@contextmanager
def _editing(config: Path, *options: Any, **environment: Any) -> Iterator[Page]:
    command = [
        sys.executable,
        "-m",
        "covmap",
        "edit",
        config,
        "--no-browser",
        "--no-cache",
        *options,
    ]
    with subprocess.Popen(
        command,
        cwd=config.parent,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as server:
        try:
            assert server.stdout is not None
            yield Page(server.stdout.readline().split()[1], server.pid)
        finally:
            server.terminate()


def editor(bench: Bench) -> None:
    """Tilts and moves in turn through the real server, with the whole map in view at zoom 11."""
    whole_s = bench.networks[0].wall_s
    rng = np.random.default_rng(0)
    config = bench.folder / "edit.yaml"
    config.write_bytes((bench.data / "scenarios" / "network.yaml").read_bytes())
    settings = "--set", f"dem={bench.tile}", "--set", bench.write_stations(bench.network_rows())
    seconds: dict[str, list[float]] = {"tilt": [], "move": [], "tiles": []}
    peak_mb = 0.0
    with _editing(config, *settings) as page:
        for number in range(bench.changes):
            stations = page.state["stations"]
            cell = stations[rng.integers(len(stations))]
            if number % 2:
                site = [each["id"] for each in stations if each["site"] == cell["site"]]
                moved = {axis: cell[axis] + rng.uniform(-0.003, 0.003) for axis in ("lat", "lon")}
                seconds["move"].append(page.change(site, **moved))
            else:
                seconds["tilt"].append(page.change([cell["id"]], downtilt_deg=rng.uniform(0, 10)))
            if number < 2 * _TIMED or number % 20 == 0:
                seconds["tiles"].append(page.draw("signal_dbm", 11))
            peak_mb = max(peak_mb, page.process.memory_info().rss / 1e6)
    for (kind, times_s), share in zip(seconds.items(), (0.05, 0.07, 0.05), strict=True):
        median_s, most_s = np.percentile(times_s, [50, 90])
        print(f"editor, {kind}: {median_s:.2f} s, and {most_s:.2f} s for 90 %")
        judge("share of the last release's run, median", median_s / whole_s, "<=", share)
    judge(f"memory over {bench.changes:,} changes, MB", peak_mb, "<=", 1500)


def under_traffic(bench: Bench) -> None:
    """The example network, in this editor and in the last release's, in turns."""
    configs = []
    for name in ("last", "ours"):
        bench.covmap("init", name, repeats=1)
        configs.append(bench.folder / name / "network.yaml")
    # The model and the traffic of the last release's example.
    settings = "--set", "model.name=okumura_lee", "--set", "traffic.mbps_per_person=0.04"
    rounds = []
    with (
        _editing(configs[0], *settings, **bench.last_release) as last,
        _editing(configs[1], *settings) as ours,
    ):
        ours.draw("rsrp_dbm", 13)
        for number, cell in enumerate(ours.state["stations"][::16]):
            ids = [cell["id"]]
            last_s = last.change(ids, electrical_tilt_deg=9), last.change(ids, pci=400 + number)
            map_s = ours.change(ids, electrical_tilt_deg=9) + ours.draw("rsrp_dbm", 13)
            exact_s = map_s + ours.post("settle")
            pci_s = ours.change(ids, pci=400 + number)
            rounds.append(
                [map_s, exact_s, pci_s, last_s[0], exact_s / last_s[0], pci_s / last_s[1]]
            )
    map_s, exact_s, pci_s, last_s, exact_share, pci_share = np.median(rounds, 0)
    print(
        f"under traffic: a tilt {exact_s:.2f} s, a PCI {pci_s:.2f} s; last release {last_s:.2f} s"
    )
    judge("the map follows a tilt, with its tiles, s", map_s, "<=", 0.7)
    judge("the exact figures, share of the last release's time", exact_share, "<=", 0.4)
    judge("a PCI, likewise", pci_share, "<=", 0.2)

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import config, hill, rough, station, write_dem, write_polygons

from covmap.engine.tasks import cache, masts
from covmap.engine.tasks.entries import write_entry


@pytest.fixture
def keys(tmp_path):
    sites = [
        station("A1", azimuth_deg=0),
        station("A2", azimuth_deg=180),
        station("B", 900),
        station("C", -900),
    ]
    return config(write_dem(tmp_path / "d.tif", rough), sites, defaults={"radius_km": 2})


def computed(result):
    return result.summary["masts"]["computed"]


def signal(result):
    return result.layer("signal_dbm").values.tobytes()


def test_antennas_and_power_sweep_no_terrain_and_a_move_only_its_mast(run, keys):
    assert run(keys).summary["masts"] == {"computed": 3, "reused": 0}
    changes = {
        "stations.A1.downtilt_deg": 5,
        "stations.B.eirp_dbm": 40,
        "stations.C.azimuth_deg": 9,
        "stations.C.channel": 3,
    }
    reused = run(keys, overrides=changes)
    assert reused.summary["masts"] == {"computed": 0, "reused": 3}
    assert signal(reused) == signal(run(keys, overrides=changes, cache=False))
    moved = run(keys, overrides={"stations.C.lon": 7.97})  # this also moves the map's edge
    assert computed(moved) == 1
    assert signal(moved) == signal(run(keys, overrides={"stations.C.lon": 7.97}, cache=False))


@pytest.mark.parametrize(
    "change",
    [
        {"model.name": "lee"},
        {"model.environment": "open"},
        {"model.offset_db": 1},
        {"receiver.height_m": 2},
        {"defaults.frequency_mhz": 901},
        {"defaults.height_m": 31},
        {"grid.resolution_m": 50.001},
        {"dem.z_unit": "ft"},
    ],
    ids=str,
)
def test_a_changed_setting_reuses_nothing(run, keys, change):
    run(keys)
    assert computed(run(keys, overrides=change)) == 3


def test_changed_files_and_code_reuse_nothing(run, keys, tmp_path, monkeypatch):
    keys["land_cover"] = write_polygons(
        tmp_path / "c.geojson", ((0, 0, 500, 500), {"class": "urban"})
    )
    before, times = run(keys), os.stat(keys["dem"])
    write_dem(keys["dem"], hill)
    os.utime(keys["dem"], ns=(times.st_atime_ns, times.st_mtime_ns))  # same name, size and date
    assert computed(after := run(keys)) == 3
    assert signal(after) != signal(before)
    write_polygons(keys["land_cover"], ((0, 0, 500, 500), {"class": "forest"}))
    assert computed(run(keys)) == 3
    monkeypatch.setattr(masts, "source_digest", lambda: "another version")
    assert computed(run(keys)) == 3


def test_corrupt_entries_are_computed_again(run, keys, tmp_path):
    before = run(keys)
    first, second, _ = sorted((tmp_path / "cache" / "losses").iterdir())
    first.write_bytes(b"")
    content = bytearray(second.read_bytes())
    content[len(content) // 2] ^= 1
    second.write_bytes(content)
    assert computed(after := run(keys)) == 2
    assert signal(after) == signal(before)
    assert computed(run(keys)) == 0


def test_size_limit_show_and_clear(run, cli, keys, monkeypatch):
    run(keys)
    assert "3 masts" in cli("cache").out
    monkeypatch.setenv("COVMAP_CACHE_LIMIT_GB", str(0.7 * cache.usage()["entry_bytes"] / 1e9))
    run(keys)
    assert "2 masts" in cli("cache", "show").out
    assert "0 masts" in cli("cache", "clear").out


def test_runs_that_share_a_cache_which_keeps_nothing(run, keys, monkeypatch):
    expected = signal(run(keys, cache=False))
    monkeypatch.setenv("COVMAP_CACHE_LIMIT_GB", "0")
    with ThreadPoolExecutor(4) as pool:
        assert {signal(result) for result in pool.map(run, [keys] * 6)} == {expected}


def test_an_unusable_cache_folder_costs_only_a_warning(run, keys, tmp_path):
    (tmp_path / "cache").write_text("a file", "utf-8")
    result = run(keys)
    assert "set COVMAP_CACHE_DIR" in result.summary["warnings"][-1]
    assert np.isfinite(result.layer("signal_dbm").values).any()


def test_an_entry_under_another_key_is_computed_again(run, keys, tmp_path):
    before = run(keys)
    first, second, _ = sorted((tmp_path / "cache" / "losses").iterdir())
    second.write_bytes(first.read_bytes())
    assert computed(after := run(keys)) == 1
    assert signal(after) == signal(before)


def test_threads_that_link_within_one_tick_of_the_clock_keep_their_own_masts(tmp_path, monkeypatch):
    with cache.open_workspace(True, tmp_path, []) as workspace:
        for number in range(4):
            write_entry(workspace.path(f"k{number}"), np.zeros(4, "u2"), {"n": number}, True)
            workspace.share(f"k{number}")
    link, together = os.link, threading.Barrier(4)

    def link_and_wait(source, target):
        try:
            link(source, target)
        finally:
            together.wait(10)

    monkeypatch.setattr(os, "link", link_and_wait)
    monkeypatch.setattr(time, "time_ns", lambda: 15_600_000)
    with cache.open_workspace(True, tmp_path, []) as workspace, ThreadPoolExecutor(4) as pool:
        notes = list(pool.map(workspace.reuse, [f"k{number}" for number in range(4)]))
    assert notes == [{"n": number} for number in range(4)]

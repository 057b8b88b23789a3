"""An open project equals a fresh run of its stations, whatever was done to it."""

from pathlib import Path

import numpy as np
import pytest
from support import config, place, read_csv, rough, station, write_dem, write_polygons

import covmap
from covmap.core.progress import Progress
from covmap.engine.runner import Settings
from covmap.inputs.edits import Change
from covmap.project import state as state
from covmap.project.open_project import OpenProject

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("project") / "d.tif", rough, half_km=8)


@pytest.fixture
def keys(dem, tmp_path):
    """A map of several tiles, most of which any one mast does not reach."""
    cells = [
        station(
            f"S{n}-{k}",
            east_m,
            north_m,
            site=f"S{n}",
            azimuth_deg=180 * k,
            earfcn=(1600, 6300)[n % 2],
            pci=n + k,
        )
        for n, (east_m, north_m) in enumerate(
            [(-4000, 0), (-2500, 900), (-1000, -300), (4000, 1500)]
        )
        for k in range(2)
    ]
    people = write_polygons(
        tmp_path / "p.geojson", ((-5000, -2000, 5000, 2000), {"population": 4000})
    )
    keys = config(
        dem,
        cells,
        population=people,
        defaults={"standard": "lte", "radius_km": 1.5},
        grid={"resolution_m": 20},
    )
    del keys["defaults"]["frequency_mhz"]
    return keys


def assert_equals_a_run(project, keys, run):
    fresh = run(keys | {"stations": project.save_stations("saved.csv")})
    assert (project.statistics, project.bands) == (fresh.statistics, fresh.summary.get("bands", {}))
    assert project.layers == fresh.layers
    for band, names in [(None, fresh.layers), *fresh.summary.get("band_layers", {}).items()]:
        for name in names:
            ours, theirs = project.layer(name, band), fresh.layer(name, band)
            assert (ours.transform, ours.crs) == (theirs.transform, theirs.crs)
            assert np.array_equal(ours.values, theirs.values, equal_nan=True), (band, name)


def change_at_random(project, rng, number):
    name = str(rng.choice(project.stations.id))
    lat, lon = place(*rng.uniform(-4500, 4500, 2) * (1, 0.4))
    actions = [
        lambda: project.change(
            name, downtilt_deg=rng.uniform(0, 9), azimuth_deg=rng.uniform(0, 360)
        ),
        lambda: project.change(name, lat=lat, lon=lon),
        lambda: project.change(name, height_m=rng.integers(15, 60), power_w=rng.uniform(1, 40)),
        lambda: project.change(name, load=rng.random(), pci=rng.integers(9)),
        lambda: project.change(name, earfcn=rng.choice([1600, 1650, 3100]), bandwidth_mhz=20),
        lambda: project.change(name, switched_off=True),
        lambda: project.change(name, model="log_distance", radius_km=2, id=f"renamed {number}"),
        lambda: project.add(id=f"new {number}", lat=lat, lon=lon),
        lambda: project.remove(name),
        project.undo,
    ]
    actions[rng.integers(len(actions) - (number < 4))]()  # at first, there may be nothing to undo


@pytest.mark.parametrize("seed", range(4))
def test_after_any_series_of_changes_it_equals_a_fresh_run(run, keys, seed, monkeypatch):
    if seed == 3:
        monkeypatch.setattr(state, "_MOST_MERGED_BYTES", 20e6)  # some tiles go into files
        keys["grid"]["area"] = [7.94, 45.99, 8.06, 46.02]
    rng = np.random.default_rng(seed)
    with covmap.open_project(keys) as project:
        for number in range(12):
            change_at_random(project, rng, number)
            project.layer("best_server")  # so that stale rasters would be at hand
            if number % 6 == 5:
                assert_equals_a_run(project, keys, run)


def test_loads_follow_a_change_when_there_is_traffic(run, keys):
    keys |= {"traffic": {"mbps_per_person": 0.02}, "grid": {"resolution_m": 60}}
    with covmap.open_project(keys) as project:
        before = project.stations.load[0]
        project.change("S2-0", lat=46, lon=place(-3500, 0)[1])
        assert project.stations.load[0] != before
        assert_equals_a_run(project, keys, run)


def test_a_change_computes_only_what_it_reaches(load, keys):
    project = OpenProject(load(keys), Settings(), Progress())

    def masts_computed():
        return sum(not mast.reused for mast in project.current.evaluation.masts)

    box_pixels, lat_lon = 152**2, dict(zip(("lat", "lon"), place(-900, -300), strict=True))
    project.apply([Change("S2-0", {"downtilt_deg": 5})])
    assert (masts_computed(), project.current.pixels_merged) == (
        0,
        pytest.approx(box_pixels, rel=0.03),
    )
    project.apply([Change(name, lat_lon) for name in ("S2-0", "S2-1")])
    assert (masts_computed(), project.current.pixels_merged) == (
        1,
        pytest.approx(box_pixels, rel=0.06),
    )
    project.apply([Change("S2-0", {"cost": 3})])
    assert project.current.pixels_merged == 0
    project.close()


def test_a_bad_change_changes_nothing(keys):
    with covmap.open_project(keys) as project:
        project.change("S0-0", downtilt_deg=3)
        figures, stations = project.statistics, project.stations
        for message, bad in {
            "did you mean 'S0-0'": lambda: project.change("S0_0", height_m=20),
            "did you mean 'height_m'": lambda: project.change("S0-0", heigth_m=20),
            "height_m: -5 is out of range": lambda: project.change(["S0-0", "S0-1"], height_m=-5),
            "has no terrain": lambda: project.change("S0-0", lat=47.5),
            "lat": lambda: project.change("S0-0", lat=float("nan")),
            "another station has it": lambda: project.add(id="S1-0", lat=46, lon=8),
            "no position": lambda: project.add(id="X"),
            "far outside": lambda: project.change("S0-0", frequency_mhz=40_000),
            "no-such.msi": lambda: project.change("S0-0", pattern="no-such.msi"),
            "keep at least one": lambda: project.remove(list(stations.id)),
            "nothing to redo": project.redo,
        }.items():
            with pytest.raises(covmap.InputError, match=message):
                bad()
            assert project.statistics == figures
        assert project.stations.equals(stations)
        project.undo()
        assert project.stations.downtilt_deg[0] == 0
        project.redo()
        assert project.statistics == figures
    with pytest.raises(covmap.CovmapError, match="closed"):
        project.undo()


def test_saving_keeps_own_columns_and_never_replaces_an_input_unasked(flat_dem):
    Path("s.csv").write_text(
        text := "Name,Latitude,Longitude,Owner\nA,46,8,=me\nB,46.01,8,007\n", "utf-8"
    )
    with covmap.open_project(config(flat_dem, "s.csv")) as project:
        project.change("B", switched_off=True)
        with pytest.raises(covmap.InputError, match="is an input"):
            project.save_stations("s.csv")
        assert Path("s.csv").read_text("utf-8") == text
        project.save_stations("s.csv", overwrite=True)
        assert project.export("out").statistics == project.statistics
    assert Path("s.backup-1.csv").read_text("utf-8") == text
    assert [(row["id"], row["switched_off"], row["Owner"]) for row in read_csv("s.csv")] == [
        ("A", "", "'=me"),
        ("B", "1", "007"),
    ]
    with (
        covmap.open_project(config(flat_dem, {"path": "s.csv", "filter": {"id": "A"}})) as project,
        pytest.raises(covmap.InputError, match="another name"),
    ):
        project.save_stations("s.csv", overwrite=True)

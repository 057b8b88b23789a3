"""Real terrain, drive tests, vendors' patterns and regulators' lists. None of it ships with covmap."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from support import (
    OUTSIDE_DATA,
    ROOT,
    config,
    needs_outside_data,
    pixel_offsets,
    random_pixels,
    station,
    write_config,
    write_dem,
)

import covmap
from covmap.inputs.stations.patterns import read_antenna
from covmap.models.empirical.okumura_lee_fitted import FITTED, LEVEL_ERROR_DB

pytestmark = needs_outside_data
SCENARIOS, FIELD = OUTSIDE_DATA / "scenarios", OUTSIDE_DATA / "field"


@pytest.mark.parametrize("model", ["okumura_lee", "okumura", "lee"])
def test_raster_against_exact_paths_in_franconia(run, model):
    site = station(centre=(49.75, 11.3), radius_km=20)
    output = {"layers": ["path_loss_db"], "formats": ["geotiff"]}
    keys = config(
        OUTSIDE_DATA / "terrain" / "N49E011.hgt.zip",
        [site],
        model=model,
        grid={"resolution_m": 30},
        output=output,
    )
    raster, points = random_pixels(run(keys).layer("path_loss_db"), 1000)
    median, high = np.percentile(
        np.abs(covmap.predict(keys, points).path_loss_db - raster), [50, 95]
    )
    assert median <= 0.3
    assert high <= 2


def test_adjoining_srtm_tiles(run):
    result = run(
        config(
            [OUTSIDE_DATA / "terrain" / f"N{n}E011.hgt.zip" for n in (50, 49)],
            [station(centre=(50, 11.5))],
        )
    )
    assert result.summary["statistics"]["no_terrain_km2"] == 0


def test_scar_hill_drive_test():
    measured = pd.read_csv(FIELD / "scarhill" / "measurements.csv").query("near_noise_floor == 0")
    error_db = (
        covmap.predict(
            SCENARIOS / "scarhill.yaml", measured[["lat", "lon"]].values
        ).signal_dbm.values
        - measured.rx_dbm
    )
    assert len(error_db) == 260
    assert np.sqrt(np.mean(error_db**2)) <= 7.7


def field_test(cli, name, *settings):
    folder, group = FIELD / name, "segment" if name == "london" else "fold"
    options = [f"--set={setting}" for setting in settings] + ["--group", group, "--average-m", 0.01]
    cli(
        "calibrate", folder / "scenario.yaml", folder / "measurements.csv", "--out", "fit", *options
    )
    return json.loads(Path("fit/report.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("name", "dem", "most_db"),
    [("london", "dem", 11), ("munich", "dsm30", 13), ("munich", "dsm", 13)],
)
def test_surface_models_of_cities(cli, name, dem, most_db):
    assert field_test(cli, name, f"dem={dem}.tif")["before"]["rmse_db"] <= most_db


def test_buildings_and_local_corrections_in_three_cities(cli):
    munich = field_test(cli, "munich", "buildings=buildings.tif")
    assert munich["before"]["std_db"] <= 7
    assert munich["before"]["rmse_db"] <= 8
    assert munich["after_local"]["rmse_db"] <= 5.2
    duke = field_test(cli, "duke", "buildings=buildings.gpkg")
    assert duke["before"]["std_db"] <= 9.5
    assert duke["after_local"]["rmse_db"] <= 8.2
    assert field_test(cli, "dortmund")["after_local"]["rmse_db"] <= 7


def test_osm_extracts_of_helsinki_and_monaco(run, tmp_path):
    places = {
        "helsinki.osm.pbf": (
            write_dem(tmp_path / "d.tif", centre=(60.17, 24.942)),
            (60.17, 24.942),
        ),
        "monaco.osm.gz": (OUTSIDE_DATA / "terrain" / "N43E007.hgt.zip", (43.7365, 7.4215)),
    }
    for name, (dem, centre) in places.items():
        keys = config(dem, [station(centre=centre, radius_km=0.8)], grid={"resolution_m": 5})
        result = run(keys := keys | {"buildings": OUTSIDE_DATA / "buildings" / name})
        assert result.summary["statistics"]["indoor_km2"] > 0.25
        raster, points = random_pixels(result.layer("signal_dbm"), 1000)
        assert np.median(np.abs(covmap.predict(keys, points).signal_dbm - raster)) <= 1


def test_nice_has_no_holes(run):
    centre = (43.72, 7.3)
    keys = config(
        OUTSIDE_DATA / "terrain" / "N43E007.hgt.zip",
        [station(centre=centre, radius_km=23)],
        grid={"resolution_m": 60},
    )
    result = run(keys)
    signal = result.layer("signal_dbm")
    east, north = pixel_offsets(signal, centre)
    assert np.isfinite(signal.values[np.hypot(east, north) < 22_990]).all()
    # South-west of the mast no headland casts a shadow.
    at_sea = (
        (north < -10_000) & (east < -4000) & (east > -12_000) & (np.hypot(east, north) < 22_000)
    )
    assert np.abs(signal.values - ndimage.median_filter(signal.values, 5))[at_sea].max() < 1
    assert "void or spike cells" in result.summary["warnings"][0]
    assert "exactly 0 m" in result.summary["warnings"][1]


def test_network_runs_and_is_planned(cli):
    config_path = SCENARIOS / "network.yaml"
    before = covmap.run(config_path, out="before").summary["statistics"]
    assert Path("before/map.html").stat().st_size < 15e6
    cli("plan", "channels", config_path, "--channels", 12, "--out", "plan.csv")
    changes = {"stations": Path("plan.csv").absolute(), "output.formats": []}
    after = covmap.run(config_path, out="after", overrides=changes).summary["statistics"]
    assert after["interfered_share"] <= 0.8 * before["interfered_share"]
    lines = cli("plan", "sites", config_path, "--count", 20, "--out", "sites.csv").out.splitlines()
    chosen_km2, greedy_km2 = (
        float(line.split(" km²")[0].split()[-1].replace(",", "")) for line in lines[1:3]
    )
    assert chosen_km2 >= greedy_km2
    cli("cache", "clear")


def test_calibration_repairs_a_wrong_start_on_scar_hill(cli):
    measurements = FIELD / "scarhill" / "measurements.csv"
    cli(
        "calibrate",
        SCENARIOS / "scarhill.yaml",
        measurements,
        "--out",
        "fit",
        "--group",
        "segment",
        "--set",
        "model.environment=urban",
    )
    report = json.loads(Path("fit/report.json").read_text("utf-8"))
    assert report["dropped_at_noise_floor"] == 32
    assert report["before"]["rmse_db"] > 20
    assert report["after"]["rmse_db"] <= 8


def test_calibration_beats_a_distance_fit_in_recife(cli, tmp_path):
    dem = write_dem(tmp_path / "d.tif", centre=(-8.07, -34.9))
    keys = config(dem, FIELD / "recife" / "sites.csv", model={"environment": "urban"})
    cli(
        "calibrate",
        write_config(tmp_path / "c.yaml", keys),
        FIELD / "recife" / "measurements.csv",
        "--out",
        "fit",
    )
    report = json.loads(Path("fit/report.json").read_text("utf-8"))
    assert report["after"]["rmse_db"] < report["distance_fit"]["rmse_db"]


@pytest.mark.parametrize(
    ("name", "gain_dbi", "right_deg", "down_deg"),
    [
        ("AMB4520R8v06_1845_P45_04T_y1.msi", 16.46 + 2.15, 31, 4),
        ("B800A065-18-0E.pln", 13.6 + 2.15, 0, 0),
        ("LTE-L_1960MHz_P1.txt", 3.43, -49, 20),
        ("anonymous.msi", 7.69 + 2.15, -26, 0),
        ("aw3939_3600_T0.msi", 11.1, 0, 0),
        *((f"DB413-B.{kind}", None, 0, 0) for kind in ("ant", "az", "el")),
    ],
)
def test_vendors_patterns(name, gain_dbi, right_deg, down_deg):
    pattern = read_antenna(OUTSIDE_DATA / "antennas" / name).pattern
    assert pattern.gain_dbi == pytest.approx(gain_dbi)
    assert pattern.peak_right_deg == pytest.approx(right_deg, abs=1.5)
    assert pattern.peak_down_deg == pytest.approx(down_deg, abs=0.5)


def test_the_french_and_polish_registers(load, tmp_path):
    france = write_dem(tmp_path / "fr.tif", centre=(47, 2), half_km=800, cell_m=20_000)
    columns = {
        "id": "EMETTEUR ID",
        "lat": "LATITUDE DD",
        "lon": "LONGITUDE DD",
        "azimuth_deg": "AZIMUT ANTENNE",
    }
    anfr = {"path": OUTSIDE_DATA / "stations" / "anfr_paris.csv", "columns": columns}
    assert len(load(config(france, anfr)).stations) == 7392
    columns |= {
        "height_m": "ALTITUDE ANTENNE",
        "frequency_mhz": {"column": "SYSTEME TELECOM", "values": {"GSM 900": 947.5}},
    }
    first = load(config(france, anfr | {"filter": {"SYSTEME TELECOM": "GSM 900"}})).stations[0]
    assert (
        first.id,
        first.lat,
        first.height_m,
        first.frequency_mhz,
        first.extra["CODE POSTAL"],
    ) == ("3500897", 48.87, 35.2, 947.5, "75008")

    columns = {"id": "Nr Decyzji", "lat": "Szer geogr stacji", "lon": "Dł geogr stacji"}
    poland = write_dem(tmp_path / "pl.tif", centre=(52, 19), half_km=500, cell_m=20_000)
    stations = load(
        config(
            poland,
            {"path": OUTSIDE_DATA / "stations" / "uke_5g3600.xlsx", "columns": columns},
            defaults={"frequency_mhz": 3600},
        )
    ).stations
    assert len(stations) == 4922
    assert (stations[0].lat, stations[0].lon) == pytest.approx(
        (50 + 4 / 60 + 25 / 3600, 19 + 48 / 60 + 22 / 3600)
    )


def test_corine(run, tmp_path):
    cover = {"path": OUTSIDE_DATA / "landcover" / "corine_eifel.tif", "classes": "corine"}
    centre = (50.52, 6.88)
    keys = config(
        write_dem(tmp_path / "d.tif", centre=centre, half_km=12),
        [station(centre=centre, radius_km=10)],
        land_cover=cover,
    )
    raster, points = random_pixels(run(keys).layer("path_loss_db"), 1000)
    exact = covmap.predict(keys, points)
    assert exact.term_environment_db.nunique() >= 2
    assert exact.term_foliage_db.max() > 5
    assert np.percentile(np.abs(exact.path_loss_db - raster), 95) < 1


def test_the_fitted_model_on_drive_tests_that_it_was_not_fitted_to():
    script = runpy.run_path(str(ROOT / "benchmarks" / "fit_model.py"))
    read_set, scores, names = script["read_set"], script["scores"], script["SETS"]
    tests = {name: read_set(OUTSIDE_DATA, name, "okumura_lee_fitted") for name in names}
    assert script["fit"](list(tests.values())) == pytest.approx(FITTED, abs=0.06)
    table = scores(tests, script["errors_left_out"](tests))
    classic = {name: read_set(OUTSIDE_DATA, name, "okumura_lee") for name in names}
    errors_db = {name: script["error_db"](test) for name, test in classic.items()}
    assert table.rmse.mean() <= 10
    assert (table.rmse - scores(classic, errors_db).rmse).max() <= 2.5
    assert np.sqrt(np.mean(table["mean"] ** 2)) == pytest.approx(LEVEL_ERROR_DB, abs=0.1)
    assert 85 <= table.held_percent.mean() <= 95
    assert table.held_percent.min() >= 70


@pytest.mark.parametrize(
    ("name", "buildings", "most_db"),
    [("munich", "buildings.tif", 5.2), ("duke", "buildings.gpkg", 9)],
)
def test_streets_in_two_cities(name, buildings, most_db):
    measured = pd.read_csv(FIELD / name / "measurements.csv")
    overrides = {"buildings": buildings, "model.name": "okumura_lee_fitted"}
    table = covmap.predict(
        FIELD / name / "scenario.yaml", measured[["lat", "lon"]], overrides=overrides
    )
    table = table[table.station.values == measured.station.values.repeat(table.station.nunique())]
    level_db = measured.rx_dbm if "rx_dbm" in measured else -measured.path_loss_db
    assert np.std(table.signal_dbm.values - level_db.values) <= most_db

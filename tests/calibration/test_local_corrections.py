"""Station offsets, censored readings, building terms and kriged residuals, on known truths."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drive_tests import calibrate, drive
from support import city_blocks, config, place, random_pixels, station, write_polygons

import covmap

CALIBRATED = {"model": {"calibration": "fit/calibration.yaml"}}


@pytest.fixture
def network(flat_dem):
    sites = [
        station(f"S{n}", 1500 * np.cos(n), 1500 * np.sin(n), azimuth_deg=250 - 57 * n)
        for n in range(6)
    ]
    return config(flat_dem, sites)


def change_db(keys, points):
    published, fitted = (covmap.predict(each, points) for each in (keys, keys | CALIBRATED))
    return (fitted.signal_dbm - published.signal_dbm).values


def test_a_wrong_power_and_a_wrong_azimuth_stand_out(cli, run, network):
    truth = [dict(site) for site in network["stations"]]
    truth[1]["eirp_dbm"], truth[4]["azimuth_deg"] = 38, truth[4]["azimuth_deg"] + 90
    table, rng = drive(network | {"stations": truth}, 200)
    table["rx_dbm"] = table.signal_dbm + rng.normal(0, 2, len(table))
    _, report, outcome = calibrate(cli, network, table, "--fit", "offset")
    notes = {row["id"]: row["note"] for row in report["stations"] if row["stands_out"]}
    assert notes.keys() == {"S1", "S4"}
    assert "12 dB weaker" in notes["S1"]
    assert "azimuth of 112°" in notes["S4"]
    assert notes["S1"] in outcome.err

    alone = network | {"stations": network["stations"][1:2]}
    result = run(alone | CALIBRATED)
    for name in ("signal_dbm", "path_loss_db"):
        mapped, points = random_pixels(result.layer(name), 100)
        assert mapped == pytest.approx(covmap.predict(alone | CALIBRATED, points)[name], abs=0.1)
    assert np.median(change_db(alone, points)) == pytest.approx(-12, abs=0.7)


def test_an_offset_from_few_points_is_pulled_towards_0(cli, network):
    table, rng = drive(network, 100)
    table = table[(table.station != "S0") | (table.index == table[table.station == "S0"].index[0])]
    noise_db = np.where(table.station == "S0", -10, rng.normal(0, 8, len(table)))
    fitted, *_ = calibrate(cli, network, table.assign(rx_dbm=table.signal_dbm + noise_db))
    assert 1 < fitted["station_offsets_db"]["S0"] < 5  # 10 × 5² / (5² + 8²) is 2.8


def test_readings_at_the_noise_floor_bound_the_fit(cli, flat_dem):
    keys = config(flat_dem)
    table, rng = drive(keys, 3000)
    level_dbm = (
        table.signal_dbm - 22 - 10 * np.log10(table.distance_km) + rng.normal(0, 8, len(table))
    )
    assert 0.4 < np.mean(level_dbm < -102) < 0.7
    table["rx_dbm"] = np.maximum(level_dbm, -105)
    options = "--fit", "intercept-slope", "--noise-floor-dbm", -105
    fitted, report, _ = calibrate(cli, keys, table, *options)
    assert (fitted["offset_db"], fitted["slope_db_per_decade"]) == pytest.approx((22, 10), abs=1.5)
    assert fitted["spread_db"] == pytest.approx(8, abs=0.4)
    assert (
        report["after"]["std_db"] < fitted["spread_db"] - 1
    )  # what the readings above the floor alone would suggest


def test_the_building_terms_are_fitted(cli, flat_dem, tmp_path):
    buildings = write_polygons(tmp_path / "b.geojson", *city_blocks())
    keys = config(
        flat_dem, buildings=buildings, defaults={"height_m": 20}, grid={"resolution_m": 5}
    )
    points = np.column_stack(place(*np.random.default_rng(0).uniform(-500, 500, (2, 800))))
    table = covmap.predict(keys, points).query("indoor == 0")
    truth_db = table.path_loss_db - 0.4 * table.term_building_depth_db + table.term_last_roof_db / 2
    fitted, *_ = calibrate(
        cli, keys, table.assign(path_loss_db=truth_db), "--average-m", 0.01, column="path_loss_db"
    )
    weights = fitted["weights"]
    assert (weights["building_depth"], weights["last_roof"]) == pytest.approx((0.6, 1.5), abs=0.02)
    del keys["buildings"]
    assert "fitted with buildings" in covmap.run(keys | CALIBRATED).summary["warnings"][0]


def test_the_map_follows_the_route_and_fades_away_from_it(cli, run, flat_dem):
    keys, east_m = config(flat_dem), np.arange(-2000, 2000, 10.0)
    route = np.column_stack(place(east_m, 1000))
    table, shadowing_db = covmap.predict(keys, route), 6 * np.sin(east_m * np.pi / 400)
    table["rx_dbm"] = table.signal_dbm + shadowing_db + np.random.default_rng(0).normal(0, 1, 400)
    fitted, report, _ = calibrate(cli, keys, table, "--fit", "offset", "--block-m", 100)
    assert np.abs(change_db(keys, route) - shadowing_db).mean() < 0.7
    away = np.column_stack(place(east_m, 350))
    assert change_db(keys, away) == pytest.approx(-fitted["offset_db"], abs=1e-3)
    assert report["after_local"]["rmse_db"] < 0.6 * report["after"]["rmse_db"]
    mapped, points = random_pixels(run(keys | CALIBRATED).layer("signal_dbm"), 1000)
    assert mapped == pytest.approx(covmap.predict(keys | CALIBRATED, points).signal_dbm, abs=0.1)

    elsewhere = keys | {"stations": [station(north_m=2000)]}  # a mast that was not measured
    assert change_db(elsewhere, route) == pytest.approx(-fitted["offset_db"], abs=1e-3)
    path = Path("fit/calibration.yaml")
    path.write_text(path.read_text("utf-8")[:-2000], "utf-8")
    with pytest.raises(covmap.InputError, match="residuals"):
        covmap.predict(keys | CALIBRATED, route)


def test_a_held_out_place_learns_nothing_from_itself(cli, flat_dem):
    keys, rng = config(flat_dem), np.random.default_rng(0)
    road = np.arange(16).repeat(30)
    east_m = 1000 * (road % 4) - 1500 + np.tile(np.arange(30) * 10.0, 16)
    table = covmap.predict(keys, np.column_stack(place(east_m, 1000 * (road // 4) - 1500)))
    table["road"], table["rx_dbm"] = road, table.signal_dbm + rng.normal(0, 5, 16)[road]
    fitted, report, _ = calibrate(cli, keys, table, "--group", "road")
    assert "residuals" in fitted
    assert report["after_local"] == report["after"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("header", "known_as", "ids", "offset_db"),
    [
        ("LTE Cell Name", "2", ["1", "2"], 7),
        ("LTE Cell Name", "B", ["A", "B"], 7),
        ("id", "2", ["A", "B"], 0),
    ],
)
def test_offsets_by_number_outrank_a_guessed_id(flat_dem, header, known_as, ids, offset_db):
    lat, lon = station("A")["lat"], station("A")["lon"]
    Path("s.csv").write_text(f"{header},lat,lon\nA,{lat},{lon}\nB,{lat},{lon}\n", "utf-8")
    Path("fit.yaml").write_text(
        "format_version: 2\nmodel: {name: okumura_lee}\noffset_db: 0\nspread_db: 6\n"
        f"station_offsets_db: {{'{known_as}': 7}}\n",
        "utf-8",
    )
    keys = config(flat_dem) | {"stations": "s.csv", "model": {"calibration": "fit.yaml"}}
    assert covmap.check(keys)[0].stations.id.tolist() == ids
    points = pd.DataFrame({"lat": [lat + 0.01], "lon": [lon]})
    first_db, second_db = covmap.predict(keys, points).path_loss_db
    assert second_db - first_db == pytest.approx(offset_db, abs=0.01)

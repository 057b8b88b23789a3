"""Streets: smoothing against a plain loop, a wall against its mirror image, and maps against paths."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    city_blocks,
    config,
    place,
    random_pixels,
    station,
    write_dem,
    write_polygons,
)

import covmap
from covmap.terrain.buildings.street_kernels import INDOOR, OUTDOOR, smooth

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def city(flat_dem, tmp_path):
    """A low mast in an east-west street, between two crossings."""
    return config(
        flat_dem,
        [station(east_m=40, height_m=10, frequency_mhz=3500, radius_km=0.55)],
        buildings=write_polygons(tmp_path / "b.json", *city_blocks()),
        model={"name": "okumura_lee_fitted", "environment": "urban"},
        grid={"resolution_m": 5},
    )


def at(keys, east_m, north_m, **overrides):
    places = np.column_stack(place(np.atleast_1d(east_m), np.atleast_1d(north_m)))
    return covmap.predict(keys, places, overrides=overrides)


def test_smoothing_is_the_plain_loop_and_passes_through_no_wall():
    rng = np.random.default_rng(0)
    ranks = np.pad(np.where(rng.random((9, 12)) < 0.7, OUTDOOR, INDOOR), 1, constant_values=INDOOR)
    values = rng.random(ranks.shape).astype(np.float32)
    expected = values.astype(float)
    for down, across in [(0, 1), (1, 0)] * 3:
        before = expected.copy()
        for i, j in np.argwhere(ranks == OUTDOOR):
            for other in ((i - down, j - across), (i + down, j + across)):
                expected[i, j] += (before[other] - before[i, j]) / 3 * (ranks[other] == OUTDOOR)
    smooth(values, ranks.astype(np.uint8), 3, values.copy())
    assert values[ranks == OUTDOOR] == pytest.approx(expected[ranks == OUTDOOR], abs=1e-6)


@pytest.mark.parametrize(("wall_m", "reflects"), [(40, True), (3, False)])
def test_a_wall_reflects_like_a_mirror_if_it_is_high_enough(city, tmp_path, wall_m, reflects):
    block = (60, -60, 340, 30), {"height": 40}
    wall = (-200, 200, 600, 230), {"height": wall_m}
    city["buildings"] = write_polygons(tmp_path / "w.json", block, wall)
    city["stations"] = [station(height_m=20, frequency_mhz=1000, radius_km=0.8)]
    row = at(city, 400, 0).iloc[0]
    cosine = np.sqrt(0.5)  # the mast's image lies 400 m to the north, so the path is 400 √2 m long
    q = np.sqrt(5.24 - 1 + cosine**2)
    reflected = ((cosine - q) / (cosine + q)) ** 2 / 2 * reflects
    direct = 10 ** (-row.term_building_depth_db / 10)
    assert row.term_building_depth_db > 20
    assert row.term_reflections_db == pytest.approx(-10 * np.log10(1 + reflected / direct), abs=1)


def test_signal_turns_into_a_side_street_and_draws_no_spokes(city):
    north_m = np.arange(20, 200, 2.0)
    fitted, classic = (
        at(city, 240 + 0 * north_m, north_m, **{"model.name": name}).signal_dbm.values
        for name in ("okumura_lee_fitted", "okumura_lee")
    )
    assert np.mean(fitted[:10] - classic[:10]) > 4
    assert np.abs(np.diff(fitted, 2)).mean() < np.abs(np.diff(classic, 2)).mean() / 3


def test_scattering_fills_the_pattern_only_in_shadow(city):
    city["stations"][0] |= {"azimuth_deg": 90}
    fitted, classic = (
        at(city, [-300, -240], [0, 200], **{"model.name": name})
        for name in ("okumura_lee_fitted", "okumura_lee")
    )
    share = 10**-1.5 * (1 - np.exp(-fitted.term_building_depth_db[1] / 10))
    filled_db = -10 * np.log10((1 - share) * 10 ** (-classic.antenna_loss_db[1] / 10) + share)
    assert classic.antenna_loss_db.min() > 20
    assert fitted.antenna_loss_db.tolist() == pytest.approx(
        [classic.antenna_loss_db[0], filled_db], abs=0.01
    )


def test_streets_fade_as_the_mobile_rises_out_of_them(city):
    table = covmap.predict(city, [(*place(240, 60), height_m) for height_m in (1.5, 3, 4.5, 6)])
    full_db = table.term_reflections_db[0]
    assert full_db < -0.1
    assert table.term_reflections_db.tolist() == pytest.approx([full_db, full_db, full_db / 2, 0])


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"grid.resolution_m": 25},
        {"grid.area": [8.002, 46.001, 8.005, 46.003]},
        {"dem": {"path": "slope.tif", "kind": "ground"}},
        {"model": {"calibration": "fit.yaml"}},
    ],
    ids=["plain", "coarse", "cropped", "on a slope", "calibrated"],
)
def test_the_map_agrees_with_exact_paths(run, city, more):
    write_dem(Path("slope.tif"), lambda east, north: 300 + 0.1 * east - 0.05 * north, half_km=2)
    Path("fit.yaml").write_text(
        "format_version: 2\nmodel: {name: okumura_lee_fitted, environment: urban}\nspread_db: 6\n"
        "with_buildings: true\nhorizontal_pattern_weight: 0.5\n"
        "weights: {street_width: 1, street_orientation: 0.5, reflections: 1.5}\n",
        "utf-8",
    )
    city["stations"][0] |= {"azimuth_deg": 90}
    levels_dbm, places = random_pixels(run(city, overrides=more).layer("signal_dbm"), 400)
    exact = covmap.predict(city, places, overrides=more)
    assert exact.term_reflections_db.min() < -1
    assert np.percentile(np.abs(exact.signal_dbm - levels_dbm), 90) < 0.5


def test_the_layout_terms_are_cost_231s_and_a_calibration_finds_their_weights(city):
    weights = {"model.weights": {"street_width": 1, "street_orientation": 1}}
    row = at(city, [240, 440], [120, 240], **weights)
    # The paths come at 59° and 31° from north, to a street that runs north and one that runs east.
    assert row.term_street_orientation_db.tolist() == pytest.approx([3.5, 1], abs=1.2)
    assert row.term_street_width_db.min() > 0  # for streets of 20 m

    places = np.column_stack(place(*np.random.default_rng(0).uniform(-380, 380, (2, 2500))))
    truth = covmap.predict(city, places, overrides=weights).query("indoor == 0")
    log = pd.DataFrame({"lat": truth.lat, "lon": truth.lon, "rx_dbm": truth.signal_dbm})
    fit = covmap.calibrate(city, log, out="fit", average_m=0.01)
    assert fit.report["after"]["rmse_db"] < fit.report["before"]["rmse_db"] / 4
    again = covmap.predict(city | {"model": {"calibration": fit.path}}, log[["lat", "lon"]])
    assert np.abs(again.signal_dbm.values - truth.signal_dbm.values).mean() < 0.5

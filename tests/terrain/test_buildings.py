"""Paths among buildings, against geometry by hand."""

import numpy as np
import pytest
from scipy.stats import norm
from support import (
    city_blocks,
    config,
    hill,
    in_city_block,
    pixel_offsets,
    place,
    random_pixels,
    rough,
    station,
    value_at,
    write_dem,
    write_polygons,
)

import covmap
from covmap.radio.building_entry import entry_loss_db


@pytest.fixture
def city(flat_dem, tmp_path):
    return config(
        flat_dem,
        buildings=write_polygons(tmp_path / "b.geojson", *city_blocks()),
        model={"environment": "urban"},
        defaults={"height_m": 12, "radius_km": 0.7},
        grid={"resolution_m": 5},
    )


def at(keys, east_m, north_m):
    return covmap.predict(keys, np.column_stack(place(np.atleast_1d(east_m), north_m)))


@pytest.mark.parametrize(("mast_m", "expected_m"), [(12, 4 * 60), (51.5, 60 + 230 - 214.4)])
def test_depth_counts_what_is_above_the_direct_ray(run, city, mast_m, expected_m):
    """From 51.5 m, the ray to a mobile 320 m out falls below the roofs of 18 m after 214.4 m."""
    keys = city | {"stations": [station(north_m=40, height_m=mast_m)]}
    assert at(keys, 320, 40).building_depth_m[0] == pytest.approx(expected_m, abs=6)
    mapped_m = value_at(run(keys).layer("building_depth_m"), *place(320, 40))
    assert mapped_m == pytest.approx(expected_m, abs=6)


def test_streets_in_sight_light_up_and_blocks_cast_shadows(run, city):
    plain = {key: value for key, value in city.items() if key != "buildings"}
    east_m, north_m = [400, 320], [0, 240]  # both 400 m out
    street, shadow = at(city, east_m, north_m).path_loss_db
    median = at(plain, east_m, north_m).path_loss_db[0]
    assert street == pytest.approx(42.6 + 26 * np.log10(0.4) + 20 * np.log10(900) + 8, abs=0.05)
    assert street + 10 < median < shadow
    assert value_at(run(city).layer("line_of_sight"), *place(east_m, north_m)).tolist() == [1, 0]


@pytest.mark.parametrize("hilly", [False, True])
def test_the_sweep_agrees_with_exact_paths(run, city, tmp_path, hilly):
    keys = city | {"stations": [station(east_m=43, north_m=31, height_m=25)]}
    keys |= {"dem": write_dem(tmp_path / "d.tif", rough)} if hilly else {}
    raster, points = random_pixels(run(keys).layer("signal_dbm"), 1000)
    median, high = np.percentile(np.abs(covmap.predict(keys, points).signal_dbm - raster), [50, 95])
    assert median < 0.2
    assert high < 2


def test_a_mast_is_not_blocked_by_its_own_building(city):
    for height_m in (19, 10):  # on the roof, and inside
        keys = city | {"stations": [station(east_m=15, north_m=40, height_m=height_m)]}
        assert at(keys, [80, 160], 40).building_depth_m.tolist() == pytest.approx([0, 60], abs=3)


def test_a_taller_neighbour_does_block(flat_dem, tmp_path):
    boxes = ((-20, -20, 20, 20), {"height": 15}), ((20, -20, 50, 20), {"height": 60})
    keys = config(flat_dem, buildings=write_polygons(tmp_path / "b.geojson", *boxes))
    assert at(keys, [100, -100], 0).building_depth_m.tolist() == pytest.approx([30, 0], abs=5)


def test_it_passes_smoothly_into_the_terrain_model_at_the_datas_edge(city):
    east_m = np.arange(500, 1500, 2.0)
    plain = {key: value for key, value in city.items() if key != "buildings"}
    with_buildings, without = (at(keys, east_m, 0).path_loss_db.values for keys in (city, plain))
    assert without[0] - with_buildings[0] > 15
    assert np.abs(np.diff(with_buildings)).max() < 0.5
    assert with_buildings[east_m > 1000] == pytest.approx(without[east_m > 1000], abs=1e-3)


def test_it_passes_smoothly_into_the_terrain_model_with_distance(flat_dem, tmp_path):
    street = [((x, y, x + 60, y + 60), {}) for x in range(-200, 6000, 80) for y in (-70, 10)]
    plain, east_m = config(flat_dem), np.arange(1500, 5000, 5.0)
    keys = plain | {"buildings": write_polygons(tmp_path / "b.geojson", *street)}
    change_db = (at(keys, east_m, 0).path_loss_db - at(plain, east_m, 0).path_loss_db).values
    assert change_db[0] < -3
    assert np.abs(np.diff(change_db)).max() < 0.1
    assert change_db[east_m > 4000] == pytest.approx(0, abs=1e-3)


def test_behind_a_hill_the_terrain_model_holds(tmp_path):
    plain = config(write_dem(tmp_path / "d.tif", hill), [station(east_m=300, north_m=600)])
    blocks = [((x, y, x + 60, y + 60), {}) for x in range(0, 2500, 80) for y in (530, 610)]
    keys = plain | {"buildings": write_polygons(tmp_path / "b.geojson", *blocks)}
    assert at(keys, 2200, 600).path_loss_db[0] == pytest.approx(
        at(plain, 2200, 600).path_loss_db[0]
    )


def test_footprints_are_indoors_with_the_entry_loss_and_its_spread(run, city):
    result = run(city | {"model": {"environment": "urban", "spread": 6}})
    indoor, signal = result.layer("indoor"), result.layer("signal_dbm").values
    known = np.isfinite(signal)
    assert np.mean((indoor.values == in_city_block(*pixel_offsets(indoor)))[known]) > 0.999
    inside = indoor.values[known] == 1
    median_db, high_db = (entry_loss_db(900, "traditional", p) for p in (0.5, 0.9))
    outdoor_dbm = 50 - result.layer("path_loss_db").values[known]
    assert outdoor_dbm - signal[known] == pytest.approx(median_db * inside, abs=0.02)
    field = result.layer("field_strength_dbuv_m").values[known]
    assert field == pytest.approx(outdoor_dbm + 77.22 + 20 * np.log10(900), abs=0.02)
    spread_db = np.hypot(6, inside * (high_db - median_db) / norm.ppf(0.9))
    probability = result.layer("coverage_probability").values[known]
    assert probability == pytest.approx(norm.cdf((signal[known] + 102) / spread_db), abs=0.002)

    covered, figures = probability >= 0.9, result.summary["statistics"]
    assert np.mean(result.layer("server_count").values[known] == covered) > 0.999
    assert figures["indoor_covered_share"] == pytest.approx(covered[inside].mean(), abs=0.002)
    assert figures["outdoor_covered_share"] == pytest.approx(covered[~inside].mean(), abs=0.002)
    assert figures["indoor_km2"] == pytest.approx(inside.sum() * 25e-6, rel=0.002)


@pytest.mark.parametrize(
    ("receiver", "street_db", "room_db"),
    [
        ({"location": "vehicle"}, 8, 14.9),
        ({"location": "indoor"}, 15, 15),
        ({"location": "indoor", "building_type": "thermally_efficient"}, 30.5, 30.5),
        ({"height_m": 20}, 0, 0),
    ],
)
def test_walls_count_once(city, receiver, street_db, room_db):
    keys = city | {"receiver": receiver, "override": {"frequency_mhz": 1800}}
    table = at(keys, [80, 120], 40)
    assert (50 - table.path_loss_db - table.signal_dbm).tolist() == pytest.approx(
        [street_db, room_db], abs=0.1
    )


def test_another_model_says_that_it_ignores_them(load, city):
    assert "hata does not use buildings" in load(city | {"model": "hata"}).warnings[0]

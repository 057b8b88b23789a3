"""Longley-Rice, P.1812 and the 3GPP models through the public functions and the commands."""

import numpy as np
import pytest
from affine import Affine
from support import (
    OUTSIDE_DATA,
    city_blocks,
    config,
    flat,
    hill,
    needs_outside_data,
    place,
    random_pixels,
    rough,
    row_of,
    station,
    write_config,
    write_dem,
    write_polygons,
    write_raster,
)

import covmap
from covmap.models.registry import models_that_fit
from covmap.studies.points import trace

SOUTH = (-31.0, 25.0)
OPEN = {"environment": "open"}
LOSS_ONLY = {"layers": ["path_loss_db"], "formats": ["geotiff"]}
# From NTIA's ITM and the ITU-R's Py1812, over z = 500 + a1 cos(2πx/l1) + a2 sin(2πx/l2) to a mobile
# at 2 m. The keys are a1, l1, a2, l2, MHz and the base's height. The rows are the distance and the
# losses of itm, of p1812, and of p1812 at 10 % of time.
WAVES = {
    (60, 23000, 15, 4100, 150, 30): [
        (2880, 100.443, 110.617, 110.157),
        (4950, 96.601, 101.873, 101.058),
        (7260, 114.011, 127.12, 126.012),
        (11490, 116.159, 121.309, 119.816),
        (11850, 117.488, 116.746, 114.986),
        (12510, 105.212, 111.216, 109.446),
        (14040, 105.241, 110.949, 109.296),
        (18030, 101.074, 110.984, 109.348),
        (18540, 101.968, 113.671, 111.963),
        (23730, 128.992, 122.984, 121.036),
        (27510, 141.376, 132.58, 130.193),
        (34530, 134.445, 138.644, 135.48),
        (34890, 143.595, 139.628, 136.58),
        (36480, 133.485, 138.558, 135.233),
        (39600, 129.044, 132.973, 129.435),
    ],
    (20, 14000, 15, 4100, 450, 60): [
        (2280, 99.677, 101.101, 100.698),
        (3990, 97.532, 97.486, 96.888),
        (5220, 99.865, 105.559, 104.767),
        (6210, 119.747, 120.527, 119.554),
        (9630, 105.178, 112.073, 110.843),
        (12000, 107.084, 109.479, 107.739),
        (12780, 108.93, 107.595, 106.284),
        (21060, 129.507, 134.255, 131.326),
        (21570, 128.52, 131.951, 128.847),
        (21630, 128.608, 131.995, 128.88),
        (30840, 157.262, 141.962, 139.456),
        (31650, 156.336, 145.066, 142.443),
        (31770, 154.993, 145.098, 142.449),
        (40380, 142.704, 141.796, 136.894),
        (41100, 135.402, 135.159, 130.431),
    ],
    (60, 14000, 30, 2900, 900, 120): [
        (3090, 101.333, 101.295, 100.812),
        (3990, 129.668, 120.347, 119.705),
        (10200, 144.082, 130.825, 129.513),
        (16320, 172.337, 153.005, 151.495),
        (18630, 168.6, 153.937, 152.352),
        (19950, 168.933, 155.055, 153.409),
        (19980, 168.453, 154.849, 153.197),
        (22740, 157.538, 150.748, 148.834),
        (27390, 166.41, 147.059, 145.142),
        (30360, 179.769, 156.461, 154.385),
        (32460, 166.062, 154.297, 152.095),
        (32640, 166.181, 154.328, 152.118),
        (36000, 168.43, 157.433, 155.197),
        (36600, 177.905, 160.903, 158.79),
        (38280, 150.551, 146.018, 142.36),
    ],
    (150, 23000, 5, 4100, 2600, 15): [
        (4770, 152.329, 144.11, 143.332),
        (9180, 166.214, 154.332, 153.374),
        (10350, 165.861, 154.071, 152.922),
        (15900, 124.753, 136.352, 133.95),
        (20790, 127.083, 127.057, 125.467),
        (23790, 160.81, 149.135, 146.467),
        (28470, 197.725, 172.509, 170.609),
        (33030, 200.612, 175.924, 173.957),
        (33750, 199.672, 175.807, 173.814),
        (35490, 197.47, 175.466, 173.408),
        (36030, 196.306, 175.122, 173.034),
        (36330, 195.508, 174.85, 172.742),
        (36510, 194.958, 174.661, 172.539),
        (36990, 193.389, 174.079, 171.914),
        (41730, 175.435, 164.653, 161.23),
    ],
}


def predicted(dem, model, points, **keys):
    return covmap.predict(config(dem, model=model, **keys), points)


@pytest.mark.parametrize("setup", WAVES)
def test_predict_gives_the_losses_of_the_reference_programs(tmp_path, setup):
    a1, l1, a2, l2, frequency_mhz, height_m = setup
    x = 30.0 * np.arange(-20, 1420)
    z = 500 + a1 * np.cos(2 * np.pi * x / l1) + a2 * np.sin(2 * np.pi * x / l2)
    crs = "+proj=aeqd +lat_0={} +lon_0={} +datum=WGS84".format(*SOUTH)
    transform = Affine(30, 0, x[0] - 15, 0, -30, 615)
    dem = write_raster(tmp_path / "d.tif", np.tile(z, (41, 1)).astype("float32"), crs, transform)
    distance_m, *expected_db = np.array(WAVES[setup]).T
    site = station(centre=SOUTH, frequency_mhz=frequency_mhz, height_m=height_m, radius_km=0.4)
    points = np.column_stack(place(distance_m, 0, SOUTH)).round(7)
    models = {"name": "itm"}, {"name": "p1812"}, {"name": "p1812", "time_percent": 10}
    for model, loss_db in zip(models, expected_db, strict=True):
        for resolution_m in (30, 20):  # the profile does not follow the pixels
            keys = {"receiver": {"height_m": 2}, "grid": {"resolution_m": resolution_m}}
            table = predicted(dem, OPEN | model, points, stations=[site], **keys)
            assert table.path_loss_db.values == pytest.approx(loss_db, abs=0.05), model


def sweep_errors_db(run, keys, count=1500):
    raster, points = random_pixels(run(keys).layer("path_loss_db"), count)
    return np.percentile(np.abs(covmap.predict(keys, points).path_loss_db - raster), [50, 95])


MODELS = [
    {"name": "itm"},
    {"name": "itm", "time_percent": 10, "climate": "desert"},
    {"name": "p1812", "environment": "open"},
    {"name": "p1812", "environment": "urban", "time_percent": 1},
    {"name": "3gpp_rma"},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_raster_agrees_with_predict(run, tmp_path, model):
    dem = {"path": write_dem(tmp_path / "d.tif", rough), "kind": "ground"}
    median, high = sweep_errors_db(run, config(dem, model=model, grid={"resolution_m": 30}))
    assert median <= 0.5
    assert high <= 3


@needs_outside_data
@pytest.mark.parametrize("model", MODELS[:4], ids=str)
def test_the_raster_agrees_with_predict_in_franconia(run, model):
    site = station(centre=(49.75, 11.3), radius_km=20)
    dem = OUTSIDE_DATA / "terrain" / "N49E011.hgt.zip"
    keys = config(dem, [site], model=model, grid={"resolution_m": 30}, output=LOSS_ONLY)
    median, high = sweep_errors_db(run, keys)
    assert median <= 0.5
    assert high <= 3


def shore(east, north):
    """A hill in the west, and the sea from 3 to 21 km east."""
    return np.clip(np.abs(east - 12_000) - 9000, 0, 30_000) * 0.02


def test_p1812_finds_the_sea_and_the_coast_in_the_water(run, load, tmp_path):
    dem = write_dem(tmp_path / "d.tif", shore, half_km=30, cell_m=100)
    water = write_polygons(tmp_path / "w.geojson", ((3000, -9000, 21_000, 9000), {}))
    model = OPEN | {"name": "p1812", "time_percent": 1}
    site = station(east_m=-4000, radius_km=26)
    keys = config(dem, [site], model=model, water=water, grid={"resolution_m": 100})
    scenario = load(keys)
    found = trace(scenario.terrain, scenario.stations[0], *place(23_000, 0)).geometry.surveyed
    lengths_m = found.sea_m, found.longest_land_m, found.longest_inland_m, *found.coasts_m
    # The land is above 100 m, and so inland, for its first 2 km.
    assert np.ravel(lengths_m) == pytest.approx([18_000, 7000, 2000, 7000, 2000], abs=120)
    assert found.centre_lat[0] == pytest.approx(46, abs=0.01)
    median, high = sweep_errors_db(run, keys)
    assert median <= 0.1
    assert high <= 0.5


def knife_edge_loss_db(height_m, distance_m=1500, frequency_mhz=900):
    """Free space, and Bullington's loss for one edge 30 m before a mobile at 1.5 m from 30 m."""
    above_m, near_m = height_m - 1.5 - 28.5 * 30 / distance_m, distance_m - 30
    nu = above_m * np.sqrt(2 * distance_m * frequency_mhz / (299.8 * near_m * 30))
    edge_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    free_space_db = 32.4 + 20 * np.log10(frequency_mhz * distance_m / 1000)
    return free_space_db + edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * distance_m / 1000)


@pytest.mark.parametrize(
    ("kind", "height_m"), [("suburban", 10), ("forest", 15), ("large_city", 20)]
)
def test_p1812_sets_the_clutter_of_the_land_cover_on_the_ground(flat_dem, tmp_path, kind, height_m):
    cover = write_polygons(tmp_path / "c.geojson", ((1000, -999, 2000, 999), {"class": kind}))
    keys = {"land_cover": {"path": cover, "column": "class"}}
    table = predicted(flat_dem, OPEN | {"name": "p1812"}, [place(1500, 0), place(-1500, 0)], **keys)
    over_clutter_db = table.term_free_space_db[0] + table.term_diffraction_db[0]
    assert over_clutter_db == pytest.approx(knife_edge_loss_db(height_m), abs=0.02)
    assert table.path_loss_db[1] == pytest.approx(95.0, abs=0.1)  # free space


def test_p1812_takes_the_heights_of_the_buildings(run, flat_dem, tmp_path):
    blocks = write_polygons(tmp_path / "b.geojson", *city_blocks(half_m=1900, height=24))
    keys = config(flat_dem, model={"name": "p1812", "environment": "urban"}, buildings=blocks)
    keys |= {"grid": {"resolution_m": 10}, "stations": [station(radius_km=1.6)]}
    table = covmap.predict(keys, [place(1500, 0), place(1440, 40)])
    along, across = table.term_free_space_db + table.term_diffraction_db
    assert along == pytest.approx(95.0, abs=0.1)
    assert across == pytest.approx(knife_edge_loss_db(24, 1440), abs=0.02)
    median, high = sweep_errors_db(run, keys)
    assert median <= 0.5
    assert high <= 3


def test_p1812_does_not_set_its_clutter_on_that_of_a_surface_model(flat_dem, tmp_path):
    def town(east, north):
        return flat(east, north) + np.random.default_rng(1).uniform(-5, 25, east.shape).clip(0)

    points = np.column_stack(place(np.arange(1000, 3000, 50), 300))
    on_surface, on_ground = (
        predicted(dem, {"name": "p1812", "environment": "urban"}, points).path_loss_db
        for dem in (write_dem(tmp_path / "d.tif", town, cell_m=30), flat_dem)
    )
    assert np.abs(on_surface - on_ground).max() < 1


def test_stations_on_one_mast_keep_their_own_models(run, tmp_path):
    dem, names = write_dem(tmp_path / "d.tif", hill), ["delta_bullington", "itm", "p1812"]
    points = [place(2400, 1200)]
    alone = [predicted(dem, OPEN | {"name": name}, points).path_loss_db[0] for name in names]
    keys = config(dem, [station(name, model=name) for name in names], model=OPEN)
    assert covmap.predict(keys, points).path_loss_db.tolist() == alone
    raster, pixels = random_pixels(run(keys).layer("signal_dbm"), 200)
    best_dbm = covmap.predict(keys, pixels).signal_dbm.values.reshape(-1, 3).max(1)
    assert np.median(np.abs(raster - best_dbm)) < 0.2


def test_a_share_of_locations_replaces_the_fade_margin(cli, flat_dem, tmp_path):
    def profile(**model):
        keys = config(flat_dem, model={"name": "p1812", "environment": "urban"} | model)
        to = "{},{}".format(*place(1500, 0))
        outcome = cli("profile", write_config(tmp_path / "c.yaml", keys), "--to", to)
        return outcome, *(float(row_of(outcome, name)[0]) for name in ("fade margin", "MARGIN"))

    _, fade_db, margin_db = profile(spread=5.5)
    outcome, no_fade_db, same_db = profile(location_percent=90, location_spread_db=5.5)
    assert (fade_db, no_fade_db) == (-7.0, 0)
    assert same_db == pytest.approx(margin_db, abs=0.1)
    assert "coverage.reliability adds none" in outcome.err


@pytest.mark.parametrize(("mobile_m", "share"), [(1.5, 1), (20, 0.5), (26, 0)])
def test_p1812s_own_spread_falls_above_the_clutter(flat_dem, mobile_m, share):
    model = {"name": "p1812", "environment": "urban", "location_percent": 90}
    table = predicted(flat_dem, model, [place(1500, 0)], receiver={"height_m": mobile_m})
    spread_db = (0.52 + 0.024 * 0.9) * 100**0.28 * share
    assert table.term_locations_db[0] == pytest.approx(1.2816 * spread_db, abs=0.01)


@pytest.mark.parametrize("name", ["itm", "p1812"])
def test_interferers_take_their_own_share_of_time(load, flat_dem, name):
    def paths(**model):
        scenario = load(config(flat_dem, model=OPEN | {"name": name} | model))
        return trace(scenario.terrain, scenario.stations[0], *place([9000, 24_000], 0))

    both, rare = paths(interferer_time_percent=1, location_percent=90), paths(time_percent=1)
    excess_db = both.station.propagation.interferer_excess_db(both.case)
    assert (excess_db < 0).all()
    assert both.loss_db + excess_db == pytest.approx(rare.loss_db, abs=1e-3)
    assert both.station.propagation.has_interferer_loss
    assert not rare.station.propagation.has_interferer_loss


@pytest.mark.parametrize(
    ("model", "words", "status"),
    [
        ({"name": "p1812", "time_percent": 90}, "p1812 covers 1 to 50 % of time", 2),
        ({"name": "itm", "diffraction": "deygout"}, "remove `diffraction:`", 2),
        ({"name": "itm", "climate": "dessert"}, "desert", 2),
        ({"name": "hata", "time_percent": 10}, "hata ignores model.time_percent", 0),
        ({"name": "p1812", "situation_percent": 10}, "p1812 ignores model.situation_percent", 0),
        ({"name": "itm", "variability": "mobile", "location_percent": 9}, "itm ignores", 0),
        ({"name": "itm", "time_percent": 90}, "flatters the SINR", 0),
    ],
)
def test_options_that_cannot_work_are_named(cli, flat_dem, tmp_path, model, words, status):
    path = write_config(tmp_path / "c.yaml", config(flat_dem, model=model))
    assert words in cli("check", path, status=status).err


@pytest.mark.parametrize("name", ["itm", "p1812", "3gpp_rma"])
def test_range_ends_where_predict_runs_out_of_margin(cli, flat_dem, tmp_path, name):
    keys = config(flat_dem, model={"name": name, "spread": 8}, defaults={"eirp_dbm": 45})
    radius_km = float(row_of(cli("range", write_config(tmp_path / "c.yaml", keys)), name)[0])
    signal_dbm = covmap.predict(keys, [place(1000 * radius_km, 0)]).signal_dbm[0]
    assert signal_dbm == pytest.approx(-102 + 1.2816 * 8, abs=0.1)


def test_a_calibration_is_fitted_at_the_median_and_leaves_the_percentages_free(cli, tmp_path):
    dem, rng = write_dem(tmp_path / "d.tif", hill), np.random.default_rng(0)
    points = np.column_stack(place(*rng.uniform(-2800, 2800, (2, 150))))
    median, sure = {"name": "itm"}, {"name": "itm", "situation_percent": 90}
    median_db, sure_db = (predicted(dem, model, points).path_loss_db for model in (median, sure))
    rows = np.column_stack([points, median_db + 6])
    np.savetxt("m.csv", rows, delimiter=",", header="lat,lon,path_loss_db", comments="")
    path = write_config(tmp_path / "c.yaml", config(dem, model=sure))
    assert "p1812" in cli("calibrate", path, "m.csv", "--out", "fit").out
    fitted = {"calibration": "fit/calibration.yaml"}
    for model, loss_db in ((fitted, sure_db), (fitted | {"situation_percent": 50}, median_db)):
        found_db = predicted(dem, model, points).path_loss_db
        assert found_db.values == pytest.approx(loss_db.values + 6, abs=0.1)


def test_3gpp_takes_the_line_of_sight_from_the_buildings_or_its_probability(flat_dem, tmp_path):
    keys = {"defaults": {"frequency_mhz": 3500, "height_m": 25}, "grid": {"resolution_m": 10}}
    points, lg_d = [place(200, 0), place(120, 160)], np.log10(np.hypot(200, 23.5))
    in_sight_db, hidden_db = np.array([28 + 22 * lg_d, 13.54 + 39.08 * lg_d]) + 20 * np.log10(3.5)
    blocks = write_polygons(tmp_path / "b.geojson", *city_blocks())
    among = predicted(flat_dem, "3gpp_uma", points, buildings=blocks, **keys)
    assert among.path_loss_db.values == pytest.approx([in_sight_db, hidden_db], abs=0.01)
    assert among.spread_db.values == pytest.approx([4, 6])

    table, p = predicted(flat_dem, "3gpp_uma", points, **keys), 0.128048  # ns-3's, at 200 m
    rng = np.random.default_rng(0)
    drawn_db = np.where(
        rng.random(10**6) < p, rng.normal(in_sight_db, 4, 10**6), rng.normal(hidden_db, 6, 10**6)
    )
    assert table.path_loss_db[0] == pytest.approx(drawn_db.mean(), abs=0.03)
    assert table.spread_db[0] == pytest.approx(drawn_db.std(), abs=0.03)


def test_3gpp_adds_the_shadow_of_a_hill(flat_dem, tmp_path):
    behind, level = (
        predicted(dem, OPEN | {"name": "3gpp_rma"}, [place(2400, 1200)])
        for dem in (write_dem(tmp_path / "d.tif", hill), flat_dem)
    )
    assert behind.term_diffraction_db[0] == pytest.approx(behind.diffraction_db[0])
    assert behind.path_loss_db[0] > level.path_loss_db[0] + 25


def test_a_rural_mast_on_a_hill_counts_as_a_high_one(flat_dem, tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda e, n: 100 + 70 * (np.hypot(e, n) < 100))
    model, points = OPEN | {"name": "3gpp_rma", "diffraction": "none"}, [place(3000, 0)]
    on_hill, high = (
        predicted(dem, model, points),
        predicted(flat_dem, model, points, defaults={"height_m": 100}),
    )
    assert on_hill.path_loss_db[0] == pytest.approx(high.path_loss_db[0], abs=0.1)


@pytest.mark.parametrize(
    ("path", "best"),
    [
        ((900, 5, 30, 1.5), "okumura_lee_fitted"),
        ((900, 25, 30, 1.5), "okumura_lee"),
        ((7000, 0.5, 25, 1.5), "3gpp_uma"),
        ((28_000, 0.2, 8, 1.5), "3gpp_umi"),
        ((868, 40, 10, 10), "p1812"),
        ((11_000, 20, 30, 30), "itm"),
    ],
)
def test_the_model_to_recommend(path, best):
    assert models_that_fit(*path)[0] == best

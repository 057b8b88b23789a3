"""The layers of several stations, against arithmetic by hand."""

import numpy as np
import pyproj
import pytest
from scipy.stats import norm
from support import (
    config,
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
from covmap.core.progress import Progress
from covmap.engine.batch import Run, run_batch
from covmap.engine.runner import Settings
from covmap.inputs.config.sources import source_from
from covmap.network import merge


def pair(flat_dem, first=None, second=None, **keys):
    return config(
        flat_dem, [station("W", -1000, **first or {}), station("E", 1000, **second or {})], **keys
    )


@pytest.mark.parametrize(
    ("first", "second", "sir_db"),
    [
        ({}, {}, 0),
        ({"channel": 4}, {"channel": 4}, 0),
        ({"channel": 4}, {}, 0),
        ({"channel": 4}, {"channel": 5}, 18),
        ({"channel": 4}, {"channel": 6}, None),
        ({"bandwidth_mhz": 4, "frequency_mhz": 899}, {"bandwidth_mhz": 4, "frequency_mhz": 901}, 3),
        ({"frequency_mhz": 900}, {"frequency_mhz": 900.2}, None),
        ({"frequency_mhz": 900, "channel": 1}, {"frequency_mhz": 900.2, "channel": 2}, 18),
    ],
)
def test_two_equal_sites_midway(run, flat_dem, first, second, sir_db):
    result = run(
        pair(flat_dem, first, second, grid={"resolution_m": 10}, defaults={"radius_km": 1.2})
    )
    signal, interference = (
        value_at(result.layer(name), *place(0, 0)) for name in ("signal_dbm", "interference_dbm")
    )
    assert (
        np.isnan(interference)
        if sir_db is None
        else signal - interference == pytest.approx(sir_db, abs=0.2)
    )
    assert value_at(result.layer("handover"), *place(0, 0)) == 1
    assert [value_at(result.layer("best_server"), *place(east, 0)) for east in (-100, 100)] == [
        1,
        2,
    ]


def test_network_layers_against_a_plain_reference(run, flat_dem):
    sites = [
        station(
            f"S{n}",
            900 * np.cos(n),
            900 * np.sin(n),
            channel=n % 3,
            eirp_dbm=40 + 2 * n,
            azimuth_deg=70 * n,
            downtilt_deg=n,
        )
        for n in range(5)
    ]
    keys = config(
        flat_dem,
        sites,
        defaults={"radius_km": 6},
        model={"spread": 6},
        grid={"resolution_m": 50, "area": [7.97, 45.98, 8.03, 46.02]},
    )
    result = run(keys)
    points = random_pixels(result.layer("signal_dbm"), 300)[1]
    levels = covmap.predict(keys, points).signal_dbm.values.reshape(300, 5)
    best, ranked = levels.argmax(1), np.sort(levels, 1)
    apart = np.abs(np.arange(5) % 3 - best[:, None] % 3)
    shares = np.select([np.arange(5) == best[:, None], apart == 0, apart == 1], [0, 1, 10**-1.8], 0)
    interference_mw, threshold_dbm = (shares * 10 ** (levels / 10)).sum(1), -102 + 6 * norm.ppf(0.9)
    expected = {
        "signal_dbm": ranked[:, -1],
        "best_server": best + 1,
        "interference_dbm": 10 * np.log10(interference_mw),
        "sinr_db": ranked[:, -1] - 10 * np.log10(interference_mw + 10 ** (-11.399)),
        "coverage_probability": norm.cdf((ranked[:, -1] + 102) / 6),
        "covered": ranked[:, -1] >= threshold_dbm,
        "server_count": (levels >= threshold_dbm).sum(1),
        "handover": ranked[:, -1] - ranked[:, -2] <= 3,
        "field_strength_dbuv_m": ranked[:, -1] + 77.22 + 20 * np.log10(900),
    }
    clear_cut = (np.abs(levels - threshold_dbm).min(1) > 0.05) & (
        np.abs(ranked[:, -1:] - ranked[:, -2:-1] - [0, 3]).min(1) > 0.05
    )
    assert clear_cut.mean() > 0.9
    for name, values in expected.items():
        found = value_at(result.layer(name), *points.T)[clear_cut]
        assert found == pytest.approx(
            values[clear_cut].astype(float), abs=0.002 if "probab" in name else 0.04
        ), name


def test_uplink_service_class_and_lte_layers(run, flat_dem):
    keys = config(
        flat_dem,
        defaults={"standard": "lte", "gain_dbi": 10, "eirp_dbm": 55, "radius_km": 9},
        model={"spread": 8},
        receiver={"power_dbm": 10},
        coverage={"time_reliability": 0.9},
    )
    result = run(keys)
    known = np.isfinite((signal := result.layer("signal_dbm")).values)
    level, distance_km = signal.values[known], np.hypot(*pixel_offsets(signal))[known] / 1000
    spread_db = np.hypot(8, 6.5 * (1 - np.exp(-0.036 * distance_km)))

    def layer(name):
        return result.layer(name).values[known]

    uplink_db = 10 - (55 - level) + 10 - 0.5 + 118 - norm.ppf(0.9) * spread_db
    assert layer("uplink_margin_db") == pytest.approx(uplink_db, abs=0.02)
    downlink = level + 94 >= norm.ppf(0.9) * spread_db
    assert (
        np.mean(
            layer("two_way_coverage")
            == np.select([downlink & (uplink_db >= 0), downlink], [1, 2], 0)
        )
        > 0.998
    )
    assert set(layer("two_way_coverage")) == {0, 1, 2}
    classes = sum(level + 94 >= norm.ppf(share) * spread_db for share in (0.9, 0.95, 0.99))
    assert np.mean(layer("service_class") == classes) > 0.995
    assert np.mean((layer("coverage_probability") >= 0.9) == downlink) > 0.998
    assert layer("rsrp_dbm") == pytest.approx(
        level - 10 * np.log10(600), abs=0.02
    )  # 50 blocks of 12
    shannon = (
        2 * np.minimum(0.6 * np.log2(1 + 10 ** ((level + 97) / 10) / 2), 4.4) * 10
    )  # two layers
    assert layer("throughput_mbps")[level > -106] == pytest.approx(shannon[level > -106], abs=0.03)


@pytest.mark.parametrize("offset_m", [0, 25], ids=["on a corner", "on a pixel centre"])
def test_flat_ground_has_no_spokes_rings_or_holes(run, flat_dem, offset_m):
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(
        422_550 + offset_m, 5_094_550 + offset_m
    )
    loss = run(config(flat_dem, [station(centre=(lat, lon), radius_km=18)])).layer("path_loss_db")
    distance_m = np.hypot(*pixel_offsets(loss, (lat, lon)))
    inside = distance_m < 17_999
    order = np.argsort(distance_m[inside])
    steps_db = np.diff(loss.values[inside][order])
    assert np.isfinite(steps_db).all()
    assert steps_db.min() > -0.01
    decades = np.diff(np.log10(np.maximum(distance_m[inside][order], 1)))
    assert (steps_db <= 45 * decades + 0.01).all()  # the curves are nowhere steeper here


def test_same_bits_for_any_worker_count_tile_size_or_threshold(tmp_path, monkeypatch):
    sites = [
        station(f"S{n}", 400 * n - 900, 300 * (n % 3), azimuth_deg=75 * n, channel=n % 2)
        for n in range(5)
    ]
    keys = config(write_dem(tmp_path / "d.tif", rough), sites, grid={"resolution_m": 20})

    def layers(name, settings, **changes):
        run_batch(
            [Run(name, source_from(keys | changes, name))], tmp_path / name, settings, Progress()
        )
        result = covmap.open_result(tmp_path / name)
        return {layer: result.layer(layer).values.tobytes() for layer in result.layers}

    first = layers("a", Settings(1, False))
    assert layers("b", Settings(2, False, tile_pixels=100)) == first
    monkeypatch.setattr(merge, "_KEPT_LEVELS_BYTES", 300_000)
    assert layers("c", Settings(5, True, tile_pixels=333)) == first
    other = layers("d", Settings(), receiver={"sensitivity_dbm": -80})
    assert {name for name in first if first[name] != other[name]} == {
        "covered",
        "coverage_probability",
        "service_class",
        "server_count",
    }


def test_a_radius_that_ends_the_coverage_draws_a_warning(run, flat_dem):
    assert (
        "the radius, not the signal"
        in run(config(flat_dem, defaults={"eirp_dbm": 60})).summary["warnings"][0]
    )
    assert run(config(flat_dem, defaults={"radius_km": 8})).summary["warnings"] == []


def test_an_area_clips_the_map_but_not_the_stations_outside_it(run, flat_dem, tmp_path):
    area = write_polygons(tmp_path / "area.geojson", ((500, -1000, 1500, 1000), {}))
    result = run(
        config(
            flat_dem, [station(), station("far", 15_000)], grid={"resolution_m": 20, "area": area}
        )
    )
    assert result.summary["statistics"]["area_km2"] == pytest.approx(2, rel=0.01)
    assert [s["covered_share"] for s in result.summary["stations"]] == [1, 0]


def test_the_receivers_gain_losses_and_noise_figure(run, flat_dem):
    receiver = {"gain_dbi": 5, "body_loss_db": 3, "noise_figure_db": 11}
    plain, changed = (run(config(flat_dem, receiver=keys)) for keys in ({}, receiver))
    for name, change_db in (("signal_dbm", 2), ("sinr_db", -2), ("field_strength_dbuv_m", 0)):
        before, after = (value_at(each.layer(name), *place(900, 0)) for each in (plain, changed))
        assert after - before == pytest.approx(change_db, abs=0.02), name


def test_where_only_the_uplink_works(run, flat_dem):
    keys = config(flat_dem, defaults={"standard": "gsm900", "eirp_dbm": 25, "gain_dbi": 17})
    result = run(keys)
    uplink_only = (result.layer("uplink_margin_db").values > 0.01) & (
        result.layer("covered").values == 0
    )
    assert uplink_only.sum() > 1000
    assert (result.layer("two_way_coverage").values[uplink_only] == 3).all()


def test_only_covered_pixels_count_as_interfered(run, flat_dem):
    result = run(pair(flat_dem, defaults={"eirp_dbm": 30}))
    low, covered = result.layer("sinr_db").values < 9, result.layer("covered").values == 1
    assert (low & ~covered).sum() > (low & covered).sum() > 0
    assert result.summary["statistics"]["interfered_km2"] == pytest.approx(
        (low & covered).sum() * 0.05**2, rel=0.01
    )

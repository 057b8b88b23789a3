"""Power control, the noise rise, and receivers other than the server."""

from pathlib import Path

import numpy as np
import pytest
from support import (
    config,
    place,
    random_pixels,
    read_csv,
    rough,
    station,
    value_at,
    write_dem,
    write_polygons,
)

import covmap
from covmap.radio.uplink import Uplink

LTE = {"standard": "lte", "frequency_mhz": 1850, "eirp_dbm": 62.5, "radius_km": 1.5}  # 46 dBm
PAIR = [station("A", -700), station("B", 700)]


def rises_db(result):
    return [float(row["noise_rise_db"]) for row in read_csv(result.path / "cells.csv")]


@pytest.mark.parametrize(
    ("loss_db", "blocks", "power_dbm", "sinr_db", "mbps"),
    [(100, 50, -2, 11.45, 14.05), (130, 1, 22, 5.45, 0.156), (145, 1, 23, -8.55, 0.0136)],
)
def test_power_control(loss_db, blocks, power_dbm, sinr_db, mbps):
    uplink = Uplink(loss_db, 23, 15, 50, 1, noise_rise_db=3)
    assert (uplink.blocks, uplink.block_power_dbm) == pytest.approx((blocks, power_dbm))
    assert uplink.sinr_db == pytest.approx(sinr_db, abs=0.005)
    assert uplink.throughput_mbps == pytest.approx(mbps, rel=0.005)


def test_nr_has_the_uplink_for_23_percent_of_the_time(flat_dem):
    keys = config(flat_dem, defaults={"standard": "nr", "frequency_mhz": 3600}, model="free_space")
    peak_mbps = 273 * 12 * 0.03 * 0.23 * 2.0
    assert covmap.predict(keys, [place(100, 0)]).uplink_throughput_mbps[0] == pytest.approx(
        peak_mbps
    )


@pytest.mark.parametrize("with_people", [False, True])
def test_the_rise_is_the_mean_of_what_the_other_cells_users_send(run, flat_dem, with_people):
    keys = config(flat_dem, [PAIR[0], PAIR[1] | {"load": 0.5}], defaults=LTE)
    east, north = np.mgrid[20:2200:40, -1480:1500:40].reshape(2, -1)
    if with_people:
        village = (0, -400, 400, 400), {"population": 500}
        keys["population"] = write_polygons(Path("p.geojson"), village)
        is_user = (east < 400) & (np.abs(north) < 400)
    else:
        is_user = np.hypot(east - 700, north) < 1500
    points = np.column_stack(place(east[is_user], north[is_user]))
    to_a, to_b = 46 - covmap.predict(keys, points).signal_dbm.to_numpy().reshape(-1, 2).T
    to_a[np.hypot(east + 700, north)[is_user] > 1500] = np.inf
    blocks = np.clip(np.floor(10 ** ((23 + 82 - 0.8 * to_b) / 10)), 1, 50)
    sent_dbm = np.minimum(-82 + 0.8 * to_b, 23 - 10 * np.log10(blocks))
    noise_dbm = -174 + 10 * np.log10(180e3) + 5
    expected_db = 10 * np.log10(1 + 0.5 * np.mean(10 ** ((sent_dbm - to_a - noise_dbm) / 10)))
    assert expected_db > 0.5
    assert rises_db(run(keys))[0] == pytest.approx(expected_db, abs=0.15)


def test_the_rise_is_the_same_on_any_map_and_none_between_carriers(run, flat_dem):
    keys = config(flat_dem, PAIR, defaults=LTE)
    (south, north), (west, east) = place([-900, -600], [-100, 100])
    small = {"grid": {"resolution_m": 20, "area": [west, south, east, north]}}
    assert rises_db(run(keys | small)) == rises_db(run(keys)) != [0, 0]
    assert rises_db(run(keys | {"stations": [PAIR[0], PAIR[1] | {"frequency_mhz": 1860}]})) == [
        0,
        0,
    ]


def test_a_given_rise_comes_off_the_sinr_and_the_margin(run, flat_dem):
    quiet, noisy = (
        run(config(flat_dem, PAIR, defaults=LTE | {"noise_rise_db": db})) for db in (0, 6)
    )
    assert rises_db(noisy) == [6, 6]
    for name in ("uplink_sinr_db", "uplink_margin_db"):
        np.testing.assert_allclose(
            noisy.layer(name).values, quiet.layer(name).values - 6, atol=0.01
        )


def test_exact_paths_and_the_map_agree_under_traffic(run, flat_dem):
    people = write_polygons(Path("p.geojson"), ((-900, -900, 900, 900), {"population": 300}))
    keys = config(flat_dem, PAIR, defaults=LTE, population=people, traffic={"mbps_per_person": 0.1})
    result = run(keys)
    _, points = random_pixels(result.layer("signal_dbm"), 40)
    exact = covmap.predict(keys, points)
    served = exact.iloc[2 * np.arange(40) + value_at(result.layer("best_server"), *points.T) - 1]
    for name in ("uplink_margin_db", "uplink_sinr_db"):
        assert value_at(result.layer(name), *points.T) == pytest.approx(served[name], abs=0.1)
    first = served.iloc[0]
    budget = covmap.profile(keys, points[0], station=first.station).budget.set_index("item").value
    assert budget["UPLINK THROUGHPUT"] == pytest.approx(first.uplink_throughput_mbps)
    assert budget["uplink noise rise"] == rises_db(result)["AB".index(first.station)] > 0


@pytest.fixture
def talkback(flat_dem):
    """Mobile radio, with a second receiver 12 km from the transmitter."""

    def keys(second, **more):
        fields = {"frequency_mhz": 450, "bandwidth_mhz": 0.0125, "gain_dbi": 6, "height_m": 50}
        return {
            "dem": flat_dem,
            "stations": [station("A", -6000, power_w=100), station("B", 6000) | second],
            "defaults": fields | {"base_sensitivity_dbm": -116, "radius_km": 15},
            "model": {"name": "hata", "environment": "suburban"},
            "receiver": {"power_dbm": 30, "sensitivity_dbm": -116},
            "grid": {"resolution_m": 200},
            "output": {"formats": ["geotiff"]},
        } | more

    return keys


def test_the_best_receiver_takes_the_uplink(run, talkback):
    near_b = place(7100, 100)
    token = {"power_dbm": 0}
    serving = run(talkback(token))
    assert value_at(serving.layer("uplink_margin_db"), *near_b) == pytest.approx(-2.7, abs=0.3)
    for keys in (talkback(token, coverage={"uplink": "best"}), talkback({"receive_only": True})):
        margins_db, points = random_pixels(run(keys).layer("uplink_margin_db"), 50)
        exact = covmap.predict(keys, points).query("distance_km < 15")
        best_db = exact.groupby(exact.index // 2).uplink_margin_db.max()
        assert margins_db == pytest.approx(best_db, abs=0.1)
        assert covmap.predict(keys, [near_b]).uplink_margin_db[1] == pytest.approx(33.6, abs=0.1)


def test_a_receive_only_station_neither_serves_nor_interferes(run, talkback):
    keys = talkback(
        {"receive_only": True}, output={"formats": ["geotiff", "html", "gpkg", "report"]}
    )
    (south, north), (west, east) = place([-22_000, 22_000], [-16_000, 16_000])
    keys["grid"]["area"] = [west, south, east, north]
    both, alone = run(keys), run(keys | {"stations": keys["stations"][:1]})
    for name in ("covered_km2", "mean_sinr_db", "interfered_km2"):
        assert both.statistics[name] == pytest.approx(alone.statistics[name])
    assert both.statistics["two_way_km2"] > 1.2 * alone.statistics["two_way_km2"]
    assert value_at(both.layer("two_way_coverage"), *place(12_000, 0)) == 3
    assert covmap.predict(keys, [place(0, 0)]).signal_dbm.isna().tolist() == [False, True]
    assert "SIGNAL" not in set(covmap.profile(keys, place(0, 0), station="B").budget["item"])
    assert covmap.links(keys).margin_db.isna().tolist() == [False, True]


def test_receivers_alone_map_the_uplink_with_a_warning(run, talkback):
    keys = talkback({"receive_only": True}, output={})
    result = run(keys | {"stations": keys["stations"][1:]})
    assert "only receive_only stations" in result.summary["warnings"][0]
    assert result.statistics["covered_km2"] == 0 < result.statistics["downlink_fails_km2"]


def test_any_lora_gateway_receives_unless_told(run, flat_dem):
    gateways = [station("deaf", -700, base_sensitivity_dbm=-100), station("B", 700)]
    keys = config(flat_dem, gateways, defaults={"standard": "lora"})
    usual, told = (
        value_at(run(each).layer("uplink_margin_db"), *place(-100, 0))
        for each in (keys, keys | {"coverage": {"uplink": "serving"}})
    )
    assert 30 < usual - told < 39


@pytest.mark.parametrize(
    "more",
    [{}, {"coverage": {"uplink": "best", "servers": "any"}, "receiver": {"beamwidth_deg": 40}}],
    ids=["usual", "all options"],
)
def test_an_open_project_follows_as_a_fresh_run_does(run, tmp_path, more):
    cells = [station(f"C{n}", 1100 * n - 2200, 300 * (n % 2), azimuth_deg=90) for n in range(5)]
    fields = LTE | {"standard": "nr", "broadcast_loss_db": 3, "radius_km": 1}
    keys = config(write_dem(tmp_path / "d.tif", rough), cells, defaults=fields, **more)
    keys["grid"] = {"resolution_m": 8}
    with covmap.open_project(keys) as project:
        for cell, change in ((0, {"azimuth_deg": 200}), (4, {"receive_only": True})):
            project.change(f"C{cell}", **change)
            cells[cell] |= change
            fresh = run(keys)
            assert project.statistics == fresh.statistics
            for name in ("uplink_sinr_db", "uplink_margin_db", "ss_sinr_db", "covered"):
                np.testing.assert_array_equal(project.layer(name).values, fresh.layer(name).values)


def test_sites_for_either_direction(talkback):
    keys = talkback({"receive_only": True})
    keys["stations"][0]["locked"] = True
    keys["stations"].append(station("C", -6000, 9000, power_w=100, base_sensitivity_dbm=-80))
    plans = {link: covmap.plan_sites(keys, add=1, link=link) for link in ("down", "up", "both")}
    assert {link: plan.stations.id.tolist()[1] for link, plan in plans.items()} == {
        "down": "C",
        "up": "B",
        "both": "B",
    }
    for plan in plans.values():
        assert plan.after["covered"] == pytest.approx(plan.after["greedy"], rel=0.001)
    with pytest.raises(covmap.InputError, match="--link up needs an uplink"):
        covmap.plan_sites(keys | {"receiver": {}}, add=1, link="up")

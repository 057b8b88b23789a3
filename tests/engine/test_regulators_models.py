"""What itm and p1812 need of a map beyond their path losses."""

from pathlib import Path

import numpy as np
import pytest
from support import config, place, station, value_at

import covmap

LRP = "25\n0.02\n320\n450\n6\n0\n0.7\n0.9\n100\n"


def test_interferers_take_their_own_share_of_time(run, flat_dem):
    stations = [station("A", -20_000, radius_km=2), station("B", 20_000, radius_km=43)]
    west, south, east, north = (
        v for spot in (place(-20_900, -900), place(-19_100, 900)) for v in spot[::-1]
    )
    model, spot = {"name": "p1812", "environment": "open"}, place(-20_500, 500)
    keys = config(
        flat_dem, stations, grid={"resolution_m": 100, "area": [west, south, east, north]}
    )
    median, rare = (
        run(keys | {"model": model | more}) for more in ({}, {"interferer_time_percent": 1})
    )
    exact_dbm = covmap.predict(keys | {"model": model | {"time_percent": 1}}, [spot]).signal_dbm[1]
    assert value_at(rare.layer("interference_dbm"), *spot) == pytest.approx(exact_dbm, abs=0.5)
    assert exact_dbm > value_at(median.layer("interference_dbm"), *spot) + 5
    assert np.array_equal(
        rare.layer("signal_dbm").values, median.layer("signal_dbm").values, equal_nan=True
    )


def test_a_lrp_file_supplies_what_the_config_leaves_open(load, flat_dem):
    Path("tx.qth").write_text("TX\n46\n352\n30m\n", "utf-8")
    Path("tx.lrp").write_text(LRP, "utf-8")
    keys = config(flat_dem, "tx.qth", model={"name": "itm", "time_percent": 50})
    options = load(keys).stations[0].propagation.options
    assert (options.permittivity, options.polarization, options.time_percent) == (
        25,
        "horizontal",
        50,
    )
    assert load(keys | {"model": "hata"}).stations[0].propagation.options.permittivity == 15


def test_a_map_outside_its_models_range_names_one_that_fits(run, flat_dem):
    result = run(config(flat_dem, [station(frequency_mhz=3500, eirp_dbm=70)], model="okumura_lee"))
    assert "p1812" in next(w for w in result.summary["warnings"] if "valid range" in w)


def test_a_margin_for_time_is_not_counted_twice_in_silence(load, flat_dem):
    keys = config(
        flat_dem, model={"name": "itm", "time_percent": 90}, coverage={"time_reliability": 0.9}
    )
    assert any("keep one" in warning for warning in load(keys).warnings)

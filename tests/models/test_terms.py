"""Which terms each model applies where."""

import numpy as np
import pytest
from profiles import measure_profiles
from scipy.special import fresnel
from support import config, hill, place, station, value_at, write_dem

import covmap
from covmap.models.base import Case, Link
from covmap.models.diffraction import epstein_peterson_db
from covmap.terrain.exact.paths import GroundProfile


def terms(keys, east_m, north_m=0):
    return covmap.predict(keys, [place(east_m, north_m)]).iloc[0]


def exact_knife_edge_db(height_m, near_m, far_m, wavelength_m):
    sine, cosine = fresnel(height_m * np.sqrt(2 / wavelength_m * (1 / near_m + 1 / far_m)))
    return -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2)


def test_epstein_peterson_takes_each_edge_between_its_neighbours():
    x, z = np.array([0, 1000, 2000, 3000.0]), np.array([0, 50, 50, 0.0])
    case = Case(measure_profiles([GroundProfile(x, z, 0 * x)], 10, 10), Link(299.792458, 10, 10))
    # Each edge stands 20 m above the line from an antenna to the other edge.
    assert epstein_peterson_db(case)[0] == pytest.approx(
        2 * exact_knife_edge_db(20.06, 1000, 1000, 1), abs=0.2
    )


def test_okumura_lee_gives_a_blocked_path_diffraction_and_a_clear_one_the_slope(tmp_path):
    keys = config(write_dem(tmp_path / "d.tif", hill), model={"environment": "open"})
    behind, facing = terms(keys, 2400, 1200), terms(keys, 800, 400)
    assert (behind.term_slope_db, facing.term_diffraction_db) == (0, 0)
    assert behind.term_diffraction_db == behind.diffraction_db > 25
    assert facing.term_slope_db == pytest.approx(-3.3 * facing.distance_km / 5, abs=0.01)
    assert behind.term_rolling_hills_db == 0
    assert sum(behind[name] for name in behind.index if name.startswith("term_")) == pytest.approx(
        behind.path_loss_db, abs=1e-3
    )


def test_raising_an_optional_weight_changes_map_and_point_alike(run, tmp_path):
    plain = config(write_dem(tmp_path / "d.tif", hill))
    raised = plain | {"model": {"weights": {"rolling_hills": 1}, "offset_db": 2}}
    extra_db = terms(raised, 2400, 1200).path_loss_db - terms(plain, 2400, 1200).path_loss_db
    on_maps = [
        value_at(run(keys).layer("path_loss_db"), *place(2400, 1200)) for keys in (plain, raised)
    ]
    assert extra_db > 10
    assert on_maps[1] - on_maps[0] == pytest.approx(extra_db, abs=0.3)


def test_okumura_takes_the_ridge_term_behind_a_single_ridge(tmp_path):
    dem = write_dem(
        tmp_path / "d.tif",
        lambda e, n: 100 + np.maximum(220 - 0.3 * np.abs(e - 8000), 0),
        half_km=12,
        cell_m=100,
    )
    row = terms(config(dem, model="okumura"), 10_500)
    mean_m = 220 * (220 / 0.3) / 10_500
    assert row.term_ridge_db == pytest.approx(17.5 * np.sqrt((220 - mean_m) / 200), abs=0.8)
    assert row.term_rolling_hills_db == 0


@pytest.mark.parametrize(
    ("model", "along_db", "across_db"), [("lee", -5, 5), ("okumura", -6.8, 4.7)]
)
def test_street_terms(flat_dem, model, along_db, across_db):
    for street, expected_db in (("along", along_db), ("across", across_db)):
        keys = config(flat_dem, model={"name": model, "street": street, "environment": "urban"})
        assert terms(keys, 2000).term_street_db == pytest.approx(expected_db, abs=1e-3)


def test_a_station_may_have_its_own_model_and_environment(flat_dem):
    stations = [
        station("A"),
        station("B", model="hata", environment="urban"),
        station("C", model="free_space"),
    ]
    table = covmap.predict(config(flat_dem, stations), [place(1000, 0)])
    assert table.path_loss_db[1:].tolist() == pytest.approx([126.40, 91.54], abs=0.01)
    assert table.out_of_range[2] == ""


def test_a_frequency_far_outside_is_an_error_that_names_a_model_that_fits(load, flat_dem):
    with pytest.raises(
        covmap.InputError, match=r"2800 MHz is far outside hata's 150–1500 MHz.*extended_hata"
    ):
        load(config(flat_dem, model="hata", defaults={"frequency_mhz": 2800}))
    assert (
        "cost231_hata"
        in load(config(flat_dem, model="hata", defaults={"frequency_mhz": 1800})).warnings[1]
    )


def test_valley_site_with_negative_effective_height(run, tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda east, north: 100 + 0.08 * np.hypot(east, north))
    for model in ("okumura_lee", "lee", "hata", "extended_hata", "p1546"):
        keys = config(dem, model=model)
        table = covmap.predict(keys, np.column_stack(place(np.arange(500, 2900, 0.5), 0)))
        assert table.effective_height_m.min() < -100
        assert np.abs(np.diff(table.path_loss_db)).max() < 0.1
        assert "base too low" in table.out_of_range.iloc[-1]
    statistics = run(keys).summary["statistics"]
    assert statistics["out_of_range_reasons"]["too near"] == pytest.approx(1 / 9, abs=0.005)
    assert statistics["out_of_range_reasons"]["base too low"] > 0.9

"""okumura_lee_fitted: its formula by hand, where it hands over, and what it says of its own error."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import config, hill, place, station, write_config, write_dem, write_polygons

import covmap
from covmap.models.base import Link, Options
from covmap.models.propagation import Propagation, total_loss_db

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FITTED = "okumura_lee_fitted"


def flat_loss_db(distance_km, name=FITTED, mhz=900, base_m=30, mobile_m=1.5, **options):
    model = Propagation(name, Options(**options))
    case = model.flat_case(
        1000 * np.atleast_1d(distance_km).astype(float), Link(mhz, base_m, mobile_m)
    )
    return total_loss_db(case, model.terms(case))


@pytest.mark.parametrize(
    ("km", "keys", "clutter_db"),
    [
        (1, {"environment": "quasi_open"}, 25),
        (10, {"environment": "suburban", "mhz": 6400}, 25 + 3.6 + 5.9),
        (0.1, {"environment": "urban", "base_m": 15}, 25 - 15 + 11.8 + 6.02),
        (1, {"environment": "large_city", "base_m": 3, "mobile_m": 3}, 25 + 11.8 + 9.54 - 3.01),
        (1, {"environment": "urban", "mobile_m": 6}, 25 + 11.8 - 3.01 - 6.02),
        (3, {"environment": "quasi_open", "base_m": 900}, 0.37),  # free space along the slant
    ],
)
def test_on_flat_ground_it_is_its_formula(km, keys, clutter_db):
    free_space_db = 32.45 + 20 * math.log10(keys.get("mhz", 900) * km)
    assert flat_loss_db(km, **keys) == pytest.approx(free_space_db + clutter_db, abs=0.03)


def test_a_hill_and_the_clutter_partly_hide_each_other(tmp_path):
    keys = config(write_dem(tmp_path / "d.tif", hill), model={"environment": "quasi_open"})
    classic, fitted = (
        covmap.predict(keys, [place(2400, 1200)], overrides={"model.name": name}).iloc[0]
        for name in ("okumura_lee", FITTED)
    )
    clutter_db = 25 + 3.6 * math.log10(
        fitted.distance_km
    )  # the hill lowers no mast below its own 30 m
    assert classic.term_diffraction_db > 30
    expected_db = (clutter_db**1.17 + classic.term_diffraction_db**1.17) ** (1 / 1.17)
    assert fitted.path_loss_db - fitted.term_free_space_db == pytest.approx(expected_db, abs=0.02)


def test_it_passes_smoothly_into_okumura_lee_when_clear_or_far():
    def both(km, **keys):
        return [flat_loss_db(km, name, **keys) for name in (FITTED, "okumura_lee")]

    km = np.geomspace(0.05, 100, 400)
    assert np.allclose(*both(km, environment="open"), atol=0.001)
    assert np.allclose(*both(km, environment="quasi_open", mobile_m=6), atol=0.001)
    assert np.allclose(*both(km[km > 50], environment="urban"), atol=0.001)
    steps_db = np.diff(flat_loss_db(km, environment="urban"))
    assert 0 < steps_db.min() < steps_db.max() < 1
    heights_m = np.arange(1, 10, 0.05)
    rising_db = np.diff(
        [flat_loss_db(3, environment="quasi_open", mobile_m=h)[0] for h in heights_m]
    )
    assert -0.5 < rising_db.min() < rising_db.max() <= 0


def test_water_counts_once(flat_dem, tmp_path):
    lake = write_polygons(tmp_path / "w.json", ((500, -2000, 9000, 2000), {}))
    keys = config(flat_dem, water=lake, model={"name": FITTED, "environment": "suburban"})
    places = [place(8000, 0), place(9300, 0)]
    fitted = covmap.predict(keys, places)
    classic = covmap.predict(keys, places, overrides={"model.name": "okumura_lee"})
    assert classic.term_water_db.max() < -3
    assert fitted.term_water_db.tolist() == pytest.approx([0, classic.term_water_db[1]])
    on_lake_db = classic.path_loss_db[0] - classic.term_water_db[0]
    assert fitted.path_loss_db[0] == pytest.approx(on_lake_db, abs=0.01)


def test_its_spread_holds_the_error_of_its_level_until_it_is_calibrated(flat_dem):
    def spread_db(**model):
        return covmap.predict(config(flat_dem, model=model), [place(900, 0)]).spread_db[0]

    Path("c.yaml").write_text(
        f"format_version: 2\nmodel: {{name: {FITTED}}}\nspread_db: 6\n", "utf-8"
    )
    assert spread_db(name=FITTED) == pytest.approx(math.hypot(spread_db(name="okumura_lee"), 5))
    assert spread_db(name=FITTED, spread=7) == 7
    assert spread_db(calibration="c.yaml") == 6


@pytest.mark.parametrize(("name", "error_db"), [(FITTED, 5), ("okumura_lee", 9.6)])
def test_the_range_is_what_runs_cover_with_the_level_off_either_way(run, flat_dem, name, error_db):
    cells = [station("A"), station("B", 900, frequency_mhz=1800)]
    keys = config(flat_dem, cells, defaults={"eirp_dbm": 28}, model={"name": name})
    summary = run(keys).summary
    off = [run(keys, overrides={"model.offset_db": db}).summary for db in (error_db, -error_db)]
    for figures in (lambda s: s["statistics"], lambda s: s["bands"]["1800mhz"]):
        low, high = figures(summary)["covered_km2_range"]
        assert low < figures(summary)["covered_km2"] < high
        assert [low, high] == pytest.approx([figures(s)["covered_km2"] for s in off], rel=0.01)


def test_only_an_uncalibrated_run_says_how_far_it_could_be_off(cli, flat_dem):
    keys = config(flat_dem, defaults={"eirp_dbm": 28}, output={"formats": ["html", "report"]})
    Path("fit.yaml").write_text("format_version: 2\nmodel: {name: lee}\nspread_db: 6\n", "utf-8")

    def mentions(*options):
        said = cli("run", write_config(Path("c.yaml"), keys), *options).out
        pages = [Path("out", name).read_text("utf-8") for name in ("map.html", "report.html")]
        return ["10 dB off either way" in " ".join(text.split()) for text in (said, *pages)]

    assert mentions() == [True] * 3
    assert FITTED in cli("check", "c.yaml").out
    assert mentions("--set", "model={calibration: fit.yaml}") == [False] * 3
    assert "covered_km2_range" not in covmap.open_result("out").statistics


def test_a_map_far_beyond_the_horizon_draws_a_warning_unless_the_model_knows_troposcatter(
    run, tmp_path
):
    dem = write_dem(tmp_path / "d.tif", half_km=75, cell_m=1000)

    def warns(name, **fields):
        keys = config(
            dem, defaults={"radius_km": 70} | fields, model=name, grid={"resolution_m": 1000}
        )
        return any("radio horizon" in warning for warning in run(keys).summary["warnings"])

    assert [warns(FITTED), warns("okumura_lee"), warns("p1812")] == [True, True, False]
    assert not warns(FITTED, height_m=300)  # whose horizon is 76 km away


def test_site_names_it(flat_dem):
    result = covmap.site((46, 8), dem=flat_dem, height_m=20, standard="lora", radius_km=1, out="s")
    assert result.stations.model[0] == FITTED
    assert FITTED in Path("s/site.yaml").read_text("utf-8")

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drive_tests import calibrate, drive
from scipy.stats import norm
from support import (
    place,
    random_pixels,
    write_config,
)

import covmap


def test_known_coefficients_are_recovered_and_then_drive_the_map(cli, run, keys):
    table, rng = drive(keys, 1500)
    in_town = table.term_environment_db == 0
    truth_db = (
        table.path_loss_db
        + 4
        + 6 * np.log10(table.distance_km)
        - 0.3 * table.term_diffraction_db
        + 5 * in_town
    )
    table["rx_dbm"] = 60 - truth_db - 0.6 * table.antenna_loss_db + rng.normal(0, 1, len(table))
    fitted, report, _ = calibrate(cli, keys, table)
    assert fitted["slope_db_per_decade"] == pytest.approx(6, abs=0.4)
    assert fitted["weights"]["diffraction"] == pytest.approx(0.7, abs=0.02)
    assert fitted["weights"]["base_height"] == pytest.approx(1, abs=0.03)
    assert [fitted[f"{cut}_pattern_weight"] for cut in ("horizontal", "vertical")] == pytest.approx(
        [0.6, 0.6], abs=0.04
    )
    assert fitted["clutter_db"]["urban"] - fitted["clutter_db"]["open"] == pytest.approx(5, abs=0.3)
    assert report["after"]["rmse_db"] == pytest.approx(1, abs=0.08)
    assert report["after"]["rmse_db"] > report["on_fitted_points"]["rmse_db"]
    assert Path("fit/report.html").read_text("utf-8").count("data:image/png") == 2

    calibrated = keys | {
        "model": {"calibration": "fit/calibration.yaml", "local_corrections": False}
    }
    again = covmap.predict(calibrated, table[["lat", "lon"]].values).signal_dbm.values.reshape(
        -1, 2
    )
    error_db = again[np.arange(len(table)), (table.station == "B").astype(int)] - table.rx_dbm
    assert np.sqrt(np.mean(error_db**2)) == pytest.approx(
        report["on_fitted_points"]["rmse_db"], abs=0.02
    )
    result = run(calibrated)
    signal, points = random_pixels(result.layer("signal_dbm"), 200)
    assert (
        np.median(
            np.abs(
                covmap.predict(calibrated, points).signal_dbm.values.reshape(-1, 2).max(1) - signal
            )
        )
        < 0.3
    )
    probability = random_pixels(result.layer("coverage_probability"), 200)[0]
    assert probability == pytest.approx(norm.cdf((signal + 102) / fitted["spread_db"]), abs=0.005)


@pytest.mark.parametrize(("kind", "slope_db"), [("offset", 0), ("intercept-slope", -8)])
def test_simple_fits_from_path_losses(cli, keys, kind, slope_db):
    table, _ = drive(keys, 200)
    table["path_loss_db"] += table.antenna_loss_db + 12 + slope_db * np.log10(table.distance_km)
    fitted, _, _ = calibrate(cli, keys, table, "--fit", kind, column="path_loss_db")
    assert (fitted["offset_db"], fitted["slope_db_per_decade"]) == pytest.approx(
        (12, slope_db), abs=0.02
    )
    assert fitted["weights"] == fitted["clutter_db"] == {}


def test_fifty_noisy_points_cannot_wreck_the_model(cli, keys):
    table, rng = drive(keys, 30)
    table["rx_dbm"] = table.signal_dbm - 10 + rng.normal(0, 8, len(table))
    calibrate(cli, keys, table)
    elsewhere = np.column_stack(place(*rng.uniform(-2800, 2800, (2, 300))))
    published, fitted = (
        covmap.predict(keys | change, elsewhere).signal_dbm
        for change in ({}, {"model": {"calibration": "fit/calibration.yaml"}})
    )
    assert np.sqrt(np.mean((fitted - (published - 10)) ** 2)) < 4  # half the noise


def test_when_fitting_does_not_help_the_published_model_is_kept(cli, keys):
    table, _ = drive(keys, 200)
    table["road"] = np.where(table.lon > 8, "east", "west")
    table["rx_dbm"] = table.signal_dbm + np.where(
        table.lon > 8, 4, -4
    )  # neither road predicts the other
    fitted, report, outcome = calibrate(cli, keys, table, "--group", "road")
    assert "Fitting does not help" in outcome.out
    assert report["after"] == report["before"]
    assert report["on_fitted_points"] == report["before"]
    assert (fitted["offset_db"], fitted["weights"], fitted["horizontal_pattern_weight"]) == (
        0,
        {},
        1,
    )


def test_fast_fading_is_averaged_out_and_the_noise_floor_counted(cli, keys):
    table, rng = drive(keys, 200)
    table = pd.concat([table[table.signal_dbm > -100]] * 80)
    table["rx_dbm"] = table.signal_dbm - 5 + 10 * np.log10(rng.exponential(1, len(table)))
    deaf = table.head(40).assign(rx_dbm=-170.0)
    fitted, report, outcome = calibrate(cli, keys, pd.concat([table, deaf]), "--fit", "offset")
    assert "40 of them at the noise floor" in outcome.out
    assert report["points"] == len(table) / 80
    assert fitted["offset_db"] == pytest.approx(5, abs=0.3)  # a mean of decibels would give 7.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,rx_dbm\n46,8,-70\n", "which of 2 stations"),
        ("lat,lon,station,rx_dbm\n46,8,C,-70\n", "no station 'C'"),
        ("lat,lon,station,rx_dbm\n46,8,A,70\n", "no received level"),
        ("lat,lon,station\n46,8,A\n", "no readings"),
        ("lat,lon,station,rx_dbm\n46,8,A,-70\n", "at least 10"),
    ],
)
def test_bad_measurements(cli, keys, content, message):
    Path("m.csv").write_text(content, "utf-8")
    assert (
        message
        in cli(
            "calibrate", write_config(Path("c.yaml"), keys), "m.csv", "--out", "fit", status=2
        ).err
    )
    assert not Path("fit").exists()

"""Fits okumura_lee_fitted, and prints the first table of docs/accuracy.md.

    python benchmarks/fit_model.py DATA

DATA holds field/ and scenarios/ (see that page). Each set weighs the same, whatever its size, and each
set's error is that of constants fitted to the others. Errors are predicted minus measured loss in dB.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from covmap.inputs.config.sources import read_source
from covmap.inputs.scenario import load_scenario
from covmap.models.empirical import okumura_lee_fitted as fitted
from covmap.models.propagation import total_loss_db
from covmap.models.registry import FREQUENCY_TOLERANCE, models_for
from covmap.radio.fading import quantile
from covmap.studies.points import Paths, trace

SETS = [
    "scarhill",
    "london",
    "munich",
    "salt_lake_city",
    "somerset",
    "beirut",
    "bekaa",
    "table_mountain",
    "bundang",
    "mokdong",
    "iksan",
    "uberlandia",
]
START = fitted.Constants(20.0, 10.0, 5.0, 1.5)


@dataclass
class DriveTest:
    paths: list[Paths]  # for each station and receiver height
    loss_db: np.ndarray  # as measured


def read_set(data: Path, name: str, model: str) -> DriveTest:
    """The readings above the noise floor, at the frequencies that the model accepts."""
    folder = data / "field" / name
    config = (
        data / "scenarios" / "scarhill.yaml" if name == "scarhill" else folder / "scenario.yaml"
    )
    scenario = load_scenario(read_source(config, [("model.name", fitted.MODEL.name)]))
    table = pd.read_csv(folder / "measurements.csv").rename(columns={"site_id": "station"})
    if "near_noise_floor" in table:
        table = table[table.near_noise_floor == 0]
    if "height_m" not in table:
        table["height_m"] = scenario.stations[0].link.mobile_m
    stations = {station.id: station for station in scenario.stations}
    traced = []
    losses_db = []
    for (station_id, height_m), rows in table.groupby(["station", "height_m"]):
        station = stations[station_id]
        if model not in models_for(station.frequency_mhz, FREQUENCY_TOLERANCE):
            continue
        station = replace(station, propagation=replace(station.propagation, name=model))
        paths = trace(scenario.terrain, station, rows.lat.values, rows.lon.values, height_m)
        if "path_loss_db" not in rows:
            rows["path_loss_db"] = station.budget.lossless_signal_dbm - rows.rx_dbm
        traced.append(paths.part(paths.has_terrain, height_m))
        losses_db.append(rows.path_loss_db.values[paths.has_terrain])
    return DriveTest(traced, np.concatenate(losses_db))


def error_db(test: DriveTest, constants: fitted.Constants | None = None) -> np.ndarray:
    """Of the model as it ships, or of the fitted one with other constants."""
    predicted_db = [
        total_loss_db(paths.case, fitted.terms(paths.case, constants))
        if constants
        else paths.loss_db
        for paths in test.paths
    ]
    return np.concatenate(predicted_db) - test.loss_db


def fit(tests: list[DriveTest]) -> fitted.Constants:
    def misfit(values: np.ndarray) -> np.ndarray:
        constants = fitted.Constants(*values.tolist())
        return np.concatenate([error_db(t, constants) / t.loss_db.size**0.5 for t in tests])

    bounds = [0, 0, 0, 1], [50, 40, 20, 4]
    return fitted.Constants(*least_squares(misfit, START, bounds=bounds, diff_step=1e-2).x.tolist())


def errors_left_out(tests: dict[str, DriveTest]) -> dict[str, np.ndarray]:
    return {
        name: error_db(test, fit([other for other in tests.values() if other is not test]))
        for name, test in tests.items()
    }


def scores(tests: dict[str, DriveTest], errors_db: dict[str, np.ndarray]) -> pd.DataFrame:
    """For each set: the mean, the RMSE, and the share within the margin for 90 % of the locations."""
    rows = {}
    for name, error in errors_db.items():
        spread_db = np.concatenate([paths.outdoor_spread_db for paths in tests[name].paths])
        rows[name] = {
            "mean": error.mean(),
            "rmse": np.sqrt(np.mean(error**2)),
            "held_percent": 100 * np.mean(-error <= quantile(0.9) * spread_db),
        }
    return pd.DataFrame(rows).T


def main(data: Path) -> None:
    for model in (fitted.MODEL.name, "okumura_lee", "p1812"):
        tests = {name: read_set(data, name, model) for name in SETS}
        if model == fitted.MODEL.name:
            print(
                f"Fitted to all: {np.round(fit(list(tests.values())), 2)}; in use: {fitted.FITTED}"
            )
            table = scores(tests, errors_left_out(tests))
        else:
            table = scores(tests, {name: error_db(test) for name, test in tests.items()})
        level_error_db = np.sqrt(np.mean(table["mean"] ** 2))
        table.loc["average"] = table.mean()
        print(f"\n{model}: the level is off by {level_error_db:.1f} dB RMS\n{table.round(1)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

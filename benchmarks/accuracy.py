"""The later tables of docs/accuracy.md: python benchmarks/accuracy.py DATA

DATA holds field/ and scenarios/ (see that page). Errors are predicted minus measured loss in dB.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from scipy.optimize import least_squares

import covmap
from covmap.inputs.config.sources import read_source
from covmap.inputs.scenario import load_scenario
from covmap.models.urban.buildings import FITTED, Constants, building_terms
from covmap.studies.points import trace

FOOTPRINTS = {"munich": "buildings.tif", "duke": "buildings.gpkg"}
CITY_CASES: list[tuple[str, dict[str, str]]] = [
    ("london", {}),
    ("munich", {}),
    ("munich", {"dem": "dsm30.tif"}),
    ("munich", {"dem": "dsm.tif"}),
    ("munich", {"buildings": FOOTPRINTS["munich"]}),
    ("duke", {}),
    ("duke", {"buildings": FOOTPRINTS["duke"]}),
    ("dortmund", {}),
    *(
        (name, {"model.name": model} | given)
        for name, urban in (("munich", "3gpp_umi"), ("duke", "3gpp_uma"))
        for model in ("okumura_lee_fitted", "p1812", urban)
        for given in ({}, {"buildings": FOOTPRINTS[name]})
    ),
]


def calibrate(config: Path, measurements: Path, *options: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "covmap", "calibrate", config, measurements, "--out", out]
        subprocess.run([*map(str, command), *options], check=True, capture_output=True)
        return json.loads(Path(out, "report.json").read_text("utf-8"))


def cities(data: Path) -> None:
    print("Set, settings: mean, deviation, RMSE; after; after_local")
    for name, settings in CITY_CASES:
        folder = data / "field" / name
        options = [f"--set={key}={value}" for key, value in settings.items()]
        options += ["--group", "segment" if name == "london" else "fold", "--average-m", "0.01"]
        report = calibrate(folder / "scenario.yaml", folder / "measurements.csv", *options)
        figures = [*report["before"].values()]
        figures += [report[key]["rmse_db"] for key in ("after", "after_local")]
        print(f"  {name} {settings}:", *(f"{figure:.2f}" for figure in figures), flush=True)


def models(data: Path) -> None:
    hills, city = data / "field" / "scarhill", data / "field" / "recife"
    with tempfile.TemporaryDirectory() as folder:
        profile = {"crs": "EPSG:4326", "transform": Affine(0.001, 0, -35, 0, -0.001, -8)}
        with rasterio.open(
            f"{folder}/flat.tif", "w", "GTiff", 200, 200, 1, dtype="int16", **profile
        ) as dem:
            dem.write(np.full((1, 200, 200), 5, "int16"))
        keys = {
            "dem": "flat.tif",
            "stations": str(city / "sites.csv"),
            "defaults": {"radius_km": 3},
        }
        (config := Path(folder, "recife.yaml")).write_text(json.dumps(keys), "utf-8")
        scar_hill = data / "scenarios" / "scarhill.yaml"
        reports = {
            "Scar Hill": calibrate(scar_hill, hills / "measurements.csv", "--group", "segment"),
            "Recife": calibrate(config, city / "measurements.csv", "--set=model.environment=urban"),
        }
    for name, report in reports.items():
        print(f"{name}: mean, RMSE, fitted. Distance fit {report['distance_fit']['rmse_db']:.1f}")
        print(f"  with the censored readings: {report['with_censored']}")
        for row in report["ranking"]:
            before, after = row["before"], row["after"]
            figures = before["mean_db"], before["rmse_db"], after["rmse_db"]
            print(f"  {row['model']}:", *(f"{figure:.1f}" for figure in figures))


def building_constants(data: Path) -> None:
    """Fits them to both sets, and to each alone. Duke's powers are assumed, so its mean is free."""
    traced = {}
    for name, buildings in FOOTPRINTS.items():
        folder = data / "field" / name
        scenario = load_scenario(read_source(folder / "scenario.yaml", [("buildings", buildings)]))
        by_id, traced[name] = {station.id: station for station in scenario.stations}, []
        for station, rows in pd.read_csv(folder / "measurements.csv").groupby("station"):
            paths = trace(scenario.terrain, by_id[station], rows.lat.values, rows.lon.values)
            lossless_dbm = paths.station.budget.eirp_dbm - paths.antenna_loss_db
            loss_db = rows.path_loss_db if "path_loss_db" in rows else lossless_dbm - rows.rx_dbm
            traced[name].append((paths, loss_db.values - paths.case.free_space_db))

    def error_db(name: str, values: Any) -> np.ndarray:
        errors_db = []
        for paths, excess_db in traced[name]:
            path, mhz = paths.geometry, paths.station.frequency_mhz
            along = path.lg_distance_km, path.building_depth_m.astype(float), path.building_gap_m
            constants = Constants(*np.float64(values))
            errors_db.append(sum(building_terms(mhz, *along, constants).values()) - excess_db)
        return np.concatenate(errors_db)

    def misfit(values: Any, names: list[str]) -> np.ndarray:
        errors_db = [error_db(name, values) for name in names]
        parts = [e - e.mean() * (name == "duke") for name, e in zip(names, errors_db, strict=True)]
        return np.concatenate([e / e.size**0.5 for e in parts])

    print(f"Building constants; in use: {FITTED}")
    for names in (["munich", "duke"], ["munich"], ["duke"]):
        start = [0.0, 1.0, 1.0, 100.0]  # without Munich, nothing moves A from the published 0
        bounds = [-1e-9, 0, 0, 10], [20 if "munich" in names else 1e-9, 5, 20, 300]
        values = least_squares(
            misfit, start, bounds=bounds, x_scale=[1, 0.1, 1, 30], args=[names]
        ).x
        errors_db = {name: error_db(name, values) for name in FOOTPRINTS}
        shown = ", ".join(f"{n} {e.mean():+.1f} / {e.std():.1f}" for n, e in errors_db.items())
        print(f"  fitted to {' and '.join(names)}: {values.round(2)}; {shown}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"covmap {covmap.__version__}")
    for part in (building_constants, cities, models):
        part(Path(sys.argv[1]).resolve())

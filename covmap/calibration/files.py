"""calibration.yaml, report.json and report.html."""

import dataclasses
import json
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import LiteralScalarString

from covmap._version import __version__
from covmap.calibration.drive_test import DriveTestFit, calibrate
from covmap.calibration.fitting import Kind
from covmap.core.errors import Findings, writing
from covmap.core.progress import Progress
from covmap.inputs.config.calibration_file import CALIBRATION_FORMAT
from covmap.inputs.measurements import Measurements, local_metres
from covmap.inputs.scenario import Scenario
from covmap.models.residuals import Residuals
from covmap.outputs.folder import ResultFolder
from covmap.outputs.pictures import data_url
from covmap.outputs.plots.calibration import agreement, residual_map
from covmap.outputs.templating import render

FILES = ["calibration.yaml", "report.json", "report.html"]
REPORT_FORMAT = 1
_SMALLEST_SPREAD_DB = 0.1
_HEADING = "# From `covmap calibrate`. Use it as  model: {calibration: calibration.yaml}\n"


def calibration_document(calibration: DriveTestFit) -> dict[str, Any]:
    """The keys of calibration.yaml. It has every option, to mean the same if a default changes."""
    model, report = calibration.propagation, calibration.report
    all_options = dataclasses.asdict(model.options)
    options = {k: v for k, v in all_options.items() if v is not None and k != "spread"}
    return {
        "format_version": CALIBRATION_FORMAT,
        "offset_db": model.tuning.offset_db,
        "slope_db_per_decade": model.tuning.slope_db_per_decade,
        "weights": dict(model.tuning.weights),
        "clutter_db": dict(model.tuning.clutter_db),
        "horizontal_pattern_weight": model.tuning.antenna_weights[0],
        "vertical_pattern_weight": model.tuning.antenna_weights[1],
        "spread_db": max(report["with_censored"]["after"]["std_db"], _SMALLEST_SPREAD_DB),
        "frequencies_mhz": list(report["frequencies_mhz"]),
        "with_buildings": report["with_buildings"],
        "model": {"name": model.name} | options,
        "station_offsets_db": dict(model.tuning.station_offsets_db),
    }


def _residuals_section(residuals: Residuals) -> dict[str, Any]:
    """The knots as one block of text, which YAML reads far faster than as many lists."""
    lines = [
        f"{lat:.6f} {lon:.6f} {mast:.0f} {weight:.4g}\n"
        for lat, lon, mast, weight in residuals.knots
    ]
    return {
        "scales": [{k: round(v, 4) for k, v in s._asdict().items()} for s in residuals.scales],
        "knots": LiteralScalarString("".join(lines)),
        "masts": residuals.masts.tolist(),  # last, so that a file cut short lacks them
    }


def _pictures(calibration: DriveTestFit, scenario: Scenario) -> list[str]:
    measured = calibration.measurements
    stations = [scenario.stations[number] for number in np.unique(measured.station)]
    lat = np.append(measured.lat, [s.lat for s in stations])
    lon = np.append(measured.lon, [s.lon for s in stations])
    places_km = local_metres(lat, lon) / 1000
    points_km, masts_km = places_km[:, : measured.lat.size], places_km[:, measured.lat.size :]
    before_db, after_db = calibration.before_db, calibration.after_db
    names = [s.site or s.id for s in stations]
    pictures = [
        agreement(measured.loss_db, before_db, after_db, calibration.distance_km),
        residual_map(points_km, after_db - measured.loss_db, masts_km, names),
    ]
    return [data_url(picture, "png") for picture in pictures]


def _write_calibration(
    folder: ResultFolder, calibration: DriveTestFit, scenario: Scenario, warnings: list[str]
) -> None:
    document = calibration_document(calibration)
    report = {"format_version": REPORT_FORMAT, "covmap_version": __version__} | calibration.report
    report |= {"calibration": document, "warnings": warnings}
    pictures = _pictures(calibration, scenario)
    page = render("calibration.html", title=scenario.name, report=report, pictures=pictures)
    if residuals := calibration.propagation.tuning.residuals:
        document = document | {"residuals": _residuals_section(residuals)}  # not for the report
    staging = folder.staging
    with writing(folder.path):
        with (staging / FILES[0]).open("w", encoding="utf-8") as file:
            file.write(_HEADING)
            YAML().dump(document, file)
        (staging / FILES[1]).write_text(json.dumps(report, indent=1, ensure_ascii=False), "utf-8")
        (staging / FILES[2]).write_text(page, "utf-8")
    folder.publish()


def calibrate_into(
    out: Path | None,
    scenario: Scenario,
    readings: Measurements,
    kind: Kind,
    block_m: float | None,
    findings: Findings,
    progress: Progress,
) -> DriveTestFit:
    """Fit, and write the files if there is a folder for them."""
    with nullcontext() if out is None else ResultFolder(out, "calibration") as folder:
        if folder:
            folder.claim(FILES)
        result = calibrate(scenario, readings, kind, block_m, findings, progress)
        if folder:
            findings.warn_all(folder.notices())
            _write_calibration(folder, result, scenario, findings.warnings)
    return result

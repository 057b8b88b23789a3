"""`covmap calibrate`: fit the model to a drive test, and judge it on places that it has not seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covmap.calibration.errors import errors
from covmap.calibration.fitting import PUBLISHED, Design, Kind, Solution, fit
from covmap.calibration.held_out import CrossValidation
from covmap.calibration.kriging import Kriging, number_masts
from covmap.calibration.standouts import station_rows
from covmap.core.errors import Findings, InputError
from covmap.core.progress import Progress
from covmap.inputs.measurements import Measurements
from covmap.inputs.scenario import Scenario
from covmap.models.propagation import Propagation, Tuning
from covmap.models.registry import models_for
from covmap.studies.points import Paths, trace

FEWEST_POINTS = 10
WORTHWHILE_DB = 0.1

Traced = list[tuple[np.ndarray, Paths]]
"""For each station, the numbers of its measurements and the paths to them."""


@dataclass(frozen=True)
class DriveTestFit:
    propagation: Propagation  # with the fitted tuning
    report: dict[str, Any]
    measurements: Measurements
    distance_km: np.ndarray
    before_db: np.ndarray  # predictions, the antenna included
    after_db: np.ndarray  # each made without its own block or group


class _Tracer:
    """Paths to the measurements under any model. Models that see the same ground share them."""

    def __init__(self, scenario: Scenario, measurements: Measurements) -> None:
        self._scenario = scenario
        self.measurements = measurements
        self._paths: dict[object, Paths] = {}

    def under(self, model: Propagation) -> Traced:
        """The paths under one model. Each station keeps its own environment."""
        traced = []
        measured = self.measurements
        for number in np.unique(measured.station):
            at = np.flatnonzero(measured.station == number)
            station = self._scenario.stations[number]
            own = model.with_options(environment=station.propagation.options.environment)
            station = replace(station, propagation=own, offset_db=0.0)
            key = number, station.ground_key
            if key not in self._paths:
                places = measured.lat[at], measured.lon[at]
                self._paths[key] = trace(self._scenario.terrain, station, *places)
            traced.append((at, self._paths[key].of(station)))
        return traced


def _usable(
    scenario: Scenario, measurements: Measurements, model: Propagation, findings: Findings
) -> _Tracer:
    tracer = _Tracer(scenario, measurements)
    kept = np.zeros(measurements.lat.size, bool)
    for at, paths in tracer.under(model):
        kept[at] = paths.has_terrain
    count = (kept & ~measurements.censored).sum()
    if count < FEWEST_POINTS:
        raise InputError(
            f"only {count} of {kept.size} averaged measurements are above the noise floor and have "
            f"terrain all the way ({scenario.terrain.dem.describe_bounds()}); at least "
            f"{FEWEST_POINTS} are needed"
        )
    if kept.all():
        return tracer
    findings.warn(f"{(~kept).sum():,} measurements are left out because their paths leave the DEM")
    return _Tracer(scenario, measurements.chosen(kept))


def _heard_errors(predicted_db: np.ndarray, measured: Measurements) -> dict[str, float]:
    return errors(predicted_db[~measured.censored], measured.loss_db[~measured.censored])


def _ranking(
    tracer: _Tracer,
    model: Propagation,
    frequencies_mhz: list[float],
    trial: CrossValidation,
    kind: Kind,
    progress: Progress,
) -> list[dict[str, Any]]:
    fitting = set(models_for(frequencies_mhz[0])) & set(models_for(frequencies_mhz[-1]))
    plain = model.with_options(diffraction=None)
    rows: list[dict[str, Any]] = []
    for name in progress.through("Ranking the models", sorted(fitting | {model.name})):
        other = model if name == model.name else replace(plain, name=name)
        design = Design.of(tracer.under(other), trial.folds.size)
        fitted_db = trial.predicted_db(design, trial.solutions(design, kind))
        before = _heard_errors(design.predict_db(PUBLISHED), tracer.measurements)
        after = _heard_errors(fitted_db, tracer.measurements)
        rows.append({"model": name, "before": before, "after": after})
    return sorted(rows, key=lambda row: min(row["before"]["rmse_db"], row["after"]["rmse_db"]))


def _local_db(
    traced: Traced, kriging: Kriging, trial: CrossValidation, solutions: list[Solution]
) -> np.ndarray:
    """The stations' offsets and the kriged residuals, each from the other folds alone."""
    local_db = np.zeros(trial.folds.size)
    for held, solution in zip(trial.held, solutions, strict=True):
        residuals = kriging.solve(np.flatnonzero(~held), solution.residuals_db)
        for at, paths in traced:
            number = int(kriging.measurements.station[at[0]])
            own = held[at]
            local_db[at[own]] = solution.station_offsets_db.get(number, 0.0)
            if residuals and own.any():
                around = residuals.around(paths.station.lat, paths.station.lon)
                ends = paths.azimuth_deg[own], paths.geometry.distance_m[own]
                local_db[at[own]] += around.loss_db(*ends)
    return local_db


def _warn_of_rsrp(
    traced: Traced, measured: Measurements, published_db: np.ndarray, findings: Findings
) -> None:
    for at, paths in traced:
        ofdm = paths.station.ofdm
        if not ofdm or measured.was_rsrp[at].any():
            continue
        excess_db = np.mean(measured.loss_db[at] - published_db[at])
        if abs(excess_db / ofdm.per_subcarrier_db + 1) < 0.4:
            findings.warn_about(
                paths.station.id,
                "the readings are weaker than predicted by about the number of subcarriers; if they "
                "are RSRP, name their column rsrp_dbm",
            )


def _verdict(before_db: float, fitted_db: float, helps: bool, with_censored: bool) -> str:
    counting = ", counting the readings at the noise floor" if with_censored else ""
    if helps:
        return f"Fitting lowers the held-out RMSE from {before_db:.1f} to {fitted_db:.1f} dB{counting}."
    return (
        f"Fitting does not help: on held-out places it gives {fitted_db:.1f} dB RMSE against "
        f"{before_db:.1f} dB{counting}, so the published model is kept."
    )


def calibrate(
    scenario: Scenario,
    measurements: Measurements,
    kind: Kind,
    block_m: float | None,
    findings: Findings,
    progress: Progress,
) -> DriveTestFit:
    model = replace(scenario.builder.choose_model(None, None), tuning=Tuning(), as_format_1=False)
    tracer = _usable(scenario, measurements, model, findings)
    measured = tracer.measurements
    traced = tracer.under(model)
    for station in (scenario.stations[number] for number in np.unique(measured.station)):
        if station.propagation.name != model.name:
            findings.warn_about(
                station.id, f"has a model of its own, but {model.name} is what is fitted"
            )

    trial = CrossValidation(measured, block_m)
    design = Design.of(traced, measured.lat.size)
    with progress.stage("Fitting"):
        solutions = trial.solutions(design, kind)
    before_db = design.predict_db(PUBLISHED)
    fitted_db = trial.predicted_db(design, solutions)
    before = errors(before_db, measured.loss_db, measured.censored)
    fitted = errors(fitted_db, measured.loss_db, measured.censored)
    _warn_of_rsrp(traced, measured, before_db, findings)
    helps = fitted["rmse_db"] < before["rmse_db"] - WORTHWHILE_DB
    if not helps:
        solutions = trial.solutions(design, None)
    final = fit(design, trial.everything, kind if helps else None)
    after_db = fitted_db if helps else before_db

    kriging = Kriging(measured, *number_masts(scenario.stations, measured.station), trial.folds)
    local_db = after_db + _local_db(traced, kriging, trial, solutions)
    pattern_db = measured.loss_db - design.path_db(final.fit)
    offsets_db = list(final.station_offsets_db.values())
    heard = ~measured.censored
    stations = station_rows(traced, offsets_db, pattern_db, heard)
    findings.warn_all(f"station {row['id']}: {row['note']}" for row in stations if row["note"])

    frequencies_mhz = sorted({paths.station.frequency_mhz for _, paths in traced})
    report = {
        "model": model.name,
        "fit": kind,
        "improved": helps,
        "verdict": _verdict(before["rmse_db"], fitted["rmse_db"], helps, not heard.all()),
        "notes": findings.notes,
        "held_out": trial.method,
        "readings": measured.readings,
        "dropped_at_noise_floor": measured.at_noise_floor,  # from the plain errors, not the fit
        "points": int(heard.sum()),
        "censored_points": int(measured.censored.sum()),
        "frequencies_mhz": frequencies_mhz,
        "with_buildings": model.uses_buildings and scenario.buildings is not None,
        "before": _heard_errors(before_db, measured),
        "after": _heard_errors(after_db, measured),
        "after_local": _heard_errors(local_db, measured),
        "with_censored": {
            "before": before,
            "after": fitted if helps else before,
            "after_local": errors(local_db, measured.loss_db, measured.censored),
        },
        "fit_held_out": _heard_errors(fitted_db, measured),
        "on_fitted_points": _heard_errors(design.predict_db(final.fit), measured),
        "distance_fit": _heard_errors(trial.distance_fit_db(design.lg_distance_km), measured),
        "stations": stations,
        "ranking": _ranking(tracer, model, frequencies_mhz, trial, kind, progress),
    }
    offsets = tuple((row["id"], row["offset_db"]) for row in stations if row["offset_db"])
    residuals = kriging.solve(trial.everything.at, final.residuals_db)
    tuning = replace(design.tuning(final.fit), station_offsets_db=offsets, residuals=residuals)
    return DriveTestFit(
        propagation=replace(model, tuning=tuning),
        report=report,
        measurements=measured.chosen(heard),
        distance_km=10 ** design.lg_distance_km[heard],
        before_db=before_db[heard],
        after_db=after_db[heard],
    )

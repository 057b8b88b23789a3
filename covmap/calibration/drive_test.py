"""`covmap calibrate`: fit the model to a drive test, and judge it on places that it has not seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covmap.calibration.fitting import PUBLISHED, Design, Kind, fit
from covmap.core.errors import Findings, InputError
from covmap.engine.points import Paths, trace
from covmap.inputs.measurements import Measurements, local_metres
from covmap.inputs.scenario import Scenario
from covmap.models.propagation import Propagation, Tuning
from covmap.models.registry import models_for

FEWEST_POINTS = 10
MOST_FOLDS = 20
BLOCKS_ALONG = 5  # the longer side of the measured area
SHADOWING_M = 200.0  # readings closer than this see the same obstacles
WORTHWHILE_DB = 0.1


@dataclass(frozen=True)
class Calibration:
    propagation: Propagation  # with the fitted tuning
    report: dict[str, Any]
    measurements: Measurements
    distance_km: np.ndarray
    before_db: np.ndarray  # predictions, the antenna included
    after_db: np.ndarray  # each made without its own block or group


def errors(predicted_db: np.ndarray, measured_db: np.ndarray) -> dict[str, float]:
    """Predicted minus measured loss: a positive mean is a pessimistic model."""
    error_db = predicted_db - measured_db
    figures = {
        "mean_db": error_db.mean(),
        "std_db": error_db.std(),
        "rmse_db": np.sqrt(np.mean(error_db**2)),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


def _numbered(*labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, axis=1, return_inverse=True)[1]


def make_folds(measurements: Measurements, block_m: float | None) -> tuple[np.ndarray, str]:
    """Each measurement's fold, and how they were made. All stations share a place's fold."""
    if measurements.group is not None:
        groups = _numbered(measurements.group)
        method = f"{groups.max() + 1} groups"
    else:
        metres = local_metres(measurements.lat, measurements.lon)
        block_m = block_m or max(float(metres.max()) * 1.0001 / BLOCKS_ALONG, 1.0)
        groups = _numbered(*metres // block_m)
        method = f"{groups.max() + 1} blocks of {block_m:,.0f} m"
    if groups.max() < 1:
        raise InputError(
            f"the measurements form only {method}, so none can be held out; use another --group or "
            "--block-m"
        )
    folds = np.random.default_rng(0).permutation(groups.max() + 1)[groups] % MOST_FOLDS
    return folds, f"{method}, in {folds.max() + 1} folds"


class _Trial:
    def __init__(self, measurements: Measurements, folds: np.ndarray) -> None:
        self.loss_db, self.folds = measurements.loss_db, folds
        cells = _numbered(
            measurements.station, *local_metres(measurements.lat, measurements.lon) // SHADOWING_M
        )
        self.worth = np.bincount(cells)[cells] ** -0.5

    def held_out_db(self, design: Design, kind: Kind) -> np.ndarray:
        predicted_db = np.empty_like(self.loss_db)
        for fold in range(self.folds.max() + 1):
            held = self.folds == fold
            predicted_db[held] = design.predict_db(
                fit(design, self.loss_db, self.worth, ~held, kind)
            )[held]
        return predicted_db

    def distance_fit_db(self, lg_distance_km: np.ndarray) -> np.ndarray:
        """Plain least squares in lg d, the yardstick that needs no model."""
        predicted_db, x = (
            np.empty_like(self.loss_db),
            np.column_stack([np.ones(self.folds.size), lg_distance_km]),
        )
        for fold in range(self.folds.max() + 1):
            held = self.folds == fold
            predicted_db[held] = x[held] @ np.linalg.lstsq(x[~held], self.loss_db[~held])[0]
        return predicted_db


def _trace(scenario: Scenario, measurements: Measurements) -> list[tuple[np.ndarray, Paths]]:
    traced = []
    for number in np.unique(measurements.station):
        at = np.flatnonzero(measurements.station == number)
        traced.append(
            (
                at,
                trace(
                    scenario.terrain,
                    scenario.stations[number],
                    measurements.lat[at],
                    measurements.lon[at],
                ),
            )
        )
    return traced


def _design(traced: list[tuple[np.ndarray, Paths]], model: Propagation, count: int) -> Design:
    """Each station keeps its own environment."""

    def under_model(paths: Paths) -> Paths:
        options = replace(model.options, environment=paths.station.propagation.options.environment)
        station = replace(paths.station, propagation=replace(model, options=options))
        return Paths(station, paths.geometry, paths.azimuth_deg)

    return Design.of([(at, under_model(paths)) for at, paths in traced], count)


def _usable(
    scenario: Scenario, measurements: Measurements, findings: Findings
) -> tuple[Measurements, Any]:
    traced = _trace(scenario, measurements)
    kept = np.zeros(measurements.lat.size, bool)
    for at, paths in traced:
        kept[at] = paths.has_terrain
    if kept.sum() < FEWEST_POINTS:
        raise InputError(
            f"only {kept.sum()} of {kept.size} averaged measurements have terrain all the way "
            f"({scenario.terrain.dem.describe_bounds()}); at least {FEWEST_POINTS} are needed"
        )
    if kept.all():
        return measurements, traced
    findings.warn(f"{(~kept).sum():,} measurements are left out because their paths leave the DEM")
    return measurements.chosen(kept), _trace(scenario, measurements.chosen(kept))


def calibrate(
    scenario: Scenario,
    measurements: Measurements,
    kind: Kind,
    block_m: float | None,
    findings: Findings,
) -> Calibration:
    measurements, traced = _usable(scenario, measurements, findings)
    count, loss_db = measurements.lat.size, measurements.loss_db
    folds, method = make_folds(measurements, block_m)
    trial = _Trial(measurements, folds)
    model = replace(scenario.builder.choose_model(None, None), tuning=Tuning())
    for _, paths in traced:
        if paths.station.propagation.name != model.name:
            findings.warn_about(
                paths.station.id, f"has a model of its own, but {model.name} is what is fitted"
            )

    design = _design(traced, model, count)
    before_db, fitted_db = design.predict_db(PUBLISHED), trial.held_out_db(design, kind)
    before, fitted = errors(before_db, loss_db), errors(fitted_db, loss_db)
    helps = fitted["rmse_db"] < before["rmse_db"] - WORTHWHILE_DB
    final = fit(design, loss_db, trial.worth, np.ones(count, bool), kind) if helps else PUBLISHED

    frequencies_mhz = sorted({paths.station.frequency_mhz for _, paths in traced})
    ranking: list[dict[str, Any]] = []
    for name in dict.fromkeys([model.name, *models_for(frequencies_mhz[0])]):
        if name == model.name or name in models_for(frequencies_mhz[-1]):
            plain = replace(model, name=name, options=replace(model.options, diffraction=None))
            other = design if name == model.name else _design(traced, plain, count)
            published = errors(other.predict_db(PUBLISHED), loss_db)
            ranking.append(
                {
                    "model": name,
                    "before": published,
                    "after": errors(trial.held_out_db(other, kind), loss_db),
                }
            )
    ranking.sort(key=lambda row: min(row["before"]["rmse_db"], row["after"]["rmse_db"]))

    after = fitted if helps else before
    change = f"from {before['rmse_db']:.1f} to {after['rmse_db']:.1f} dB"
    verdict = f"Fitting lowers the held-out RMSE {change}."
    if not helps:
        verdict = (
            f"Fitting does not help: on held-out places it gives {fitted['rmse_db']:.1f} dB RMSE "
            f"against {before['rmse_db']:.1f} dB, so the published model is kept."
        )
    report = {
        "model": model.name,
        "fit": kind,
        "improved": helps,
        "verdict": verdict,
        "held_out": method,
        "readings": measurements.readings,
        "dropped_at_noise_floor": measurements.at_noise_floor,
        "points": count,
        "frequencies_mhz": frequencies_mhz,
        "before": before,
        "after": after,
        "fit_held_out": fitted,
        "on_fitted_points": errors(design.predict_db(final), loss_db),
        "distance_fit": errors(trial.distance_fit_db(design.lg_distance_km), loss_db),
        "ranking": ranking,
    }
    return Calibration(
        propagation=replace(model, tuning=design.tuning(final)),
        report=report,
        measurements=measurements,
        distance_km=10**design.lg_distance_km,
        before_db=before_db,
        after_db=fitted_db if helps else before_db,
    )

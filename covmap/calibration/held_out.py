"""Predicting each part of a drive test from the others."""

import numpy as np

from covmap.calibration.fitting import Design, Kind, Sample, Solution, fit
from covmap.core.errors import InputError
from covmap.inputs.measurements import Measurements, local_metres

MOST_FOLDS = 20
BLOCKS_ALONG = 5  # the longer side of the measured area
SHADOWING_M = 200.0  # readings closer than this see the same obstacles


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


class CrossValidation:
    def __init__(self, measurements: Measurements, block_m: float | None) -> None:
        self.folds, self.method = make_folds(measurements, block_m)
        metres = local_metres(measurements.lat, measurements.lon)
        cells = _numbered(measurements.station, *metres // SHADOWING_M)
        self.everything = Sample(
            at=np.arange(cells.size),
            loss_db=measurements.loss_db,
            censored=measurements.censored,
            worth=np.bincount(cells)[cells] ** -0.5,
            station=measurements.station,
        )
        self.held = [self.folds == fold for fold in range(self.folds.max() + 1)]
        if any(measurements.censored[~held].all() for held in self.held):
            raise InputError(
                f"all readings above the noise floor lie in one of the {self.method}, so none can "
                "be held out; use another --group or --block-m"
            )

    def solutions(self, design: Design, kind: Kind | None) -> list[Solution]:
        """For each fold, the fit to all the others."""
        return [fit(design, self.everything.part(~held), kind) for held in self.held]

    def predicted_db(self, design: Design, solutions: list[Solution]) -> np.ndarray:
        """Each fold's losses from its solution, by the model alone."""
        predicted_db = np.empty(self.folds.size)
        for held, solution in zip(self.held, solutions, strict=True):
            predicted_db[held] = design.predict_db(solution.fit)[held]
        return predicted_db

    def distance_fit_db(self, lg_distance_km: np.ndarray) -> np.ndarray:
        """Plain least squares in lg d, the yardstick that needs no model."""
        predicted_db = np.empty(self.folds.size)
        sample = self.everything
        x = np.column_stack([np.ones(self.folds.size), lg_distance_km])
        for held in self.held:
            used = ~held & ~sample.censored
            predicted_db[held] = x[held] @ np.linalg.lstsq(x[used], sample.loss_db[used])[0]
        return predicted_db

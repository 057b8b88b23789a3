"""Fitting a model's coefficients to losses, pulled towards their published values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear

from covmap.calibration.errors import beyond
from covmap.core.numbers import Values
from covmap.models.propagation import BELOW_ROOFS, Tuning
from covmap.models.urban.buildings import SHADOW_TERMS
from covmap.models.urban.streets import LAYOUT_TERMS
from covmap.radio.antenna import left_by_scattering
from covmap.studies.points import Paths

Kind = Literal["full", "offset", "intercept-slope"]

# How far each kind of coefficient is expected to stray: the standard deviation of its prior.
_PRIORS = {"slope": 5.0, "term": 0.2, "pattern": 0.5, "clutter": 5.0}
_CLUTTER_TERMS = {*SHADOW_TERMS, *LAYOUT_TERMS, "reflections", BELOW_ROOFS}
_CLUTTER_WEIGHT = 0.5
_UNUSED_WEIGHT = 0.05  # of a term that the model leaves out because another counts the same
_STATION_DB, _FREE = 5.0, 1e4
_HEAVIEST = 2.0
_ROUNDS, _SETTLED_DB = 100, 0.002
# These two change with the percentages that are asked for, of which a drive test says nothing.
_PERCENT_TERMS = {"variability", "scatter_and_ducts"}
# Offset, slope and clutter already span these terms.
_FIXED_TERMS = {
    "free_space",
    "median",
    "distance",
    "intercept",
    "curve",
    "street_canyon",
    "near_mast",
    "environment",
    "frequency",
    "in_sight",
}


@dataclass(frozen=True)
class Design:
    """For each measurement: the published loss, and how it changes with each coefficient."""

    published_db: np.ndarray  # without the antenna and the free-space floor
    floor_db: np.ndarray
    lg_distance_km: np.ndarray
    columns: dict[tuple[str, str], np.ndarray]  # by kind and name
    usual: dict[tuple[str, str], float]

    @classmethod
    def of(cls, traced: list[tuple[np.ndarray, Paths]], count: int) -> "Design":
        """The design, from each station's measurement numbers and paths."""
        published_db, floor_db, lg_distance_km = np.zeros((3, count))
        columns: dict[tuple[str, str], np.ndarray] = {}
        usual: dict[tuple[str, str], float] = {}

        def put(key: tuple[str, str], weight: float, at: np.ndarray, values: object) -> None:
            columns.setdefault(key, np.zeros(count))[at] = values
            usual[key] = weight

        for at, paths in traced:
            propagation = paths.station.propagation.at_median
            antenna = paths.station.antenna
            case = propagation.case(paths.geometry, paths.station.link)
            for name, term_db in propagation.published_terms(case, with_optional=True).items():
                published_db[at] += propagation.weight(name) * term_db
                if name not in _FIXED_TERMS | _PERCENT_TERMS:
                    put(("term", name), propagation.weight(name), at, term_db)
            floor_db[at] = case.least_loss_db
            lg_distance_km[at] = case.path.lg_distance_km
            if case.path.has_cover:
                class_names = np.array([land.name for land in propagation.classes])
                under_mobile = class_names[case.class_index]
                for name in set(under_mobile.tolist()):
                    put(("clutter", name), 0.0, at, under_mobile == name)
            if antenna:
                horizontal_db, vertical_db = antenna.terms_db(paths.directions)
                left: Values = 1.0
                if np.any(paths.scattered_share):
                    left = left_by_scattering(horizontal_db + vertical_db, paths.scattered_share)
                put(("pattern", "horizontal"), 1.0, at, left * horizontal_db)
                put(("pattern", "vertical"), 1.0, at, left * vertical_db)
        columns["slope", ""] = lg_distance_km
        usual["slope", ""] = 0.0
        varying = {
            key: columns[key]
            for key in sorted(columns)
            if np.ptp(columns[key]) > 1e-3 or key[0] == "pattern"
        }
        return cls(published_db, floor_db, lg_distance_km, varying, usual)

    def path_db(self, fit: "Fit") -> np.ndarray:
        path_db = self.published_db + fit.offset_db
        for key, change in fit.changes.items():
            if key[0] != "pattern":
                path_db += change * self.columns[key]
        return np.maximum(path_db, self.floor_db)

    def predict_db(self, fit: "Fit") -> np.ndarray:
        """The loss as in a map: the floor holds for the path alone, and the antenna comes after it."""
        cuts = [key for key in self.columns if key[0] == "pattern"]
        antenna_db = sum((1 + fit.changes.get(key, 0.0)) * self.columns[key] for key in cuts)
        return self.path_db(fit) + antenna_db

    def tuning(self, fit: "Fit") -> Tuning:
        def values(kind: str) -> dict[str, float]:
            return {
                key[1]: round(self.usual[key] + change, 4)
                for key, change in fit.changes.items()
                if key[0] == kind
            }

        pattern = values("pattern")
        return Tuning(
            offset_db=round(fit.offset_db, 3),
            slope_db_per_decade=values("slope").get("", 0.0),
            weights=tuple(values("term").items()),
            clutter_db=tuple(values("clutter").items()),
            antenna_weights=(pattern.get("horizontal", 1.0), pattern.get("vertical", 1.0)),
        )


@dataclass(frozen=True)
class Fit:
    offset_db: float
    changes: dict[tuple[str, str], float]


PUBLISHED = Fit(0.0, {})


@dataclass(frozen=True)
class Sample:
    """The measurements that one fit may use."""

    at: np.ndarray  # their rows in the design
    loss_db: np.ndarray
    censored: np.ndarray
    worth: np.ndarray  # under 1 for those that repeat a neighbour
    station: np.ndarray

    def part(self, chosen: np.ndarray) -> "Sample":
        return Sample(**{name: values[chosen] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Solution:
    fit: Fit
    station_offsets_db: dict[int, float]
    residuals_db: np.ndarray  # of the sample, after the offsets; for censored losses, as expected


def _prior(key: tuple[str, str], usual: float, kind: Kind | None) -> float:
    """How far a coefficient is expected to stray; 0 if this kind of fit leaves it alone."""
    if kind == "full" and key[0] == "term" and key[1] in _CLUTTER_TERMS:
        return _CLUTTER_WEIGHT
    if kind == "full" and key[0] == "term" and not usual:
        return _UNUSED_WEIGHT
    if kind == "full":
        return _PRIORS[key[0]]
    return _FREE if kind == "intercept-slope" and key[0] == "slope" else 0.0


def fit(design: Design, sample: Sample, kind: Kind | None) -> Solution:
    """Ridge regression with an offset for each station. A `kind` of None fits only those offsets.

    The pull towards the published values scales with the scatter that is left, so clean data
    overrule it and a few noisy points do not. Censored losses are replaced by their expected values,
    round after round, which leads to the most likely coefficients.
    """
    prior_of = {key: _prior(key, design.usual[key], kind) for key in design.columns}
    keys = [key for key in design.columns if prior_of[key]]
    priors = np.array([_FREE if kind else 1e-9, *(prior_of[key] for key in keys)])
    columns = [design.columns[key][sample.at] for key in keys]
    x = np.column_stack([np.ones(sample.at.size), *columns])
    usual = np.array([0.0, *(design.usual[key] for key in keys)])
    is_weight = np.array([False, *(key[0] in ("term", "pattern") for key in keys)])
    bounds = np.where(is_weight, -usual, -np.inf), np.where(is_weight, _HEAVIEST - usual, np.inf)
    antenna_db = sum(column for key, column in design.columns.items() if key[0] == "pattern")
    target = sample.loss_db - (design.published_db + antenna_db)[sample.at]
    worth = sample.worth
    censored = sample.censored
    bound_db = target[sample.censored]

    # The offsets drop out if the rows are split into each station's mean and what is left of them.
    stations, station = np.unique(sample.station, return_inverse=True)
    counts = np.bincount(station, worth)
    means = np.column_stack([np.bincount(station, worth * column) / counts for column in x.T])
    q, within = np.linalg.qr((x - means[station]) * np.sqrt(worth)[:, None])
    station_db = _STATION_DB if stations.size > 1 else 0.0
    freedom = max(worth.sum() - len(keys) - 1, worth.sum() / 4)
    scatter_db = max(float(target.std()), 1e-3)
    expected_db = np.zeros_like(target)
    for _ in range(_ROUNDS):
        mean_target = np.bincount(station, worth * target) / counts
        between = (1 / counts + (station_db / scatter_db) ** 2) ** -0.5
        rows = np.vstack([within, means * between[:, None], np.diag(scatter_db / priors)])
        left_db = q.T @ ((target - mean_target[station]) * np.sqrt(worth))
        wanted = np.concatenate([left_db, mean_target * between, np.zeros(priors.size)])
        changes = lsq_linear(rows, wanted, bounds, "bvls").x
        offsets_db = (mean_target - means @ changes) * (between * station_db / scatter_db) ** 2
        last_db = expected_db
        expected_db = x @ changes + offsets_db[station]
        target[censored], variance_db2 = beyond(bound_db, expected_db[censored], scatter_db)
        squares_db2 = worth @ (target - expected_db) ** 2 + worth[censored] @ variance_db2
        scatter_db = max(float(squares_db2 / freedom) ** 0.5, 1e-3)
        if np.abs(expected_db - last_db).max() < _SETTLED_DB:
            break
    fitted = Fit(float(changes[0]), dict(zip(keys, changes[1:].tolist(), strict=True)))
    by_station = dict(zip(stations.tolist(), offsets_db.tolist(), strict=True))
    return Solution(fitted if kind else PUBLISHED, by_station, target - expected_db)

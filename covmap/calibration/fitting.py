"""Fitting a model's coefficients to losses, pulled towards their published values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear

from covmap.engine.points import Paths
from covmap.models.propagation import Tuning

Kind = Literal["full", "offset", "intercept-slope"]

# How far each kind of coefficient is expected to stray: the standard deviation of its prior.
_SLOPE_DB, _TERM_WEIGHT, _PATTERN_WEIGHT, _CLUTTER_DB, _FREE = 5.0, 0.2, 0.5, 5.0, 1e3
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
        """From each station's measurement numbers and paths."""
        published_db, floor_db, lg_distance_km = np.zeros((3, count))
        columns: dict[tuple[str, str], np.ndarray] = {}
        usual: dict[tuple[str, str], float] = {}

        def put(key: tuple[str, str], weight: float, at: np.ndarray, values: object) -> None:
            columns.setdefault(key, np.zeros(count))[at] = values
            usual[key] = weight

        for at, paths in traced:
            propagation, case, antenna = (
                paths.station.propagation,
                paths.case,
                paths.station.antenna,
            )
            for name, term_db in propagation.published_terms(case, with_optional=True).items():
                published_db[at] += propagation.weight(name) * term_db
                if name not in _FIXED_TERMS:
                    put(("term", name), propagation.weight(name), at, term_db)
            floor_db[at], lg_distance_km[at] = case.slant_free_space_db, case.path.lg_distance_km
            if case.path.has_cover:
                under_mobile = np.array([land.name for land in propagation.classes])[
                    case.class_index
                ]
                for name in set(under_mobile.tolist()):
                    put(("clutter", name), 0.0, at, under_mobile == name)
            if antenna:
                horizontal_db, vertical_db = antenna.terms_db(paths.directions)
                put(("pattern", "horizontal"), 1.0, at, horizontal_db)
                put(("pattern", "vertical"), 1.0, at, vertical_db)
        columns["slope", ""], usual["slope", ""] = lg_distance_km, 0.0
        varying = {
            key: columns[key]
            for key in sorted(columns)
            if np.ptp(columns[key]) > 1e-3 or key[0] == "pattern"
        }
        return cls(published_db, floor_db, lg_distance_km, varying, usual)

    def predict_db(self, fit: "Fit") -> np.ndarray:
        """As a map would: the floor holds for the path alone, and the antenna comes after it."""
        path_db, antenna_db = self.published_db + fit.offset_db, np.zeros_like(self.floor_db)
        for key, column in self.columns.items():
            change = fit.changes.get(key, 0.0)
            if key[0] == "pattern":
                antenna_db += (1 + change) * column
            else:
                path_db += change * column
        return np.maximum(path_db, self.floor_db) + antenna_db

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


def fit(
    design: Design, loss_db: np.ndarray, worth: np.ndarray, used: np.ndarray, kind: Kind
) -> Fit:
    """Ridge regression on the `used` measurements. `worth` discounts those that repeat a neighbour.

    The pull towards the published values scales with the scatter that is left, so clean data
    overrule it and a few noisy points do not.
    """
    priors = {
        "full": {
            "slope": _SLOPE_DB,
            "term": _TERM_WEIGHT,
            "pattern": _PATTERN_WEIGHT,
            "clutter": _CLUTTER_DB,
        },
        "intercept-slope": {"slope": _FREE},
        "offset": {},
    }[kind]
    keys = [key for key in design.columns if key[0] in priors]
    antenna_db = sum(column for key, column in design.columns.items() if key[0] == "pattern")
    target, worth = (loss_db - design.published_db - antenna_db)[used], worth[used]
    x = np.array([design.columns[key][used] for key in keys]).reshape(len(keys), target.size).T
    means, mean_target = worth @ x / worth.sum(), worth @ target / worth.sum()
    changes = np.zeros(len(keys))
    if keys:
        rows, wanted = (
            (x - means) * np.sqrt(worth)[:, None],
            (target - mean_target) * np.sqrt(worth),
        )
        is_weight = np.array([key[0] in ("term", "pattern") for key in keys])
        usual = np.array([design.usual[key] for key in keys])
        bounds = np.where(is_weight, -usual, -np.inf), np.where(is_weight, 2 - usual, np.inf)
        for _ in range(4):
            freedom = max(worth.sum() - len(keys) - 1, worth.sum() / 4)
            scatter_db = max(float(np.linalg.norm(wanted - rows @ changes)) / freedom**0.5, 1e-3)
            pull = np.diag([scatter_db / priors[key[0]] for key in keys])
            changes = lsq_linear(
                np.vstack([rows, pull]), np.append(wanted, np.zeros(len(keys))), bounds, "bvls"
            ).x
    return Fit(float(mean_target - means @ changes), dict(zip(keys, changes.tolist(), strict=True)))

"""Lee's form with four constants fitted to twelve public drive tests, for a mobile among clutter.

C = max(0, C1 + n lg d − 20 lg(he/30) − Gm + S k − Ks)
L = Lfs + (C^p + Ld^p)^(1/p)

he is the effective height, but at least the mast's own and 10 m. Gm is Lee's gain of the mobile over
one at 1.5 m, k the land class from 0 for quasi-open to 2 for urban, Ks Okumura's water correction, and
Ld the terrain's diffraction. Within 1 km n is 15, as in okumura_lee. benchmarks/fit_model.py fits C1,
n, S and p. A stored calibration leans on them, so other values would need another model's name.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, lg, ramp
from covmap.models import diffraction
from covmap.models.base import Case, LandClass, Terms
from covmap.models.empirical import lee, okumura, okumura_lee
from covmap.models.urban.streets import StreetSurvey, layout_terms


class Constants(NamedTuple):
    at_1_km_db: float  # C1
    db_per_decade: float  # n, beyond 1 km
    class_step_db: float  # S
    exponent: float  # p: at 1 the two losses add, and above it the larger one hides the other


FITTED = Constants(25.0, 3.6, 5.9, 1.17)
LEVEL_ERROR_DB = 5.0
_NEAR_DB_PER_DECADE = 15.0
_LOWEST_BASE_M = 10.0
_CLASS_STEPS = {"open": 0, "quasi_open": 0, "suburban": 1, "urban": 2, "large_city": 2}
_CLEARS_FIELDS_M = (3.0, 6.0)  # between these heights a mobile rises out of hedges and crops
MEASURED_KM = (10.0, 50.0)  # the drive tests thin out beyond the first


def _clear_share(case: Case) -> Values:
    """How far the mobile stands clear of the clutter, from 0 to 1."""

    def of_class(land: LandClass) -> float:
        environment = case.environment_of(land)
        if environment == "quasi_open" and not land.forest:
            return float(ramp(case.link.mobile_m, *_CLEARS_FIELDS_M))
        return float(environment == "open")

    return case.by_class(of_class)


def _clutter_terms(case: Case, c: Constants) -> Terms:
    lg_km = case.path.lg_distance_km
    base_m = np.maximum(case.base_height_m, max(case.link.base_m, _LOWEST_BASE_M))
    near_db = _NEAR_DB_PER_DECADE * np.minimum(lg_km, 0)
    return {
        "median": c.at_1_km_db + near_db + c.db_per_decade * np.maximum(lg_km, 0),
        "base_height": -20 * lg(base_m * (1 / 30)),
        "mobile_height": lee.mobile_loss_db(case.link.mobile_m) - lee.mobile_loss_db(1.5),
        "environment": c.class_step_db * case.by_environment(_CLASS_STEPS.__getitem__),
    }


def combined_db(clutter_db: Values, hills_db: Values, exponent: float) -> Values:
    """Two losses of which the larger partly hides the smaller.

    >>> float(combined_db(30.0, 40.0, 2))
    50.0
    """
    return (clutter_db**exponent + hills_db**exponent) ** (1 / exponent)


def terms(case: Case, c: Constants = FITTED) -> Terms:
    """The fitted terms. They pass into okumura_lee's far out, and where the mobile stands clear."""
    classic = okumura_lee.terms(case)
    method = diffraction.METHODS.get(case.options.diffraction or "bullington")
    classic["diffraction"] = diffraction.excess_db(method, case) if method else 0.0

    own = _clutter_terms(case, c)
    sum_db = sum(own.values()) + classic["water"]
    clutter_db = np.maximum(sum_db, 0)
    own["median"] += clutter_db - sum_db
    both_db = combined_db(clutter_db, classic["diffraction"], c.exponent)
    own["diffraction"] = np.maximum(both_db - clutter_db, 0)
    own["slope"] = 0.0

    among_clutter = 1 - _clear_share(case)
    near, far = (lg(km) for km in MEASURED_KM)
    weight = among_clutter * ramp(case.path.lg_distance_km, far, near)
    blended = {name: classic[name] + weight * (db - classic[name]) for name, db in own.items()}
    # The gain of open land stands for water too. Counting both was 20 dB too hopeful.
    return classic | blended | {"water": among_clutter * classic["water"]}


def _optional_terms(case: Case) -> Terms:
    return okumura.hill_terms(case) | layout_terms(case)


MODEL = replace(
    okumura_lee.MODEL,
    name="okumura_lee_fitted",
    terms=terms,
    frequency_mhz=(100, 6400),
    distance_km=(0.05, 100),
    base_m=(2, 1000),
    uses_mast_height=True,
    optional_terms=_optional_terms,
    has_streets=True,
    survey=lambda *_: StreetSurvey(),
    level_error_db=LEVEL_ERROR_DB,
    spread_has_level_error=True,
)

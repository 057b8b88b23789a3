"""Hata's fit to Okumura's curves, to 100 km by ITU-R P.529, and its COST 231 and segment forms."""

import numpy as np

from covmap.core.numbers import Values, lg
from covmap.models.base import Case, Environment, Model, Terms

BASE_RANGE_M = (30.0, 200.0)


def mobile_gain_db(frequency_mhz: float, height_m: float, large_city: bool = False) -> float:
    """a(hm).

    >>> round(mobile_gain_db(900, 1.5), 2)
    0.02
    """
    if not large_city:
        return (1.1 * lg(frequency_mhz) - 0.7) * height_m - (1.56 * lg(frequency_mhz) - 0.8)
    if frequency_mhz <= 200:
        return 8.29 * lg(1.54 * height_m) ** 2 - 1.1
    return 3.2 * lg(11.75 * height_m) ** 2 - 4.97


def area_gain_db(frequency_mhz: float, environment: Environment) -> float:
    """How much less the loss is than in a city.

    >>> round(area_gain_db(900, "open"), 1)
    28.5
    """
    lg_f = lg(frequency_mhz)
    open_db = 4.78 * lg_f**2 - 18.33 * lg_f + 40.94
    suburban_db = 2 * lg(frequency_mhz / 28) ** 2 + 5.4
    return {"suburban": suburban_db, "quasi_open": open_db - 5, "open": open_db}.get(environment, 0)


def stretched_lg_distance(lg_distance_km: Values, frequency_mhz: float, height_m: Values) -> Values:
    """(lg d)^b of ITU-R P.529, which bends the line down beyond 20 km."""
    beyond = np.maximum(lg_distance_km - lg(20), 0.0)
    if not np.any(beyond):
        return lg_distance_km
    extra_power = (0.14 + 1.87e-4 * frequency_mhz + 1.07e-3 * height_m) * beyond**0.8
    return lg_distance_km * np.maximum(lg_distance_km, 1.0) ** extra_power


def _shared_terms(case: Case, height_m: Values, lg_distance: Values, tall_city: bool) -> Terms:
    f = case.link.frequency_mhz
    mobile_m = min(case.link.mobile_m, 10.0)
    lg_height = lg(height_m)
    return {
        "base_height": -13.82 * lg_height,
        "distance": (44.9 - 6.55 * lg_height) * lg_distance,
        "mobile_height": -case.by_environment(
            lambda area: mobile_gain_db(f, mobile_m, tall_city and area == "large_city")
        ),
        "environment": -case.by_environment(lambda area: area_gain_db(f, area)),
    }


def hata_terms(case: Case) -> Terms:
    """69.55 + 26.16 lg f − 13.82 lg hb − a(hm) + (44.9 − 6.55 lg hb) (lg d)^b."""
    f = case.link.frequency_mhz
    height_m = np.clip(case.base_height_m, *BASE_RANGE_M)
    reduced_m = height_m / np.sqrt(1 + 7e-6 * height_m**2)
    lg_distance = stretched_lg_distance(case.path.lg_distance_km, f, reduced_m)
    return {"frequency": 69.55 + 26.16 * lg(f)} | _shared_terms(case, height_m, lg_distance, True)


def cost231_terms(case: Case) -> Terms:
    """46.3 + 33.9 lg f, then as Hata for a medium city; 3 dB more in metropolitan centres."""
    height_m = np.clip(case.base_height_m, *BASE_RANGE_M)
    terms = {"frequency": 46.3 + 33.9 * lg(case.link.frequency_mhz)}
    terms |= _shared_terms(case, height_m, case.path.lg_distance_km, False)
    terms["environment"] += case.by_environment(lambda area: 3 * (area == "large_city"))
    return terms


def segment_terms(case: Case) -> Terms:
    """69 + 26 lg f − 13.8 lg hb + 31 lg d + Σ B lg(end / start), B being each land class's slope."""
    return {
        "frequency": 69 + 26 * lg(case.link.frequency_mhz),
        "base_height": -13.8 * lg(np.clip(case.base_height_m, *BASE_RANGE_M)),
        "distance": 31 * case.path.lg_distance_km,
        "segments": case.path.segment_loss_db,
    }


HATA = Model(
    "hata",
    terms=hata_terms,
    frequency_mhz=(150, 1500),
    distance_km=(1, 100),
    base_m=BASE_RANGE_M,
    mobile_m=(1, 10),
)
COST231 = Model(
    "cost231_hata",
    terms=cost231_terms,
    frequency_mhz=(1500, 2000),
    distance_km=(1, 20),
    base_m=BASE_RANGE_M,
    mobile_m=(1, 10),
)
SEGMENT = Model(
    "segment_hata",
    uses_environment=False,
    terms=segment_terms,
    frequency_mhz=(150, 2000),
    distance_km=(1, 20),
    base_m=BASE_RANGE_M,
    mobile_m=(1, 10),
)

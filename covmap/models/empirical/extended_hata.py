"""The CEPT extended Hata model of ITU-R SM.2028: 30–3000 MHz, from the mast to 100 km."""

import numpy as np

from covmap.core.numbers import Values, lg, ramp
from covmap.models.base import Case, Model, Terms
from covmap.models.empirical import hata


def _frequency_db(f: float) -> float:
    if f <= 150:
        return 69.6 + 26.2 * lg(150) - 20 * lg(150 / f)
    if f <= 1500:
        return 69.6 + 26.2 * lg(f)
    return 46.3 + 33.9 * lg(min(f, 2000)) + 10 * lg(max(f, 2000) / 2000)


def terms(case: Case) -> Terms:
    """Free space to 40 m, the Hata form from 100 m, and a blend in lg d between."""
    path = case.path
    link = case.link
    f = case.link.frequency_mhz
    # A valley site's effective height may be negative, and 20 lg(h/30) must stay finite.
    base_m = np.clip(case.base_height_m, min(link.base_m, 10.0), 200.0)
    high_m, low_m = np.maximum(base_m, link.mobile_m), np.minimum(base_m, link.mobile_m)
    lg_high = lg(np.maximum(high_m, 30.0))
    lg_distance = hata.stretched_lg_distance(np.maximum(path.lg_distance_km, -1.0), f, high_m)
    low_gain_db: Values = (1.1 * lg(f) - 0.7) * np.minimum(low_m, 10.0) - (1.56 * lg(f) - 0.8)
    area_mhz = min(max(f, 150), 2000)
    far = {
        "frequency": _frequency_db(f),
        "base_height": -13.82 * lg_high - np.minimum(20 * lg(high_m / 30), 0.0),
        "distance": (44.9 - 6.55 * lg_high) * lg_distance,
        "mobile_height": -low_gain_db - np.maximum(20 * lg(low_m / 10), 0.0),
        "environment": -case.by_environment(lambda area: hata.area_gain_db(area_mhz, area)),
    }
    square_km2 = np.minimum(path.distance_km, 0.04) ** 2 + ((high_m - low_m) * 0.001) ** 2
    near_db = 32.4 + 20 * lg(f) + 10 * lg(square_km2)
    nearness = ramp(path.lg_distance_km, -1, lg(0.04))
    return far | {"near_mast": (near_db - sum(far.values())) * nearness}


MODEL = Model(
    "extended_hata",
    terms=terms,
    frequency_mhz=(30, 3000),
    distance_km=(0, 100),
    base_m=(1, 200),
    mobile_m=(1, 200),
)

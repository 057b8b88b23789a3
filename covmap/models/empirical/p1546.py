"""ITU-R P.1546 over land, for 50 % of time and locations, from a closed form of its curves."""

import math

import numpy as np

from covmap.core.numbers import LN_10, Values, lg
from covmap.models.base import Case, LandClass, Model, Terms
from covmap.models.diffraction import knife_edge_db

BASE_RANGE_M = (10.0, 1200.0)
CLUTTER_HEIGHT_M = {"large_city": 30.0, "urban": 20.0, "suburban": 10.0}

# fmt: off
_COEFFICIENTS: dict[int, tuple[tuple[float, ...], ...]] = {  # a, b, c and d for each frequency
    100: (
        (0.0814, 0.761, -30.444, 90.226),
        (33.6238, 10.8917, 2.3311, 0.4427, 1.256e-7, 1.775, 49.39, 103.01),
        (5.4419, 3.7364, 1.9457, 1.845, 415.91, 0.1128, 2.3538),
        (10, -1),
    ),
    600: (
        (0.0946, 0.8849, -35.399, 92.778),
        (51.6386, 10.9877, 2.2113, 0.5384, 4.323e-6, 1.52, 49.52, 97.28),
        (6.4701, 2.982, 1.7604, 1.7508, 198.33, 0.1432, 2.269),
        (5, 1.2),
    ),
    2000: (
        (0.0946, 0.8849, -35.399, 94.493),
        (30.0051, 15.4202, 2.2978, 0.4971, 1.677e-7, 1.762, 55.21, 101.89),
        (6.9657, 3.6532, 1.7658, 1.6268, 114.39, 0.1309, 2.3286),
        (8, 0),
    ),
}
# fmt: on


def _smooth_minimum(softness: Values, first: Values, second: Values) -> Values:
    lower = np.minimum(first, second)
    return lower - softness * lg(1 + np.exp(-LN_10 * np.abs(first - second) / softness))


def curve_dbuv_m(nominal_mhz: int, lg_distance_km: Values, base_m: Values) -> Values:
    """Field for 1 kW e.r.p. at clutter height, at 100, 600 or 2000 MHz, from 1 km on.

    >>> round(float(curve_dbuv_m(600, 1.0, 37.5)), 1)
    60.4
    """
    a, b, c, d = _COEFFICIENTS[nominal_mhz]
    x = lg_distance_km
    k = np.log2(base_m / 9.375)
    near = (a[0] * k * k + a[1] * k + a[2]) * x + 0.1995 * k * k + 1.8671 * k + a[3]
    far = b[0] * (np.exp(-b[4] * 10 ** (x ** b[5])) - 1)
    far = far + b[1] * np.exp(-(((x - b[2]) / b[3]) ** 2))
    far += b[7] - b[6] * x
    far += c[0] / 2 * k * (1 - np.tanh(c[1] * (x - c[2] - c[3] ** k / c[4]))) + c[5] * k ** c[6]
    return _smooth_minimum(8, _smooth_minimum(d[0] + d[1] * np.sqrt(k), near, far), 106.9 - 20 * x)


def _mobile_gain_db(case: Case, distance_m: Values, base_m: Values) -> Values:
    """From the curves' clutter height to the mobile's."""
    f, mobile_m = case.link.frequency_mhz, case.link.mobile_m
    per_decade_db = 3.2 + 6.2 * lg(f)

    def clutter_of(land: LandClass) -> float:
        usual_m = CLUTTER_HEIGHT_M.get(case.environment_of(land), 0.0)
        if not usual_m:
            return 0.0
        return land.roof_height_m or case.options.roof_height_m or usual_m

    clutter_m = case.by_class(clutter_of)
    seen_m = np.maximum((distance_m * clutter_m - 15 * base_m) / (distance_m - 15), 1.0)
    depth_m = np.maximum(seen_m - mobile_m, 0.0)
    nu = 0.0108 * math.sqrt(f) * np.sqrt(depth_m * np.degrees(np.arctan(depth_m / 27)))
    gain_db = np.where(depth_m > 0, 6.03 - knife_edge_db(nu), per_decade_db * lg(mobile_m / seen_m))
    gain_db += per_decade_db * np.minimum(lg(seen_m / 10), 0.0)
    return np.where(clutter_m > 0, gain_db, per_decade_db * lg(mobile_m / 10))


def terms(case: Case) -> Terms:
    """Below 1 km, where the curves end, the loss runs in lg d to free space at 40 m."""
    path = case.path
    f = case.link.frequency_mhz
    base_m = np.clip(case.base_height_m, *BASE_RANGE_M)
    x = np.maximum(path.lg_distance_km, 0.0)
    low_mhz, high_mhz = (100, 600) if f < 600 else (600, 2000)
    low, high = curve_dbuv_m(low_mhz, x, base_m), curve_dbuv_m(high_mhz, x, base_m)
    field_dbuv_m = low + (high - low) * (lg(f / low_mhz) / lg(high_mhz / low_mhz))
    result = {
        "curve": 139.3 + 20 * lg(f) - field_dbuv_m,
        "mobile_height": -_mobile_gain_db(case, np.maximum(path.distance_m, 1000.0), base_m),
    }
    free_at_40_m_db = 32.45 + 20 * lg(f * 0.04)
    inwards = np.maximum(path.lg_distance_km / lg(0.04), 0.0)
    return result | {"near_mast": (free_at_40_m_db - sum(result.values())) * inwards}


# The curves were measured over rolling country, so diffraction on top would count its hills twice.
MODEL = Model(
    "p1546",
    terms=terms,
    frequency_mhz=(30, 4000),
    distance_km=(1, 1000),
    base_m=BASE_RANGE_M,
    mobile_m=(1, 100),
    diffraction="none",
)

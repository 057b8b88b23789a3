"""Log-normal variation over places and time, and the margins that cover it."""

import math
from statistics import NormalDist

import numpy as np

from covmap.core.numbers import Values, lg

SERVICE_CLASSES = {"good": 0.90, "excellent": 0.95, "best": 0.99}
"""Share of both locations and time that each class asks for."""


def quantile(probability: float) -> float:
    """Standard normal quantile.

    >>> round(quantile(0.9), 3)
    1.282
    """
    return NormalDist().inv_cdf(probability)


def normal_probability(z: Values) -> Values:
    """Standard normal distribution function, to 1e-7 (Abramowitz and Stegun 26.2.17).

    Written out because importing scipy.special takes longer than a small map.

    >>> round(float(normal_probability(1.645)), 3)
    0.95
    """
    t = 1 / (1 + 0.2316419 * np.abs(z))
    series = 0.319381530 + t * (
        -0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))
    )
    tail = t * series * np.exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))
    return np.where(z > 0, 1 - tail, tail)


def time_spread_db(distance_km: Values) -> Values:
    """Deviation over time: 6.5 (1 − exp(−0.036 d)), for paths up to 100 km."""
    return 6.5 * (1 - np.exp(-0.036 * distance_km))


def location_spread_db(distance_km: Values, delta_h_m: Values) -> Values:
    """Deviation over places: 4.11 lg d + 5, from 10 km 9.51 lg(Δh/50) + 9; at least 4. Unverified."""
    near_db = 4.11 * lg(distance_km) + 5
    far_db = 9.51 * lg(np.maximum(delta_h_m, 1.0) / 50) + 9
    return np.maximum(np.where(distance_km < 10, near_db, far_db), 4.0)


def fade_margin_db(spread_db: Values, distance_km: Values, locations: float, time: float) -> Values:
    """Margin over the median to serve these shares of locations and time: √((zl σl)² + (zt σt)²).

    >>> round(float(fade_margin_db(8.0, 5.0, 0.9, 0.5)), 2)
    10.25
    """
    location_db = quantile(locations) * spread_db
    if time == 0.5:
        return location_db
    return np.sqrt(location_db**2 + (quantile(time) * time_spread_db(distance_km)) ** 2)

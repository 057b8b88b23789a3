"""Log-normal variation over places and time, and the margins that cover it."""

import math
from statistics import NormalDist

import numpy as np

from covmap.core.numbers import Values, lg

SERVICE_CLASSES = {"good": 0.90, "excellent": 0.95, "best": 0.99}
"""Share of both locations and time that each class asks for."""
_SITE_CORRELATION = 0.5  # of the shadowing towards two sites
_NODES = 15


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


def spare_of_any(margins_db: np.ndarray, outdoor_db: np.ndarray, walls_db: Values) -> np.ndarray:
    """The normal quantile of the chance that at least one of some sites covers.

    Rows are sites, the best first, with their medians' margins and their deviations. A missing one
    has a margin of −inf. The deviation of the walls is common to all.

    >>> round(float(normal_probability(spare_of_any(np.zeros((3, 1)), np.full((3, 1), 8), 0))[0]), 3)
    0.75
    """
    from scipy.special import ndtr, ndtri

    outdoor_db = np.maximum(outdoor_db, 1e-3, dtype=float)
    common_db = np.sqrt(_SITE_CORRELATION * outdoor_db**2 + walls_db**2)
    own_db = outdoor_db * math.sqrt(1 - _SITE_CORRELATION)
    first_fails = np.full(margins_db.shape[1:], 1e-300)
    all_fail = first_fails.copy()
    for node, weight in zip(*np.polynomial.hermite_e.hermegauss(_NODES), strict=True):
        fails = ndtr(-(margins_db + common_db * node) / own_db)
        first_fails += weight * fails[0]
        all_fail += weight * fails.prod(0)
    # Taken as a share of the first site's exact outage, most of the quadrature's error cancels.
    outage = ndtr(-margins_db[0] / np.hypot(outdoor_db[0], walls_db)) * (all_fail / first_fails)
    return -ndtri(np.maximum(outage, 1e-300))

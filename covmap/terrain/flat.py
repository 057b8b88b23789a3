"""Paths over smooth Earth: the reference against which terrain's extra loss is measured."""

from functools import lru_cache

import numpy as np

from covmap.core.numbers import Values, interpolate_evenly
from covmap.terrain import ray_kernels as ray
from covmap.terrain.geometry import EVERYTHING, PathGeometry
from covmap.terrain.ray_kernels import DROP_PER_M2

_REFERENCE_LG_KM = (-3, 3)


def _worst_share(d: np.ndarray, base_m: Values, mobile_m: Values) -> np.ndarray:
    """Where along the path the edge is worst, as x/d: the middle root of a cubic."""
    c = (base_m - mobile_m) / (base_m + mobile_m)
    m = DROP_PER_M2 * d**2 / (base_m + mobile_m)
    # With b = 2 x/d − 1, the edge's derivative vanishes where m b³ − (m + 2) b + 2 c = 0.
    p = (m + 2) / (3 * m)
    return 0.5 + np.sqrt(p) * np.sin(np.arcsin(np.clip(c / (m * p**1.5), -1, 1)) / 3)


def flat_paths(distance_m: np.ndarray, base_m: Values, mobile_m: Values) -> PathGeometry:
    """Geometry over smooth Earth in closed form: the limit of ever finer sampling."""
    d = np.asarray(distance_m, float)
    t = _worst_share(d, base_m, mobile_m)
    height_m = DROP_PER_M2 * d**2 * t * (1 - t) - base_m * (1 - t) - mobile_m * t
    worst = height_m * np.sqrt(2 / (d * t * (1 - t)))

    base_horizon_m, mobile_horizon_m = (np.sqrt(h / DROP_PER_M2) for h in (base_m, mobile_m))
    blocked = d > base_horizon_m + mobile_horizon_m
    over_base_horizon = DROP_PER_M2 * (d - base_horizon_m) ** 2 - mobile_m
    over_mobile_horizon = DROP_PER_M2 * (d - mobile_horizon_m) ** 2 - base_m
    crossing = np.sqrt(np.maximum(2 * over_base_horizon * over_mobile_horizon / d, 0))
    direct = (mobile_m - base_m) / d - DROP_PER_M2 * d

    rows = np.zeros((ray.ROW_COUNT, d.size), np.float32)
    rows[ray.RISE] = mobile_m - base_m
    rows[ray.LAUNCH] = np.where(blocked, -2 * DROP_PER_M2 * base_horizon_m, direct)
    rows[[ray.EFFECTIVE_HEIGHT, ray.REFLECTION_HEIGHT, ray.SMOOTH_BASE]] = base_m
    rows[ray.SMOOTH_MOBILE] = mobile_m
    rows[ray.IN_SIGHT] = ~blocked
    rows[[ray.BULLINGTON_EDGE, ray.MOBILE_EDGE]] = np.where(blocked, crossing, worst)
    rows[[ray.WORST_EDGE, ray.EDGE_BETWEEN]] = worst
    rows[ray.EDGE_BEFORE] = _bulge_edge(d * t, base_m)
    rows[ray.EDGE_AFTER] = _bulge_edge(d * (1 - t), mobile_m)
    return PathGeometry.from_rows(d.astype(np.float32), rows, EVERYTHING, has_cover=False)


def _bulge_edge(length_m: np.ndarray, antenna_m: Values) -> np.ndarray:
    """Worst edge between an antenna and a point on smooth ground; 0 if the point is in sight,
    because its own neighbours then graze the line."""
    bulge_m = DROP_PER_M2 * length_m**2
    t = np.minimum((1 + np.sqrt(1 + 8 * antenna_m / bulge_m)) / 4, 1.0)
    return np.maximum((bulge_m * t - antenna_m) * np.sqrt(2 * (1 - t) / (length_m * t)), 0)


@lru_cache(maxsize=64)
def flat_reference(base_m: float, mobile_m: float) -> PathGeometry:
    """Smooth-Earth paths from 1 m to 1,000 km, to interpolate in lg d."""
    return flat_paths(1000 * np.logspace(*_REFERENCE_LG_KM, 601), base_m, mobile_m)


def on_flat_ground(
    path: PathGeometry, values: np.ndarray, row: np.ndarray | None = None
) -> np.ndarray:
    """Values given for the reference's distances, at the distances of `path`.

    `values` may have several rows, and `row` says which each path takes.
    """
    return interpolate_evenly(path.lg_distance_km, *_REFERENCE_LG_KM, values, row)

"""Geometry of single paths by looking at every sample. Also the independent check of the sweep."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Antennas, Chord, Ground, Moments, Obstruction, PathEnds


class Samples(NamedTuple):
    """Room for the longest profile, since kernels allocate nothing."""

    x: np.ndarray
    z: np.ndarray
    land: np.ndarray
    spare: np.ndarray


@inline
def _moments(x: np.ndarray, s: np.ndarray, start: float, end: float) -> Moments:
    """∫s dx and ∫x s dx from start to end, with s linear between samples."""
    area = moment = 0.0
    for k in range(1, x.size):
        a, b = max(x[k - 1], start), min(x[k], end)
        if a < b:
            gradient = (s[k] - s[k - 1]) / (x[k] - x[k - 1])
            at_a, at_b = s[k - 1] + gradient * (a - x[k - 1]), s[k - 1] + gradient * (b - x[k - 1])
            area += (at_a + at_b) * (b - a) / 2
            moment += (at_a * (2 * a + b) + at_b * (a + 2 * b)) * (b - a) / 6
    return Moments(area, moment)


@inline
def _gradient(x: np.ndarray, z: np.ndarray, length: float) -> float:
    area, moment = _moments(x, z, x[-1] - length, x[-1])
    return 12 * (moment - (x[-1] - length / 2) * area) / length**3


@inline
def _quantile(values: np.ndarray, share: float) -> float:
    """Quickselect, then interpolate as numpy does. Reorders the values."""
    position = share * (values.size - 1)
    rank = int(position)
    low, high = 0, values.size - 1
    while low < high:
        pivot = values[(low + high) // 2]
        i = low
        j = high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
    following = values[-1]
    for k in range(rank + 1, values.size):
        following = min(following, values[k])
    return values[rank] + (position - rank) * (following - values[rank])


@inline
def _store_obstacles(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, rise: float, mean_m: float, out: np.ndarray
) -> float:
    """Returns the gradient of the base's horizon."""
    d = x[-1]
    last = x.size - 2
    base_slope = mobile_slope = -np.inf
    base_horizon = mobile_horizon = 0
    for k in range(1, last + 1):
        if y[k] / x[k] > base_slope:
            base_slope = y[k] / x[k]
            base_horizon = k
        if (y[k] - rise) / (d - x[k]) > mobile_slope:
            mobile_slope = (y[k] - rise) / (d - x[k])
            mobile_horizon = k
    worst, rank = ray.worst_between(x, y, int64(1), last, Chord(0.0, 0.0, d, rise))
    out[ray.WORST_EDGE] = out[ray.BULLINGTON_EDGE] = ray.edge_of(rank)
    out[ray.RIDGE_HEIGHT] = out[ray.RIDGE_DISTANCE] = out[ray.HORIZON_GAP] = 0.0
    if base_slope * d > rise:
        out[ray.BULLINGTON_EDGE] = ray.bullington_edge(base_slope, mobile_slope, d, rise)
        out[ray.RIDGE_HEIGHT] = z[base_horizon] - mean_m
        out[ray.RIDGE_DISTANCE] = x[base_horizon]
        out[ray.HORIZON_GAP] = x[mobile_horizon] - x[base_horizon]
    out[ray.EDGE_BEFORE] = out[ray.EDGE_AFTER] = out[ray.EDGE_BETWEEN] = ray.NO_EDGE
    if last > 0:
        ray.store_side_edges(x, y, worst, last, d, rise, out)
    return base_slope


@kernel
def measure_profile(
    x: np.ndarray,
    z: np.ndarray,
    land: np.ndarray,
    classes: np.ndarray,
    antennas: Antennas,
    roof_m: float,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """Every parameter of one profile, base first. Overwrites z and spare."""
    n = x.size
    d = x[-1]
    foot_m = z[0]
    base_m, mobile_m = antennas
    for row in range(out.size):
        out[row] = 0.0
    out[ray.GROUND] = z[-1]
    for k in range(n):
        z[k] -= foot_m
        if math.isnan(z[k]):
            out[ray.GROUND] = np.nan
            return
    rise = z[-1] + mobile_m - base_m
    out[ray.RISE] = rise

    start = float64(0.0)
    whole = _moments(x, z, start, d)
    end = min(d, ray.MEAN_GROUND_END_M)
    out[ray.EFFECTIVE_HEIGHT] = base_m - _moments(x, z, 0.2 * end, end).area / (0.8 * end)
    out[ray.SLOPE] = 1000 * _gradient(x, z, min(d, ray.SLOPE_SPAN_M))
    out[ray.REFLECTION_HEIGHT] = base_m - z[-1] + d * _gradient(x, z, min(d, ray.REFLECTION_SPAN_M))

    count = 0
    for k in range(n):
        if x[k] >= d - ray.ROUGHNESS_SPAN_M - 1e-6:
            spare[count] = z[k]
            count += 1
    median = _quantile(spare[:count], float64(0.5))
    low, high = _quantile(spare[:count], float64(0.1)), _quantile(spare[:count], float64(0.9))
    out[ray.DELTA_H] = high - low
    out[ray.RELATIVE_HEIGHT] = ray.relative_height(z[-1], low, median, high)

    highest = base_angle = mobile_angle = -np.inf
    for k in range(1, n - 1):
        above = z[k] - base_m - rise * x[k] / d
        highest = max(highest, above)
        base_angle = max(base_angle, above / x[k])
        mobile_angle = max(mobile_angle, above / (d - x[k]))
    obstruction = Obstruction(highest, base_angle, mobile_angle)
    ray.store_smooth_heights(d, whole, obstruction, antennas, z[-1], out)

    for k in range(n):
        spare[k] = z[k] - base_m - x[k] ** 2 * ray.DROP_PER_M2
    rise = rise - d**2 * ray.DROP_PER_M2
    lift_m = max(roof_m - mobile_m, 0.0)
    for lifted in range(2 if lift_m else 1):  # to the mobile, then to the roofs above it
        base_slope = _store_obstacles(x, spare, z, rise + lifted * lift_m, whole.area / d, out)
        if not lifted:
            out[ray.MOBILE_EDGE] = out[ray.BULLINGTON_EDGE]
            out[ray.LAUNCH] = max(base_slope, rise / d)
            out[ray.IN_SIGHT] = base_slope * d <= rise

    if classes.size:
        out[ray.COVER] = land[n - 1]
        for k in range(n):
            spare[k], z[k] = classes[land[k], ray.IS_WATER], classes[land[k], ray.IS_FOREST]
        ray.store_cover_sums(d, _moments(x, spare, start, d), _moments(x, z, start, d), out)
        for k in range(n):
            spare[k] = ray.segment_density(classes, land[k], x[k])
        out[ray.SEGMENT_LOSS] = _moments(x, spare, start, d).area


@kernel
def measure_paths(
    ground: Ground, ends: PathEnds, base_m: float, samples: Samples, out: np.ndarray
) -> None:
    """One row of `out` for each end."""
    x, z, land, spare = samples
    for p in range(out.shape[0]):
        n = max(int(ends.distance_m[p] / ground.step_m - 0.5), 0) + 2
        for k in range(n - 1):
            x[k] = k * ground.step_m
        x[n - 1] = ends.distance_m[p]
        ray.sample_profile(ground, ends.azimuth_rad[p], x[:n], z[:n], land)
        antennas = Antennas(base_m, ends.mobile_m[p])
        roof_m = ground.roofs_m[land[n - 1]]
        measure_profile(x[:n], z[:n], land, ground.classes, antennas, roof_m, spare, out[p])

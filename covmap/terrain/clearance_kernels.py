"""How far the ground and the buildings stay out of the Fresnel zone between two masts."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import (
    BUILDING_REACH_M,
    BuildingScratch,
    BuildingWindow,
    sample_buildings,
)
from covmap.terrain.exact.exact_kernels import Samples
from covmap.terrain.ray_kernels import Ground, PathEnds

CLEAR_SHARE = 0.6  # of the first Fresnel zone's radius; with that much free, obstacles cost nothing


class Clearance(NamedTuple):
    """The worst of some obstacles. A result has a row for each path, with these columns."""

    edge: float
    base_raise_m: float  # that would clear them alone; negative if there is height to spare
    mobile_raise_m: float
    both_raise_m: float
    base_angle: float  # of the horizon, above the direct ray
    mobile_angle: float


@inline
def _no_obstacle() -> Clearance:
    return Clearance(ray.NO_EDGE, -np.inf, -np.inf, -np.inf, 0.0, 0.0)


@inline
def _with_obstacle(c: Clearance, x: float, above_m: float, d: float, root_wave: float) -> Clearance:
    """`above_m` counts from the direct ray, and `root_wave` is √λ."""
    per_near = 1 / x
    per_far = 1 / (d - x)
    root_zone = math.sqrt(x * (d - x) / d)
    lacking_m = above_m + CLEAR_SHARE * root_wave * root_zone
    return Clearance(
        max(c.edge, math.sqrt(2) * above_m * root_zone * d * per_near * per_far),
        max(c.base_raise_m, lacking_m * d * per_far),
        max(c.mobile_raise_m, lacking_m * d * per_near),
        max(c.both_raise_m, lacking_m),
        max(c.base_angle, above_m * per_near),
        max(c.mobile_angle, above_m * per_far),
    )


@inline
def _store(c: Clearance, out: np.ndarray) -> None:
    for column in range(len(c)):
        out[column] = c[column]


@kernel
def clear_ground(
    ground: Ground,
    ends: PathEnds,
    base_m: float,
    wavelength_m: np.ndarray,
    samples: Samples,
    out: np.ndarray,
) -> None:
    """Over the samples of `measure_paths`."""
    x, z = samples.x, samples.z
    for p in range(out.shape[0]):
        d, azimuth_rad = ends.distance_m[p], ends.azimuth_rad[p]
        n = max(int(d / ground.step_m - 0.5), 0) + 2
        for k in range(n):
            x[k] = k * ground.step_m if k < n - 1 else d
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, x[:n], z[:n])
        antenna_m = z[0] + base_m
        root_wave = math.sqrt(wavelength_m[p])
        gradient = (z[n - 1] + ends.mobile_m[p] - antenna_m) / d - d * ray.DROP_PER_M2
        found = _no_obstacle()
        for k in range(1, n - 1):
            above_m = z[k] - antenna_m - x[k] * (gradient + x[k] * ray.DROP_PER_M2)
            found = _with_obstacle(found, x[k], above_m, d, root_wave)
        _store(found, out[p])


@kernel
def clear_buildings(
    ground: Ground,
    buildings: BuildingWindow,
    ends: PathEnds,
    base_m: float,
    direct_gradient: np.ndarray,
    wavelength_m: np.ndarray,
    s: BuildingScratch,
    out: np.ndarray,
) -> None:
    """Over the base's half of each path; the other half is for the other mast to look at."""
    for p in range(out.shape[0]):
        d = ends.distance_m[p]
        root_wave = math.sqrt(wavelength_m[p])
        length_m = min(d / 2, BUILDING_REACH_M)
        found = _no_obstacle()
        sample_buildings(ground, buildings, ends.azimuth_rad[p], length_m, base_m, s)
        for k in range(int(length_m / buildings.step_m + 0.5)):
            if s.height_m[k] > 0:
                above_m = (s.roof_gradient[k] - direct_gradient[p]) * s.x[k]
                found = _with_obstacle(found, s.x[k], above_m, d, root_wave)
        _store(found, out[p])

"""The sweep: walk each ray once and keep running state, so that a pixel costs O(1)."""

import math

import numpy as np

from covmap.core.jit import float64, inline, kernel
from covmap.core.jit.borrowing import borrowed
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, between_samples
from covmap.terrain.sweep.horizon_kernels import (
    store_horizons,
    store_ridges_and_sides,
)
from covmap.terrain.sweep.hull_kernels import store_smooth_earth
from covmap.terrain.sweep.quantile_kernels import store_roughness
from covmap.terrain.sweep.running_kernels import (
    RayScratch,
    X,
    Y,
    Z,
    accumulate_cover,
    prepare_ray,
    store_averages,
    store_cover_averages,
)
from covmap.terrain.sweep.search_kernels import trace_skyline

RARE_NEEDS = ray.NEED_RIDGE | ray.NEED_THREE_EDGES | ray.NEED_SMOOTH


@inline
def _store_classes(
    ground: Ground,
    ray_rad: float,
    distance_m: np.ndarray,
    azimuth_deg: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each pixel's own land class, not that of the ray beside it."""
    heights_m, cover, to_cell = ground.heights_m, ground.cover, ground.to_cell
    columns, rows = ray.ray_line(to_cell[0], ray_rad), ray.ray_line(to_cell[1], ray_rad)
    sine, cosine = math.sin(ray_rad), math.cos(ray_rad)
    for p in range(distance_m.size):
        d = distance_m[p]
        aside_m = d * (math.radians(azimuth_deg[p]) - ray_rad)
        column = ray.along(columns, d) + aside_m * (
            to_cell[0, 1, 0] * cosine - to_cell[0, 0, 1] * sine
        )
        row = ray.along(rows, d) + aside_m * (to_cell[1, 1, 0] * cosine - to_cell[1, 0, 1] * sine)
        out[ray.COVER, p] = ray.class_at(cover, heights_m, column, row)


@kernel
def sweep_rays(
    ground: Ground,
    fan: Fan,
    antennas: Antennas,
    needs: int,
    classes: np.ndarray | None,
    rare_needs: int | None,
    scratch: RayScratch,
    out: np.ndarray,
) -> None:
    """Geometry of a fan's pixels. One whose path meets missing ground gets NaN as its ground.

    `classes` and `rare_needs` repeat what `ground` and `needs` say. Where one is None, numba leaves
    out the steps that go with it, so that a run compiles only what it uses.
    """
    ground, fan, scratch, out = borrowed((ground, fan, scratch, out))
    work, land = scratch.work, scratch.land
    base_m = antennas.base_m
    mobile_m = antennas.mobile_m
    step_m = ground.step_m
    ray_azimuths, starts = fan.ray_azimuths_rad, fan.starts
    for r in range(ray_azimuths.size):
        first, stop = starts[r], starts[r + 1]
        if first == stop:
            continue
        distance_m = fan.distance_m[first:stop]
        result = out[:, first:stop]
        count = int(float64(distance_m[-1]) * (1 / step_m)) + 2
        ray.sample_profile(ground, ray_azimuths[r], work[X][:count], work[Z][:count], land)
        foot_m = work[Z, 0]
        count = prepare_ray(work, count, base_m, step_m)

        reached = distance_m.size
        while reached and int(float64(distance_m[reached - 1]) * (1 / step_m)) + 2 > count:
            reached -= 1
            result[:, reached] = 0.0
            result[ray.GROUND, reached] = np.nan
        if not reached:
            continue
        distance_m, result = distance_m[:reached], result[:, :reached]
        ends_m, ground_m = scratch.ends_m[:reached], scratch.ends_ground_m[:reached]
        for p in range(reached):
            ends_m[p] = distance_m[p]
        ray.bilinear_along(ground.heights_m, ground.to_cell, ray_azimuths[r], ends_m, ground_m)
        for p in range(reached):
            if math.isnan(ground_m[p]):  # a void's corner, clipped between two samples
                ground_m[p] = foot_m + between_samples(work[Z], ends_m[p] * (1 / step_m))
            result[ray.GROUND, p] = ground_m[p]
            ground_m[p] -= foot_m
            result[ray.RISE, p] = ground_m[p] + mobile_m - base_m
        if classes is not None:
            accumulate_cover(classes, scratch, count, step_m)
            _store_classes(ground, ray_azimuths[r], ends_m, fan.azimuth_deg[first:stop], result)
            store_cover_averages(work, ends_m, step_m, result)
        store_averages(scratch, ends_m, base_m, step_m, needs, result)
        if needs & (ray.NEED_DELTA_H | ray.NEED_RIDGE):
            store_roughness(scratch, ends_m, step_m, needs & ray.NEED_RIDGE != 0, result)
        trace_skyline(work[Y][:count], step_m, scratch.skyline)
        store_horizons(ground, scratch.skyline, distance_m, mobile_m, needs, result)
        if rare_needs is not None:
            if needs & (ray.NEED_RIDGE | ray.NEED_THREE_EDGES):
                store_ridges_and_sides(ground, scratch, ends_m, mobile_m, needs, result)
            if needs & ray.NEED_SMOOTH:
                store_smooth_earth(work, scratch.hull, distance_m, antennas, step_m, result)
